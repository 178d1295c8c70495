//! The syntax tree, which is also the shape of `ast.json`.

use serde::{Serialize, Serializer};

use super::operator::{Operator, Prefix};
use crate::Span;

/// One `=====` section, or the whole of a source that has none.
#[derive(Debug, Clone, Serialize)]
pub struct File {
    pub name: Option<String>,
    #[serde(flatten)]
    pub body: Block,
}

#[derive(Debug, Clone, Serialize)]
pub struct Block {
    #[serde(serialize_with = "as_pair")]
    pub span: Span,
    pub statements: Vec<Statement>,
}

/// What ends a statement: a run of `!`, `¡` and `?`, written or inserted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Mark {
    pub priority: i32,
    pub debug: bool,
}

impl Mark {
    pub const PLAIN: Self = Self { priority: 1, debug: false };
}

#[derive(Debug, Clone, Serialize)]
pub struct Statement {
    #[serde(flatten)]
    pub kind: StatementKind,
    #[serde(flatten)]
    pub mark: Mark,
    #[serde(serialize_with = "as_pair")]
    pub span: Span,
    #[serde(skip)]
    pub(super) height: usize,
}

#[derive(Debug, Clone, Serialize)]
#[serde(tag = "type")]
pub enum StatementKind {
    Expression {
        expression: Expression,
    },
    Declaration(Box<Declaration>),
    Function {
        name: Name,
        function: Box<Function>,
    },
    Class {
        keyword: &'static str,
        name: Name,
        #[serde(skip_serializing_if = "Option::is_none")]
        parent: Option<Expression>,
        body: Block,
    },
    If(Branches),
    When(Branches),
    Block {
        body: Block,
    },
    Return {
        value: Option<Expression>,
    },
    Throw {
        value: Expression,
    },
    Try {
        body: Block,
        catch: Option<Catch>,
        finally: Option<Block>,
    },
    /// The listener is a function of `event`.
    After {
        event: Expression,
        listener: Expression,
    },
    Delete {
        value: Expression,
    },
    DeleteKeyword {
        keyword: String,
    },
    Reverse,
    Export {
        names: Vec<Name>,
        to: Name,
    },
    Import {
        names: Vec<Name>,
    },
}

#[derive(Debug, Clone, Serialize)]
pub struct Name {
    pub text: String,
    #[serde(serialize_with = "as_pair")]
    pub span: Span,
}

impl Name {
    /// What a string is called when it is declared. The quotes keep it apart from the bare word.
    pub fn of_string(text: &str) -> String {
        format!("\"{text}\"")
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Catch {
    pub name: Option<Name>,
    pub body: Block,
}

/// An `if` or a `when`, with its chain of `else`s.
#[derive(Debug, Clone, Serialize)]
pub struct Branches {
    pub branches: Vec<Branch>,
    pub otherwise: Option<Block>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Branch {
    pub condition: Expression,
    pub body: Block,
}

/// What the leading words of a declaration allow.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Mutability {
    pub reassign: bool,
    pub edit: bool,
    /// `const const const`
    pub eternal: bool,
}

impl Mutability {
    pub const VAR_VAR: Self = Self { reassign: true, edit: true, eternal: false };

    pub fn words(self) -> &'static str {
        match (self.reassign, self.edit) {
            _ if self.eternal => "const const const",
            (false, false) => "const const",
            (false, true) => "const var",
            (true, false) => "var const",
            (true, true) => "var var",
        }
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Declaration {
    #[serde(flatten)]
    pub mutability: Mutability,
    /// `const x` or `var x`
    #[serde(rename = "one_word", skip_serializing_if = "std::ops::Not::not")]
    pub is_one_word: bool,
    pub target: Target,
    pub lifetime: Option<Lifetime>,
    pub annotation: Option<Annotation>,
    pub value: Option<Expression>,
}

#[derive(Debug, Clone, Serialize)]
#[serde(untagged)]
pub enum Target {
    Name(Name),
    /// `[getter, setter]`, nested to any depth.
    Split(Vec<Target>),
    /// `{ size, milk: kind }`
    Fields(Vec<TakenField>),
}

#[derive(Debug, Clone, Serialize)]
pub struct TakenField {
    pub field: Name,
    pub target: Target,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Lifetime {
    Lines(i64),
    Seconds(f64),
    Forever,
}

#[derive(Debug, Clone, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Annotation {
    Type(String),
    Pattern(Name),
}

#[derive(Debug, Clone, Serialize)]
pub struct Function {
    /// The letters of `function` that it was written with. An arrow has none.
    pub keyword: Option<String>,
    #[serde(rename = "async")]
    pub is_async: bool,
    pub parameters: Vec<Parameter>,
    pub body: Body,
}

#[derive(Debug, Clone, Serialize)]
pub struct Parameter {
    /// `...name`, which is the last.
    #[serde(rename = "rest", skip_serializing_if = "std::ops::Not::not")]
    pub is_rest: bool,
    pub name: Name,
    pub annotation: Option<Annotation>,
    pub default: Option<Expression>,
}

#[derive(Debug, Clone, Serialize)]
#[serde(untagged)]
pub enum Body {
    Block(Block),
    Expression(Expression),
}

#[derive(Debug, Clone, Serialize)]
pub struct Expression {
    #[serde(flatten)]
    pub kind: ExpressionKind,
    #[serde(serialize_with = "as_pair")]
    pub span: Span,
    #[serde(skip)]
    pub(super) height: usize,
}

#[derive(Debug, Clone, Serialize)]
#[serde(tag = "type")]
pub enum ExpressionKind {
    /// A variable if one has this name, and otherwise a string.
    Name {
        name: String,
    },
    Number {
        value: f64,
    },
    String {
        value: String,
    },
    /// `/source/flags`
    Pattern {
        source: String,
        flags: String,
    },
    Template {
        parts: Vec<Expression>,
    },
    Array {
        items: Vec<Expression>,
    },
    Object {
        fields: Vec<Field>,
    },
    Element(Box<Element>),
    Function(Box<Function>),
    /// Values with commas between them, outside any call.
    List {
        items: Vec<Expression>,
    },
    /// `Char[]`
    ArrayType {
        of: Box<Expression>,
    },
    Member {
        target: Box<Expression>,
        name: String,
    },
    /// With a space before its bracket, it is a call if the target turns out to be a function.
    Index {
        target: Box<Expression>,
        index: Box<Expression>,
        spaced: bool,
    },
    Call {
        callee: Box<Expression>,
        arguments: Vec<Expression>,
        parenthesised: bool,
    },
    Prefix {
        operator: Prefix,
        operand: Box<Expression>,
    },
    /// Operators of one precedence, applied from the left.
    Chain {
        first: Box<Expression>,
        rest: Vec<Link>,
    },
    /// `=`, or with an operator `+=` and its kin.
    Assign {
        target: Box<Expression>,
        operator: Option<Operator>,
        value: Box<Expression>,
    },
    /// `++` or `--`
    Step {
        target: Box<Expression>,
        operator: Operator,
        postfix: bool,
    },
}

#[derive(Debug, Clone, Serialize)]
pub struct Link {
    pub operator: Operator,
    pub operand: Expression,
}

#[derive(Debug, Clone, Serialize)]
pub struct Field {
    /// Empty if it has a `key`, and `...` for a spread.
    pub name: String,
    /// `[key]: value`
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key: Option<Box<Expression>>,
    pub value: Expression,
}

/// DBX. Elements side by side are the children of one with no tag.
#[derive(Debug, Clone, Serialize)]
pub struct Element {
    pub tag: String,
    pub attributes: Vec<Field>,
    /// `None` if the tag closes itself.
    pub children: Option<Vec<Child>>,
}

#[derive(Debug, Clone, Serialize)]
#[serde(untagged)]
pub enum Child {
    Markup(String),
    Value(Expression),
}

fn as_pair<S: Serializer>(span: &Span, serializer: S) -> Result<S::Ok, S::Error> {
    [span.start, span.end].serialize(serializer)
}
