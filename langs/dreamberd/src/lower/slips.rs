//! Warnings. Much that is a mistake elsewhere is a harmless string or comparison here.

use esofs_grammar::dreamberd::Operator;
use esofs_grammar::dreamberd::ast::{self, ExpressionKind};
use esofs_grammar::quoted;

use super::Lowerer;
use crate::facts::EDITING_METHODS;
use crate::runtime::library;

impl Lowerer<'_> {
    /// For a statement whose value is dropped.
    pub(super) fn warn_if_idle(&mut self, expression: &ast::Expression) {
        let span = expression.span;
        match &expression.kind {
            ExpressionKind::Name { name } if self.look_up(name).slots.is_empty() => {
                let (first, rest) = name.split_once(' ').unwrap_or((name, ""));
                if matches!(name.as_str(), "break" | "continue") {
                    let help = "a `when` stops when its condition is false, or at a `return`";
                    self.warn(span, format!("`{name}` is only a string, and does nothing"), help);
                } else if !rest.is_empty()
                    && first.len() > 3
                    && self.may_remark()
                    && let Some(similar) = self.similar_name(first).filter(|it| it.len() > 3)
                    && !similar.eq_ignore_ascii_case(first)
                {
                    let message =
                        format!("{} is not declared, so these words are a string", quoted(first));
                    self.warn(span, message, format!("did you mean `{similar}`?"));
                }
            }
            ExpressionKind::Assign { target, operator: None, .. } => {
                if let ExpressionKind::Name { name } = &target.kind
                    && self.look_up_word(name).slots.is_empty()
                    && library::find(name).is_none()
                {
                    let message =
                        format!("{} is not declared, so this `=` only compares", quoted(name));
                    self.warn(target.span, message, format!("declare it: `var var {name} = ...!`"));
                }
            }
            ExpressionKind::Chain { first, rest } => match (&first.kind, rest[0].operator) {
                (_, Operator::Subtract) if self.is_surely_a_function(first) => {
                    let name = self.source.slice(first.span);
                    let message =
                        format!("this subtracts from {}, and calls nothing", quoted(name));
                    let help = format!("put the value in parentheses: `{name}(-1)!`");
                    self.warn(span, message, help);
                }
                (ExpressionKind::Array { .. }, Operator::Equal(1)) => {
                    let help = "assign one variable at a time, keeping an old value in another";
                    self.warn(span, "this `=` only compares two arrays", help);
                }
                (ExpressionKind::Name { name }, Operator::Equal(2))
                    if self
                        .look_up(name)
                        .slots
                        .iter()
                        .any(|it| self.names.slots[*it].mutability.reassign) =>
                {
                    self.warn(
                        span,
                        "this `==` only compares",
                        "use `=` to assign, or end it with `?` to see the answer",
                    );
                }
                _ => {}
            },
            _ => {}
        }
    }

    fn is_surely_a_function(&mut self, expression: &ast::Expression) -> bool {
        match &expression.kind {
            ExpressionKind::Name { name } => match self.look_up(name).slots[..] {
                [] => name == "print",
                [slot, ..] => !self.plan.slot(self.names.slots[slot].id).functions.is_empty(),
            },
            ExpressionKind::Member { name, .. } => EDITING_METHODS.contains(&name.as_str()),
            _ => false,
        }
    }

    /// For an operand of arithmetic or of `<` and its kin, where a bare word is seldom meant.
    pub(super) fn warn_if_misspelt(&mut self, operand: &ast::Expression) {
        if let ExpressionKind::Name { name } = &operand.kind
            && name.len() > 3
            && self.is_no_function(operand)
            && library::find(name).is_none()
            && self.may_remark()
            && let Some(similar) = self.similar_name(name)
            && !self.look_up(&similar).slots.is_empty()
        {
            let message = format!("{} is not declared, so it is a string", quoted(name));
            self.warn(operand.span, message, format!("did you mean `{similar}`?"));
        }
    }

    /// `"'" + name + "'"` is one string, since its first run of quotes closes at the last.
    pub(super) fn warn_if_joined(&mut self, string: &ast::Expression, value: &str) {
        let written = self.source.slice(string.span);
        if (written.starts_with("\"'\"") || written.starts_with("'\"'"))
            && value.trim_start().starts_with('+')
            && value.trim_end().ends_with('+')
        {
            let help =
                r#"a run of quotes closes at its mirror image, so escape a lone quote: "\'""#;
            self.warn(string.span, "this is one string, and joins nothing", help);
        }
    }

    /// For the operand of `delete`.
    pub(super) fn warn_if_member(&mut self, value: &ast::Expression) {
        if let ExpressionKind::Member { .. } | ExpressionKind::Index { .. } = value.kind {
            let message = "this deletes the member's value everywhere, and leaves the member";
            self.warn(value.span, message, "assign `undefined` to it, or use `splice` on an array");
        }
    }
}
