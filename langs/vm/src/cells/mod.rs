//! What lives in the heap: each kind's layout, its safe handle, and how the collector traces it.
//!
//! Every cell starts with a [`Header`]. An object's tag is its shape, so one comparison tells
//! compiled code both that a cell is an object and where its fields are.

#![allow(unsafe_code)]

mod array;
mod entries;
mod function;
mod header;
mod object;
mod properties;
mod string;
mod table;
mod trace;

pub use array::Array;
pub(crate) use array::ArrayCell;
pub(crate) use entries::{Cursor, Entries};
pub use function::Callable;
pub(crate) use function::{BoxCell, ClosureCell, CoroutineCell, NativeCell, Shared};
pub(crate) use header::{Header, Tag, tail};
pub use object::Object;
pub(crate) use object::ObjectCell;
pub(crate) use string::{End, StringCell};
pub use string::{Str, Units};
pub(crate) use trace::trace;
