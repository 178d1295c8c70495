//! The instruction set.
//!
//! Instructions work on a frame of registers: parameters, then locals, then temporaries. A call's
//! arguments are already where the callee's parameters go, so frames overlap and nothing is
//! copied. The register before a frame holds its closure.
//!
//! An instruction is 16 bytes. That is large, but constants and type feedback then sit in the
//! instruction itself, and the interpreter needs only two pointers: the instruction and the frame.

use std::cell::Cell;

use crate::Value;
use crate::tree::{Binary, Unary};

pub(crate) type Register = u16;

/// A value that needs only 4-byte alignment. The VM keeps it alive.
#[derive(Debug, Clone, Copy)]
#[repr(C, packed(4))]
pub(crate) struct Literal(pub Value);

/// `to` is the register that gets the result. `by` is a jump's distance from the next instruction.
#[derive(Debug, Clone, Copy)]
#[repr(u8)]
pub(crate) enum Op {
    Move {
        to: Register,
        from: Register,
    },
    Constant {
        to: Register,
        value: Literal,
    },

    /// A global is a box that the instruction names. One that `is_fixed` is written at most once.
    GetGlobal {
        is_fixed: bool,
        to: Register,
        global: Literal,
    },
    SetGlobal {
        from: Register,
        global: Literal,
    },
    /// Reads what the closure captured: a value that can no longer change, or a box.
    GetCapture {
        to: Register,
        index: u32,
    },
    NewBox {
        to: Register,
        from: Register,
    },
    GetBox {
        to: Register,
        shared: Register,
    },
    SetBox {
        shared: Register,
        from: Register,
    },

    Unary {
        operator: Unary,
        to: Register,
        from: Register,
    },
    Binary {
        operator: Binary,
        to: Register,
        left: Register,
        right: Register,
    },
    /// These four are `Binary` with one dispatch fewer.
    Add {
        to: Register,
        left: Register,
        right: Register,
    },
    Subtract {
        to: Register,
        left: Register,
        right: Register,
    },
    AddInt {
        to: Register,
        left: Register,
        right: i32,
    },
    SubtractInt {
        to: Register,
        left: Register,
        right: i32,
    },

    /// Every jump but `Loop` goes forwards.
    Jump {
        by: i32,
    },
    /// Jumps back, checks for an interrupt, and counts towards compiling the loop.
    Loop {
        by: i32,
    },
    /// Jumps if the value's truth is `when`.
    Test {
        when: bool,
        from: Register,
        by: i32,
    },
    /// Jumps if the comparison's truth is `when`.
    Compare {
        test: Comparison,
        left: Register,
        right: Register,
        by: i32,
    },
    CompareInt {
        test: Comparison,
        left: Register,
        right: i16,
        by: i32,
    },

    NewArray {
        to: Register,
        first: Register,
        count: u16,
    },
    /// Adds to an array literal that is too long for `NewArray`.
    Append {
        array: Register,
        from: Register,
    },
    /// The shape says how many registers, from `first`, hold the fields.
    NewObject {
        to: Register,
        first: Register,
        shape: u16,
        label: u32,
    },
    NewClosure {
        to: Register,
        routine: u32,
    },
    /// `field` numbers the name and its inline cache.
    GetField {
        to: Register,
        target: Register,
        field: u32,
    },
    SetField {
        target: Register,
        from: Register,
        field: u32,
    },
    GetIndex {
        to: Register,
        target: Register,
        key: Register,
    },
    SetIndex {
        target: Register,
        key: Register,
        from: Register,
    },

    /// The arguments follow `callee`, and the receiver, if there is one, comes just before it.
    Call {
        has_receiver: bool,
        to: Register,
        callee: Register,
        count: u16,
    },
    Return {
        from: Register,
    },
    /// Saves the first `live` registers in the coroutine. `to` gets what it is resumed with.
    Yield {
        to: Register,
        from: Register,
        live: u16,
    },
    Throw {
        from: Register,
    },
    /// Starts a handler. For a `finally`, what it gives keeps the failure's site as well.
    Catch {
        is_finally: bool,
        to: Register,
    },
    /// Ends a `finally`: raises again what its `Catch` gave.
    Rethrow {
        from: Register,
    },
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Comparison {
    pub operator: Binary,
    pub when: bool,
    /// Whether to jump for integers that are less, equal and greater, from the lowest bit.
    jumps: u8,
}

impl Comparison {
    pub fn new(operator: Binary, when: bool) -> Self {
        let jumps_at =
            |order: i8| u8::from(operator.holds_for(order.cmp(&0)) == Some(when)) << (order + 1);
        Self { operator, when, jumps: jumps_at(-1) | jumps_at(0) | jumps_at(1) }
    }

    #[inline(always)]
    pub fn jumps_for(self, left: i32, right: i32) -> bool {
        self.jumps >> (u8::from(left >= right) + u8::from(left > right)) & 1 != 0
    }
}

impl Op {
    pub fn distance(&mut self) -> Option<&mut i32> {
        match self {
            Self::Jump { by }
            | Self::Loop { by }
            | Self::Test { by, .. }
            | Self::Compare { by, .. }
            | Self::CompareInt { by, .. } => Some(by),
            _ => None,
        }
    }

    /// The register that gets the result.
    pub fn result(self) -> Option<Register> {
        match self {
            Self::Move { to, .. }
            | Self::Constant { to, .. }
            | Self::GetGlobal { to, .. }
            | Self::GetCapture { to, .. }
            | Self::NewBox { to, .. }
            | Self::GetBox { to, .. }
            | Self::Unary { to, .. }
            | Self::Binary { to, .. }
            | Self::Add { to, .. }
            | Self::Subtract { to, .. }
            | Self::AddInt { to, .. }
            | Self::SubtractInt { to, .. }
            | Self::NewArray { to, .. }
            | Self::NewObject { to, .. }
            | Self::NewClosure { to, .. }
            | Self::GetField { to, .. }
            | Self::GetIndex { to, .. }
            | Self::Call { to, .. }
            | Self::Catch { to, .. }
            | Self::Yield { to, .. } => Some(to),
            _ => None,
        }
    }
}

bitflags::bitflags! {
    /// What an instruction has met. Arithmetic on natural numbers that stays in range records nothing.
    #[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
    pub(crate) struct Seen: u16 {
        /// A safe integer that is not in the integer form, mostly because it needs over 32 bits.
        const WIDE_OPERAND = 1;
        const WIDE_RESULT = 1 << 1;
        /// Any other double: a fraction, -0, NaN, or a number past 2^53.
        const REAL_OPERAND = 1 << 2;
        const REAL_RESULT = 1 << 3;
        const NEGATIVE = 1 << 4;
        /// An operand in the integer form. The fast paths for integers do not record it.
        const INT = 1 << 5;
        const STRING = 1 << 6;
        /// An indexed string that has a unit above 255.
        const WIDE_TEXT = 1 << 7;
        const ARRAY = 1 << 8;
        /// As an operand, an array or a function is an object too.
        const OBJECT = 1 << 9;
        const OTHER = 1 << 10;
        /// An index at a hole, or beyond either end.
        const OUTSIDE = 1 << 11;
        /// Guesses here have failed for a reason that none of the others describes.
        const UNPREDICTABLE = 1 << 12;
        /// An operand that is a string and is not interned.
        const COMPUTED_TEXT = 1 << 13;
        /// An object with a shape, indexed by an interned string.
        const NAMED = 1 << 14;
        /// Any other indexed object.
        const KEYED = 1 << 15;
    }

    /// What a read of a field or an element has given.
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub(crate) struct Loaded: u16 {
        /// In the integer form.
        const NATURAL = 1;
        const NEGATIVE = 1 << 1;
        const INT = Self::NATURAL.bits() | Self::NEGATIVE.bits();
        const FRACTION = 1 << 2;
        /// Any other number in the double form, such as a large count or `Infinity`.
        const WIDE = 1 << 3;
        const CELL = 1 << 4;
        const BOOLEAN = 1 << 5;
        const OTHER = 1 << 6;
    }
}

impl Loaded {
    #[inline(always)]
    pub fn of(value: Value) -> Self {
        match (value.as_int(), value.as_number()) {
            (Some(0..), _) => Self::NATURAL,
            (Some(_), _) => Self::NEGATIVE,
            (_, Some(number)) if number.abs() < 1e15 && number as i64 as f64 != number => {
                Self::FRACTION
            }
            (_, Some(_)) => Self::WIDE,
            _ if value.is_cell() => Self::CELL,
            _ if value.as_boolean().is_some() => Self::BOOLEAN,
            _ => Self::OTHER,
        }
    }
}

/// A call's only callee so far: a routine's or a native's number, in 16 bits.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Callee(pub u16);

impl Callee {
    pub const NONE: Self = Self(0);
    pub const MANY: Self = Self(u16::MAX);
    const FIRST_NATIVE: u16 = 0xf000;

    pub fn routine(number: u32) -> Self {
        u16::try_from(number + 1)
            .ok()
            .filter(|&code| code < Self::FIRST_NATIVE)
            .map_or(Self::MANY, Self)
    }

    pub fn native(number: u32) -> Self {
        u16::try_from(number + u32::from(Self::FIRST_NATIVE)).map_or(Self::MANY, Self)
    }

    pub fn as_routine(self) -> Option<usize> {
        self.0.checked_sub(1).filter(|_| self.0 < Self::FIRST_NATIVE).map(usize::from)
    }

    pub fn as_native(self) -> Option<usize> {
        self.0.checked_sub(Self::FIRST_NATIVE).filter(|_| self != Self::MANY).map(usize::from)
    }
}

#[derive(Debug)]
#[repr(C, align(16))]
pub(crate) struct Instruction {
    pub op: Op,
    pub seen: Cell<Seen>,
    /// A `Call`'s [`Callee`], a read's [`Loaded`], a `NewArray`'s site, or a `Loop`'s rounds until it is hot.
    pub count: Cell<u16>,
}

const _: () = assert!(size_of::<Instruction>() == 16);

impl Instruction {
    pub fn new(op: Op, count: u16) -> Self {
        Self { op, seen: Cell::default(), count: Cell::new(count) }
    }

    #[inline(always)]
    pub fn note(&self, seen: Seen) {
        self.seen.set(self.seen.get() | seen);
    }

    pub fn loaded(&self) -> Loaded {
        Loaded::from_bits_truncate(self.count.get())
    }

    /// Gives the value back.
    #[inline(always)]
    pub fn note_loaded(&self, value: Value) -> Value {
        self.count.set(self.count.get() | Loaded::of(value).bits());
        value
    }

    /// Gives the integers back.
    #[inline(always)]
    pub fn note_signs(&self, (left, right): (i32, i32)) -> (i32, i32) {
        if left | right < 0 {
            std::hint::cold_path();
            self.note(Seen::NEGATIVE);
        }
        (left, right)
    }

    /// Gives what was known before, unless that was this callee or nothing.
    #[inline(always)]
    pub fn note_callee(&self, callee: Callee) -> Option<Callee> {
        let known = Callee(self.count.get());
        if known != callee {
            self.count.set(if known == Callee::NONE { callee.0 } else { Callee::MANY.0 });
        }
        Some(known).filter(|&known| known != callee && known != Callee::NONE)
    }
}
