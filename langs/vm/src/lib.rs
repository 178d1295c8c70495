//! The virtual machine that Dirlang and DreamBerd share.
