//! A BEANS program as a GaggiMate's profile. It is read, never run: what a profile cannot say is
//! refused at its line.

mod exits;
mod stages;
mod values;

pub use stages::{Export, export};
