//! Mounting. This is the only module that names fuser.

mod adapter;
mod convert;
mod mount;
mod mount_table;
mod presence;
mod unmount;

pub use mount::{Mount, MountOptions, Stopper};
pub use unmount::unmount;
