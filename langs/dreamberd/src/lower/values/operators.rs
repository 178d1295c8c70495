//! Operators, and the keywords that act like them.

use esofs_grammar::Span;
use esofs_grammar::dreamberd::ast::{self, ExpressionKind, Link};
use esofs_grammar::dreamberd::{Operator, Prefix};
use esofs_vm::tree::{Binary, Class, Expression, Unary};

use crate::lower::lowerer::Lowerer;
use crate::runtime::{checks, promise_class, promises, tasks};
use crate::syntax::{is_comparison, is_words};
use crate::tree::*;

impl Lowerer<'_> {
    pub fn chain(&mut self, first: &ast::Expression, rest: &[Link]) -> Expression {
        let operator = rest[0].operator;
        let operands = || std::iter::once(first).chain(rest.iter().map(|link| &link.operand));
        if let Operator::And | Operator::Or = operator {
            self.lint().warn_if_bitwise(first, rest);
            let checks = self.use_keyword(operator.symbol(), first.span);
            let is_plain = !self.plan.has_maybe() || operands().take(rest.len()).all(is_comparison);
            let value = if is_plain {
                let operands = operands().map(|operand| self.expression(operand)).collect();
                if operator == Operator::And {
                    Expression::And(operands)
                } else {
                    Expression::Or(operands)
                }
            } else {
                let first = self.expression(first);
                self.fold(first, rest.iter(), |this, left, link| this.three_valued(left, link))
            };
            return after(checks, value);
        }
        self.lint().warn_of_bare_operands(first, rest);
        let (value, links) = match operator {
            Operator::Equal(4) | Operator::Unequal(4) => {
                (self.identity(first, &rest[0]), &rest[1..])
            }
            _ => (self.expression(first), rest),
        };
        let is_constructor =
            matches!(&first.kind, ExpressionKind::Member { name, .. } if name == "constructor");
        self.fold(value, links.iter(), |this, left, link| {
            let right = match link.operator {
                Operator::In => this.whole(&link.operand),
                Operator::InstanceOf => this.as_function(&link.operand),
                _ if is_constructor => this.as_function(&link.operand),
                _ => this.expression(&link.operand),
            };
            let span = first.span.to(link.operand.span);
            let value = this.operation(link.operator, left, right, span);
            if std::ptr::eq(link, &rest[rest.len() - 1]) {
                value
            } else {
                this.not_deleted(value, span)
            }
        })
    }

    pub fn operation(
        &mut self,
        operator: Operator,
        left: Expression,
        right: Expression,
        span: Span,
    ) -> Expression {
        let (site, checks) = (self.site(span), self.use_keyword(operator.symbol(), span));
        let is_nonzero = matches!(right, Expression::Number(number) if number != 0.0);
        let kind = match operator {
            Operator::Add => Some(Binary::Add),
            Operator::Subtract => Some(Binary::Subtract),
            Operator::Multiply => Some(Binary::Multiply),
            Operator::Divide if is_nonzero => Some(Binary::Divide),
            Operator::Divide => Some(Binary::DivideOrUndefined),
            Operator::Remainder if is_nonzero => Some(Binary::Remainder),
            Operator::Remainder => Some(Binary::RemainderOrUndefined),
            Operator::Power => Some(Binary::Power),
            Operator::Less => Some(Binary::Less),
            Operator::LessOrEqual => Some(Binary::LessOrEqual),
            Operator::Greater => Some(Binary::Greater),
            Operator::GreaterOrEqual => Some(Binary::GreaterOrEqual),
            Operator::In => Some(Binary::Has),
            Operator::Equal(1) => Some(Binary::RoughEqual),
            Operator::Equal(2) | Operator::Unequal(2) => Some(Binary::LooseEqual),
            Operator::Equal(3) | Operator::Unequal(3) => Some(Binary::StrictEqual),
            _ => None,
        };
        let value = match kind {
            Some(kind) => binary(kind, left, right, site),
            // There is no such function, so the word is a string.
            None if operator == Operator::InstanceOf
                && matches!(&right, Expression::String(it) if &**it == "Function") =>
            {
                is(Class::Function, &left)
            }
            None if operator == Operator::InstanceOf => {
                self.facts.has_instanceof = true;
                native(&promise_class::IS_INSTANCE, [left, right], site)
            }
            None => native(&checks::SAME_OBJECT, [left, right], site),
        };
        after(checks, if let Operator::Unequal(_) = operator { not(value) } else { value })
    }

    /// `====`: the same variable or object, or two equal literals.
    fn identity(&mut self, left: &ast::Expression, link: &Link) -> Expression {
        let (right, span) = (&link.operand, left.span.to(link.operand.span));
        let is_same_place =
            is_place(left) && self.source.slice(left.span) == self.source.slice(right.span);
        let are_literals = self.is_literal(left) && self.is_literal(right);
        let (left, right) = (self.expression(left), self.expression(right));
        let mut steps = self.use_keyword(link.operator.symbol(), span);
        let is_same = if are_literals {
            binary(Binary::StrictEqual, left, right, self.site(span))
        } else if is_same_place {
            steps.push(run(left));
            Expression::Boolean(true)
        } else {
            native(&checks::SAME_OBJECT, [left, right], self.site(span))
        };
        after(steps, if let Operator::Unequal(_) = link.operator { not(is_same) } else { is_same })
    }

    fn is_literal(&mut self, expression: &ast::Expression) -> bool {
        match &expression.kind {
            ExpressionKind::Prefix { operator: Prefix::Negate, operand } => {
                self.is_literal(operand)
            }
            ExpressionKind::Name { .. }
            | ExpressionKind::Number { .. }
            | ExpressionKind::String { .. } => {
                self.as_variable(expression).is_none_or(|meaning| meaning.slots.is_empty())
            }
            _ => false,
        }
    }

    /// `&&` or `||` where the left side may be `maybe`, which decides nothing by itself.
    fn three_valued(&mut self, left: Expression, link: &Link) -> Expression {
        let (mut steps, mut right_steps) = (Steps::new(), Steps::new());
        let left = self.frames.hold(left, &mut steps);
        let right = self.expression(&link.operand);
        let right = self.frames.hold(right, &mut right_steps);
        let leaves_open = |value: &Expression| {
            let goes_on =
                if link.operator == Operator::And { value.clone() } else { not(value.clone()) };
            Expression::Or(vec![is(Class::Maybe, value), goes_on])
        };
        let stays_maybe = Expression::And(vec![is(Class::Maybe, &left), leaves_open(&right)]);
        let with_right = after(right_steps, choose(stays_maybe, Expression::Maybe, right));
        after(steps, choose(leaves_open(&left), with_right, left))
    }

    pub fn prefix(&mut self, prefix: Prefix, operand: &ast::Expression, span: Span) -> Expression {
        let needs_variable =
            matches!(prefix, Prefix::New | Prefix::Previous | Prefix::Current | Prefix::Next);
        if needs_variable && is_words(operand) && self.is_no_function(leftmost(operand).0) {
            return text(self.source.slice(span));
        }
        let checks = self.use_keyword(prefix.symbol(), span);
        if prefix == Prefix::TypeOf {
            self.function_at = Some(operand.span);
        }
        let mut apply = |operator| {
            let operand = self.expression(operand);
            unary(operator, operand, self.site(span))
        };
        let value = match prefix {
            Prefix::Not => apply(Unary::Not),
            Prefix::Plus => apply(Unary::ToNumber),
            Prefix::TypeOf => apply(Unary::TypeOf),
            Prefix::Negate => match self.unchecked(operand) {
                Expression::Number(number) => Expression::Number(-number),
                value => {
                    unary(Unary::Negate, self.not_deleted(value, operand.span), self.site(span))
                }
            },
            Prefix::Spread => {
                let help = "write `[...items]`, `f(...items)` or `{ ...object }`, with parentheses round a longer value";
                self.remarks.error(span, "`...` cannot stand here", help);
                Expression::Undefined
            }
            Prefix::Current => self.expression(operand),
            Prefix::New => self.construction(operand, span),
            Prefix::Previous => self.previous(operand),
            Prefix::Next => self.next(operand, span),
            Prefix::Await => {
                self.note_unknown_call(span);
                let (awaited, site) = (self.expression(operand), self.site(span));
                match self.frames.innermost().is_coroutine {
                    true => {
                        let settled =
                            Expression::Yield(Box::new(Expression::Array(vec![awaited], site)));
                        native(&promises::VALUE_OF, [settled], site)
                    }
                    false => native(&tasks::WAIT, [awaited], site),
                }
            }
        };
        after(checks, value)
    }

    /// `previous list[0]` is `(previous list)[0]`.
    fn previous(&mut self, operand: &ast::Expression) -> Expression {
        let (variable, further) = leftmost(operand);
        if self.as_variable(variable).is_none() {
            self.remarks.error(
                operand.span,
                "only a variable has a previous value",
                "put this in a variable first",
            );
        }
        let outer = self.rewound;
        if outer.is_none_or(|(span, _)| span != variable.span) {
            self.rewound = Some((variable.span, further + 1));
        }
        let value = self.expression(operand);
        self.rewound = outer;
        value
    }
}

/// What an expression starts with, and how many `previous`es stand before that.
fn leftmost(expression: &ast::Expression) -> (&ast::Expression, usize) {
    match &expression.kind {
        ExpressionKind::Member { target, .. } if matches!(&target.kind, ExpressionKind::Name { name } if name == "this") => {
            (expression, 0)
        }
        ExpressionKind::Member { target: first, .. }
        | ExpressionKind::Index { target: first, .. }
        | ExpressionKind::Call { callee: first, .. }
        | ExpressionKind::Chain { first, .. } => leftmost(first),
        ExpressionKind::Prefix { operator, operand } => {
            let (first, further) = leftmost(operand);
            (first, further + usize::from(*operator == Prefix::Previous))
        }
        _ => (expression, 0),
    }
}

fn is_place(expression: &ast::Expression) -> bool {
    match &expression.kind {
        ExpressionKind::Name { .. }
        | ExpressionKind::Number { .. }
        | ExpressionKind::String { .. } => true,
        ExpressionKind::Prefix { operator: Prefix::Negate, operand } => {
            matches!(operand.kind, ExpressionKind::Number { .. })
        }
        ExpressionKind::Member { target, .. } => is_place(target),
        ExpressionKind::Index { target, index, .. } => is_place(target) && is_place(index),
        _ => false,
    }
}
