//! Whether a `when`'s body is sure to change something that its condition reads.
//!
//! It compares text: `i` in the condition with `i++`, and `list.length` with `list.push(1)`.

use esofs_grammar::Source;
use esofs_grammar::dreamberd::ast::{self, Block, Expression, ExpressionKind, StatementKind};
use esofs_grammar::dreamberd::{Node, Prefix};
use esofs_vm::library::{is_editing_method, math};
use foldhash::HashSet;

use crate::facts::{EDITING_METHODS, Repeats};
use crate::syntax::{is_lazy, names_in, reverses};

/// No variable or member that is worth looking for is longer.
const LONGEST_PATH: usize = 200;

pub struct Repetition<'a> {
    source: &'a Source,
    /// The variables and members that the condition reads.
    paths: HashSet<&'a str>,
}

impl<'a> Repetition<'a> {
    /// `is_variable` says whether a name is sure to be a variable, or else to stop the check.
    pub fn of(
        source: &'a Source,
        condition: &'a Expression,
        mut is_variable: impl FnMut(&str) -> bool,
    ) -> Self {
        let mut paths = HashSet::default();
        Node::Expression(condition).walk(&mut |node| {
            let Node::Expression(expression) = node else { return false };
            let text = source.slice(expression.span);
            if text.len() < LONGEST_PATH && root_of(expression).is_some_and(&mut is_variable) {
                paths.insert(text);
            }
            !matches!(expression.kind, ExpressionKind::Function(_))
        });
        Self { source, paths }
    }

    pub fn of_body(&self, body: &Block) -> Repeats {
        let is_sure =
            |by_method| !reverses(body) && self.block(body, &HashSet::default(), by_method);
        if is_sure(false) {
            Repeats::Always
        } else if is_sure(true) {
            Repeats::ByMethod
        } else {
            Repeats::Perhaps
        }
    }

    fn block(&self, block: &Block, outer: &HashSet<&str>, by_method: bool) -> bool {
        let mut names = Vec::new();
        for statement in &block.statements {
            match &statement.kind {
                StatementKind::Declaration(declaration) => {
                    names_in(&declaration.target, &mut names)
                }
                StatementKind::Function { name, .. } | StatementKind::Class { name, .. } => {
                    names.push(name)
                }
                _ => {}
            }
        }
        let is_read = |name: &&str| self.paths.contains(name);
        let mut hidden = outer.clone();
        hidden.extend(names.iter().map(|name| name.text.as_str()).filter(is_read));
        block.statements.iter().any(|statement| self.statement(statement, &hidden, by_method))
    }

    fn statement(
        &self,
        statement: &ast::Statement,
        hidden: &HashSet<&str>,
        by_method: bool,
    ) -> bool {
        let is_sure = |block| self.block(block, hidden, by_method);
        match &statement.kind {
            StatementKind::Return { .. } | StatementKind::Throw { .. } => true,
            StatementKind::Block { body } => is_sure(body),
            StatementKind::If(chain) => {
                self.changes(&chain.branches[0].condition, hidden, by_method)
                    || chain.otherwise.as_ref().is_some_and(is_sure)
                        && chain.branches.iter().all(|branch| is_sure(&branch.body))
            }
            StatementKind::Expression { expression } => self.changes(expression, hidden, by_method),
            StatementKind::Declaration(declaration) if declaration.lifetime.is_none() => {
                declaration
                    .value
                    .as_ref()
                    .is_some_and(|value| self.changes(value, hidden, by_method))
            }
            _ => false,
        }
    }

    fn changes(&self, expression: &Expression, hidden: &HashSet<&str>, by_method: bool) -> bool {
        let is_read = |target: &Expression, suffix: &str| {
            root_of(target).is_some_and(|root| !hidden.contains(root))
                && self.paths.contains(&*format!("{}{suffix}", self.source.slice(target.span)))
        };
        let mut found = false;
        // It goes only into what is sure to be evaluated.
        Node::Expression(expression).walk(&mut |node| {
            let Node::Expression(Expression { kind, .. }) = node else { return false };
            match kind {
                ExpressionKind::Function(_)
                | ExpressionKind::List { .. }
                | ExpressionKind::ArrayType { .. }
                | ExpressionKind::Prefix { operator: Prefix::Next | Prefix::Previous, .. } => {
                    return false;
                }
                ExpressionKind::Chain { first, rest } if is_lazy(rest) => {
                    found |= self.changes(first, hidden, by_method);
                    return false;
                }
                ExpressionKind::Assign { target, .. } | ExpressionKind::Step { target, .. } => {
                    found |= is_read(target, "");
                }
                ExpressionKind::Call { callee, .. } if by_method => {
                    found |= matches!(&callee.kind, ExpressionKind::Member { target, name }
                        if EDITING_METHODS.contains(&name.as_str()) && is_read(target, ".length"));
                }
                _ => {}
            }
            !found
        });
        found
    }
}

/// The name at the start of a chain of named members.
fn root_of(expression: &Expression) -> Option<&str> {
    match &expression.kind {
        ExpressionKind::Name { name } => Some(name),
        ExpressionKind::Member { target, .. } => root_of(target),
        _ => None,
    }
}

/// Whether it changes nothing, so long as the functions that it calls are the library's.
pub fn is_pure(condition: &Expression) -> bool {
    let mut is_pure = true;
    Node::Expression(condition).walk(&mut |node| {
        let Node::Expression(Expression { kind, .. }) = node else { return false };
        is_pure &= match kind {
            ExpressionKind::Assign { .. } | ExpressionKind::Step { .. } => false,
            ExpressionKind::Call { callee, .. } => match &callee.kind {
                ExpressionKind::Member { name, .. } => {
                    !EDITING_METHODS.contains(&name.as_str())
                        && !is_editing_method(name)
                        && !matches!(name.as_str(), "random" | "assign" | "log" | "test" | "exec")
                }
                ExpressionKind::Name { name } => name != "random" && math::function(name).is_some(),
                _ => false,
            },
            _ => true,
        };
        is_pure
    });
    is_pure
}

pub fn can_be_copied(statement: &ast::Statement) -> bool {
    use ast::StatementKind::{Class, Function, Return};
    let mut is_plain = true;
    Node::Statement(statement).walk(&mut |node| {
        is_plain &= match node {
            Node::Statement(it) => {
                !matches!(it.kind, Function { .. } | Class { .. } | Return { .. })
            }
            Node::Expression(it) => !matches!(it.kind, ExpressionKind::Function(_)),
        };
        is_plain
    });
    is_plain
}
