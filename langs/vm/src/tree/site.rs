//! Places in a source.

/// A language's own number for a place in its source. A failure reports the site it happened at.
pub type Site = u32;

/// The site of code that stands for no place in the source. Its failures are placed at its caller.
pub const NOWHERE: Site = Site::MAX;
