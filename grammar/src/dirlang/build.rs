//! The parser's actions. Every node is made here, where its depth is held to the limit.

use lalrpop_util::ParseError;

use super::ast::{Expression, Header, Line, Name, Operator, Statement, Value};
use super::mistake::Mistake;
use super::token::Token;
use crate::{MAX_NESTING, Span, quoted};

pub type Built<T> = Result<T, ParseError<usize, Token, Box<Mistake>>>;

fn refuse<T>(span: Span, message: impl Into<String>, help: impl Into<String>) -> Built<T> {
    Err(Mistake::new(span, message, help).into())
}

fn one_deeper(span: Span, inner: Option<usize>) -> Built<usize> {
    match inner.unwrap_or(0) + 1 {
        depth @ ..=MAX_NESTING => Ok(depth),
        _ => refuse(
            span,
            format!("this is past the nesting limit of {MAX_NESTING} levels"),
            "move an inner part into a variable or a function of its own",
        ),
    }
}

pub fn expression(span: Span, value: Value) -> Built<Expression> {
    let deepest = |parts: &[Expression]| parts.iter().map(|part| part.depth).max();
    let inner = match &value {
        Value::Array(parts) | Value::Operation(_, parts) => deepest(parts),
        Value::Object(entries) => entries.iter().map(|(_, value)| value.depth).max(),
        Value::Function(_, body) => body.iter().map(|line| line.depth).max(),
        Value::Call(callee, arguments) => deepest(arguments).max(Some(callee.depth)),
        _ => None,
    };
    Ok(Expression { value, span, depth: one_deeper(span, inner)? })
}

pub fn line(span: Span, statement: Statement) -> Built<Line> {
    let inner = match &statement {
        Statement::Assign(_, value)
        | Statement::Evaluate(value)
        | Statement::Return(Some(value)) => Some(value.depth),
        Statement::Return(None) | Statement::Break => None,
        Statement::Header(header, body) => {
            let condition = match header {
                Header::If(test) | Header::ElseIf(test) | Header::While(test) => Some(test.depth),
                Header::Else | Header::Function(..) => None,
            };
            body.iter().flatten().map(|line| line.depth).max().max(condition)
        }
    };
    Ok(Line { statement, span, depth: one_deeper(span, inner)? })
}

pub fn leaf(span: Span, value: Value) -> Expression {
    Expression { value, span, depth: 1 }
}

pub fn variable(name: Name) -> Expression {
    leaf(name.span, Value::Variable(name.text))
}

pub fn operation(span: Span, operator: Operator, operands: Vec<Expression>) -> Built<Expression> {
    expression(span, Value::Operation(operator, operands))
}

/// `-x` and `+x`. Subtracting from zero instead would lose the sign of `-0`.
pub fn signed(span: Span, sign: f64, operand: Expression) -> Built<Expression> {
    match operand.value {
        Value::Number(number) => Ok(leaf(span, Value::Number(sign * number))),
        _ => operation(span, Operator::Multiply, vec![leaf(span, Value::Number(sign)), operand]),
    }
}

/// `a.b.c` is one `access`, so a long chain is no deeper than a short one.
pub fn member(span: Span, mut target: Expression, key: Expression) -> Built<Expression> {
    let Value::Operation(Operator::Access, operands) = &mut target.value else {
        return operation(span, Operator::Access, vec![target, key]);
    };
    let depth = target.depth.max(one_deeper(span, Some(key.depth))?);
    operands.push(key);
    Ok(Expression { value: target.value, span, depth })
}

pub fn template(span: Span, mut parts: Vec<Expression>) -> Built<Expression> {
    parts.retain(|part| !matches!(&part.value, Value::Text(text) if text.is_empty()));
    match parts[..] {
        [] => Ok(leaf(span, Value::Text(String::new()))),
        _ => operation(span, Operator::Concat, parts),
    }
}

pub fn assignment(span: Span, target: Expression, value: Expression) -> Built<Statement> {
    match target.value {
        Value::Variable(text) => Ok(Statement::Assign(Name { text, span: target.span }, value)),
        Value::Operation(Operator::Access, mut path) => {
            let key = path.remove(path.len() - 1);
            let owner = match path[..] {
                [_] => path.remove(0),
                _ => operation(target.span, Operator::Access, path)?,
            };
            operation(span, Operator::Set, vec![owner, value, key]).map(Statement::Evaluate)
        }
        _ => refuse(
            target.span,
            "only a name, a member or an index can be assigned",
            "write it like `n = 1`, `cup.size = 2` or `cups[0] = 3`; to compare, write `==`",
        ),
    }
}

/// Were any expression a statement, `1: Intro` would be a program and `n == 1` a silent slip.
pub fn call_statement(span: Span, call: Expression) -> Built<Line> {
    let help = match &call.value {
        Value::Call(..) => return line(span, Statement::Evaluate(call)),
        Value::Operation(Operator::Equals, _) => "to assign, write one `=`".to_owned(),
        Value::Variable(word) if word == "continue" => {
            "Dirlang has no `continue`: put the rest of the loop in an `if`".to_owned()
        }
        Value::Variable(word) => {
            let [call, assignment] = ["()", " = 1"].map(|end| quoted(&format!("{word}{end}")));
            format!("call it, as in {call}, or assign it, as in {assignment}")
        }
        _ => "pass it to `print(…)`, or assign it to a name".to_owned(),
    };
    refuse(span, "this is a value, not a statement", help)
}

/// What is in parentheses that no `=>` follows.
pub fn grouped(span: Span, mut inside: Vec<Expression>) -> Built<Expression> {
    match inside[..] {
        [_] => Ok(inside.remove(0)),
        _ => refuse(
            span,
            "these parentheses should hold one value",
            "an array is `[a, b]`, and a function is `(a, b) => a + b`",
        ),
    }
}

/// What is in parentheses that `=>` follows.
pub fn parameters(inside: Vec<Expression>) -> Built<Vec<Name>> {
    let name = |Expression { value, span, .. }| match value {
        Value::Variable(text) => Ok(Name { text, span }),
        _ => refuse(span, "a function's argument should be a name", "write it like `(a, b) => a`"),
    };
    inside.into_iter().map(name).collect()
}

/// The body of `x => n = x`, which gives what it assigns.
pub fn assigning_body(span: Span, assignment: Statement) -> Built<Vec<Line>> {
    let give = |value| line(span, Statement::Return(Some(value)));
    match assignment {
        Statement::Assign(name, value) => {
            Ok(vec![line(span, Statement::Assign(name.clone(), value))?, give(variable(name))?])
        }
        Statement::Evaluate(set) => Ok(vec![give(set)?]),
        other => Ok(vec![line(span, other)?]),
    }
}
