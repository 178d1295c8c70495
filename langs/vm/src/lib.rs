//! The virtual machine that Dirlang and DreamBerd share.
//!
//! A language lowers a program to a [`tree`], and [`Vm::run`] compiles that to register bytecode
//! and interprets it. What turns out to be hot is compiled again, to native code.

mod array_sites;
mod brand;
mod bytecode;
mod cells;
mod compile;
mod convert;
mod failure;
mod fields;
mod heap;
mod integrity;
mod interpreter;
mod jit;
mod key;
pub mod library;
mod members;
mod native;
mod operators;
pub mod pattern;
mod routine;
mod shape;
mod text;
pub mod tree;
mod value;
mod vm;

pub use brand::Brand;
pub use cells::{Array, Callable, Object, Str, Units};
pub use convert::{Hint, describe, number_text};
pub use failure::{Cause, ErrorKind, Failure, Outcome};
pub use heap::{Loan, Root};
pub use interpreter::Step;
pub use key::Key;
pub use native::{Call, Dialect, Intrinsic, Iteration, Native, Receiver};
pub use operators::{power, round};
pub use text::{Text, Utf8};
pub use value::{Unpacked, Value};
pub use vm::Vm;
