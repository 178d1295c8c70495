//! A string's units, and quick ways to compare and copy a few of them.

use std::cmp::Ordering;
use std::ops::Range;
use std::ptr::copy_nonoverlapping;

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
    pub(super) fn needs_width(self) -> bool {
        matches!(self, Self::Wide(units) if units.iter().any(|&unit| unit > 0xff))
    }

    /// # Safety
    /// `target` has room for the units at this width, and they fit that width.
    #[inline]
    pub(super) unsafe fn copy_to(self, target: *mut u8, is_wide: bool) {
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

/// Keys are mostly short, and then a call to `memcmp` costs more than the comparison.
#[inline]
pub(super) fn same_bytes(left: &[u8], right: &[u8]) -> bool {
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

/// Most strings differ within their first few bytes.
#[inline]
pub(super) fn compare_bytes(left: &[u8], right: &[u8]) -> Ordering {
    match left.iter().zip(right).take(8).find(|(left, right)| left != right) {
        Some((left, right)) => left.cmp(right),
        None if left.len().min(right.len()) <= 8 => left.len().cmp(&right.len()),
        None => left.cmp(right),
    }
}

/// As [`same_bytes`] is to `memcmp`.
///
/// # Safety
/// `target` has room for the bytes, apart from them.
#[inline(always)]
pub(super) unsafe fn copy_bytes(bytes: &[u8], target: *mut u8) {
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
        33..=64 => copy_ends(32),
        // SAFETY: the caller's promise.
        length => unsafe { copy_nonoverlapping(bytes.as_ptr(), target, length) },
    }
}
