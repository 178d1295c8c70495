//! The VM's input: a program with every name resolved.
//!
//! A language lowers its syntax to this tree, and the VM decides what lives in a register, a cell
//! or a global. So equal trees give equal bytecode, whichever language they came from.
//! Operands are evaluated left to right, and operators are JavaScript's unless they say otherwise.

mod operator;
mod site;

pub use operator::{Binary, Class, Unary};
pub use site::{NOWHERE, Site};

use crate::Native;

/// A variable. Number them from 0 in each program; exactly one function owns each.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Variable(pub u32);

/// A slot that outlives one program, for a REPL's state and for what natives share with programs.
/// It comes from [`Vm::new_global`](crate::Vm::new_global).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Global(pub(crate) u32);

/// A target of [`Statement::Goto`], in the same function.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Label(pub u32);

/// A function, or a whole program. Closures are lexical, and there is no `this`.
#[derive(Debug, Clone, Default)]
pub struct Function {
    /// Empty if it has none.
    pub name: String,
    /// Missing arguments are `undefined`, and extra ones are dropped.
    pub parameters: Vec<Variable>,
    /// Whether the last parameter is an array of the remaining arguments.
    pub has_rest: bool,
    /// The other variables that it owns. Each starts a call as `undefined`.
    pub locals: Vec<Variable>,
    pub body: Vec<Statement>,
    /// Calling it runs nothing, and gives a coroutine for [`Vm::resume`](crate::Vm::resume).
    pub is_coroutine: bool,
    pub site: Site,
}

#[derive(Debug, Clone)]
pub enum Statement {
    Evaluate(Expression),
    /// Makes the variable a new one that is `undefined`. Closures made so far keep the old one.
    /// It stands before every use of the variable, in a block that holds them all.
    Renew(Variable),
    If {
        condition: Expression,
        then: Vec<Statement>,
        otherwise: Vec<Statement>,
    },
    While {
        condition: Expression,
        body: Vec<Statement>,
        site: Site,
    },
    /// Leaves the innermost `While`.
    Break,
    Return(Expression),
    Label(Label),
    /// Jumps anywhere in this function, into and out of blocks too, but never into a `Try`.
    Goto(Label, Site),
    Throw(Expression, Site),
    /// `finally` runs however the rest is left, unless the run has met a limit or was cancelled.
    Try {
        body: Vec<Statement>,
        /// The variable gets what [`Vm::catch`](crate::Vm::catch) gives.
        catch: Option<(Variable, Vec<Statement>)>,
        finally: Vec<Statement>,
    },
}

#[derive(Debug, Clone)]
pub enum Expression {
    Undefined,
    Null,
    Boolean(bool),
    /// The third boolean: as a condition it tosses a coin, and its negation is itself.
    Maybe,
    Number(f64),
    String(Box<str>),
    /// The same native is always the same value.
    Native(&'static Native),
    Get(Variable),
    /// Gives the value, as do the other `Set`s.
    Set(Variable, Box<Expression>),
    GetGlobal(Global),
    SetGlobal(Global, Box<Expression>),
    Unary(Unary, Box<Expression>, Site),
    Binary(Binary, Box<[Expression; 2]>, Site),
    /// Any number of operands, so that a long chain is not a deep tree. It is never empty.
    And(Vec<Expression>),
    Or(Vec<Expression>),
    /// A condition, then the value if it holds, then the value if not.
    Choose(Box<[Expression; 3]>),
    /// Runs the statements, then gives the expression.
    Block(Vec<Statement>, Box<Expression>),
    Array(Vec<Expression>, Site),
    Object(Vec<(Box<str>, Expression)>, Site),
    /// An object with a label, as [`Object::set_label`](crate::Object::set_label) gives.
    Instance(Box<str>, Vec<(Box<str>, Expression)>, Site),
    Function(Box<Function>),
    /// `target[key]`. A literal string as the key makes it a cached field access.
    Member(Box<[Expression; 2]>, Site),
    /// `target[key] = value`, evaluated in that order.
    SetMember(Box<[Expression; 3]>, Site),
    /// When `callee` is a `Member`, a native gets its target as the receiver.
    Call {
        callee: Box<Expression>,
        arguments: Vec<Expression>,
        site: Site,
    },
    /// Suspends this coroutine with a value, and gives what it is resumed with.
    Yield(Box<Expression>),
}

impl Expression {
    /// The expressions directly within it, in order. Statements and functions are not entered.
    pub fn operands(&self) -> impl Iterator<Item = &Self> {
        let (first, list, fields): (Option<&Self>, &[Self], &[_]) = match self {
            Self::Set(_, operand)
            | Self::SetGlobal(_, operand)
            | Self::Unary(_, operand, _)
            | Self::Block(_, operand)
            | Self::Yield(operand) => (Some(operand), &[], &[]),
            Self::Binary(_, pair, _) | Self::Member(pair, _) => (None, &**pair, &[]),
            Self::Choose(triple) | Self::SetMember(triple, _) => (None, &**triple, &[]),
            Self::And(list) | Self::Or(list) | Self::Array(list, _) => (None, list, &[]),
            Self::Object(fields, _) | Self::Instance(_, fields, _) => (None, &[], fields),
            Self::Call { callee, arguments, .. } => (Some(callee), arguments, &[]),
            _ => (None, &[], &[]),
        };
        first.into_iter().chain(list).chain(fields.iter().map(|(_, value)| value))
    }
}
