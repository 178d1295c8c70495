//! Making strings.

use std::ptr::copy_nonoverlapping;

use super::units::copy_bytes;
use super::{MAX_INLINE_BYTES, Storage, Str, StringCell, Units};
use crate::cells::tail;
use crate::{Failure, Outcome, Vm};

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
    pub(super) fn short_string(&mut self, first: &[u8], second: &[u8]) -> Outcome<Str> {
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

    /// Two or more narrow units, each one changed.
    pub(crate) fn mapped_string(
        &mut self,
        bytes: &[u8],
        change: impl Fn(&u8) -> u8,
    ) -> Outcome<Str> {
        let string = self.blank_string(bytes.len(), false, (0, 0))?;
        let target = string.cell().data;
        // SAFETY: the string has room for as many bytes, and no one has seen it yet.
        bytes
            .iter()
            .enumerate()
            .for_each(|(at, byte)| unsafe { target.add(at).write(change(byte)) });
        Ok(string)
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
    #[inline(always)]
    pub(super) fn blank_string(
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
    pub(super) fn join_units<const N: usize>(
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

    #[inline(always)]
    pub(super) fn new_view(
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
