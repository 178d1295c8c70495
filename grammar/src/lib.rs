//! Text to syntax trees, and the one diagnostic type. Nothing here does I/O.

mod diagnostic;
pub mod dreamberd;
mod source;
mod syntax_error;

pub use diagnostic::{Diagnostic, Place, Severity, closest};
pub use source::{Source, Span};
pub use syntax_error::{Stuck, listed, quoted};

/// The largest source that is read, in bytes.
pub const MAX_SOURCE_BYTES: usize = 64 << 20;
/// The deepest nesting that any language accepts.
pub const MAX_NESTING: usize = 1000;
