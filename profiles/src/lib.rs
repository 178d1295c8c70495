//! Other espresso machines' profiles and shot logs. Nothing here does I/O.
//!
//! Every format is read into one [`Profile`], and BEANS is written from that. The way back, from a
//! BEANS program to a GaggiMate's profile, goes through it too.

mod document;
mod export;
mod fields;
mod formats;
mod import;
mod log;
mod profile;
mod program;
pub mod tcl;

pub use export::{Export, export};
pub use import::{Import, import};
pub use log::{Log, Row, read_log};
