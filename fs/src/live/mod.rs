//! The programs of a mount, kept up to date and run again as they change.

mod background;
mod cache;
mod context;
mod feed;
mod git_warning;
mod live_program;
mod news;
mod pace;
mod programs;
mod quiet;
mod renames;
mod roles;
mod runs;
mod source;
mod watch_command;
mod watcher;

pub(crate) use background::start;
pub(crate) use live_program::Following;
pub(crate) use news::{Backlog, News};
pub(crate) use programs::Programs;
pub(crate) use roles::Roles;
pub(crate) use runs::Contents;
pub use watch_command::watch;
