//! JavaScript's precedence, which both `compiled.js` and `code` are written by.

/// How tightly an expression binds, loosest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Sequence,
    /// An arrow too.
    Assignment,
    Or,
    And,
    Equality,
    Relation,
    Sum,
    Product,
    Power,
    Prefix,
    /// A number, which cannot be followed by a dot.
    Digits,
    Primary,
}
