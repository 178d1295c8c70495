//! The operators, and how each is spelt.

use serde::{Serialize, Serializer};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    /// From one `=` to four.
    Equal(u8),
    /// The negation of that many `=`.
    Unequal(u8),
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    In,
    InstanceOf,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

impl Operator {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Or => "||",
            Self::And => "&&",
            Self::Equal(signs) => &"===="[..signs.into()],
            Self::Unequal(signs) => &";==="[..signs.into()],
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Greater => ">",
            Self::GreaterOrEqual => ">=",
            Self::In => "in",
            Self::InstanceOf => "instanceof",
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
            Self::Power => "^",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Prefix {
    Not,
    Negate,
    Plus,
    TypeOf,
    Await,
    New,
    Previous,
    Current,
    Next,
    Spread,
}

impl Prefix {
    pub(super) const WORDS: [Self; 6] =
        [Self::TypeOf, Self::Await, Self::New, Self::Previous, Self::Current, Self::Next];

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Not => ";",
            Self::Negate => "-",
            Self::Plus => "+",
            Self::TypeOf => "typeof",
            Self::Await => "await",
            Self::New => "new",
            Self::Previous => "previous",
            Self::Current => "current",
            Self::Next => "next",
            Self::Spread => "...",
        }
    }
}

impl Serialize for Operator {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.symbol())
    }
}

impl Serialize for Prefix {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.symbol())
    }
}
