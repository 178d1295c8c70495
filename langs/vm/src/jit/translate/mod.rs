//! From bytecode to Cranelift's IR, in one pass that tracks what is known about every value.
//!
//! Types are not inferred beforehand. The pass walks the code in order with a [`State`](super::state::State), checks a
//! guess where an instruction needs it, and remembers the answer; [`control`] joins states where
//! paths meet, and goes round a loop again if its first assumptions do not hold.

mod aliases;
mod allocate;
mod arithmetic;
mod arrays;
mod calls;
mod compare;
mod control;
mod convert;
mod emit;
mod entries;
mod entry;
mod escape;
mod fields;
mod guard;
mod hoisting;
mod inlining;
mod instruction;
mod intrinsics;
mod lesson;
mod loops;
mod reconcile;
mod strings;
mod translator;

pub(super) use entry::translate;
