//! What all cells have in common.

use crate::heap::Marker;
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
}

impl Vm {
    /// A buffer's contents, which the caller must hand to an owner or keep in a local.
    pub(super) fn new_buffer<T>(&mut self, bytes: usize) -> Outcome<*mut T> {
        let cell = self.allocate::<Header>(size_of::<Header>().saturating_add(bytes))?;
        // SAFETY: the cell is new, and has room for a header and the contents.
        unsafe {
            cell.write(Header { tag: Tag::BUFFER, detail: 0 });
            Ok(cell.add(1).cast())
        }
    }
}

pub(super) fn buffer_of<T>(contents: *mut T) -> usize {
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
pub(super) unsafe fn trace_values(first: *const Value, count: usize, marker: &mut Marker) {
    // SAFETY: the caller's promise.
    unsafe { std::slice::from_raw_parts(first, count) }
        .iter()
        .for_each(|&value| marker.value(value));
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
pub(super) use handle;
