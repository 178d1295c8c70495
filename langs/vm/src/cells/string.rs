//! Strings: immutable UTF-16, stored a byte to a unit when every unit fits.
//!
//! There are no ropes, so every string can be indexed at once. To make `s = s + x` cheap all the
//! same, long strings are views of a shared buffer with spare room at its ends: joining onto the
//! string that reaches an end of the used part copies only the new piece.

use std::cmp::Ordering;
use std::fmt::{self, Write};
use std::hash::BuildHasher;
use std::ops::Range;
use std::ptr::copy_nonoverlapping;

use super::header::{Header, Tag, buffer_of, handle, tail};
use crate::heap::Marker;
use crate::{Array, Failure, Outcome, Value, Vm};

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
        Self { header, hash: 0, is_wide, is_view: false, is_interned: false, data }
    }

    /// # Safety
    /// `cell` is a string.
    pub(super) unsafe fn trace(cell: *mut Self, marker: &mut Marker) {
        if let Some(storage) = Str(cell).storage() {
            marker.leaf(buffer_of(storage));
        }
    }
}

/// A string's code units.
#[derive(Debug, Clone, Copy)]
pub enum Units<'a> {
    /// Latin-1: each byte is a unit.
    Narrow(&'a [u8]),
    Wide(&'a [u16]),
}

impl<'a> Units<'a> {
    #[inline]
    pub fn len(self) -> usize {
        match self {
            Self::Narrow(units) => units.len(),
            Self::Wide(units) => units.len(),
        }
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn get(self, position: usize) -> Option<u16> {
        match self {
            Self::Narrow(units) => units.get(position).map(|&unit| unit.into()),
            Self::Wide(units) => units.get(position).copied(),
        }
    }

    /// The range is cut to the string.
    #[inline]
    #[must_use]
    pub fn slice(self, range: Range<usize>) -> Self {
        let end = range.end.min(self.len());
        let range = range.start.min(end)..end;
        match self {
            Self::Narrow(units) => Self::Narrow(&units[range]),
            Self::Wide(units) => Self::Wide(&units[range]),
        }
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = u16> + ExactSizeIterator + Clone + 'a {
        (0..self.len()).map(move |position| self.get(position).unwrap_or_default())
    }

    #[inline]
    fn needs_width(self) -> bool {
        matches!(self, Self::Wide(units) if units.iter().any(|&unit| unit > 0xff))
    }

    /// # Safety
    /// `target` has room for the units at this width, and they fit that width.
    #[inline]
    unsafe fn copy_to(self, target: *mut u8, is_wide: bool) {
        // SAFETY: the caller's promise.
        unsafe {
            match (self, is_wide) {
                (Self::Narrow(units), false) => copy_bytes(units, target),
                (Self::Wide(units), true) => {
                    copy_nonoverlapping(units.as_ptr(), target.cast(), units.len())
                }
                (_, true) => self
                    .iter()
                    .enumerate()
                    .for_each(|(at, unit)| target.cast::<u16>().add(at).write(unit)),
                (_, false) => {
                    self.iter().enumerate().for_each(|(at, unit)| target.add(at).write(unit as u8))
                }
            }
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
            let hash = foldhash::fast::FixedState::default().hash_one(self.bytes()) as u32;
            // SAFETY: a handle points at a live string, and nothing borrows this field.
            unsafe { (*self.0).hash = hash | 1 << 31 };
        }
        self.cell().hash
    }

    /// Its one unit, if it has only one and that is narrow. There is only one such string of each.
    #[inline]
    pub(crate) fn letter(self) -> Option<u8> {
        if let Units::Narrow(&[unit]) = self.units() { Some(unit) } else { None }
    }

    pub(crate) fn is_interned(self) -> bool {
        self.cell().is_interned
    }

    pub(crate) fn mark_interned(self) {
        // SAFETY: a handle points at a live string, and nothing borrows this field.
        unsafe { (*self.0).is_interned = true };
    }

    fn storage(self) -> Option<*mut Storage> {
        // SAFETY: a view's tail is its storage.
        self.cell().is_view.then(|| unsafe { tail::<_, *mut Storage>(self.0).read() })
    }

    /// The range is cut to the string.
    #[inline]
    pub fn slice(self, vm: &mut Vm, range: Range<usize>) -> Outcome<Self> {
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

    #[inline]
    pub fn concat(self, vm: &mut Vm, right: Self) -> Outcome<Self> {
        match (self.len(), right.len()) {
            (_, 0) => Ok(self),
            (0, _) => Ok(right),
            (left, more) if left >= more => self.extend(vm, right.units(), End::Back),
            _ => right.extend(vm, self.units(), End::Front),
        }
    }

    /// This string, which is not empty, with more units at one end.
    #[inline]
    pub(crate) fn extend(self, vm: &mut Vm, piece: Units<'_>, end: End) -> Outcome<Self> {
        let is_wide = self.cell().is_wide || piece.needs_width();
        let parts = if end == End::Back { [self.units(), piece] } else { [piece, self.units()] };
        if let [Units::Narrow(first), Units::Narrow(second)] = parts
            && first.len() + second.len() <= MAX_INLINE_BYTES
        {
            return vm.short_string(first, second);
        }
        let Some(storage) = self.storage() else { return vm.join_units(parts, is_wide, (0, 0)) };
        let length = self.len() + piece.len();
        let added = (piece.len() << u8::from(is_wide)) as u32;
        // SAFETY: only the unused part of the storage is written, and it becomes used.
        unsafe {
            let (shared, bytes) = (&mut *storage, tail::<_, u8>(storage));
            let start = self.cell().data.offset_from(bytes) as u32;
            if is_wide == self.cell().is_wide && length <= Self::MAX_LENGTH {
                let stop = start + self.bytes().len() as u32;
                if end == End::Back && stop == shared.used.end && added <= shared.capacity - stop {
                    piece.copy_to(bytes.add(stop as usize), is_wide);
                    shared.used.end += added;
                    return vm.new_view(storage, self.cell().data, length, is_wide);
                }
                if end == End::Front && start == shared.used.start && added <= start {
                    shared.used.start -= added;
                    let data = bytes.add(shared.used.start as usize);
                    piece.copy_to(data, is_wide);
                    return vm.new_view(storage, data, length, is_wide);
                }
            }
            let front = if end == End::Front || shared.grows_at_front { length / 2 } else { 0 };
            vm.join_units(parts, is_wide, (front, length / 2))
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    Front,
    Back,
}

/// Keys are mostly short, and then a call to `memcmp` costs more than the comparison.
#[inline]
fn same_bytes(left: &[u8], right: &[u8]) -> bool {
    fn ends<const N: usize>(bytes: &[u8]) -> Option<(&[u8; N], &[u8; N])> {
        bytes.first_chunk().zip(bytes.last_chunk())
    }
    left.len() == right.len()
        && match left.len() {
            2..4 => ends::<2>(left) == ends::<2>(right),
            4..8 => ends::<4>(left) == ends::<4>(right),
            8..16 => ends::<8>(left) == ends::<8>(right),
            _ => left == right,
        }
}

/// As [`same_bytes`] is to `memcmp`.
///
/// # Safety
/// `target` has room for the bytes, apart from them.
#[inline(always)]
unsafe fn copy_bytes(bytes: &[u8], target: *mut u8) {
    // SAFETY: the caller's promise. The two ends overlap, and cover the bytes between them.
    let copy_ends = |size: usize| unsafe {
        let last = bytes.len() - size;
        copy_nonoverlapping(bytes.as_ptr(), target, size);
        copy_nonoverlapping(bytes.as_ptr().add(last), target.add(last), size);
    };
    match bytes.len() {
        0 => {}
        1..=2 => copy_ends(1),
        3..=4 => copy_ends(2),
        5..=8 => copy_ends(4),
        9..=16 => copy_ends(8),
        17..=32 => copy_ends(16),
        // SAFETY: the caller's promise.
        length => unsafe { copy_nonoverlapping(bytes.as_ptr(), target, length) },
    }
}

/// `copy_from_slice`, for slices that are mostly short.
#[inline(always)]
pub(crate) fn copy_short(bytes: &[u8], target: &mut [u8]) {
    // SAFETY: the target is cut to the same length, and cannot overlap.
    unsafe { copy_bytes(bytes, target[..bytes.len()].as_mut_ptr()) }
}

impl PartialEq for Str {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0 || (self.len() == other.len() && same_bytes(self.bytes(), other.bytes()))
    }
}

impl Eq for Str {}

impl Ord for Str {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.units(), other.units()) {
            (Units::Narrow(left), Units::Narrow(right)) => left.cmp(right),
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

impl Vm {
    pub fn new_string(&mut self, text: &str) -> Outcome<Str> {
        if text.is_ascii() {
            self.string_from_units(Units::Narrow(text.as_bytes()))
        } else {
            let length = text.encode_utf16().count();
            let _loan = self.borrow_room(length * size_of::<u16>())?;
            let mut units = Vec::with_capacity(length);
            units.extend(text.encode_utf16());
            self.string_from_units(Units::Wide(&units))
        }
    }

    /// Wide units may be given even if they would all fit in bytes.
    #[inline(always)]
    pub fn string_from_units(&mut self, units: Units<'_>) -> Outcome<Str> {
        match units {
            Units::Narrow(bytes) => self.narrow_string(bytes),
            Units::Wide(&[unit @ ..=0xff]) => self.letter(unit as u8),
            Units::Wide(_) => self.join_units([units], units.needs_width(), (0, 0)),
        }
    }

    #[inline(always)]
    pub(crate) fn narrow_string(&mut self, bytes: &[u8]) -> Outcome<Str> {
        match *bytes {
            [unit] => self.letter(unit),
            _ if bytes.len() <= MAX_INLINE_BYTES => self.short_string(bytes, &[]),
            _ => self.join_units([Units::Narrow(bytes)], false, (0, 0)),
        }
    }

    #[inline]
    pub(crate) fn letter(&mut self, unit: u8) -> Outcome<Str> {
        #[cold]
        fn make(vm: &mut Vm, unit: u8) -> Outcome<Str> {
            let string = vm.short_string(&[unit], &[])?;
            string.mark_interned();
            vm.letters[usize::from(unit)] = string.into();
            Ok(string)
        }
        self.letters[usize::from(unit)].as_string().map_or_else(|| make(self, unit), Ok)
    }

    /// Two narrow parts that fit in the cell itself.
    #[inline(always)]
    fn short_string(&mut self, first: &[u8], second: &[u8]) -> Outcome<Str> {
        let length = first.len() + second.len();
        let cell = self.allocate::<StringCell>(size_of::<StringCell>() + length)?;
        // SAFETY: the cell is new, and has room for both parts.
        unsafe {
            cell.write(StringCell::new(tail(cell), length, false));
            copy_bytes(first, tail(cell));
            copy_bytes(second, tail::<_, u8>(cell).add(first.len()));
        }
        Ok(Str(cell))
    }

    /// The elements with the separator between them, if they are all narrow strings.
    pub(crate) fn join_narrow(&mut self, parts: Array, separator: &[u8]) -> Outcome<Option<Str>> {
        let narrow = |part: Value| part.as_string().filter(|it| !it.cell().is_wide);
        let add = |sum: usize, part| Some(sum + narrow(part)?.len() + separator.len());
        let length =
            parts.values().try_fold(0, add).and_then(|sum| sum.checked_sub(separator.len()));
        // A string of one unit must be the one letter that there is of it.
        let Some(length @ 2..) = length else { return Ok(None) };
        let joined = self.blank_string(length, false, (0, 0))?;
        let mut target = joined.cell().data;
        for (position, part) in parts.values().filter_map(narrow).enumerate() {
            for bytes in [if position > 0 { separator } else { &[] }, part.bytes()] {
                // SAFETY: the string was made with room for all these, and no one has seen it yet.
                unsafe { copy_bytes(bytes, target) };
                target = target.wrapping_add(bytes.len());
            }
        }
        Ok(Some(joined))
    }

    /// Copies of `units` that come to `length`, with the last one cut short.
    pub(crate) fn repeated(&mut self, units: Units<'_>, length: usize) -> Outcome<Str> {
        let first = units.slice(0..length);
        if first.is_empty() || first.len() == length {
            return self.string_from_units(first);
        }
        let is_wide = first.needs_width();
        let string = self.blank_string(length, is_wide, (0, 0))?;
        let [mut done, size] = [first.len(), length].map(|units| units << u8::from(is_wide));
        // SAFETY: the string has room for `size` bytes, and no one has seen it yet.
        unsafe {
            let data = string.cell().data;
            first.copy_to(data, is_wide);
            while done < size {
                copy_nonoverlapping(data, data.add(done), done.min(size - done));
                done *= 2;
            }
        }
        Ok(string)
    }

    /// The caller fills in its units.
    #[inline]
    fn blank_string(
        &mut self,
        length: usize,
        is_wide: bool,
        spare: (usize, usize),
    ) -> Outcome<Str> {
        let bytes = length.saturating_mul(1 + usize::from(is_wide));
        if bytes > MAX_INLINE_BYTES {
            return self.new_long_string(length, is_wide, spare);
        }
        let cell = self.allocate::<StringCell>(size_of::<StringCell>() + bytes)?;
        // SAFETY: the cell is new.
        unsafe { cell.write(StringCell::new(tail(cell), length, is_wide)) };
        Ok(Str(cell))
    }

    /// `spare` is the room, in units, to leave before and after a long string.
    #[inline]
    fn join_units<const N: usize>(
        &mut self,
        parts: [Units<'_>; N],
        is_wide: bool,
        spare: (usize, usize),
    ) -> Outcome<Str> {
        let length: usize = parts.iter().map(|part| part.len()).sum();
        let string = self.blank_string(length, is_wide, spare)?;
        let mut target = string.cell().data;
        for part in parts {
            // SAFETY: the string was made with room for all the parts, and no one has seen it yet.
            unsafe { part.copy_to(target, is_wide) };
            target = target.wrapping_add(part.len() << u8::from(is_wide));
        }
        Ok(string)
    }

    #[inline(never)]
    fn new_long_string(
        &mut self,
        length: usize,
        is_wide: bool,
        (front, back): (usize, usize),
    ) -> Outcome<Str> {
        if length > Str::MAX_LENGTH {
            let limit = Str::MAX_LENGTH;
            return Err(Failure::new(format!(
                "the program needs more memory than one string can hold: the limit is {limit} characters"
            )).fatal());
        }
        let [start, end, capacity] =
            [front, front + length, front + length + back].map(|units| units << u8::from(is_wide));
        let storage = self.new_buffer::<Storage>(size_of::<Storage>() + capacity)?;
        let used = start as u32..end as u32;
        // SAFETY: the buffer is new.
        unsafe {
            storage.write(Storage { used, capacity: capacity as u32, grows_at_front: front > 0 })
        };
        self.new_view(storage, tail::<_, u8>(storage).wrapping_add(start), length, is_wide)
    }

    #[inline]
    fn new_view(
        &mut self,
        storage: *mut Storage,
        data: *mut u8,
        length: usize,
        is_wide: bool,
    ) -> Outcome<Str> {
        let cell =
            self.allocate::<StringCell>(size_of::<StringCell>() + size_of::<*mut Storage>())?;
        // SAFETY: the cell is new, and has room for the pointer.
        unsafe {
            cell.write(StringCell { is_view: true, ..StringCell::new(data, length, is_wide) });
            tail::<_, *mut Storage>(cell).write(storage);
        }
        Ok(Str(cell))
    }
}
