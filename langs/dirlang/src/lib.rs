//! Dirlang: programs made of folders.

mod folder;

pub use folder::{Folder, Kind};
