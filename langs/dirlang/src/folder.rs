//! A program's source: a tree of folder names, read from disk by the caller.

use std::sync::Arc;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Folder,
    /// A symbolic link, which is reported and never followed.
    Link,
}

/// Files are left out. Subtrees are shared, so a caller can change one folder of a large program
/// while a run still reads the tree as it was.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Folder {
    /// The name as it is on disk, which need not be UTF-8.
    pub name: Box<[u8]>,
    pub kind: Kind,
    /// In any order.
    pub children: Vec<Arc<Folder>>,
}
