//! One statement at a time.

use esofs_grammar::Span;
use esofs_grammar::dreamberd::ast::{self, ExpressionKind, StatementKind};
use esofs_vm::tree::{Expression, Statement};

use crate::facts::TOP;
use crate::lower::lowerer::Lowerer;
use crate::lower::state::{Context, ScopeKind};
use crate::runtime::library::{self, Builtin};
use crate::runtime::{deletions, events, print};
use crate::tree::*;

impl Lowerer<'_> {
    pub fn statement(&mut self, statement: &ast::Statement) -> Steps {
        let span = statement.span;
        self.lint().warn_of_statement(statement);
        let mut steps =
            keyword_of(&statement.kind).map_or(Steps::new(), |it| self.use_keyword(it, span));
        let value = match &statement.kind {
            StatementKind::Expression { expression } => {
                self.top_expression(expression, !statement.mark.debug)
            }
            StatementKind::Declaration(declaration) => self.declaration(declaration, span),
            StatementKind::Function { name, function } => {
                steps.extend(self.function_keywords(function, span));
                self.function_declaration(name, function, span)
            }
            StatementKind::Class { name, parent, body, .. } => {
                self.class(name, parent.as_ref(), body, span)
            }
            StatementKind::Throw { value } => {
                let value = self.expression(value);
                steps.push(Statement::Throw(self.debugged(value, statement), self.site(span)));
                return steps;
            }
            StatementKind::After { event, listener } => {
                self.facts.has_callbacks = true;
                let arguments = [self.expression(event), self.expression(listener)];
                native(&events::LISTEN, arguments, self.site(span))
            }
            StatementKind::Return { value } => {
                steps.extend(self.return_statement(value.as_ref(), statement));
                return steps;
            }
            StatementKind::Delete { value } => self.delete(value),
            StatementKind::DeleteKeyword { keyword } => self.delete_keyword(keyword, span),
            other => {
                steps.extend(self.structure(other, statement));
                Expression::Undefined
            }
        };
        match self.debugged(value, statement) {
            Expression::Undefined => {}
            value => steps.push(run(value)),
        }
        steps
    }

    /// The statements that have no value.
    fn structure(&mut self, kind: &StatementKind, statement: &ast::Statement) -> Steps {
        match kind {
            StatementKind::If(chain) => {
                let span = statement.span;
                self.branches(chain, span, Self::expression, Self::inner_block, Steps::new())
            }
            StatementKind::When(chain) => self.when(chain, statement),
            StatementKind::Block { body } => self.inner_block(body),
            StatementKind::Try { body, catch, finally } => {
                vec![self.attempt(body, catch.as_ref(), finally.as_ref())]
            }
            StatementKind::Reverse => Steps::from_iter(
                self.context.backwards.map(|it| run(set(it, not(Expression::Get(it))))),
            ),
            StatementKind::Export { names, to } => {
                names.iter().for_each(|name| self.export(name, to));
                Steps::new()
            }
            StatementKind::Import { names } => {
                names.iter().for_each(|name| self.import(name));
                Steps::new()
            }
            _ => Steps::new(),
        }
    }

    pub fn inner_block(&mut self, block: &ast::Block) -> Steps {
        let repeats = self.context.repeats || self.context.backwards.is_some();
        self.within(Context { repeats, ..self.context }, |this| this.block(block, ScopeKind::Block))
    }

    /// The first branch whose condition holds, or else the last `else`.
    pub fn branches(
        &mut self,
        chain: &ast::Branches,
        span: Span,
        mut condition: impl FnMut(&mut Self, &ast::Expression) -> Expression,
        mut body: impl FnMut(&mut Self, &ast::Block) -> Steps,
        without_else: Steps,
    ) -> Steps {
        let has_else = chain.branches.len() > 1 || chain.otherwise.is_some();
        let mut steps = if has_else { self.use_keyword("else", span) } else { Steps::new() };
        let lower =
            |branch: &ast::Branch| (condition(self, &branch.condition), body(self, &branch.body));
        let branches: Vec<(Expression, Steps)> = chain.branches.iter().map(lower).collect();
        let last = chain.otherwise.as_ref().map_or(without_else, |block| body(self, block));
        steps.extend(branches.into_iter().rfold(last, |otherwise, (condition, then)| {
            vec![Statement::If { condition, then, otherwise }]
        }));
        steps
    }

    /// The value, printed first if the statement ends in `?`.
    pub fn debugged(&mut self, value: Expression, statement: &ast::Statement) -> Expression {
        if !statement.mark.debug {
            return value;
        }
        let lines: Vec<&str> = self.source.slice(statement.span).lines().map(str::trim).collect();
        let comment =
            format!("line {}: {}", self.source.line_of(statement.span.start), lines.join(" "));
        native(&print::DEBUG, [value, text(comment)], self.site(statement.span))
    }

    fn top_expression(&mut self, expression: &ast::Expression, is_dropped: bool) -> Expression {
        match &expression.kind {
            ExpressionKind::Step { target, operator, .. } => {
                self.step(target, *operator, false, expression.span)
            }
            // What a call gives is dropped, so it does not matter if that value was deleted.
            ExpressionKind::Call { .. } => {
                self.whens.lone_call = is_dropped.then_some(expression.span);
                self.unchecked(expression)
            }
            _ => self.expression(expression),
        }
    }

    fn return_statement(
        &mut self,
        value: Option<&ast::Expression>,
        statement: &ast::Statement,
    ) -> Steps {
        let mut scopes = self.names.scopes.iter().rev().map(|scope| scope.kind);
        let is_in_class =
            matches!(scopes.find(|it| *it != ScopeKind::Block), Some(ScopeKind::Class(_)));
        if self.context.function == TOP || is_in_class {
            let help = "put it inside a function, or use `if` to skip what follows";
            self.remarks.error(
                statement.span,
                "this `return` has no function to return from",
                help,
            );
        }
        let value = value.map_or(Expression::Undefined, |value| self.expression(value));
        let value = self.debugged(value, statement);
        self.leave(value)
    }

    fn delete(&mut self, value: &ast::Expression) -> Expression {
        if let ExpressionKind::Name { name } = &value.kind
            && self.look_up(name).slots.is_empty()
            && let Some(Builtin::Function(_) | Builtin::Object(_)) = library::find(name)
        {
            return self.delete_keyword(name, value.span);
        }
        self.lint().warn_if_member(value);
        self.facts.deletes_values = true;
        native(&deletions::DELETE_VALUE, [self.expression(value)], self.site(value.span))
    }

    fn delete_keyword(&mut self, keyword: &str, span: Span) -> Expression {
        self.facts.deleted_keywords.insert(keyword.to_owned());
        native(&deletions::DELETE_KEYWORD, [text(keyword)], self.site(span))
    }
}

fn keyword_of(kind: &StatementKind) -> Option<&'static str> {
    Some(match kind {
        StatementKind::Class { keyword, .. } => keyword,
        StatementKind::If(_) => "if",
        StatementKind::When(_) => "when",
        StatementKind::Return { .. } => "return",
        StatementKind::Delete { .. } | StatementKind::DeleteKeyword { .. } => "delete",
        StatementKind::Reverse => "reverse",
        StatementKind::Export { .. } => "export",
        StatementKind::Import { .. } => "import",
        _ => return None,
    })
}
