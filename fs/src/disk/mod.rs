//! The one door to the real folder.
//!
//! Everything is reached from an open descriptor and no symbolic link is ever followed. So nothing
//! outside the folder can be reached, a mount laid over it is never entered, and paths may be
//! longer than `PATH_MAX`.

mod access;
mod acl;
mod cursor;
mod dir;
mod paths;
mod stat;

pub(crate) use access::{Guards, Right};
pub(crate) use acl::{ACCESS_LIST, Acl, DEFAULT_LIST, has_default_list};
pub(crate) use cursor::{Cursor, MAX_DEPTH};
pub(crate) use dir::{Dir, Entry};
pub use paths::io_error;
pub(crate) use paths::{as_path, descriptor_path, place, shown, split};
pub(crate) use stat::{CACHE_TIME, Stamp, changed_at, is_folder, kind_of, time, timespec};
