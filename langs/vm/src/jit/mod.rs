//! The native tier.
//!
//! The unit of compilation is a hot function or a hot loop. Its code assumes that what the
//! interpreter has seen so far will go on, and checks each such guess. When one fails the
//! interpreter takes over in mid-function, records what it finds, and the unit is compiled again
//! once it is hot again. An instruction that fails without anything new being learnt is compiled
//! with no guess from then on, so recompiling always ends.

#![allow(unsafe_code)]

mod backend;
mod convention;
mod exits;
mod flow;
mod iterations;
mod operand;
mod runtime;
mod slots;
mod state;
mod tier;
mod translate;

pub(crate) use convention::DIRECT_ARGUMENTS;
pub(crate) use tier::Jit;
