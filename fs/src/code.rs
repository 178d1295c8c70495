//! A program's source, as it is handed to its language.

use std::sync::Arc;

use esofs_dirlang::Folder;
use esofs_grammar::{Diagnostic, Source};

use crate::folders::Tree;

/// A program's source, in the form that its language reads.
#[derive(Debug, Clone)]
pub(crate) enum Code {
    Tree {
        tree: Tree,
        path: String,
    },
    /// In running order, so the main file is last.
    Files(Arc<[Source]>),
}

impl Code {
    /// Gives a language that is written in folders its tree, and the path to call it by.
    pub fn with_tree<T>(&self, work: impl FnOnce(&Folder, &str) -> T) -> T {
        match self {
            Self::Tree { tree, path } => work(&tree.root, path),
            Self::Files(_) => unreachable!("a language with no extensions is read as folders"),
        }
    }

    pub fn files(&self) -> &[Source] {
        match self {
            Self::Files(files) => files,
            Self::Tree { .. } => &[],
        }
    }

    /// What is said of its files whatever their language.
    pub fn warnings(&self) -> impl Iterator<Item = Diagnostic> {
        self.files().iter().filter_map(Source::warning)
    }

    pub fn main(&self) -> &Source {
        self.files().last().expect("a language with extensions is read from at least one file")
    }
}

impl PartialEq for Code {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Tree { tree, .. }, Self::Tree { tree: other, .. }) => tree == other,
            (Self::Files(files), Self::Files(others)) => files == others,
            _ => false,
        }
    }
}
