//! DreamBerd: text to syntax tree.
