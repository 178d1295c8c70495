//! Questions about the syntax tree that need no names resolved.

use esofs_grammar::dreamberd::ast::{
    self, Declaration, ExpressionKind, Lifetime, Name, StatementKind, Target,
};
use esofs_grammar::dreamberd::{Node, Operator, Prefix};

pub fn names_in<'t>(target: &'t Target, names: &mut Vec<&'t Name>) {
    match target {
        Target::Name(name) => names.push(name),
        Target::Split(parts) => parts.iter().for_each(|part| names_in(part, names)),
        Target::Fields(fields) => fields.iter().for_each(|it| names_in(&it.target, names)),
    }
}

/// The words in a `when`'s conditions.
pub fn condition_words(chain: &ast::Branches) -> Vec<&str> {
    let mut words = Vec::new();
    for branch in &chain.branches {
        Node::Expression(&branch.condition).walk(&mut |node| {
            if let Node::Expression(ast::Expression {
                kind: ExpressionKind::Name { name }, ..
            }) = node
            {
                words.push(name.as_str());
            }
            true
        });
    }
    words
}

/// Whether a `reverse` in the block turns it. One in a function or a class turns only that.
pub fn reverses(block: &ast::Block) -> bool {
    block.statements.iter().any(|statement| match &statement.kind {
        StatementKind::Reverse => true,
        StatementKind::Block { body } => reverses(body),
        StatementKind::Try { body, catch, finally } => {
            [body].into_iter().chain(catch.iter().map(|it| &it.body)).chain(finally).any(reverses)
        }
        StatementKind::If(chain) | StatementKind::When(chain) => {
            chain.branches.iter().map(|it| &it.body).chain(&chain.otherwise).any(reverses)
        }
        _ => false,
    })
}

/// Whether a `return` in the statement leaves the function that the statement is in.
pub fn returns(statement: &ast::Statement) -> bool {
    let mut found = false;
    Node::Statement(statement).walk(&mut |node| {
        let Node::Statement(ast::Statement { kind, .. }) = node else { return false };
        found |= matches!(kind, StatementKind::Return { .. });
        !matches!(kind, StatementKind::Function { .. } | StatementKind::Class { .. })
    });
    found
}

/// Whether it is `&&` or `||`, which may skip all operands but the first.
pub fn is_lazy(rest: &[ast::Link]) -> bool {
    matches!(rest[0].operator, Operator::And | Operator::Or)
}

pub fn is_named(expression: &ast::Expression, wanted: &str) -> bool {
    matches!(&expression.kind, ExpressionKind::Name { name } if name == wanted)
}

/// Whether the statement may make a `Map`, a `Set`, a `Date` or a `RegExp`.
pub fn names_a_brand(statement: &ast::Statement) -> bool {
    let mut found = false;
    Node::Statement(statement).walk(&mut |node| {
        let Node::Expression(expression) = node else { return !found };
        found |= matches!(expression.kind, ExpressionKind::Pattern { .. })
            || ["Map", "Set", "Date", "RegExp"].iter().any(|name| is_named(expression, name));
        !matches!(&expression.kind, ExpressionKind::Member { target, .. } if is_named(target, "Date"))
    });
    found
}

/// Whether it is sure to be `true` or `false`.
pub fn is_comparison(expression: &ast::Expression) -> bool {
    use Operator::*;
    matches!(&expression.kind, ExpressionKind::Chain { rest, .. }
        if !matches!(rest[0].operator, Or | And | Add | Subtract | Multiply | Divide | Remainder | Power))
}

/// Whether this could be nothing but words in a row.
pub fn is_words(expression: &ast::Expression) -> bool {
    match &expression.kind {
        ExpressionKind::Name { .. } => true,
        ExpressionKind::Call { callee, arguments, parenthesised: false } => {
            is_words(callee) && arguments.iter().all(is_words)
        }
        ExpressionKind::Prefix { operator, operand } => {
            operator.symbol().starts_with(char::is_alphabetic) && is_words(operand)
        }
        _ => false,
    }
}

/// How many statements before it a declaration with a negative lifetime comes to life.
pub fn hoisted_by(statement: &ast::Statement) -> Option<(usize, &Declaration)> {
    let StatementKind::Declaration(declaration) = &statement.kind else { return None };
    match declaration.lifetime? {
        Lifetime::Lines(lines @ ..0) => Some((lines.unsigned_abs() as usize, declaration)),
        _ => None,
    }
}

pub fn spread_in(item: &ast::Expression) -> Option<&ast::Expression> {
    match &item.kind {
        ExpressionKind::Prefix { operator: Prefix::Spread, operand } => Some(operand),
        _ => None,
    }
}

pub fn has_spread(items: &[ast::Expression]) -> bool {
    items.iter().any(|item| spread_in(item).is_some())
}
