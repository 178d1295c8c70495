//! Text to syntax trees, and the one diagnostic type. Nothing here does I/O.

pub mod beans;
mod decode;
mod diagnostic;
pub mod dirlang;
pub mod dreamberd;
mod report;
mod source;
mod stray;
pub mod strex;
mod syntax_error;
mod tree_json;

pub use decode::is_binary;
pub use diagnostic::{Diagnostic, Place, Severity, closest};
pub use report::Report;
pub use source::{Source, Span};
pub use stray::stray;
pub use syntax_error::{Stuck, listed, quoted};

/// The largest source that is read, in bytes.
pub const MAX_SOURCE_BYTES: usize = 64 << 20;
/// The deepest nesting that any language accepts.
pub const MAX_NESTING: usize = 1000;
