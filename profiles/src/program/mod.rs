//! A profile as a BEANS program.

mod fit;
mod text;
mod writer;

pub use writer::write;
