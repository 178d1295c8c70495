//! Values in one 64-bit word.
//!
//! A pointer is stored as it is, so the collector can recognise one on the native stack and
//! compiled code can follow it with no decoding. Doubles pay for that: they are stored with 2^49
//! added, which moves them clear of pointers below and integers above.
//!
//! | Bits | Holds |
//! | --- | --- |
//! | `0000 pppp pppp ppp0` or `8` | a pointer to a cell |
//! | `0000 0000 0000 000x`, bit 1 set | `null`, `undefined`, `false`, `true`, `maybe` |
//! | `0002 ...` to `fffb ...` | a double |
//! | `fffe 0000 iiii iiii` | a 32-bit integer |
//!
//! A whole number may be in either form, and no program can tell which.

use crate::cells::{Array, Callable, Object, Str, Tag};

pub(crate) const TYPE_NAMES: [&str; 6] =
    ["undefined", "boolean", "number", "string", "function", "object"];

/// A value is alive while it is in a local variable, an argument, a global, or another live value.
/// One that is only in Rust's heap (a `Vec<Value>`) is lost at the next allocation: give it
/// a [`Root`](crate::Root), or keep such lists in an [`Array`].
///
/// `==` on this type compares words. The language's equalities are methods of [`Vm`](crate::Vm).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Value(u64);

/// A value taken apart, for `match`.
#[derive(Debug, Clone, Copy)]
pub enum Unpacked {
    Undefined,
    Null,
    Maybe,
    Boolean(bool),
    Number(f64),
    String(Str),
    Array(Array),
    Object(Object),
    Function(Callable),
    Coroutine,
}

impl Value {
    pub const NULL: Self = Self(0x02);
    pub const FALSE: Self = Self(0x06);
    pub const TRUE: Self = Self(0x07);
    pub const UNDEFINED: Self = Self(0x0a);
    pub const MAYBE: Self = Self(0x0e);
    /// A gap in an array or a table. No program ever holds it, so compiled code returns it to fail.
    pub(crate) const HOLE: Self = Self(0);

    pub(crate) const INT_TAG: u64 = 0xfffe << 48;
    pub(crate) const DOUBLE_OFFSET: u64 = 1 << 49;
    pub(crate) const NOT_CELL: u64 = Self::INT_TAG | 2;

    pub(crate) const fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    pub(crate) const fn bits(self) -> u64 {
        self.0
    }

    #[inline]
    pub const fn int(number: i32) -> Self {
        Self(Self::INT_TAG | number as u32 as u64)
    }

    #[inline]
    pub fn number(number: f64) -> Self {
        let whole = number as i32;
        if f64::from(whole).to_bits() == number.to_bits() {
            Self::int(whole)
        } else {
            // A NaN with a large payload would wrap into the other forms.
            let number = if number.is_nan() { f64::NAN } else { number };
            Self(number.to_bits() + Self::DOUBLE_OFFSET)
        }
    }

    #[inline]
    pub const fn boolean(truth: bool) -> Self {
        Self(Self::FALSE.0 | truth as u64)
    }

    /// Only the integer form: use it for a fast path, with [`as_number`](Self::as_number) behind.
    #[inline]
    pub fn as_int(self) -> Option<i32> {
        (self.0 >= Self::INT_TAG).then_some(self.0 as i32)
    }

    #[inline]
    pub(crate) fn both_ints(self, other: Self) -> Option<(i32, i32)> {
        (self.0 & other.0 >= Self::INT_TAG).then_some((self.0 as i32, other.0 as i32))
    }

    #[inline]
    pub fn as_number(self) -> Option<f64> {
        match self.as_int() {
            Some(whole) => Some(whole.into()),
            None => {
                self.is_number().then(|| f64::from_bits(self.0.wrapping_sub(Self::DOUBLE_OFFSET)))
            }
        }
    }

    /// A whole number that a double holds exactly, and that is not -0.
    #[inline]
    pub(crate) fn as_safe_integer(self) -> Option<i64> {
        let number = self.as_number()?;
        let whole = number as i64;
        ((whole as f64).to_bits() == number.to_bits() && (-(1 << 53)..1 << 53).contains(&whole))
            .then_some(whole)
    }

    #[inline]
    pub fn as_boolean(self) -> Option<bool> {
        (self.0 & !1 == Self::FALSE.0).then_some(self == Self::TRUE)
    }

    #[inline]
    pub fn is_number(self) -> bool {
        self.0 & Self::INT_TAG != 0
    }

    #[inline]
    pub fn is_undefined(self) -> bool {
        self == Self::UNDEFINED
    }

    #[inline]
    pub fn is_nullish(self) -> bool {
        self == Self::UNDEFINED || self == Self::NULL
    }

    #[inline]
    pub fn is_primitive(self) -> bool {
        self.tag().is_none_or(|tag| tag == Tag::STRING)
    }

    #[inline]
    pub(crate) fn is_cell(self) -> bool {
        self.may_be_cell() && self != Self::HOLE
    }

    #[inline]
    pub(crate) fn may_be_cell(self) -> bool {
        self.0 & Self::NOT_CELL == 0
    }

    #[inline]
    pub fn unpack(self) -> Unpacked {
        if let Some(number) = self.as_number() {
            Unpacked::Number(number)
        } else if let Some(string) = self.as_string() {
            Unpacked::String(string)
        } else if let Some(array) = self.as_array() {
            Unpacked::Array(array)
        } else if let Some(object) = self.as_object() {
            Unpacked::Object(object)
        } else if let Some(function) = self.as_function() {
            Unpacked::Function(function)
        } else {
            match self {
                Self::NULL => Unpacked::Null,
                Self::MAYBE => Unpacked::Maybe,
                Self::TRUE | Self::FALSE => Unpacked::Boolean(self == Self::TRUE),
                _ if self.is_cell() => Unpacked::Coroutine,
                _ => Unpacked::Undefined,
            }
        }
    }

    /// JavaScript's `typeof`.
    pub fn type_name(self) -> &'static str {
        TYPE_NAMES[self.type_number()]
    }

    #[inline]
    pub(crate) fn type_number(self) -> usize {
        match self.unpack() {
            Unpacked::Undefined => 0,
            Unpacked::Maybe | Unpacked::Boolean(_) => 1,
            Unpacked::Number(_) => 2,
            Unpacked::String(_) => 3,
            Unpacked::Function(_) => 4,
            Unpacked::Null | Unpacked::Array(_) | Unpacked::Object(_) | Unpacked::Coroutine => 5,
        }
    }

    /// JavaScript's `===`.
    #[inline]
    pub fn strictly_equals(self, other: Self) -> bool {
        if let (Some(left), Some(right)) = (self.as_number(), other.as_number()) {
            return left == right;
        }
        self == other
            || matches!((self.as_string(), other.as_string()), (Some(left), Some(right)) if left == right)
    }

    /// Every word that is strictly equal to it, some perhaps twice. `None` for `NaN`, and for a
    /// string that may have copies.
    #[inline]
    pub(crate) fn equal_words(self) -> Option<[Self; 3]> {
        let double = |number: f64| Self(number.to_bits() + Self::DOUBLE_OFFSET);
        match (self.as_number(), self.as_string()) {
            (Some(0.0), _) => Some([Self::int(0), double(0.0), double(-0.0)]),
            (Some(number), _) => {
                (!number.is_nan()).then(|| [self, Self::number(number), double(number)])
            }
            (_, Some(string)) => string.letter().map(|_| [self; 3]),
            _ => Some([self; 3]),
        }
    }

    /// `===`, except that `NaN` is itself.
    #[inline]
    pub(crate) fn is_same_or_zero(self, other: Self) -> bool {
        let is_nan = |value: Self| value.as_number().is_some_and(f64::is_nan);
        self.strictly_equals(other) || is_nan(self) && is_nan(other)
    }

    /// `Object.is`: 0 and -0 differ too.
    pub(crate) fn is_same(self, other: Self) -> bool {
        let is_negative_zero =
            |value: Self| value.as_number().map(f64::to_bits) == Some((-0.0_f64).to_bits());
        self.is_same_or_zero(other) && is_negative_zero(self) == is_negative_zero(other)
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::boolean(truth)
    }
}

impl From<i32> for Value {
    fn from(number: i32) -> Self {
        Self::int(number)
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::number(number)
    }
}

impl From<usize> for Value {
    fn from(number: usize) -> Self {
        i32::try_from(number).map_or_else(|_| Self::number(number as f64), Self::int)
    }
}
