//! Arrays. A short one keeps its elements in its own cell, and moves them to a buffer when it grows.

use std::ops::Range;
use std::ptr::copy;

use super::header::{Header, Tag, buffer_of, handle, tail};
use crate::heap::{Marker, is_large, size_class};
use crate::{Failure, Outcome, Value, Vm};

/// `header.detail` is the length. In a buffer, the word before `elements` is a header that counts
/// the slots which `shift` has left behind.
#[repr(C)]
pub(crate) struct ArrayCell {
    pub header: Header,
    pub elements: *mut Value,
    pub capacity: u32,
    pub is_watched: bool,
    /// Whether its properties say that it is frozen, sealed or closed to new elements.
    pub is_guarded: bool,
    /// The [literal](crate::array_sites) that made it, or 0.
    site: u16,
    pub properties: Value,
}

impl ArrayCell {
    pub const MAX_INLINE: usize = 16;

    /// The cell's size and its capacity, for an array that starts with this many elements.
    #[inline]
    pub fn inline_layout(length: usize) -> (usize, usize) {
        let wanted = if length == 0 { 4 } else { length };
        let (_, size) = size_class(size_of::<Self>() + wanted * size_of::<Value>());
        (size, (size - size_of::<Self>()) / size_of::<Value>())
    }

    /// # Safety
    /// `cell` is an array whose elements are in a buffer.
    unsafe fn shifted(cell: *mut Self) -> usize {
        // SAFETY: the caller's promise.
        unsafe { (*(*cell).elements.cast::<Header>().sub(1)).detail as usize }
    }

    /// # Safety
    /// `cell` is an array.
    pub(super) unsafe fn trace(cell: *mut Self, marker: &mut Marker) {
        // SAFETY: an array's first `length` elements are always set.
        unsafe {
            marker.value((*cell).properties);
            if (*cell).elements != tail(cell) {
                marker.leaf(buffer_of((*cell).elements.sub(Self::shifted(cell))));
            }
            // Long arrays are mostly of numbers, and this test of many at once is vectorised.
            for run in Array(cell).slots().chunks(16) {
                if run.len() < 16 || run.iter().fold(false, |any, value| any | value.may_be_cell())
                {
                    run.iter().for_each(|&value| marker.value(value));
                }
            }
        }
    }
}

/// Positions count from 0 here, whatever the dialect's first index is. These methods change even a
/// frozen array: see [`Vm::check_editable`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Array(*mut ArrayCell);

handle!(Array, as_array, Tag::ARRAY);

impl Array {
    pub const MAX_LENGTH: usize = (1 << 30) - 1;

    #[inline]
    pub fn len(self) -> usize {
        // SAFETY: a handle points at a live array.
        unsafe { (*self.0).header.detail as usize }
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub(crate) fn is_guarded(self) -> bool {
        // SAFETY: a handle points at a live array.
        unsafe { (*self.0).is_guarded }
    }

    pub(crate) fn set_site(self, site: u16) {
        // SAFETY: a handle points at a live array.
        unsafe { (*self.0).site = site };
    }

    pub(crate) fn guard(self) {
        // SAFETY: a handle points at a live array.
        unsafe { (*self.0).is_guarded = true };
    }

    /// The slice must not outlive the method that asks for it, as growing moves the elements.
    #[inline]
    fn slots<'a>(self) -> &'a mut [Value] {
        // SAFETY: the first `len` elements are set, and no other slice of them is held.
        unsafe { std::slice::from_raw_parts_mut((*self.0).elements, self.len()) }
    }

    /// `None` at a hole, or past the end.
    #[inline]
    pub fn get(self, position: usize) -> Option<Value> {
        self.slots().get(position).copied().filter(|&value| value != Value::HOLE)
    }

    /// `undefined` at a hole, or past the end.
    #[inline]
    pub fn at(self, position: usize) -> Value {
        self.get(position).unwrap_or(Value::UNDEFINED)
    }

    /// The elements, with `undefined` for holes. It follows changes that are made meanwhile.
    pub fn values(self) -> impl Iterator<Item = Value> {
        (0..).map_while(move |position| (position < self.len()).then(|| self.at(position)))
    }

    /// The first position, from `start` on, that holds one of these words.
    #[inline]
    pub(crate) fn find_any(self, start: usize, [a, b, c]: [Value; 3]) -> Option<usize> {
        let found =
            self.slots().get(start..)?.iter().position(|&it| (it == a) | (it == b) | (it == c));
        found.map(|position| start + position)
    }

    /// Writes an element that exists, and says whether it did. `None` makes a hole.
    #[inline]
    pub fn replace(self, position: usize, value: Option<Value>) -> bool {
        self.slots().get_mut(position).map(|slot| *slot = value.unwrap_or(Value::HOLE)).is_some()
    }

    /// Writing past the end leaves holes between.
    #[inline]
    pub fn set(self, vm: &mut Vm, position: usize, value: Value) -> Outcome<()> {
        if self.replace(position, Some(value)) {
            return Ok(());
        }
        if position > self.len() {
            self.resize(vm, position)?;
        }
        self.push(vm, value)
    }

    #[inline]
    pub fn push(self, vm: &mut Vm, value: Value) -> Outcome<()> {
        let length = self.len();
        self.reserve(vm, length + 1)?;
        // SAFETY: there is room for one more.
        unsafe {
            (*self.0).elements.add(length).write(value);
            (*self.0).header.detail += 1;
        }
        Ok(())
    }

    pub fn pop(self) -> Option<Value> {
        let last = self.len().checked_sub(1)?;
        let value = self.at(last);
        self.truncate(last);
        Some(value)
    }

    /// Removes the first element without moving the others, so that a queue is quick.
    pub fn shift(self) -> Option<Value> {
        let (rest, first) = (self.len().checked_sub(1)?, self.at(0));
        // SAFETY: there is a first slot to give up, and the length shrinks with the capacity.
        unsafe {
            let elements = (*self.0).elements;
            if elements == tail(self.0) {
                copy(elements.add(1), elements, rest);
            } else {
                let detail = ArrayCell::shifted(self.0) as u32 + 1;
                elements.cast::<Header>().write(Header { tag: Tag::BUFFER, detail });
                (*self.0).elements = elements.add(1);
                (*self.0).capacity -= 1;
            }
        }
        self.truncate(rest);
        Some(first)
    }

    pub fn truncate(self, length: usize) {
        // SAFETY: a shorter length covers only elements that are set.
        unsafe { (*self.0).header.detail = self.len().min(length) as u32 };
    }

    /// New elements are holes.
    pub fn resize(self, vm: &mut Vm, length: usize) -> Outcome<()> {
        let before = self.len();
        self.reserve(vm, length)?;
        // SAFETY: there is room for `length`, and a hole is all zeros.
        unsafe {
            (*self.0).elements.add(before).write_bytes(0, length.saturating_sub(before));
            (*self.0).header.detail = length as u32;
        }
        Ok(())
    }

    /// Replaces the elements in `range`, which is cut to the array, with `items`.
    pub fn splice(self, vm: &mut Vm, range: Range<usize>, items: &[Value]) -> Outcome<()> {
        let (before, Range { start, end }) = (self.len(), self.clip(range));
        let after = before - (end - start) + items.len();
        self.resize(vm, after.max(before))?;
        self.slots().copy_within(end..before, start + items.len());
        self.slots()[start..][..items.len()].copy_from_slice(items);
        self.truncate(after);
        Ok(())
    }

    /// Appends part of an array, which may be this one. Holes stay holes.
    pub fn extend_from(self, vm: &mut Vm, source: Self, range: Range<usize>) -> Outcome<()> {
        let (length, range) = (self.len(), source.clip(range));
        self.reserve(vm, length + range.len())?;
        // SAFETY: the range lies within the source, and there is room for it here.
        unsafe {
            copy(
                (*source.0).elements.add(range.start),
                (*self.0).elements.add(length),
                range.len(),
            );
            (*self.0).header.detail += range.len() as u32;
        }
        Ok(())
    }

    /// The range is cut to the array.
    pub fn fill(self, range: Range<usize>, value: Value) {
        self.slots()[self.clip(range)].fill(value);
    }

    pub fn reverse(self) {
        self.slots().reverse();
    }

    fn clip(self, range: Range<usize>) -> Range<usize> {
        let end = range.end.min(self.len());
        range.start.min(end)..end
    }

    /// Makes room for this many elements in all.
    #[inline]
    pub fn reserve(self, vm: &mut Vm, capacity: usize) -> Outcome<()> {
        // SAFETY: a handle points at a live array.
        if capacity <= unsafe { (*self.0).capacity } as usize {
            Ok(())
        } else {
            self.grow(vm, capacity)
        }
    }

    #[inline(never)]
    fn grow(self, vm: &mut Vm, needed: usize) -> Outcome<()> {
        if needed > Self::MAX_LENGTH {
            let limit = Self::MAX_LENGTH;
            return Err(Failure::new(format!(
                "the program needs more memory than one array can hold: the limit is {limit} elements"
            )).fatal());
        }
        let length = self.len();
        let spare = if length < 1024 { length + 8 } else { length / 2 };
        let capacity = needed.max(length + spare).min(Self::MAX_LENGTH);
        let bytes = capacity.saturating_mul(size_of::<Value>());
        // SAFETY: only this array refers to its buffer, and the new one is larger than the old.
        unsafe {
            vm.array_sites.note_growth((*self.0).site, length);
            let old = (*self.0).elements;
            let fills_buffer = old != tail(self.0) && ArrayCell::shifted(self.0) == 0;
            (*self.0).elements = if fills_buffer && is_large(buffer_of(old)) {
                tail(vm.grow_large(buffer_of(old), bytes.saturating_add(size_of::<Header>()))?
                    as *mut Header)
            } else {
                let new = vm.new_buffer(bytes)?;
                copy(old, new, length);
                new
            };
            (*self.0).capacity = capacity as u32;
        }
        Ok(())
    }
}

impl Vm {
    #[inline]
    pub fn new_array(&mut self, items: &[Value]) -> Outcome<Array> {
        let array = self.array_with_room(items.len())?;
        // SAFETY: there is room for the items.
        unsafe {
            copy(items.as_ptr(), (*array.0).elements, items.len());
            (*array.0).header.detail = items.len() as u32;
        }
        Ok(array)
    }

    #[inline]
    pub(crate) fn array_of_holes(&mut self, length: usize) -> Outcome<Array> {
        let array = self.array_with_room(length)?;
        array.resize(self, length).map(|()| array)
    }

    /// An empty array that will hold this many elements without growing.
    #[inline]
    pub(crate) fn array_with_room(&mut self, room: usize) -> Outcome<Array> {
        let (size, capacity) =
            ArrayCell::inline_layout(if room > ArrayCell::MAX_INLINE { 1 } else { room });
        let cell = self.allocate::<ArrayCell>(size)?;
        let header = Header { tag: Tag::ARRAY, detail: 0 };
        let (elements, capacity) = (tail(cell), capacity as u32);
        // SAFETY: the cell is new.
        unsafe {
            cell.write(ArrayCell {
                header,
                elements,
                capacity,
                is_watched: false,
                is_guarded: false,
                site: 0,
                properties: Value::HOLE,
            });
        }
        Array(cell).reserve(self, room).map(|()| Array(cell))
    }
}
