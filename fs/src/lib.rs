//! The real folder, its programs and their views, and the FUSE mount.

mod announcer;
mod caller;
mod child;
mod disk;
mod fuse;
pub mod language;
mod live;
mod program;
mod vfs;
mod workers;
mod world;

use esofs_grammar::Diagnostic;

pub use disk::{trouble, unpack, unpack_code};
pub use fuse::{Mount, MountOptions, Stopper, unmount};
pub use live::watch;
pub use program::{Kept, Program, STATUS_VIEW, Target, WATCH_VIEW, keep, read_source};
pub use workers::Totals;
pub use world::{DiskStore, Output, RunStore, Terminal, Watchdog, report, state_dir};

/// Why a command did not succeed.
#[derive(Debug)]
pub enum Failure {
    /// The program is wrong, or passed a limit.
    Program(Vec<Diagnostic>),
    /// The command is wrong, or the system cannot do it.
    Environment(Vec<Diagnostic>),
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Environment(vec![diagnostic])
    }
}

/// Starts a thread, and says whether it could. Running out of threads must not end the mount.
fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> bool {
    let spawned = std::thread::Builder::new().name(name.to_owned()).spawn(work);
    spawned.inspect_err(|error| tracing::error!("cannot start a thread: {error}")).is_ok()
}
