//! One way to visit the tree, and the constructors that keep it shallow enough to visit.

use super::ast::{
    Block, Body, Child, Expression, ExpressionKind, Function, Mark, Statement, StatementKind,
};
use super::mistake::{MAX_HEIGHT, Mistake};
use crate::Span;

#[derive(Debug, Clone, Copy)]
pub enum Node<'a> {
    Statement(&'a Statement),
    Expression(&'a Expression),
}

type Visit<'a, 'v> = &'v mut dyn FnMut(Node<'a>);

impl<'a> Node<'a> {
    /// Visits this node, and what is below it for as long as `enter` says so.
    pub fn walk(self, enter: &mut dyn FnMut(Node<'a>) -> bool) {
        if enter(self) {
            self.children(&mut |child| child.walk(enter));
        }
    }

    pub fn children(self, visit: Visit<'a, '_>) {
        match self {
            Self::Statement(statement) => of_statement(&statement.kind, visit),
            Self::Expression(expression) => of_expression(&expression.kind, visit),
        }
    }

    fn height(self) -> usize {
        match self {
            Self::Statement(statement) => statement.height,
            Self::Expression(expression) => expression.height,
        }
    }

    /// One more than the tallest child's, with `extra` for what a compiler will nest.
    fn measure(self, extra: usize, span: Span) -> Result<usize, Mistake> {
        let mut tallest = 0;
        self.children(&mut |child| tallest = tallest.max(child.height()));
        Some(tallest + extra + 1)
            .filter(|height| *height <= MAX_HEIGHT)
            .ok_or_else(|| Mistake::too_deep(span))
    }
}

impl Statement {
    pub(super) fn new(kind: StatementKind, mark: Mark, span: Span) -> Result<Self, Mistake> {
        let chained = match &kind {
            StatementKind::If(chain) | StatementKind::When(chain) => chain.branches.len(),
            _ => 0,
        };
        let statement = Self { kind, mark, span, height: 0 };
        Ok(Self { height: Node::Statement(&statement).measure(chained, span)?, ..statement })
    }
}

impl Expression {
    pub(super) fn new(kind: ExpressionKind, span: Span) -> Result<Self, Mistake> {
        let expression = Self { kind, span, height: 0 };
        Ok(Self { height: Node::Expression(&expression).measure(0, span)?, ..expression })
    }
}

fn of_statement<'a>(kind: &'a StatementKind, visit: Visit<'a, '_>) {
    match kind {
        StatementKind::Expression { expression: value }
        | StatementKind::Delete { value }
        | StatementKind::Throw { value } => each([value], visit),
        StatementKind::Try { body, catch, finally } => {
            let blocks = [body].into_iter().chain(catch.iter().map(|it| &it.body)).chain(finally);
            blocks.for_each(|block| of_block(block, visit));
        }
        StatementKind::After { event, listener } => each([event, listener], visit),
        StatementKind::Declaration(declaration) => each(&declaration.value, visit),
        StatementKind::Function { function, .. } => of_function(function, visit),
        StatementKind::Class { parent, body, .. } => {
            each(parent, visit);
            of_block(body, visit);
        }
        StatementKind::Block { body } => of_block(body, visit),
        StatementKind::If(chain) | StatementKind::When(chain) => {
            for branch in &chain.branches {
                each([&branch.condition], visit);
                of_block(&branch.body, visit);
            }
            chain.otherwise.iter().for_each(|block| of_block(block, visit));
        }
        StatementKind::Return { value } => each(value, visit),
        StatementKind::DeleteKeyword { .. }
        | StatementKind::Reverse
        | StatementKind::Export { .. }
        | StatementKind::Import { .. } => {}
    }
}

fn of_expression<'a>(kind: &'a ExpressionKind, visit: Visit<'a, '_>) {
    use ExpressionKind::*;
    match kind {
        Name { .. } | Number { .. } | String { .. } | Pattern { .. } => {}
        Template { parts: items } | Array { items } | List { items } => each(items, visit),
        Object { fields } => each(
            fields.iter().flat_map(|it| it.key.as_deref().into_iter().chain([&it.value])),
            visit,
        ),
        Element(element) => {
            each(element.attributes.iter().map(|field| &field.value), visit);
            for child in element.children.iter().flatten() {
                if let Child::Value(value) = child {
                    each([value], visit);
                }
            }
        }
        Function(function) => of_function(function, visit),
        ArrayType { of: only }
        | Member { target: only, .. }
        | Prefix { operand: only, .. }
        | Step { target: only, .. } => each([&**only], visit),
        Index { target, index: value, .. } | Assign { target, value, .. } => {
            each([&**target, value], visit);
        }
        Call { callee, arguments, .. } => each([&**callee].into_iter().chain(arguments), visit),
        Chain { first, rest } => {
            each([&**first].into_iter().chain(rest.iter().map(|link| &link.operand)), visit);
        }
    }
}

fn of_function<'a>(function: &'a Function, visit: Visit<'a, '_>) {
    each(function.parameters.iter().filter_map(|parameter| parameter.default.as_ref()), visit);
    match &function.body {
        Body::Block(block) => of_block(block, visit),
        Body::Expression(value) => each([value], visit),
    }
}

fn of_block<'a>(block: &'a Block, visit: Visit<'a, '_>) {
    block.statements.iter().for_each(|statement| visit(Node::Statement(statement)));
}

fn each<'a>(values: impl IntoIterator<Item = &'a Expression>, visit: Visit<'a, '_>) {
    values.into_iter().for_each(|value| visit(Node::Expression(value)));
}
