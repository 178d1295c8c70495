//! The log of a shot, from esofs or from another machine.

mod reader;
mod series;
mod slog;
mod table;

pub use reader::read_log;
pub use series::{Log, Row};
