//! Calls, and what the plan must know of each: whose code it can run, and what it can read.

use esofs_grammar::dreamberd::ast::{self, ExpressionKind};
use esofs_grammar::{Span, quoted};
use esofs_vm::Receiver;
use esofs_vm::library::math;
use esofs_vm::tree::{Class, Expression, Site};

use super::spread::invoke;
use crate::facts::{Change, EDITING_METHODS};
use crate::lower::lowerer::Lowerer;
use crate::lower::state::{Cell, remember};
use crate::runtime::library::IS_BRANDED;
use crate::runtime::{history, strings};
use crate::syntax::{has_spread, is_named};
use crate::tree::*;
use crate::when::Read;

impl Lowerer<'_> {
    pub fn call(
        &mut self,
        callee: &ast::Expression,
        arguments: &[ast::Expression],
        span: Span,
    ) -> Expression {
        let meaning = self.as_variable(callee);
        let (site, is_spread) = (self.site(span), has_spread(arguments));
        self.refuse_late_super(callee);
        if let (None, ExpressionKind::Member { target, name }) = (&meaning, &callee.kind) {
            if let Some(method) = self.super_member(target, name, callee.span) {
                self.note_unknown_call(span);
                let called =
                    invoke(method, self.arguments(arguments, false, span), is_spread, site);
                return self.editing_through_super(target, name, called, span);
            }
            self.note_handler(name, is_spread || arguments.len() > 1);
            if let ("assign", [edited, sources @ ..]) = (name.as_str(), arguments)
                && self.is_library(target)
            {
                let assign = member(self.unchecked(target), text("assign"), site);
                return self.edit_by_function(assign, edited, sources, span);
            }
            let looks_inside = self.is_library(target) && math::function(name).is_none();
            return self.method_call(target, name, is_spread, span, |this| {
                this.arguments(arguments, looks_inside, span)
            });
        }
        if let ExpressionKind::Index { target, index, spaced: false } = &callee.kind
            && let ExpressionKind::String { value: name } = &index.kind
            && (EDITING_METHODS.contains(&name.as_str()) || self.facts.edits_brand(name))
            && self.as_variable(index).is_none()
        {
            let arguments = |this: &mut Self| this.arguments(arguments, false, span);
            return self.method_call(target, name, is_spread, span, arguments);
        }
        if self.is_no_function(callee) {
            return self.refuse_call(callee);
        }
        let function = self.as_function(callee);
        if let Expression::Native(native) = function {
            if native.name == "Promise" {
                self.note_unknown_call(span);
            }
            let arguments = self.arguments(arguments, math::function(native.name).is_none(), span);
            return self.placing_promise(
                callee,
                invoke(function, arguments, is_spread, site),
                site,
            );
        }
        let Some(meaning) = meaning else {
            self.note_unknown_call(span);
            return invoke(function, self.arguments(arguments, false, span), is_spread, site);
        };
        if let Some(helper) = self.helper_for(&meaning, arguments, span) {
            return self.written_out(helper, function, arguments, span);
        }
        for &slot in &meaning.slots {
            let id = self.names.slots[slot].id;
            self.reads().called_variables.insert(id);
            self.note(Change::CallOf(id), span);
        }
        let is_signal = self.id_of(&meaning).is_some_and(|id| self.plan.slot(id).is_signal);
        if is_signal && !is_spread && arguments.len() <= 1 {
            return self.signal_call(function, arguments.first(), site);
        }
        invoke(function, self.arguments(arguments, false, span), is_spread, site)
    }

    /// A call of the library's that, if it makes a promise, first says where it is.
    fn placing_promise(&self, name: &ast::Expression, call: Expression, site: Site) -> Expression {
        let place = assign_global(self.globals.latest_promise, Expression::Number(site.into()));
        after(Steps::from_iter(is_named(name, "Promise").then_some(place)), call)
    }

    pub fn note_unknown_call(&mut self, span: Span) {
        self.reads().calls_anything = true;
        self.note(Change::Call, span);
    }

    fn refuse_call(&mut self, callee: &ast::Expression) -> Expression {
        let name = self.source.slice(callee.span);
        self.facts.needs_store = true;
        let help = match self.remarks.may_add().then(|| self.names.similar_name(name)).flatten() {
            Some(similar) => format!("did you mean `{similar}`?"),
            None => "nothing by that name is declared here, so it is a plain value; declare it with `function`".to_owned(),
        };
        let message = format!("{} is not a function, so it cannot be called", quoted(name));
        self.refuse(callee.span, true, message, help)
    }

    /// Arguments, which the library's function reads all of if it `looks_inside` them.
    pub fn read_whole(
        &mut self,
        arguments: &[ast::Expression],
        looks_inside: bool,
    ) -> Vec<Expression> {
        let lower =
            |it: &ast::Expression| if looks_inside { self.whole(it) } else { self.expression(it) };
        arguments.iter().map(lower).collect()
    }

    /// A value that is read in all its parts.
    pub fn whole(&mut self, expression: &ast::Expression) -> Expression {
        let value = self.expression(expression);
        self.note_part_read(None, None);
        self.with_temporaries(|this| this.told_whole(value, false))
    }

    /// The value, with any watcher that is reading told that it depends on all of it.
    /// Another object with a `get` of its own tells of its own reads, hence `if_branded`.
    fn told_whole(&mut self, value: Expression, if_branded: bool) -> Expression {
        if !self.reports_members() {
            return value;
        }
        let mut steps = Steps::new();
        let value = self.frames.hold(value, &mut steps);
        let report = self.report(Read::Whole(value.clone()));
        steps.extend(only_if_all(
            Vec::from_iter(if_branded.then(|| IS_BRANDED.call([value.clone()]))),
            report,
        ));
        after(steps, value)
    }

    pub fn method_call(
        &mut self,
        target: &ast::Expression,
        name: &str,
        is_spread: bool,
        span: Span,
        arguments: impl FnOnce(&mut Self) -> Vec<Expression>,
    ) -> Expression {
        let site = self.site(span);
        if self.is_library(target) {
            if matches!(name, "from" | "parse" | "stringify" | "groupBy") {
                self.note_unknown_call(span);
            }
            let function = member(self.as_function(target), text(name), site);
            let called = invoke(function, arguments(self), is_spread, site);
            return self.placing_promise(target, called, site);
        }
        self.reads().called_methods.insert(name.to_owned());
        self.note(Change::Method(name.to_owned()), span);
        if EDITING_METHODS.contains(&name) || self.facts.edits_brand(name) {
            return self.edit_by_method(target, name, is_spread, span, arguments);
        }
        let (mut object, holder) = self.holder(target);
        if is_method_name(name) || self.facts.is_brand_method(name) {
            self.note_part_read(None, holder);
            object = self.with_temporaries(|this| this.told_whole(object, !is_method_name(name)));
        }
        if has_method(Receiver::Array, name) && !has_method(Receiver::String, name) {
            object = self.with_temporaries(|this| {
                let mut steps = Steps::new();
                let held = this.frames.hold(object, &mut steps);
                let characters = native(&strings::CHARACTERS, [held.clone()], site);
                after(steps, choose(is(Class::String, &held), characters, held))
            });
        }
        invoke(member(object, text(name), site), arguments(self), is_spread, site)
    }

    /// `a [0]` is a call if `a` is a function, and otherwise an index.
    pub fn call_or_index(
        &mut self,
        target: &ast::Expression,
        index: &ast::Expression,
        span: Span,
    ) -> Expression {
        let (site, mut steps) = (self.site(span), Steps::new());
        self.note_unknown_call(span);
        self.note_part_read(None, None);
        let target = match &target.kind {
            ExpressionKind::Member { target: receiver, name }
                if EDITING_METHODS.contains(&name.as_str()) =>
            {
                let list =
                    |this: &mut Self| vec![this.array(std::slice::from_ref(index), false, span)];
                return self.method_call(receiver, name, false, span, list);
            }
            // A built-in method needs its receiver.
            ExpressionKind::Member { target: receiver, name } if is_method_name(name) => {
                let receiver = self.expression(receiver);
                member(self.frames.hold(receiver, &mut steps), text(&**name), site)
            }
            _ => {
                self.function_at = Some(target.span);
                let target = self.expression(target);
                self.frames.hold(target, &mut steps)
            }
        };
        let index = self.expression(index);
        let index = self.frames.hold(index, &mut steps);
        let called = call(target.clone(), [Expression::Array(vec![index.clone()], site)], site);
        let indexed = self.read_member(target.clone(), |_| index, span);
        after(steps, choose(is(Class::Function, &target), called, indexed))
    }

    /// Code that is handed an array or an object can edit it. If the variable that holds it has a
    /// history or is stored, it is compared before and after the call, which counts as one edit.
    pub fn noticing_edits(
        &mut self,
        callee: &ast::Expression,
        arguments: &[ast::Expression],
        span: Span,
    ) -> Expression {
        let receiver = match &callee.kind {
            ExpressionKind::Member { target, name }
                if !EDITING_METHODS.contains(&name.as_str()) =>
            {
                Some(&**target)
            }
            _ => None,
        };
        let edits_brand = matches!(&callee.kind, ExpressionKind::Member { name, .. } if self.facts.edits_brand(name));
        let (mut before, mut afterwards) = (Steps::new(), Steps::new());
        let is_harmless = self.is_library(callee) || receiver.is_some_and(|it| self.is_library(it));
        for handed in receiver.into_iter().chain(arguments).filter(|_| !is_harmless) {
            let Some(index) = self.as_variable(handed).and_then(|it| it.only()) else { continue };
            let slot = &self.names.slots[index];
            if slot.history.is_empty() && !(slot.is_stored && slot.mutability.edit) {
                continue;
            }
            let (slot, site) = (slot.clone(), self.site(span));
            let value = self.frames.hold(slot.cell.get(), &mut before);
            let mut copy = native(&history::SNAPSHOT, [value.clone()], site);
            if edits_brand && receiver.is_some_and(|it| it.span == handed.span) {
                // That edit keeps the history itself.
                copy = choose(IS_BRANDED.call([value.clone()]), Expression::Undefined, copy);
            }
            let copy = self.frames.hold(copy, &mut before);
            let mut if_edited = remember(&slot, copy.clone());
            if_edited.extend(self.write_to_store(index, span));
            afterwards.push(only_if(native(&history::WAS_EDITED, [copy, value], site), if_edited));
        }
        let called = self.call(callee, arguments, span);
        if afterwards.is_empty() {
            return called;
        }
        let mut call = Steps::new();
        let result = self.frames.hold(called, &mut call);
        before.extend(followed_by(call, afterwards, self.plan.may_recover()));
        after(before, result)
    }

    /// `new` is a call that says where it is, so that a class can place its refusal there.
    pub fn construction(&mut self, operand: &ast::Expression, span: Span) -> Expression {
        let here = Expression::Number(self.site(span).into());
        let made = match operand.kind {
            ExpressionKind::Name { .. } => self.call(operand, &[], span),
            _ => self.expression(operand),
        };
        after(vec![Cell::Global(self.globals.latest_new).put(here)], made)
    }
}

/// Whether arrays or strings have a method of this name.
fn is_method_name(name: &str) -> bool {
    has_method(Receiver::Array, name) || has_method(Receiver::String, name)
}

fn has_method(receiver: Receiver, name: &str) -> bool {
    esofs_vm::library::method(receiver, name).is_some()
}
