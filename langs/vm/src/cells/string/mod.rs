//! Strings: immutable UTF-16, stored a byte to a unit when every unit fits.
//!
//! There are no ropes, so every string can be indexed at once. To make `s = s + x` cheap all the
//! same, long strings are views of a shared buffer with spare room at its ends: joining onto the
//! string that reaches an end of the used part copies only the new piece.

mod join;
mod make;
mod units;

use std::cmp::Ordering;
use std::fmt::{self, Write};
use std::hash::{BuildHasher, Hasher};
use std::ops::Range;

pub(crate) use join::End;
pub use units::Units;
use units::{compare_bytes, same_bytes};

use super::header::{Header, Tag, buffer_of, handle, tail};
use crate::heap::Marker;
use crate::{Outcome, Value, Vm};

/// `header.detail` is the length. The tail holds the units, or a pointer to their [`Storage`].
#[repr(C)]
pub(crate) struct StringCell {
    pub header: Header,
    /// Zero until it is asked for.
    hash: u32,
    /// True exactly when some unit is above 255, so that equal strings have equal bytes.
    pub is_wide: bool,
    is_view: bool,
    /// No two interned strings are equal, and none is ever freed.
    pub is_interned: bool,
    was_split: bool,
    pub data: *mut u8,
}

/// The start of a shared buffer. Offsets are in bytes, from just after it.
#[repr(C, align(8))]
struct Storage {
    used: Range<u32>,
    capacity: u32,
    grows_at_front: bool,
}

const MAX_INLINE_BYTES: usize = 128 - size_of::<StringCell>();

impl StringCell {
    #[inline]
    fn new(data: *mut u8, length: usize, is_wide: bool) -> Self {
        let header = Header { tag: Tag::STRING, detail: length as u32 };
        Self {
            header,
            hash: 0,
            is_wide,
            is_view: false,
            is_interned: false,
            was_split: false,
            data,
        }
    }

    /// # Safety
    /// `cell` is a string.
    pub(super) unsafe fn trace(cell: *mut Self, marker: &mut Marker) {
        if let Some(storage) = Str(cell).storage() {
            marker.leaf(buffer_of(storage));
        }
    }
}

/// `==` and `<` compare contents, by code unit. A lone surrogate displays as U+FFFD.
#[derive(Clone, Copy)]
pub struct Str(*mut StringCell);

handle!(Str, as_string, Tag::STRING);

impl Str {
    pub const MAX_LENGTH: usize = (1 << 29) - 1;

    #[inline]
    fn cell(&self) -> &StringCell {
        // SAFETY: a handle points at a live string.
        unsafe { &*self.0 }
    }

    #[inline]
    pub fn len(self) -> usize {
        self.cell().header.detail as usize
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline]
    fn bytes(&self) -> &[u8] {
        // SAFETY: these bytes never change, and a pointer to them keeps them alive.
        unsafe {
            std::slice::from_raw_parts(
                self.cell().data,
                self.len() << u8::from(self.cell().is_wide),
            )
        }
    }

    #[inline]
    pub fn units(&self) -> Units<'_> {
        if self.cell().is_wide {
            // SAFETY: as for `bytes`; wide units start at an even address.
            Units::Wide(unsafe { std::slice::from_raw_parts(self.cell().data.cast(), self.len()) })
        } else {
            Units::Narrow(self.bytes())
        }
    }

    /// The text with no copy, if it is all ASCII.
    #[inline]
    pub fn as_ascii(&self) -> Option<&str> {
        // SAFETY: ASCII is UTF-8.
        (!self.cell().is_wide && self.bytes().is_ascii())
            .then(|| unsafe { str::from_utf8_unchecked(self.bytes()) })
    }

    #[inline]
    pub(crate) fn hash(self) -> u32 {
        if self.cell().hash == 0 {
            let mut hasher = foldhash::fast::FixedState::default().build_hasher();
            hasher.write(self.bytes());
            let hash = hasher.finish() as u32;
            // SAFETY: a handle points at a live string, and nothing borrows this field.
            unsafe { (*self.0).hash = hash | 1 << 31 };
        }
        self.cell().hash
    }

    /// Zero if it has not been worked out.
    #[inline]
    pub(super) fn hash_so_far(self) -> u32 {
        self.cell().hash
    }

    /// Its one unit, if it has only one and that is narrow. There is only one such string of each.
    #[inline]
    pub(crate) fn letter(self) -> Option<u8> {
        if let Units::Narrow(&[unit]) = self.units() { Some(unit) } else { None }
    }

    #[inline]
    pub(crate) fn is_interned(self) -> bool {
        self.cell().is_interned
    }

    pub(crate) fn mark_interned(self) {
        // SAFETY: a handle points at a live string, and nothing borrows this field.
        unsafe { (*self.0).is_interned = true };
    }

    /// Notes that it is being split, and says whether this is the first time.
    pub(crate) fn note_split(self) -> bool {
        // SAFETY: a handle points at a live string, and nothing borrows this field.
        unsafe { !(&raw mut (*self.0).was_split).replace(true) }
    }

    fn storage(self) -> Option<*mut Storage> {
        // SAFETY: a view's tail is its storage.
        self.cell().is_view.then(|| unsafe { tail::<_, *mut Storage>(self.0).read() })
    }

    /// The range is cut to the string.
    #[inline(always)]
    pub fn slice(self, vm: &mut Vm, range: Range<usize>) -> Outcome<Self> {
        match self.units().slice(range.clone()) {
            Units::Narrow(part) if part.len() <= MAX_INLINE_BYTES && part.len() < self.len() => {
                vm.narrow_string(part)
            }
            _ => self.long_slice(vm, range),
        }
    }

    #[inline(never)]
    fn long_slice(self, vm: &mut Vm, range: Range<usize>) -> Outcome<Self> {
        let (start, part) = (range.start, self.units().slice(range));
        let is_wide = self.cell().is_wide;
        match self.storage() {
            _ if part.len() == self.len() => Ok(self),
            Some(storage) if part.len() > MAX_INLINE_BYTES && part.needs_width() == is_wide => {
                let data = self.cell().data.wrapping_add(start << u8::from(is_wide));
                vm.new_view(storage, data, part.len(), is_wide)
            }
            _ => vm.string_from_units(part),
        }
    }
}

impl PartialEq for Str {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        let may_be_copies = !(self.is_interned() & other.is_interned());
        self.0 == other.0
            || (may_be_copies
                && self.len() == other.len()
                && same_bytes(self.bytes(), other.bytes()))
    }
}

impl Eq for Str {}

impl Ord for Str {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.units(), other.units()) {
            (Units::Narrow(left), Units::Narrow(right)) => compare_bytes(left, right),
            (left, right) => left.iter().cmp(right.iter()),
        }
    }
}

impl PartialOrd for Str {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Str {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(text) = self.as_ascii() {
            return formatter.write_str(text);
        }
        char::decode_utf16(self.units().iter()).try_for_each(|decoded| {
            formatter.write_char(decoded.unwrap_or(char::REPLACEMENT_CHARACTER))
        })
    }
}

impl fmt::Debug for Str {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.to_string(), formatter)
    }
}
