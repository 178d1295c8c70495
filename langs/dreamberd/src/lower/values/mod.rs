//! Expressions, apart from variables and changes to them.

mod calls;
mod expressions;
mod markup;
mod operators;
pub mod spread;
