//! The real folder, its programs and their views, and the FUSE mount.
