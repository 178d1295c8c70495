//! A folder tree as indented text, and back.
//!
//! A line is a path, and the lines indented under it are in its last folder. A line that starts
//! with `#` is a comment. In a name, `\xNN` is that byte and `\\` is a backslash.

mod read;
mod write;

pub use read::parse_outline;
pub use write::outline;

/// The first line is this and the version.
const HEADER: &str = "# dirlang outline";
const VERSION: u32 = 1;
