//! Names, literals and members.

use esofs_grammar::Span;
use esofs_grammar::dreamberd::ast::{self, ExpressionKind};
use esofs_vm::library::REGEXP;
use esofs_vm::pattern;
use esofs_vm::tree::{Binary, Expression};

use crate::facts::{ReadPart, SlotId};
use crate::lower::lowerer::Lowerer;
use crate::lower::state::Meaning;
use crate::runtime::deletions;
use crate::runtime::library::{self, Builtin};
use crate::syntax::{is_named, is_words};
use crate::tree::*;
use crate::when::Read;

/// A longer chain of operators is worked out in stretches, so that its tree stays shallow.
const LONGEST_STRETCH: usize = 64;

impl Lowerer<'_> {
    pub fn expression(&mut self, expression: &ast::Expression) -> Expression {
        let value = self.unchecked(expression);
        self.not_deleted(value, expression.span)
    }

    /// The value, refused if it has been deleted.
    pub fn not_deleted(&mut self, value: Expression, span: Span) -> Expression {
        use Expression::{Array, Function, Native, Object};
        if !self.plan.facts.deletes_values
            || matches!(value, Array(..) | Object(..) | Function(_) | Native(_))
        {
            return value;
        }
        self.with_temporaries(|this| {
            let mut steps = Steps::new();
            let value = this.frames.hold(value, &mut steps);
            let check = native(&deletions::USE_VALUE, [value.clone()], this.site(span));
            steps.push(only_if(Expression::GetGlobal(this.globals.has_deleted), [run(check)]));
            after(steps, value)
        })
    }

    pub fn unchecked(&mut self, expression: &ast::Expression) -> Expression {
        self.with_temporaries(|this| match this.as_variable(expression) {
            Some(meaning) => this.variable(&meaning, expression, true),
            None => this.literal_or_operation(expression),
        })
    }

    /// A value of which only a member is wanted, and the variable that it is, if it is one.
    pub fn holder(&mut self, expression: &ast::Expression) -> (Expression, Option<SlotId>) {
        match self.as_variable(expression) {
            Some(meaning) => {
                let value = self.variable(&meaning, expression, false);
                (self.not_deleted(value, expression.span), self.id_of(&meaning))
            }
            None => (self.expression(expression), None),
        }
    }

    pub fn id_of(&self, meaning: &Meaning) -> Option<SlotId> {
        meaning
            .only()
            .map(|slot| &self.names.slots[slot])
            .filter(|it| !it.is_lasting)
            .map(|it| it.id)
    }

    pub fn variable(
        &mut self,
        meaning: &Meaning,
        written: &ast::Expression,
        is_whole: bool,
    ) -> Expression {
        let back =
            self.rewound.filter(|(span, _)| *span == written.span).map_or(0, |(_, back)| back);
        let otherwise = |this: &mut Self| this.literal_or_operation(written);
        self.pick(meaning, |this, slot| this.read(slot, back, is_whole), otherwise)
    }

    fn literal_or_operation(&mut self, expression: &ast::Expression) -> Expression {
        let span = expression.span;
        match &expression.kind {
            ExpressionKind::Name { name } => {
                self.lint().warn_if_operation(name, span);
                self.undeclared(name, span)
            }
            ExpressionKind::Number { value } => Expression::Number(*value),
            ExpressionKind::String { value } => {
                self.lint().warn_if_joined(expression, value);
                text(&**value)
            }
            ExpressionKind::Pattern { source, flags } => {
                if let Err(reason) = pattern::check(source, flags) {
                    let message = format!("this is not a regular expression: {reason}");
                    self.remarks.error(
                        span,
                        message,
                        "write it as JavaScript would, between two `/`",
                    );
                }
                native(&REGEXP, [text(&**source), text(&**flags)], self.site(span))
            }
            ExpressionKind::Template { parts } => {
                self.concatenation(parts.iter(), span, |this, part| this.expression(part))
            }
            ExpressionKind::Array { items } => self.array(items, false, span),
            ExpressionKind::Object { fields } => self.object(fields, span),
            ExpressionKind::Element(element) => self.element(element, span),
            ExpressionKind::Function(function) => {
                after(self.function_keywords(function, span), self.function(function, "", span))
            }
            ExpressionKind::List { items } => {
                if !items.iter().all(is_words) {
                    let help = "only a call takes a list: check the function's name, or use `[ ]`";
                    self.remarks.error(
                        span,
                        "these values have commas between them, but nothing takes them",
                        help,
                    );
                }
                text(self.source.slice(span))
            }
            ExpressionKind::ArrayType { of } => match self.source.slice(of.span) {
                "Char" => self.undeclared("String", span),
                "Digit" => text("Int"),
                _ => text(self.source.slice(span)),
            },
            ExpressionKind::Member { target, name } => self.member(target, name, span),
            ExpressionKind::Index { target, index, spaced } => {
                self.index(target, index, *spaced, span)
            }
            ExpressionKind::Call { callee, arguments, parenthesised } => {
                if !parenthesised
                    && is_words(expression)
                    && (self.is_sentence(callee, arguments) || self.is_quoted_command(callee, span))
                {
                    return text(self.source.slice(span));
                }
                self.noticing_edits(callee, arguments, span)
            }
            ExpressionKind::Prefix { operator, operand } => self.prefix(*operator, operand, span),
            ExpressionKind::Chain { first, rest } => self.chain(first, rest),
            ExpressionKind::Assign { target, operator, value } => {
                self.assignment(target, *operator, value, span)
            }
            ExpressionKind::Step { target, operator, postfix } => {
                self.step(target, *operator, *postfix, span)
            }
        }
    }

    /// A name that no declaration gives a meaning: the library's, or else a string.
    fn undeclared(&mut self, name: &str, span: Span) -> Expression {
        let is_word = library::is_also_a_word(name) && self.function_at != Some(span);
        let value = match library::find(name).filter(|_| !is_word) {
            None => {
                self.facts.needs_store |= !name.contains(' ');
                return text(name);
            }
            Some(Builtin::Constant(constant)) => {
                self.facts.has_maybe |= matches!(constant, Expression::Maybe);
                constant
            }
            Some(Builtin::Function(function)) => {
                self.facts.has_callbacks |= library::calls_later(function);
                Expression::Native(function)
            }
            Some(Builtin::Object(name)) => Expression::Get(self.library_object(name)),
        };
        after(self.use_keyword(name, span), value)
    }

    /// It is set once, at the top level, so compiled code takes it for a constant.
    fn library_object(&mut self, name: &'static str) -> esofs_vm::tree::Variable {
        if !self.library_objects.contains_key(name) {
            let variable = self.frames.local_in(0);
            self.prologue.push(run(set(variable, native(&library::OBJECT, [text(name)], 0))));
            self.library_objects.insert(name, variable);
        }
        self.library_objects[name]
    }

    /// A value that is called, extended or asked for its members.
    pub fn as_function(&mut self, expression: &ast::Expression) -> Expression {
        self.function_at = Some(expression.span);
        self.unchecked(expression)
    }

    /// Whether these words are a string: the first is no function, or is like `log` in `log in now`.
    fn is_sentence(&mut self, first: &ast::Expression, rest: &[ast::Expression]) -> bool {
        let takes_numbers =
            matches!(&first.kind, ExpressionKind::Name { name } if library::takes_numbers(name));
        self.is_no_function(first)
            || takes_numbers
                && self.is_library(first)
                && rest.iter().all(|it| match &it.kind {
                    ExpressionKind::Call { callee, arguments, .. } => {
                        self.is_sentence(callee, arguments)
                    }
                    _ => {
                        self.lint().warn_if_misspelt(it);
                        self.is_bare_string(it)
                    }
                })
    }

    /// `exit code` is a call only as a statement, or when it is awaited.
    fn is_quoted_command(&mut self, callee: &ast::Expression, span: Span) -> bool {
        (is_named(callee, "sleep") || is_named(callee, "exit"))
            && self.is_library(callee)
            && self.whens.lone_call != Some(span)
            && !self.source.text()[..span.start as usize].ends_with("await ")
    }

    /// Whether this is a word, or several, that means nothing but itself.
    pub fn is_bare_string(&mut self, word: &ast::Expression) -> bool {
        matches!(&word.kind, ExpressionKind::Name { name } if library::find(name).is_none())
            && self.is_no_function(word)
    }

    /// Whether this is a word that the program has not declared and the library cannot call.
    pub fn is_no_function(&mut self, word: &ast::Expression) -> bool {
        matches!(&word.kind, ExpressionKind::Name { name }
            if matches!(library::find(name), None | Some(Builtin::Constant(_))))
            && self.as_variable(word).is_some_and(|meaning| meaning.slots.is_empty())
    }

    pub fn fields(&mut self, fields: &[ast::Field]) -> Vec<(Box<str>, Expression)> {
        let lower = |ast::Field { name, value, .. }: &ast::Field| {
            self.note_member(name, Some(value));
            (name.as_str().into(), self.expression(value))
        };
        fields.iter().map(lower).collect()
    }

    pub fn note_member(&mut self, name: &str, value: Option<&ast::Expression>) {
        let function = value.filter(|value| matches!(value.kind, ExpressionKind::Function(_)));
        let function = function.map(|function| self.position(function.span.start));
        self.facts.members.entry(name.to_owned()).or_default().push(function);
    }

    /// Applies `link` from the left, to `first` and each item in turn.
    pub fn fold<T>(
        &mut self,
        first: Expression,
        items: impl ExactSizeIterator<Item = T>,
        mut link: impl FnMut(&mut Self, Expression, T) -> Expression,
    ) -> Expression {
        let (mut steps, mut value) = (Steps::new(), first);
        let so_far = (items.len() > LONGEST_STRETCH).then(|| self.frames.temporary());
        for (count, item) in (1..).zip(items) {
            value = self.with_temporaries(|this| link(this, value, item));
            if let Some(so_far) = so_far.filter(|_| count % LONGEST_STRETCH == 0) {
                steps.push(run(set(so_far, value)));
                value = Expression::Get(so_far);
            }
        }
        after(steps, value)
    }

    pub fn concatenation<T>(
        &mut self,
        mut parts: impl ExactSizeIterator<Item = T>,
        span: Span,
        mut lower: impl FnMut(&mut Self, T) -> Expression,
    ) -> Expression {
        let site = self.site(span);
        let first = (parts.len() > 1).then(|| parts.next()).flatten();
        let first = first.map_or(text(""), |first| lower(self, first));
        self.fold(first, parts, |this, so_far, part| {
            binary(Binary::Concatenate, so_far, lower(this, part), site)
        })
    }

    /// Notes a read of the member with this name, or with none of any part.
    pub fn note_part_read(&mut self, name: Option<&str>, holder: Option<SlotId>) {
        let part = match name {
            Some("length") => ReadPart::Length,
            Some(name) => ReadPart::Field(name.to_owned()),
            None => ReadPart::Whole,
        };
        self.reads().parts.insert((part, holder));
    }

    fn member(&mut self, target: &ast::Expression, name: &str, span: Span) -> Expression {
        if let Some(method) = self.super_member(target, name, span) {
            return method;
        }
        self.note_handler(name, true);
        self.lint().warn_if_no_object(target, name);
        self.function_at = Some(target.span);
        let (object, holder) = self.holder(target);
        if !self.is_library(target) {
            self.note_part_read(Some(name), holder);
        }
        self.read_member(object, |_| text(name), span)
    }

    /// Whether this is one of the library's own objects or functions, such as `Math`.
    pub fn is_library(&mut self, expression: &ast::Expression) -> bool {
        matches!(&expression.kind, ExpressionKind::Name { name }
            if self.look_up(name).slots.is_empty() && library::find(name).is_some())
    }

    fn index(
        &mut self,
        target: &ast::Expression,
        index: &ast::Expression,
        spaced: bool,
        span: Span,
    ) -> Expression {
        if spaced {
            return self.call_or_index(target, index, span);
        }
        let (object, holder) = self.holder(target);
        self.note_part_read(None, holder);
        self.read_member(object, |this| this.expression(index), span)
    }

    pub fn read_member(
        &mut self,
        object: Expression,
        key: impl FnOnce(&mut Self) -> Expression,
        span: Span,
    ) -> Expression {
        let (site, mut steps) = (self.site(span), Steps::new());
        if !self.reports_members() || self.whens.reported.contains(&span) {
            return member(object, key(self), site);
        }
        let object = self.frames.hold(object, &mut steps);
        let key = key(self);
        let key = self.frames.hold(key, &mut steps);
        steps.extend(self.report(Read::Member(object.clone(), key.clone())));
        after(steps, member(object, key, site))
    }
}
