//! What the lexer makes and the passes rearrange, and what the grammar is finally given.

use super::ast::{Annotation, Lifetime, Mark, Mutability};
use super::operator::{Operator, Prefix};
use crate::Span;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Bracket {
    Round,
    Square,
    Curly,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Kind {
    Word(String),
    Number(f64),
    Text(String),
    /// Holds `Text` and `Hole`s.
    Template,
    /// Holds the tokens of an interpolated expression.
    Hole,
    /// Holds `Attribute`s, then `Text`, `Hole`s and `Element`s.
    Element {
        tag: String,
        closes_itself: bool,
    },
    /// Holds its value.
    Attribute(String),
    Lifetime(Lifetime),
    /// A regular expression and its flags.
    Pattern(String, String),
    Binary(Operator),
    /// `+=` and its kin.
    Update(Operator),
    /// `++` or `--`
    Step(Operator),
    Prefix(Prefix),
    Arrow,
    Comma,
    Dot,
    Colon,
    /// Its span is empty if it was inserted.
    End(Mark),
    /// A line of `=====`, with its name.
    Separator(Option<String>),
    Open(Bracket),
    Close(Bracket),
    /// Holds what stood between a pair of brackets. A curly one is an object.
    Group(Bracket),
    /// Holds statements, each with its `End`.
    Block,
    /// Holds the arguments of a call that has no parentheses.
    Arguments,
    /// Holds a function's parameters.
    Parameters {
        keyword: Option<String>,
        is_async: bool,
    },
}

#[derive(Debug, Clone)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
    /// The spaces before it. At the start of a line, that is the indent.
    pub gap: u32,
    pub starts_line: bool,
    pub inner: Vec<Token>,
}

impl Token {
    pub fn new(kind: Kind, span: Span) -> Self {
        Self { kind, span, gap: 0, starts_line: false, inner: Vec::new() }
    }

    pub fn holding(kind: Kind, span: Span, inner: Vec<Self>) -> Self {
        Self { inner, ..Self::new(kind, span) }
    }

    pub fn word(&self) -> Option<&str> {
        match &self.kind {
            Kind::Word(word) => Some(word),
            _ => None,
        }
    }

    pub fn is_spaced(&self) -> bool {
        self.gap > 0 || self.starts_line
    }

    pub fn is_end(&self) -> bool {
        matches!(self.kind, Kind::End(_))
    }

    pub fn is_inserted_end(&self) -> bool {
        self.is_end() && self.span.start == self.span.end
    }

    pub fn is_equals(&self) -> bool {
        self.kind == Kind::Binary(Operator::Equal(1))
    }

    pub fn is_round(&self) -> bool {
        self.kind == Kind::Group(Bracket::Round)
    }

    pub fn is_square(&self) -> bool {
        self.kind == Kind::Group(Bracket::Square)
    }

    /// Braces with only names in them are a block until a declaration says otherwise.
    pub fn is_curly(&self) -> bool {
        matches!(self.kind, Kind::Group(Bracket::Curly) | Kind::Block)
    }

    pub fn is_spread(&self) -> bool {
        self.kind == Kind::Prefix(Prefix::Spread)
    }

    /// Whether it is a value by itself.
    pub fn is_atom(&self) -> bool {
        use Kind::*;
        matches!(
            self.kind,
            Word(_) | Number(_) | Text(_) | Template | Pattern(..) | Element { .. } | Group(_)
        )
    }
}

/// A terminal of the grammar. Every bracket is matched and every statement ended by now.
#[derive(Debug, Clone)]
pub enum Terminal {
    Name(String),
    Number(f64),
    Text(String),
    Pattern(String, String),
    /// With whether it is one word.
    Declare(Mutability, bool),
    Lifetime(Lifetime),
    Annotation(Annotation),
    Function(Option<String>, bool),
    Class(&'static str),
    /// A keyword or an operator, after `delete`.
    Deleted(String),
    Binary(Operator),
    Assign(Option<Operator>),
    Step(Operator),
    Prefix(Prefix),
    Tag(String),
    Attribute(String),
    End(Mark),
    /// Any other keyword or bracket, spelt as in the grammar.
    Fixed(&'static str),
}
