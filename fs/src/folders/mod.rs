//! Programs that are written in folders: reading their trees from disk, and building them there.

mod reader;
mod tree;
mod unpack;

pub(crate) use tree::Tree;
pub use unpack::{unpack, unpack_code};
