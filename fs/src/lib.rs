//! The real folder, its programs and their views, and the FUSE mount.

mod announcer;
mod caller;
mod child;
mod code;
mod disk;
mod failure;
mod folders;
mod fuse;
pub mod language;
mod live;
mod program;
mod threads;
mod vfs;
mod workers;
mod world;

pub use disk::io_error;
pub use failure::Failure;
pub use folders::{unpack, unpack_code};
pub use fuse::{Mount, MountOptions, Stopper, unmount};
pub use language::{STATUS_VIEW, WATCH_VIEW};
pub use live::watch;
pub use program::{Kept, Program, Target, keep, read_source};
pub use workers::Totals;
pub use world::{DiskStore, Output, RunStore, Terminal, Watchdog, report, state_dir};

#[deprecated(note = "it is now `io_error`")]
pub fn trouble(
    action: &str,
    path: &std::path::Path,
    error: impl Into<std::io::Error>,
) -> esofs_grammar::Diagnostic {
    io_error(action, path, error)
}
