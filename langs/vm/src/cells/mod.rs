//! What lives in the heap: each kind's layout, its safe handle, and how the collector traces it.
//!
//! Every cell starts with a [`Header`]. An object's tag is its shape, so one comparison tells
//! compiled code both that a cell is an object and where its fields are.

#![allow(unsafe_code)]

mod array;
mod entries;
mod function;
mod object;
mod string;
mod table;

pub use array::Array;
pub(crate) use array::ArrayCell;
pub(crate) use entries::{Cursor, Entries};
pub use function::Callable;
pub(crate) use function::{BoxCell, ClosureCell, CoroutineCell, NativeCell, Shared};
pub use object::Object;
pub(crate) use object::ObjectCell;
pub(crate) use string::{End, StringCell, copy_short};
pub use string::{Str, Units};

use crate::heap::Marker;
use crate::shape::Shapes;
use crate::{Outcome, Value, Vm};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub(crate) struct Tag(pub u32);

impl Tag {
    /// Bytes or values that belong to another cell, which traces them.
    pub const BUFFER: Self = Self(0);
    /// A variable that closures share.
    pub const BOX: Self = Self(1);
    pub const STRING: Self = Self(2);
    pub const ARRAY: Self = Self(3);
    pub const CLOSURE: Self = Self(4);
    pub const NATIVE: Self = Self(5);
    pub const COROUTINE: Self = Self(6);
    /// An object whose fields are in a hash table. Every higher tag is a shape.
    pub const DICTIONARY: Self = Self(7);
    pub const FIRST_SHAPE: Self = Self(8);
}

#[derive(Clone, Copy)]
#[repr(C, align(8))]
pub(crate) struct Header {
    pub tag: Tag,
    /// A length, a function's number or an object's label.
    pub detail: u32,
}

impl Header {
    /// The header as native code, which runs only on little-endian machines, loads it.
    pub const fn bits(self) -> u64 {
        (self.detail as u64) << 32 | self.tag.0 as u64
    }
}

impl Value {
    #[inline]
    pub(crate) fn from_cell<T>(cell: *mut T) -> Self {
        Self::from_bits(cell as usize as u64)
    }

    #[inline]
    pub(crate) fn cell<T>(self) -> *mut T {
        self.bits() as usize as *mut T
    }

    #[inline]
    pub(crate) fn tag(self) -> Option<Tag> {
        // SAFETY: a live value that is a pointer points at a header.
        self.is_cell().then(|| unsafe { (*self.cell::<Header>()).tag })
    }

    #[inline]
    pub(crate) fn cell_of<T>(self, tag: Tag) -> Option<*mut T> {
        (self.tag() == Some(tag)).then(|| self.cell())
    }

    /// The object that holds the named members added to an array or a function, if any were.
    pub fn properties(self) -> Option<Object> {
        // SAFETY: the slot lies in this live cell.
        unsafe { self.properties_slot()?.read() }.as_object()
    }

    /// Sets a bit on an array or an object that means nothing to the VM, and is quick to test.
    pub fn set_watched(self, is_watched: bool) {
        // SAFETY: the tag gives the layout.
        unsafe {
            if let Some(array) = self.cell_of::<ArrayCell>(Tag::ARRAY) {
                (*array).is_watched = is_watched;
            } else if self.as_object().is_some() && self.is_watched() != is_watched {
                (*self.cell::<Header>()).detail ^= ObjectCell::WATCHED;
            }
        }
    }

    pub fn is_watched(self) -> bool {
        // SAFETY: the tag gives the layout.
        unsafe {
            match self.cell_of::<ArrayCell>(Tag::ARRAY) {
                Some(array) => (*array).is_watched,
                None => {
                    self.as_object().is_some()
                        && (*self.cell::<Header>()).detail & ObjectCell::WATCHED != 0
                }
            }
        }
    }

    fn properties_slot(self) -> Option<*mut Value> {
        // SAFETY: the tag gives the layout.
        unsafe {
            match self.tag()? {
                Tag::ARRAY => Some(&raw mut (*self.cell::<ArrayCell>()).properties),
                Tag::CLOSURE => Some(&raw mut (*self.cell::<ClosureCell>()).properties),
                Tag::NATIVE => Some(&raw mut (*self.cell::<NativeCell>()).properties),
                _ => None,
            }
        }
    }
}

impl Vm {
    /// Where named members are written: an object itself, or an array's or function's properties.
    pub(crate) fn member_holder(&mut self, target: Value) -> Outcome<Option<Object>> {
        if let Some(object) = target.as_object().or_else(|| target.properties()) {
            return Ok(Some(object));
        }
        let Some(slot) = target.properties_slot() else { return Ok(None) };
        let properties = self.new_object()?;
        // SAFETY: the slot lies in a live cell, and cells do not move.
        unsafe { slot.write(properties.into()) };
        Ok(Some(properties))
    }

    /// A buffer's contents, which the caller must hand to an owner or keep in a local.
    fn new_buffer<T>(&mut self, bytes: usize) -> Outcome<*mut T> {
        let cell = self.allocate::<Header>(size_of::<Header>().saturating_add(bytes))?;
        // SAFETY: the cell is new, and has room for a header and the contents.
        unsafe {
            cell.write(Header { tag: Tag::BUFFER, detail: 0 });
            Ok(cell.add(1).cast())
        }
    }
}

fn buffer_of<T>(contents: *mut T) -> usize {
    contents as usize - size_of::<Header>()
}

/// What follows a cell's fixed part.
#[inline]
pub(crate) fn tail<Cell, T>(cell: *mut Cell) -> *mut T {
    cell.wrapping_add(1).cast()
}

/// # Safety
/// `first` points at `count` values.
#[inline]
unsafe fn trace_values(first: *const Value, count: usize, marker: &mut Marker) {
    // SAFETY: the caller's promise.
    unsafe { std::slice::from_raw_parts(first, count) }
        .iter()
        .for_each(|&value| marker.value(value));
}

/// Marks what a cell refers to.
///
/// # Safety
/// `cell` is a cell that has been filled in.
#[inline]
pub(crate) unsafe fn trace(cell: usize, shapes: &Shapes, marker: &mut Marker) {
    // SAFETY: the tag gives the layout.
    unsafe {
        match (*(cell as *const Header)).tag {
            Tag::BUFFER => {}
            Tag::BOX => marker.value((*(cell as *const BoxCell)).value),
            Tag::STRING => StringCell::trace(cell as _, marker),
            Tag::ARRAY => ArrayCell::trace(cell as _, marker),
            Tag::CLOSURE => ClosureCell::trace(cell as _, marker),
            Tag::NATIVE => NativeCell::trace(cell as _, marker),
            Tag::COROUTINE => CoroutineCell::trace(cell as _, marker),
            _ => ObjectCell::trace(cell as _, shapes, marker),
        }
    }
}

/// Gives a handle its conversions to and from a value.
macro_rules! handle {
    ($handle:ident, $as_handle:ident, $tags:pat) => {
        impl Value {
            #[inline]
            pub fn $as_handle(self) -> Option<$handle> {
                matches!(self.tag(), Some($tags)).then(|| $handle(self.cell()))
            }
        }

        impl From<$handle> for Value {
            #[inline]
            fn from(handle: $handle) -> Self {
                Self::from_cell(handle.0)
            }
        }
    };
}
use handle;
