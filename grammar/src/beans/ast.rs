//! BEANS's syntax tree. A name or a number is the span of its text.

use crate::Span;

#[derive(Debug, Default)]
pub struct Program {
    pub declarations: Vec<Declaration>,
    pub body: Vec<Statement>,
}

#[derive(Debug, Clone, Copy)]
pub struct Declaration {
    pub name: Span,
    pub is_extern: bool,
}

#[derive(Debug)]
pub enum Statement {
    Label(Span),
    Goto(Span),
    Return(Span),
    Assign {
        name: Span,
        value: Expression,
    },
    If {
        condition: Expression,
        body: Box<[Statement]>,
    },
    Call(Box<Call>),
    /// A statement with a syntax error. Its block, if it has one, is still worth checking.
    Broken(Box<[Statement]>),
}

#[derive(Debug)]
pub struct Call {
    pub function: Span,
    pub arguments: Vec<Expression>,
    pub with: Option<With>,
}

#[derive(Debug)]
pub struct With {
    pub keyword: Span,
    pub body: Box<[Statement]>,
}

#[derive(Debug)]
pub enum Expression {
    Number(Span),
    Variable(Span),
    Binary(Box<Binary>),
    /// An expression with a syntax error. Its operands are still worth checking.
    Broken(Box<[Expression]>),
}

/// An expression with its place, which only the parser keeps.
pub struct Operand {
    pub value: Expression,
    pub span: Span,
}

#[derive(Debug)]
pub struct Binary {
    pub left: Expression,
    pub operator: Operator,
    pub right: Expression,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Less,
    Greater,
    LessOrEqual,
    GreaterOrEqual,
    Equal,
    Add,
    Subtract,
    Multiply,
    Divide,
}

impl Operator {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Less => "<",
            Self::Greater => ">",
            Self::LessOrEqual => "<=",
            Self::GreaterOrEqual => ">=",
            Self::Equal => "==",
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
        }
    }
}
