//! Joining strings, in the spare room of one's buffer where there is some.

use super::units::copy_bytes;
use super::{MAX_INLINE_BYTES, Str, Units};
use crate::cells::tail;
use crate::{Array, Outcome, Value, Vm};

/// A longer part is worth growing at its front, where it would otherwise be copied each time.
const MAX_COPIED: usize = 256;

/// The length as text of a narrow string or an integer, which is nearly all that is joined.
#[inline(always)]
fn narrow_length(part: Value) -> Option<usize> {
    match (part.as_string(), part.as_int()) {
        (Some(string), _) => (!string.cell().is_wide).then_some(string.len()),
        (_, Some(number)) => {
            Some((number.unsigned_abs() | 1).ilog10() as usize + 1 + usize::from(number < 0))
        }
        _ => None,
    }
}

/// Writes a part as text, and gives the address after it.
///
/// # Safety
/// The part has a [`narrow_length`], and `target` has that much room.
#[inline(always)]
unsafe fn write_narrow(part: Value, target: *mut u8) -> *mut u8 {
    let length = narrow_length(part).unwrap_or(0);
    // SAFETY: the caller's promise.
    unsafe {
        if let Some(string) = part.as_string() {
            copy_bytes(string.bytes(), target);
        } else {
            let number = part.as_int().unwrap_or(0);
            let mut rest = number.unsigned_abs();
            target.write(b'-');
            for position in (usize::from(number < 0)..length).rev() {
                target.add(position).write(b'0' + (rest % 10) as u8);
                rest /= 10;
            }
        }
        target.add(length)
    }
}

impl Vm {
    /// The parts as one string, if they are all narrow and only the first is long.
    #[inline(always)]
    pub(crate) fn concatenate_narrow(&mut self, parts: &[Value]) -> Outcome<Option<Str>> {
        let Some((&first, rest)) = parts.split_first() else { return Ok(None) };
        let add = |sum: usize, &part| Some(sum + narrow_length(part).filter(|&n| n <= MAX_COPIED)?);
        let (Some(before), Some(added @ 1..)) =
            (narrow_length(first), rest.iter().try_fold(0, add))
        else {
            return Ok(None);
        };
        let (joined, mut target, parts) = match first.as_string() {
            Some(first) if let Some(joined) = first.claim_room_after(self, added)? => {
                (joined, joined.cell().data.wrapping_add(before), rest)
            }
            // A string of one unit must be the one letter that there is of it.
            _ if before + added == 1 || before > MAX_COPIED => return Ok(None),
            _ => {
                let joined = self.blank_string(before + added, false, (0, (before + added) / 2))?;
                (joined, joined.cell().data, parts)
            }
        };
        for &part in parts {
            // SAFETY: there is room for all these, which no other string covers.
            target = unsafe { write_narrow(part, target) };
        }
        Ok(Some(joined))
    }

    /// The elements with the separator between them, if they are all narrow.
    pub(crate) fn join_narrow(&mut self, parts: Array, separator: &[u8]) -> Outcome<Option<Str>> {
        let add = |sum: usize, part| Some(sum + narrow_length(part)? + separator.len());
        let length =
            parts.values().try_fold(0, add).and_then(|sum| sum.checked_sub(separator.len()));
        let Some(length @ 2..) = length else { return Ok(None) };
        let joined = self.blank_string(length, false, (0, 0))?;
        let mut target = joined.cell().data;
        for (position, part) in parts.values().enumerate() {
            self.poll()?;
            // SAFETY: the string was made with room for all these, and no one has seen it yet.
            unsafe {
                if position > 0 {
                    copy_bytes(separator, target);
                    target = target.add(separator.len());
                }
                target = write_narrow(part, target);
            }
        }
        Ok(Some(joined))
    }
}

impl Str {
    /// This narrow string with more units, which the caller fills in, if its buffer has the room.
    #[inline(always)]
    fn claim_room_after(self, vm: &mut Vm, added: usize) -> Outcome<Option<Self>> {
        let Some(storage) = self.storage() else { return Ok(None) };
        let (data, length) = (self.cell().data, self.len() + added);
        // SAFETY: the storage is alive, and the string lies within it.
        let (shared, start) = unsafe { (&mut *storage, data.offset_from(tail(storage)) as usize) };
        if start + self.len() != shared.used.end as usize
            || start + length > shared.capacity as usize
            || length > Self::MAX_LENGTH
        {
            return Ok(None);
        }
        shared.used.end += added as u32;
        vm.new_view(storage, data, length, false).map(Some)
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
