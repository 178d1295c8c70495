//! The operators, which are JavaScript's unless they say otherwise.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unary {
    Not,
    Negate,
    /// `+x`
    ToNumber,
    /// `String(x)`
    ToString,
    TypeOf,
    /// A test that costs nothing where the compiler knows the answer.
    Is(Class),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Maybe,
    Number,
    String,
    Array,
    Function,
    /// An array or an object on which [`Value::set_watched`](crate::Value::set_watched) was called.
    Watched,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    /// `undefined` when the right side is zero.
    DivideOrUndefined,
    RemainderOrUndefined,
    /// `String(a) + String(b)`
    Concatenate,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    /// `===`
    StrictEqual,
    /// `==`
    LooseEqual,
    /// Numbers by their nearest integer, strings ignoring case, and the rest as `==`.
    RoughEqual,
    /// `a in b`
    Has,
    /// `delete a[b]`
    Delete,
}
