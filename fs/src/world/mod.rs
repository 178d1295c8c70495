//! The outside worlds that programs run in: a terminal, or a worker of the mount.

mod clock;
mod input;
mod output;
mod rescue;
mod store;
mod terminal;
mod unattended;

pub use clock::Watchdog;
pub(crate) use input::decode_input;
pub use output::{Output, report};
pub(crate) use rescue::Rescue;
pub use store::{DiskStore, RunStore, state_dir};
pub(crate) use store::{Storage, StoreUse};
pub use terminal::Terminal;
pub(crate) use unattended::Unattended;
