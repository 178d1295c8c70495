//! Variables: declaring, finding, reading and changing them.

mod access;
mod declarations;
mod edit_effects;
pub mod edits;
mod lookup;
