//! Warnings. Much that is a mistake elsewhere is a harmless string or comparison here.

use esofs_grammar::dreamberd::ast::{self, ExpressionKind, Link, Name, StatementKind};
use esofs_grammar::dreamberd::{Operator, Prefix};
use esofs_grammar::{Source, Span, quoted};
use esofs_vm::Receiver;

use super::state::{Meaning, Names, Remarks};
use crate::facts::EDITING_METHODS;
use crate::plan::Plan;
use crate::runtime::library;
use crate::syntax::{is_comparison, is_lazy, is_named};

/// It looks at the code in hand, and changes nothing but the remarks.
pub struct Lint<'l, 'a> {
    pub source: &'a Source,
    pub plan: &'a Plan,
    pub names: &'l Names,
    pub remarks: &'l mut Remarks<'a>,
    /// How many functions and `when`s the code is inside.
    pub deferral: usize,
}

impl Lint<'_, '_> {
    fn look_up(&self, name: &str) -> Meaning {
        self.names.candidates(name, self.deferral, true)
    }

    /// Whether it means nothing but itself. A REPL's function may name what a later entry declares.
    fn is_unknown(&self, name: &str) -> bool {
        !(self.plan.is_open() && self.deferral > 0)
            && [name, &Name::of_string(name)].iter().all(|it| self.look_up(it).slots.is_empty())
            && library::find(name).is_none()
    }

    pub fn warn_of_statement(&mut self, statement: &ast::Statement) {
        let before = &self.source.text()[..statement.span.start as usize];
        match &statement.kind {
            StatementKind::Expression { expression } if !statement.mark.debug => {
                let is_negated = before
                    .trim_end_matches(' ')
                    .strip_suffix('!')
                    .is_some_and(|it| it.ends_with([' ', '\n']));
                if is_negated
                    && matches!(
                        expression.kind,
                        ExpressionKind::Name { .. } | ExpressionKind::Member { .. }
                    )
                {
                    let message = "the `!` before this ends a statement, and negates nothing";
                    self.remarks.warn(expression.span, message, "\"not\" is `;`, as in `;done`");
                }
                self.warn_if_idle(expression);
            }
            StatementKind::Declaration(it) if it.is_one_word && !self.remarks.knows_two_words => {
                self.remarks.knows_two_words = !self.remarks.is_muted;
                let (words, span) = (it.mutability.words(), statement.span);
                let message =
                    format!("a declaration starts with two words, so this runs as `{words}`");
                self.remarks.warn(
                    span,
                    message,
                    "`const x` means `const var x` in all this file, and `var x` means `var var x`",
                );
            }
            StatementKind::Return { value: Some(value) } => {
                let is_stored = |it: &ast::Expression| match &it.kind {
                    ExpressionKind::Member { name, .. } => {
                        !matches!(name.as_str(), "length" | "size")
                    }
                    kind => matches!(kind, ExpressionKind::Index { .. }),
                };
                self.warn_if_comparing(value, is_stored);
            }
            StatementKind::If(chain) | StatementKind::When(chain) => {
                // A `when` sees what is declared below it.
                let is_when = matches!(statement.kind, StatementKind::When(_));
                self.deferral += usize::from(is_when);
                chain.branches.iter().for_each(|it| self.warn_if_always_true(&it.condition));
            }
            _ => {}
        }
    }

    /// For a value in which JavaScript would read `place = value` as an assignment.
    fn warn_if_comparing(
        &mut self,
        value: &ast::Expression,
        is_place: impl Fn(&ast::Expression) -> bool,
    ) {
        let is_bracketed = self.source.text()[..value.span.start as usize].ends_with('(');
        if let ExpressionKind::Chain { first, rest } = &value.kind
            && rest[0].operator == Operator::Equal(1)
            && is_place(first)
            && !is_bracketed
        {
            let help = "assign in a statement of its own, or put the comparison in parentheses";
            self.remarks.warn(value.span, "this `=` compares, and assigns nothing", help);
        }
    }

    fn warn_if_always_true(&mut self, condition: &ast::Expression) {
        match &condition.kind {
            ExpressionKind::Prefix { operator: Prefix::Not, operand } => {
                self.warn_if_always_true(operand)
            }
            ExpressionKind::Chain { first, rest } if is_lazy(rest) => {
                self.warn_if_always_true(first);
                rest.iter().for_each(|link| self.warn_if_always_true(&link.operand));
            }
            _ => self.warn_if_string(condition, "which always counts as true"),
        }
    }

    /// For a place where a string with no quotes makes no sense.
    fn warn_if_string(&mut self, word: &ast::Expression, consequence: &str) {
        if matches!(&word.kind, ExpressionKind::Name { name } if self.is_unknown(name))
            && self.remarks.may_add()
        {
            let name = self.source.slice(word.span);
            let help = match self.names.similar_name(name) {
                Some(similar) => format!("did you mean `{similar}`?"),
                None => {
                    "declare it, or put it in quotes; the logical operators are `&&`, `||` and `;`"
                        .to_owned()
                }
            };
            let message =
                format!("{} is not declared, so it is a string, {consequence}", quoted(name));
            self.remarks.warn(word.span, message, help);
        }
    }

    /// For what an object spreads.
    pub fn warn_if_this(&mut self, source: &ast::Expression) {
        if is_named(source, "this") {
            let help =
                "make the copy with the function that made this one, as in `make(this.n + 1)`";
            self.remarks.warn(
                source.span,
                "in the copy's methods, `this` is still the original",
                help,
            );
        }
    }

    /// For a member that is read.
    pub fn warn_if_no_object(&mut self, target: &ast::Expression, member: &str) {
        if member != "length" && esofs_vm::library::method(Receiver::String, member).is_none() {
            self.warn_if_string(target, &format!("which has no {}", quoted(member)));
        }
    }

    pub fn warn_of_bare_operands(&mut self, first: &ast::Expression, rest: &[Link]) {
        use Operator::*;
        let operands = rest.iter().map(|link| (link.operator, &link.operand));
        for (operator, operand) in [(rest[0].operator, first)].into_iter().chain(operands) {
            match operator {
                Subtract | Multiply | Divide | Remainder | Power => {
                    self.warn_if_string(operand, "and no number")
                }
                Less | LessOrEqual | Greater | GreaterOrEqual => self.warn_if_misspelt(operand),
                _ => {}
            }
        }
    }

    /// `&` and `|` are `&&` and `||`, which matters where JavaScript would work on bits.
    pub fn warn_if_bitwise(&mut self, first: &ast::Expression, rest: &[Link]) {
        let mut left = first;
        for Link { operator, operand: right } in rest {
            let (double, gap) =
                (operator.symbol(), Span { start: left.span.end, end: right.span.start });
            if !self.source.slice(gap).contains(double)
                && !is_logical(left)
                && (!is_logical(right) || starts_with_number(right))
            {
                let message =
                    format!("`{}` is `{double}` here, and does not work on bits", &double[..1]);
                let help =
                    format!("write `{double}` if that is meant; `n % 2` is a number's last bit");
                self.remarks.warn(left.span.to(right.span), message, help);
            }
            left = right;
        }
    }

    /// `milk in order` is a string with no quotes, unless `milk` is declared. So is `~n`.
    pub fn warn_if_operation(&mut self, words: &str, span: Span) {
        if words.strip_prefix('~').is_some_and(|name| !self.look_up(name).slots.is_empty()) {
            let help = "there are no operators on bits; `-n - 1` is JavaScript's `~n`";
            self.remarks.warn(span, "this is a string, since `~` is a letter", help);
        }
        if let Some((key, object)) = words.split_once(" in ").filter(|it| !it.0.contains(' '))
            && !self.look_up(object).slots.is_empty()
        {
            let help = format!("to look for a key, put it in quotes: `\"{key}\" in {object}`");
            self.remarks.warn(span, "these words are one string", help);
        }
    }

    /// For words in a row whose value is dropped. The first may be a misspelt function.
    fn warn_if_miscalled(&mut self, words: &str, span: Span) {
        if let Some((first, _)) = words.split_once(' ')
            && first.len() > 3
            && self.look_up(words).slots.is_empty()
            && self.remarks.may_add()
            && let Some(similar) = self.names.similar_name(first).filter(|it| it.len() > 3)
            && !similar.eq_ignore_ascii_case(first)
        {
            let message = format!("{} is not declared, so these words are a string", quoted(first));
            self.remarks.warn(span, message, format!("did you mean `{similar}`?"));
        }
    }

    /// For a statement whose value is dropped.
    fn warn_if_idle(&mut self, expression: &ast::Expression) {
        let span = expression.span;
        let mut start = expression;
        while let ExpressionKind::Chain { first, .. } = &start.kind {
            start = first;
        }
        if let ExpressionKind::Name { name } = &start.kind {
            self.warn_if_miscalled(name, start.span);
        }
        match &expression.kind {
            ExpressionKind::Name { name } if self.look_up(name).slots.is_empty() => {
                let help = match name.as_str() {
                    "break" | "continue" => {
                        "a `when` stops when its condition is false, or at a `return`"
                    }
                    "exit" => "call it: `exit()!`",
                    _ => return,
                };
                self.remarks.warn(
                    span,
                    format!("`{name}` is only a string, and does nothing"),
                    help,
                );
            }
            ExpressionKind::Assign { target, operator, value } => {
                use ExpressionKind::{Index, Member};
                self.warn_if_comparing(value, |it| {
                    matches!(it.kind, ExpressionKind::Name { .. } | Member { .. } | Index { .. })
                });
                if let (None, ExpressionKind::Name { name }) = (operator, &target.kind)
                    && self.is_unknown(name)
                {
                    let message =
                        format!("{} is not declared, so this `=` only compares", quoted(name));
                    self.remarks.warn(
                        target.span,
                        message,
                        format!("declare it: `var var {name} = ...!`"),
                    );
                }
            }
            ExpressionKind::Chain { first, rest } => match (&first.kind, rest[0].operator) {
                (_, Operator::Subtract) if self.is_surely_a_function(first) => {
                    let name = self.source.slice(first.span);
                    let message =
                        format!("this subtracts from {}, and calls nothing", quoted(name));
                    let help = format!("put the value in parentheses: `{name}(-1)!`");
                    self.remarks.warn(span, message, help);
                }
                (ExpressionKind::Array { .. }, Operator::Equal(1)) => {
                    let help = "assign one variable at a time, keeping an old value in another";
                    self.remarks.warn(span, "this `=` only compares two arrays", help);
                }
                (ExpressionKind::Name { name }, Operator::Equal(2))
                    if self
                        .look_up(name)
                        .slots
                        .iter()
                        .any(|it| self.names.slots[*it].mutability.reassign) =>
                {
                    self.remarks.warn(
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

    /// For an operand of `<` and its kin, where a bare word is seldom meant.
    pub fn warn_if_misspelt(&mut self, operand: &ast::Expression) {
        if let ExpressionKind::Name { name } = &operand.kind
            && name.len() > 3
            && self.is_unknown(name)
            && self.remarks.may_add()
            && let Some(similar) = self.names.similar_name(name)
            && !self.look_up(&similar).slots.is_empty()
        {
            let message = format!("{} is not declared, so it is a string", quoted(name));
            self.remarks.warn(operand.span, message, format!("did you mean `{similar}`?"));
        }
    }

    /// `"'" + name + "'"` is one string, since its first run of quotes closes at the last.
    pub fn warn_if_joined(&mut self, string: &ast::Expression, value: &str) {
        let written = self.source.slice(string.span);
        if (written.starts_with("\"'\"") || written.starts_with("'\"'"))
            && value.trim_start().starts_with('+')
            && value.trim_end().ends_with('+')
        {
            let help =
                r#"a run of quotes closes at its mirror image, so escape a lone quote: "\'""#;
            self.remarks.warn(string.span, "this is one string, and joins nothing", help);
        }
    }

    /// For the operand of `delete`.
    pub fn warn_if_member(&mut self, value: &ast::Expression) {
        if let ExpressionKind::Member { .. } | ExpressionKind::Index { .. } = value.kind {
            let message = "this deletes the member's value everywhere, and leaves the member";
            self.remarks.warn(
                value.span,
                message,
                "assign `undefined` to it, or use `splice` on an array",
            );
        }
    }
}

/// Whether it is plainly meant as a truth.
fn is_logical(expression: &ast::Expression) -> bool {
    match &expression.kind {
        ExpressionKind::Name { name } => {
            matches!(&*name.to_lowercase(), "true" | "false" | "maybe")
        }
        ExpressionKind::Prefix { operator, .. } => *operator == Prefix::Not,
        ExpressionKind::Chain { rest, .. } => is_lazy(rest) || is_comparison(expression),
        _ => false,
    }
}

/// As the right side of `n & 1 == 0` does.
fn starts_with_number(expression: &ast::Expression) -> bool {
    matches!(&expression.kind, ExpressionKind::Chain { first, .. } if matches!(first.kind, ExpressionKind::Number { .. }))
}
