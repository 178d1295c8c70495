//! Classes and objects with methods.

mod inheritance;
mod instances;
