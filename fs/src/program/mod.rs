//! The one path from a program on disk to its output and views, for the mount and the command line.

mod finished;
pub(crate) mod git;
mod ignored;
mod load;
mod loaded;
mod site;
pub(crate) mod survey;
mod target;

pub(crate) use finished::{FinishedRun, status_json};
pub use git::{Kept, keep};
pub(crate) use load::{Changes, Loader};
pub use loaded::Program;
pub(crate) use loaded::Task;
pub(crate) use site::{Address, Site};
pub use target::{Target, read_source};
