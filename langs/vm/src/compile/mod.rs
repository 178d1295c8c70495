//! From the tree to bytecode.

mod compiler;
mod draft;
mod exceptions;
mod expression;
mod joined;
mod storage;

pub(crate) use compiler::compile;
