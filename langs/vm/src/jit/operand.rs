//! What the compiler knows about a value, and how native code holds it.

use cranelift_codegen::ir::{self, types};

use crate::Value;
use crate::cells::Tag;

/// The least and the greatest that an integer may be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Bounds {
    pub low: i64,
    pub high: i64,
}

impl Bounds {
    pub const INT32: Self = Self { low: i32::MIN as i64, high: i32::MAX as i64 };
    pub const NATURAL32: Self = Self::up_to(i32::MAX as i64);
    /// Where doubles hold every integer, so that integer arithmetic gives JavaScript's answers.
    pub const SAFE: Self = Self { low: -(1 << 53), high: (1 << 53) - 1 };
    pub const NATURAL: Self = Self { low: 0, high: i64::MAX };
    pub const POSITIVE: Self = Self { low: 1, high: i64::MAX };
    pub const ANY: Self = Self { low: i64::MIN, high: i64::MAX };

    pub const fn exactly(number: i64) -> Self {
        Self { low: number, high: number }
    }

    pub const fn up_to(high: i64) -> Self {
        Self { low: 0, high }
    }

    pub fn constant(self) -> Option<i64> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn within(self, outer: Self) -> bool {
        outer.low <= self.low && self.high <= outer.high
    }

    pub fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// `None` if no integer is in both.
    pub fn intersection(self, other: Self) -> Option<Self> {
        let both = Self { low: self.low.max(other.low), high: self.high.min(other.high) };
        (both.low <= both.high).then_some(both)
    }

    /// The bounds of a sum, a difference or a product. `None` if it might not fit 64 bits.
    pub fn combine(self, other: Self, operation: fn(i64, i64) -> Option<i64>) -> Option<Self> {
        let corners = [(self.low, other.high), (self.high, other.low), (self.high, other.high)];
        let first = Self::exactly(operation(self.low, other.low)?);
        corners.into_iter().try_fold(first, |all, (left, right)| {
            Some(all.union(Self::exactly(operation(left, right)?)))
        })
    }

    /// Rounds outwards to one of a few steps, so that a loop's bounds settle in a few passes.
    fn widened(self) -> Self {
        let outer = if self.within(Self::INT32) { Self::INT32 } else { Self::SAFE };
        Self { low: if self.low >= 0 { 0 } else { outer.low }, high: outer.high }
    }
}

/// A safe integer, never -0, in a 64-bit register.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Int {
    pub value: ir::Value,
    pub bounds: Bounds,
    /// The word that it was unpacked from.
    pub origin: Option<ir::Value>,
}

/// What is known of a word for as long as it lives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Any,
    /// A pointer, of a kind that is not known or that can change.
    Cell,
    String,
    /// A string that equals no other interned one, so two of them compare as words.
    Interned,
    /// A string of one narrow unit. There is only one of each, so it compares with any as a word.
    Letter,
    Array,
    Closure(u32),
}

impl Kind {
    pub fn tag(self) -> Option<Tag> {
        match self {
            Self::Any | Self::Cell => None,
            Self::String | Self::Interned | Self::Letter => Some(Tag::STRING),
            Self::Array => Some(Tag::ARRAY),
            Self::Closure(_) => Some(Tag::CLOSURE),
        }
    }

    pub fn is_string(self) -> bool {
        self.tag() == Some(Tag::STRING)
    }

    pub fn is_interned(self) -> bool {
        matches!(self, Self::Interned | Self::Letter)
    }

    fn of(value: Value) -> Self {
        match value.as_function() {
            Some(function) if function.routine().is_some() => Self::Closure(function.number()),
            _ if let Some(string) = value.as_string() => match string.letter() {
                Some(_) => Self::Letter,
                None if string.is_interned() => Self::Interned,
                None => Self::String,
            },
            _ if value.as_array().is_some() => Self::Array,
            _ if value.is_cell() => Self::Cell,
            _ => Self::Any,
        }
    }

    fn join(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            _ if self.is_interned() && other.is_interned() => Self::Interned,
            _ if self.is_string() && other.is_string() => Self::String,
            (Self::Any, _) | (_, Self::Any) => Self::Any,
            _ => Self::Cell,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Operand {
    /// The VM keeps it alive for as long as the code.
    Constant(Value),
    Int(Int),
    Double(ir::Value),
    /// A byte, 0 or 1.
    Boolean(ir::Value),
    /// A [`Value`].
    Word(ir::Value, Kind),
    /// A cell that has not been allocated yet, and may never need to be.
    Virtual(Virtual),
}

/// What a cell is, apart from the values in it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Layout {
    Box,
    Array {
        /// How many elements it is expected to grow to.
        room: usize,
    },
    Object {
        tag: Tag,
        label: u32,
    },
    Closure(u32),
    /// The concatenation of primitive values.
    Text,
}

impl Layout {
    pub fn kind(self) -> Kind {
        match self {
            Self::Box | Self::Object { .. } => Kind::Cell,
            Self::Array { .. } => Kind::Array,
            Self::Text => Kind::String,
            Self::Closure(number) => Kind::Closure(number),
        }
    }
}

/// Its values are at [`Place::Field`](super::state::Place::Field). It can hold only virtual cells
/// with lower numbers, so there are no cycles.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Virtual {
    pub number: u32,
    pub layout: Layout,
}

/// How an operand is held, without the register that holds it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Int(Bounds),
    Double,
    Boolean,
    Word(Kind),
}

impl Operand {
    pub const UNDEFINED: Self = Self::Constant(Value::UNDEFINED);

    pub fn int(value: ir::Value, bounds: Bounds) -> Self {
        match bounds.constant() {
            Some(number) => Self::Constant(Value::number(number as f64)),
            None => Self::Int(Int { value, bounds, origin: None }),
        }
    }

    pub fn form(self) -> Form {
        match self {
            Self::Constant(value) if let Some(whole) = value.as_safe_integer() => {
                Form::Int(Bounds::exactly(whole))
            }
            Self::Constant(value) if value.is_number() => Form::Double,
            Self::Constant(value) if value.as_boolean().is_some() => Form::Boolean,
            Self::Constant(value) => Form::Word(Kind::of(value)),
            Self::Int(int) => Form::Int(int.bounds),
            Self::Double(_) => Form::Double,
            Self::Boolean(_) => Form::Boolean,
            Self::Word(_, kind) => Form::Word(kind),
            Self::Virtual(cell) => Form::Word(cell.layout.kind()),
        }
    }

    pub fn kind(self) -> Kind {
        if let Form::Word(kind) = self.form() { kind } else { Kind::Any }
    }

    pub fn as_virtual(self) -> Option<Virtual> {
        if let Self::Virtual(cell) = self { Some(cell) } else { None }
    }

    pub fn is_number(self) -> bool {
        matches!(self.form(), Form::Int(_) | Form::Double)
    }

    /// Whether nothing at all is known of its type.
    pub fn is_unknown(self) -> bool {
        matches!(self, Self::Word(_, Kind::Any))
    }

    pub fn register(self) -> Option<ir::Value> {
        match self {
            Self::Constant(_) | Self::Virtual(_) => None,
            Self::Int(Int { value, .. })
            | Self::Double(value)
            | Self::Boolean(value)
            | Self::Word(value, _) => Some(value),
        }
    }

    /// The register that holds it as a word, if one already does.
    pub fn word(self) -> Option<ir::Value> {
        match self {
            Self::Int(int) => int.origin,
            Self::Word(word, _) => Some(word),
            _ => None,
        }
    }
}

impl Form {
    /// The narrowest form that holds both.
    pub fn join(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            (Self::Int(left), Self::Int(right)) => Self::Int(left.union(right)),
            (Self::Int(_) | Self::Double, Self::Int(_) | Self::Double) => Self::Double,
            (Self::Word(left), Self::Word(right)) => Self::Word(left.join(right)),
            _ => Self::Word(Kind::Any),
        }
    }

    pub fn widened(self) -> Self {
        if let Self::Int(bounds) = self { Self::Int(bounds.widened()) } else { self }
    }

    pub fn machine_type(self) -> ir::Type {
        match self {
            Self::Int(_) | Self::Word(_) => types::I64,
            Self::Double => types::F64,
            Self::Boolean => types::I8,
        }
    }

    pub fn in_register(self, value: ir::Value) -> Operand {
        match self {
            Self::Int(bounds) => Operand::int(value, bounds),
            Self::Double => Operand::Double(value),
            Self::Boolean => Operand::Boolean(value),
            Self::Word(kind) => Operand::Word(value, kind),
        }
    }
}
