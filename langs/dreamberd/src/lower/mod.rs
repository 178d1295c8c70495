//! From the syntax tree to the VM's tree. It runs twice: see [`plan`](crate::plan).
//!
//! | Part | Lowers |
//! | --- | --- |
//! | [`program`] | the files, with their imports and the stored variables |
//! | [`control`] | statements, blocks, functions and `try` |
//! | [`values`] | literals, operators and calls |
//! | [`variables`] | declarations, names, assignments and edits |
//! | [`classes`] | classes, `this` and `extends` |
//! | [`whens`] | `when`, and the reads and changes that one depends on |
//!
//! They share one [`Lowerer`](lowerer::Lowerer), whose parts are in [`state`].

mod classes;
mod control;
mod lint;
mod lowerer;
mod program;
mod state;
mod values;
mod variables;
mod whens;

pub use program::{Lowered, Unit, lower};
pub use state::Names;
