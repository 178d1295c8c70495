//! The parts of a lowering's state. None of them lowers anything.

mod context;
mod frames;
mod names;
mod remarks;
mod slots;
mod whens;

pub use context::Context;
pub use frames::{Copied, Frame, Frames};
pub use names::{Entry, Meaning, Names, Scope, ScopeKind};
pub use remarks::Remarks;
pub use slots::{Cell, Expiry, Slot, remember};
pub use whens::Whens;
