//! Functions written in Rust, and the few choices in which the languages differ.

use std::fmt;

use crate::tree::{Binary, Class};
use crate::{Brand, Outcome, Value, Vm};

/// Declare one as a `static`: its address is its identity.
pub struct Native {
    pub name: &'static str,
    /// Its `length`.
    pub arity: u8,
    pub function: fn(&mut Vm, Call<'_>) -> Outcome,
    pub intrinsic: Option<Intrinsic>,
    /// Its own functions, as `Object` has `keys`.
    pub members: &'static [Native],
}

impl Native {
    pub const fn new(
        name: &'static str,
        arity: u8,
        function: fn(&mut Vm, Call<'_>) -> Outcome,
    ) -> Self {
        Self { name, arity, function, intrinsic: None, members: &[] }
    }

    #[must_use]
    pub const fn with_members(self, members: &'static [Native]) -> Self {
        Self { members, ..self }
    }

    /// Promises that it does what the intrinsic does, so compiled code need not call it.
    #[must_use]
    pub const fn inlined_as(self, intrinsic: Intrinsic) -> Self {
        Self { intrinsic: Some(intrinsic), ..self }
    }
}

impl fmt::Debug for Native {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name)
    }
}

/// The JavaScript function of the same name. Indexes count from the dialect's first.
#[derive(Debug, Clone, Copy)]
pub enum Intrinsic {
    Floor,
    Ceil,
    Trunc,
    Round,
    Sqrt,
    Abs,
    Min,
    Max,
    Imul,
    IsNaN,
    /// A function of any one value that is this test.
    Is(Class),
    /// Any pure function of one number.
    Pure(extern "C" fn(f64) -> f64),
    /// A function that, given two numbers, is this operator.
    Operator(Binary),
    /// A function of any one value that changes nothing, allocates nothing and cannot fail.
    Lookup(extern "C" fn(&Vm, Value) -> Value),
    /// The native itself, given its receiver and two arguments, for the values on which it runs no
    /// program code and changes nothing. It gives no value for any others.
    Quiet(extern "C" fn(&mut Vm, Value, Value, Value) -> Value),
    HasOwn,
    /// Whether two values are one word. Equal strings need not be, and nor need equal numbers.
    Identical,
    Push,
    Pop,
    CharAt,
    CharCodeAt,
    Iterate(Iteration),
}

/// The array methods that native code runs as a loop, with the callback inlined.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Iteration {
    ForEach,
    Map,
    Filter,
    Reduce,
    Some,
    Every,
    Find,
    FindIndex,
}

#[derive(Debug, Clone, Copy)]
pub struct Call<'a> {
    /// The receiver of a method call, or `undefined`.
    pub this: Value,
    pub arguments: &'a [Value],
    /// What [`Vm::new_native`] was given, or `undefined`.
    pub data: Value,
}

impl Call<'_> {
    /// A missing argument is `undefined`.
    #[inline]
    pub fn argument(&self, index: usize) -> Value {
        self.arguments.get(index).copied().unwrap_or(Value::UNDEFINED)
    }
}

/// The kinds of value that have methods.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Receiver {
    Boolean,
    Number,
    String,
    Array,
    Function,
    Object,
    Branded(Brand),
}

#[derive(Debug, Clone, Copy)]
pub struct Dialect {
    /// The index of an array's or a string's first element.
    pub first_index: i32,
    /// Whether writing to an array at a fraction inserts between its neighbours. Reading there
    /// then gives the element at the next whole index, and writing before the first index is an
    /// error, where JavaScript would add a property.
    pub fractions_insert: bool,
    /// Whether a whole number has a `length` and indexes, for its digits without any sign.
    pub integers_have_digits: bool,
    /// What stands for prototypes. The answer for a name must never change. Conversions use the
    /// methods `valueOf` and `toString`.
    pub method: fn(Receiver, &str) -> Option<&'static Native>,
}
