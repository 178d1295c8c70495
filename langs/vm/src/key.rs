//! The name of a member. `7` and `"7"` are one key, held as the integer.

use std::fmt;

use crate::{Brand, Outcome, Str, Units, Value, Vm};

/// It is alive for as long as a [`Value`] in its place would be.
#[derive(Debug, Clone, Copy)]
#[repr(transparent)]
pub struct Key(Value);

/// A field that no program can name.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Hidden {
    /// Each brand has its own key, so that its objects have their own shapes.
    Data(Brand),
    /// The classes that an object is an instance of.
    Classes,
    /// The failure that an error was made from.
    Origin,
    Closed,
    Sealed,
    Frozen,
}

impl From<Hidden> for Key {
    fn from(field: Hidden) -> Self {
        let number = match field {
            Hidden::Classes => 1,
            Hidden::Origin => 2,
            Hidden::Closed => 3,
            Hidden::Sealed => 4,
            Hidden::Frozen => 5,
            Hidden::Data(brand) => 6 + brand as u64,
        };
        Self(Value::from_bits(number << 4 | Value::NULL.bits()))
    }
}

impl Key {
    /// Any value as a `Map` tells it apart: `7` is not `"7"`, -0 is 0, and `NaN` is itself.
    #[inline]
    pub(crate) fn of_entry(value: Value) -> Self {
        match value.as_number() {
            Some(number) if value.as_int().is_none() => Self(Value::number(number + 0.0)),
            _ => Self(value),
        }
    }

    pub(crate) fn is_hidden(self) -> bool {
        !self.0.is_number() && !self.0.is_cell()
    }

    pub(crate) fn is_one_of(self, names: &[&str]) -> bool {
        names.iter().any(|name| self.is(name))
    }

    /// What a table keeps where an entry was deleted.
    pub(crate) const DELETED: Self = Self(Value::HOLE);

    /// An integer or a string, for any key that a program gives an object.
    pub(crate) fn raw(self) -> Value {
        self.0
    }

    #[inline]
    pub fn as_int(self) -> Option<i32> {
        self.0.as_int()
    }

    #[inline]
    pub fn as_string(self) -> Option<Str> {
        self.0.as_string()
    }

    /// An integer is its own hash, so that neighbours share a line of the cache.
    #[inline(always)]
    pub(crate) fn hash(self) -> u32 {
        match (self.as_string(), self.as_int()) {
            (Some(string), _) => string.hash(),
            (_, Some(number)) => number as u32,
            _ => self.scrambled(),
        }
    }

    /// How far to move on from a slot that is taken: an odd number. Integers come in long runs,
    /// which must be leapt out of.
    #[inline(always)]
    pub(crate) fn stride(self) -> usize {
        if self.as_int().is_some() { self.scrambled() as usize | 1 } else { 1 }
    }

    #[inline(always)]
    fn scrambled(self) -> u32 {
        // A double's bits differ mostly at the top, where a product would leave them.
        let folded = self.0.bits() ^ self.0.bits() >> 32;
        (folded.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
    }

    pub(crate) fn is(self, name: &str) -> bool {
        self.as_string().is_some_and(
            |string| matches!(string.units(), Units::Narrow(units) if units == name.as_bytes()),
        )
    }

    /// JavaScript lists these keys first, in rising order.
    pub(crate) fn as_array_index(self) -> Option<u32> {
        match self.as_string() {
            Some(string) => spelt_integer(string)
                .and_then(|number| u32::try_from(number).ok())
                .filter(|&n| n < u32::MAX),
            None => self.as_int()?.try_into().ok(),
        }
    }

    pub fn to_str(self, vm: &mut Vm) -> Outcome<Str> {
        vm.to_string(self.0)
    }
}

/// The integer that prints as exactly this string.
#[inline(always)]
fn spelt_integer(string: Str) -> Option<i64> {
    let natural = |digits: &[u8]| {
        let add =
            |sum, digit: &u8| digit.is_ascii_digit().then(|| 10 * sum + i64::from(digit - b'0'));
        (digits.len() <= 10).then(|| digits.iter().try_fold(0, add))?
    };
    match string.units() {
        Units::Narrow(b"0") => Some(0),
        Units::Narrow(digits @ [b'1'..=b'9', ..]) => natural(digits),
        Units::Narrow([b'-', digits @ ..]) if matches!(digits, [b'1'..=b'9', ..]) => {
            natural(digits).map(|size| -size)
        }
        _ => None,
    }
}

impl From<i32> for Key {
    #[inline]
    fn from(number: i32) -> Self {
        Self(Value::int(number))
    }
}

impl From<Str> for Key {
    #[inline]
    fn from(string: Str) -> Self {
        let number = spelt_integer(string).and_then(|number| i32::try_from(number).ok());
        number.map_or(Self(string.into()), Self::from)
    }
}

impl PartialEq for Key {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
            || matches!((self.as_string(), other.as_string()), (Some(left), Some(right)) if left == right)
    }
}

impl Eq for Key {}

impl fmt::Display for Key {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.as_string() {
            Some(string) => string.fmt(formatter),
            None => self.as_int().unwrap_or_default().fmt(formatter),
        }
    }
}
