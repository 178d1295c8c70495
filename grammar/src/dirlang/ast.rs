//! Lines as they are parsed. Each operator is already the built-in that it stands for.

use crate::Span;

#[derive(Debug)]
pub struct Line {
    pub statement: Statement,
    /// Of a header, this leaves out the body.
    pub span: Span,
    pub(super) depth: usize,
}

#[derive(Debug)]
pub enum Statement {
    Assign(Name, Expression),
    Evaluate(Expression),
    Return(Option<Expression>),
    Break,
    /// The body is there if it is written in braces.
    Header(Header, Option<Vec<Line>>),
}

#[derive(Debug)]
pub enum Header {
    If(Expression),
    ElseIf(Expression),
    Else,
    While(Expression),
    Function(Name, Vec<Name>),
}

#[derive(Debug, Clone)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Debug)]
pub struct Expression {
    pub value: Value,
    pub span: Span,
    pub(super) depth: usize,
}

#[derive(Debug)]
pub enum Value {
    Number(f64),
    Text(String),
    Boolean(bool),
    Variable(String),
    Array(Vec<Expression>),
    Object(Vec<(String, Expression)>),
    Function(Vec<Name>, Vec<Line>),
    Call(Box<Expression>, Vec<Expression>),
    /// The operands are in the order that the built-in takes them.
    Operation(Operator, Vec<Expression>),
}

/// Each is named after its built-in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    LessThan,
    LessEqual,
    GreaterThan,
    GreaterEquals,
    Equals,
    And,
    Or,
    Not,
    Access,
    Set,
    Concat,
}
