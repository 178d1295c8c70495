//! BEANS: a language for coffee machines.

mod vocabulary;

pub use esofs_beans_executor::{Ending, Machine, Progress};
pub use vocabulary::{Channel, Function, Parameter, Vocabulary};
