//! Statements, and the blocks and functions that they are in.

mod blocks;
mod exceptions;
mod functions;
mod statements;
