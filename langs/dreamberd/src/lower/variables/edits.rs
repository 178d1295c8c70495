//! Assignments and edits. An edit of a string is an assignment to the place where the string is.

use esofs_grammar::dreamberd::ast::{self, ExpressionKind};
use esofs_grammar::dreamberd::{Operator, Prefix};
use esofs_grammar::{Span, quoted};
use esofs_vm::library::DATE_NOW;
use esofs_vm::tree::{Binary, Class, Expression, Site, Unary};

use super::access::Write;
use crate::facts::Written;
use crate::lower::lowerer::Lowerer;
use crate::lower::state::{Cell, Meaning};
use crate::lower::values::spread::{invoke, preceded};
use crate::runtime::library::IS_BRANDED;
use crate::runtime::{checks, clock, strings};
use crate::syntax::has_spread;
use crate::tree::*;

/// Where a value is. Its parts have been evaluated, so it can be read and then written.
pub enum Place {
    Variable(Meaning),
    Member(Box<Inside>),
    Nowhere,
}

/// One part of an array, an object or a string.
pub struct Inside {
    pub owner: Place,
    pub object: Expression,
    /// `None` if the edit may be of any part.
    pub key: Option<Expression>,
    pub written: Written,
}

impl Inside {
    /// To a `when`, an edit of a `Map`, a `Set` or a `Date` is one of its `size`, and so of the whole.
    pub fn of_brand(owner: Place, object: Expression) -> Self {
        Self { owner, object, key: Some(text("size")), written: Written::Field("size".to_owned()) }
    }

    fn key(&self) -> Expression {
        self.key.clone().unwrap_or(Expression::Undefined)
    }

    fn write(&self, value: Expression, site: Site) -> Expression {
        set_member(self.object.clone(), self.key(), value, site)
    }
}

impl Place {
    /// The variable that it is reached from, and how many levels lie between.
    pub fn root(&self) -> Option<(&Meaning, usize)> {
        match self {
            Self::Variable(meaning) => Some((meaning, 0)),
            Self::Member(inside) => inside.owner.root().map(|(root, levels)| (root, levels + 1)),
            Self::Nowhere => None,
        }
    }
}

impl Lowerer<'_> {
    pub fn assignment(
        &mut self,
        target: &ast::Expression,
        operator: Option<Operator>,
        value: &ast::Expression,
        span: Span,
    ) -> Expression {
        let Some(operator) = operator else { return self.plain_assignment(target, value, span) };
        self.update(target, span, false, |this, old| {
            let operand = this.expression(value);
            this.operation(operator, old, operand, span)
        })
    }

    pub fn step(
        &mut self,
        target: &ast::Expression,
        operator: Operator,
        gives_old: bool,
        span: Span,
    ) -> Expression {
        // Unlike adding one, subtracting minus one treats a string as a number.
        let amount = Expression::Number(if operator == Operator::Add { -1.0 } else { 1.0 });
        let site = self.site(span);
        self.update(target, span, gives_old, |_, old| binary(Binary::Subtract, old, amount, site))
    }

    fn plain_assignment(
        &mut self,
        target: &ast::Expression,
        value: &ast::Expression,
        span: Span,
    ) -> Expression {
        let target = without_current(target);
        if let Some(meaning) = self.as_variable(target).filter(|it| !it.slots.is_empty()) {
            meaning.slots.iter().for_each(|slot| self.note_value(*slot, Some(value)));
            // `this.field = ...` is an edit of the instance, like one from outside it.
            let is_member = matches!(target.kind, ExpressionKind::Member { .. });
            let lowered = self.expression(value);
            return self.assign(
                &meaning,
                if is_member { Write::Update } else { Write::Assign },
                lowered,
                span,
            );
        }
        match &target.kind {
            ExpressionKind::Member { name, .. } => self.note_member(name, Some(value)),
            ExpressionKind::Index { .. } | ExpressionKind::Call { .. } => {}
            _ => {
                let (left, right) = (self.expression(target), self.expression(value));
                return self.operation(Operator::Equal(1), left, right, span);
            }
        }
        self.write_to(target, span, |this, _| this.expression(value))
    }

    /// Writes what `change` makes of the target's value. If it `gives_old`, that is the result.
    fn update(
        &mut self,
        target: &ast::Expression,
        span: Span,
        gives_old: bool,
        change: impl FnOnce(&mut Self, Expression) -> Expression,
    ) -> Expression {
        let (target, site) = (without_current(target), self.site(span));
        let kept = gives_old.then(|| self.frames.temporary());
        let change = |this: &mut Self, old: Expression| {
            let old = match kept {
                Some(kept) => set(kept, unary(Unary::ToNumber, old, site)),
                None => old,
            };
            let new = change(this, old);
            this.not_deleted(new, span)
        };
        let written = match self.as_variable(target) {
            Some(meaning) => {
                for &slot in &meaning.slots {
                    self.facts.slot_mut(self.names.slots[slot].id).may_be_text = true;
                }
                let old = self.variable(&meaning, target, true);
                let new = change(self, old);
                self.assign(&meaning, Write::Update, new, span)
            }
            None => self.write_to(target, span, change),
        };
        match kept {
            Some(kept) => after(vec![run(written)], Expression::Get(kept)),
            None => written,
        }
    }

    /// Writes to a member or to the clock. `value` is given the old value, and need not use it.
    fn write_to(
        &mut self,
        target: &ast::Expression,
        span: Span,
        value: impl FnOnce(&mut Self, Expression) -> Expression,
    ) -> Expression {
        let (site, mut steps) = (self.site(span), Steps::new());
        if self.is_clock(target) {
            let now = self.frames.hold(native(DATE_NOW, [], site), &mut steps);
            let distance = binary(Binary::Subtract, value(self, now.clone()), now, site);
            return after(steps, native(&clock::MOVE, [distance], site));
        }
        let (Place::Member(inside), old) = self.place(target, &mut steps) else {
            self.remarks.error(
                target.span,
                "this cannot be changed",
                "change a variable, a member or an index",
            );
            return Expression::Undefined;
        };
        let new = value(self, old);
        let new = self.frames.hold(new, &mut steps);
        steps.extend(self.permit_edit(&inside.owner, None, span));
        let written = self.write_member(&inside, new, span);
        after(steps, written)
    }

    fn is_clock(&mut self, target: &ast::Expression) -> bool {
        matches!(&target.kind, ExpressionKind::Call { callee, .. }
            if matches!(&callee.kind, ExpressionKind::Member { target, name }
                if name == "now" && self.source.slice(target.span) == "Date" && self.is_library(target)))
    }

    /// Evaluates the parts of a place in `steps`. Also gives the code that reads it.
    fn place(&mut self, expression: &ast::Expression, steps: &mut Steps) -> (Place, Expression) {
        if let Some(meaning) = self.as_variable(expression) {
            let value = self.variable(&meaning, expression, false);
            let is_library = meaning.slots.is_empty() && self.is_library(expression);
            return (if is_library { Place::Nowhere } else { Place::Variable(meaning) }, value);
        }
        let (ExpressionKind::Member { target, .. } | ExpressionKind::Index { target, .. }) =
            &expression.kind
        else {
            return (Place::Nowhere, self.expression(expression));
        };
        let (owner, object) = self.place(target, steps);
        let object = self.frames.hold(object, steps);
        let (key, written) = match &expression.kind {
            ExpressionKind::Index { index, .. } => (self.expression(index), Written::Anywhere),
            ExpressionKind::Member { name, .. } if name != "length" => {
                (text(&**name), Written::Field(name.clone()))
            }
            _ => (text("length"), Written::Anywhere),
        };
        let key = self.frames.hold(key, steps);
        let value = member(object.clone(), key.clone(), self.site(expression.span));
        (Place::Member(Box::new(Inside { owner, object, key: Some(key), written })), value)
    }

    fn may_be_text(&self, place: &Place) -> bool {
        match place {
            Place::Variable(meaning) => {
                let may_be = |slot: &usize| {
                    self.facts_of(*slot).may_be_text
                        || matches!(self.names.slots[*slot].cell, Cell::Field(..))
                };
                meaning.slots.iter().any(may_be)
            }
            _ => true,
        }
    }

    /// Refuses an edit of what a constant holds. A method edits only if it is the library's, so
    /// for one this is given its name and the test of that.
    fn permit_edit(
        &mut self,
        place: &Place,
        method: Option<(&str, Expression)>,
        span: Span,
    ) -> Steps {
        let Some((root, _)) = place.root() else { return Steps::new() };
        if root.is_certain && root.slots.iter().all(|slot| self.names.slots[*slot].mutability.edit)
        {
            return Steps::new();
        }
        let may_be_own =
            method.as_ref().is_some_and(|it| self.plan.facts.members.contains_key(it.0));
        let each = |this: &mut Self, slot: usize| {
            let slot = &this.names.slots[slot];
            if slot.mutability.edit {
                return Expression::Undefined;
            }
            let (name, words) = (quoted(&slot.name), slot.mutability.words());
            let message = format!("{name} is a constant (`{words}`), so it cannot be edited");
            let first = if slot.mutability.reassign { "var" } else { "const" };
            let help = format!("declare it `{first} var`: the second word allows editing");
            this.refuse(span, root.only().is_some() && !may_be_own, message, help)
        };
        let check = run(self.pick(root, each, |this| this.refuse_undeclared(root, span)));
        only_if_all(Vec::from_iter(method.map(|(_, edits)| edits)), vec![check])
    }

    /// `value` is held.
    fn write_member(&mut self, inside: &Inside, value: Expression, span: Span) -> Expression {
        let (Inside { owner, object, written, .. }, site) = (inside, self.site(span));
        let mut steps = Steps::new();
        if let Written::Field(name) = written {
            for class in self.plan.facts.frozen_fields.get(name).into_iter().flatten() {
                let message = format!(
                    "{} is a constant (`const const`), so it cannot be reassigned",
                    quoted(name)
                );
                let help = format!("declare it `var var` in the class {}", quoted(class));
                let arguments = [object.clone(), text(&**class), text(message), text(help)];
                steps.push(run(native(&checks::REFUSE_INSTANCE, arguments, site)));
            }
        }
        let write = inside.write(value.clone(), site);
        let mut result = self.editing(inside, write, span);
        if *written == Written::Anywhere && self.may_be_text(owner) {
            let edited =
                native(&strings::WRITE, [object.clone(), inside.key(), value.clone()], site);
            let replaced = self.replace_text(owner, edited, span);
            result = choose(is(Class::String, object), after(vec![run(replaced)], value), result);
        }
        after(steps, result)
    }

    /// Puts an edited string where the old one was, and gives it.
    fn replace_text(&mut self, place: &Place, edited: Expression, span: Span) -> Expression {
        let mut steps = Steps::new();
        let edited = self.frames.hold(edited, &mut steps);
        let stored = match place {
            Place::Variable(meaning) => self.pick(
                meaning,
                |this, slot| this.store(slot, edited.clone(), span),
                |_| edited.clone(),
            ),
            Place::Member(inside) => {
                let write = inside.write(edited, self.site(span));
                self.editing(inside, write, span)
            }
            Place::Nowhere => edited,
        };
        after(steps, stored)
    }

    pub fn edit_by_method(
        &mut self,
        target: &ast::Expression,
        name: &str,
        is_spread: bool,
        span: Span,
        arguments: impl FnOnce(&mut Self) -> Vec<Expression>,
    ) -> Expression {
        let (site, mut steps) = (self.site(span), Steps::new());
        let (owner, object) = self.place(target, &mut steps);
        let object = self.frames.hold(object, &mut steps);
        let list = self.reserve_for(arguments, &mut steps);
        let is_of_brand = self.facts.edits_brand(name);
        let edits = match is_of_brand {
            true => IS_BRANDED.call([object.clone()]),
            false => Expression::Or(vec![is(Class::Array, &object), is(Class::String, &object)]),
        };
        steps.extend(self.permit_edit(&owner, Some((name, edits.clone())), span));
        let invoked =
            invoke(member(object.clone(), text(name), site), list.clone(), is_spread, site);
        if is_of_brand {
            let inside = Inside::of_brand(owner, object);
            return after(
                steps,
                choose(edits, self.editing(&inside, invoked.clone(), span), invoked),
            );
        }
        let inside = Inside { owner, object, key: Some(text("length")), written: Written::Items };
        let mut result = self.editing(&inside, invoked, span);
        if self.may_be_text(&inside.owner) {
            let on_text = self.edit_text(&inside, name, list, is_spread, span);
            result = choose(is(Class::String, &inside.object), on_text, result);
        }
        after(steps, result)
    }

    /// A call such as `Object.assign`, which can edit any part of its first argument.
    pub fn edit_by_function(
        &mut self,
        function: Expression,
        target: &ast::Expression,
        rest: &[ast::Expression],
        span: Span,
    ) -> Expression {
        let mut steps = Steps::new();
        let (owner, object) = self.place(target, &mut steps);
        let object = self.frames.hold(object, &mut steps);
        let rest_held = self.reserve_for(|this| this.arguments(rest, true, span), &mut steps);
        let (is_spread, site) = (has_spread(rest), self.site(span));
        let arguments = preceded(vec![object.clone()], rest_held, is_spread, site);
        steps.extend(self.permit_edit(&owner, None, span));
        let called = invoke(function, arguments, is_spread, site);
        let inside = Inside { owner, object, key: None, written: Written::Anywhere };
        let result = self.editing(&inside, called, span);
        after(steps, result)
    }

    /// Holds each argument. Their temporaries are taken last, so none is one that they use.
    pub fn reserve_for(
        &mut self,
        arguments: impl FnOnce(&mut Self) -> Vec<Expression>,
        steps: &mut Steps,
    ) -> Vec<Expression> {
        let arguments = arguments(self);
        if arguments.len() > 1 {
            self.frames.innermost().busy = self.frames.innermost().temporaries.len();
        }
        arguments.into_iter().map(|argument| self.frames.hold(argument, steps)).collect()
    }

    fn edit_text(
        &mut self,
        inside: &Inside,
        method: &str,
        arguments: Vec<Expression>,
        is_spread: bool,
        span: Span,
    ) -> Expression {
        let (site, string) = (self.site(span), inside.object.clone());
        if let ("push", [more], false) = (method, &arguments[..], is_spread) {
            let longer = binary(Binary::Concatenate, string, more.clone(), site);
            return member(self.replace_text(&inside.owner, longer, span), text("length"), site);
        }
        let mut steps = Steps::new();
        let arguments = preceded(vec![string, text(method)], arguments, is_spread, site);
        let edited = self.frames.hold(
            invoke(Expression::Native(&strings::APPLY), arguments, is_spread, site),
            &mut steps,
        );
        let result = self.frames.hold(Expression::GetGlobal(self.globals.edit_result), &mut steps);
        steps.push(run(self.replace_text(&inside.owner, edited, span)));
        after(steps, result)
    }
}

fn without_current(target: &ast::Expression) -> &ast::Expression {
    match &target.kind {
        ExpressionKind::Prefix { operator: Prefix::Current, operand } => operand,
        _ => target,
    }
}
