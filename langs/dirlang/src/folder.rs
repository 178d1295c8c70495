//! A program's source: a tree of folder names, read from disk by the caller.

use std::sync::Arc;

use crate::name;

/// Up to this many names sort faster than their keys can be stored.
const FEW: usize = 8;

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

impl Folder {
    pub fn new(name: impl AsRef<[u8]>, children: impl IntoIterator<Item = Self>) -> Self {
        let children = children.into_iter().map(Arc::new).collect();
        Self { name: name.as_ref().into(), kind: Kind::Folder, children }
    }

    /// Its children, in the order that they run in.
    pub fn sorted_children(&self) -> Vec<&Self> {
        let mut children: Vec<&Self> = self.children.iter().map(Arc::as_ref).collect();
        if children.len() > FEW {
            children.sort_by_cached_key(|&child| name::sort_key(&child.name));
        } else {
            children.sort_unstable_by(|left, right| name::order(&left.name, &right.name));
        }
        children
    }

    pub(crate) fn is_hidden(&self) -> bool {
        self.name.starts_with(b".")
    }
}

/// Takes the tree apart with a list, as recursion would overflow the stack on a deep one.
impl Drop for Folder {
    fn drop(&mut self) {
        let mut pending = std::mem::take(&mut self.children);
        while let Some(child) = pending.pop() {
            if let Some(mut child) = Arc::into_inner(child) {
                pending.append(&mut child.children);
            }
        }
    }
}
