//! Reading and writing a variable, with whatever the plan says must go with that.

use std::rc::Rc;

use esofs_grammar::dreamberd::ast::{self, ExpressionKind, Mutability};
use esofs_grammar::dreamberd::{Operator, Prefix};
use esofs_grammar::{Span, quoted};
use esofs_vm::library::DATE_NOW;
use esofs_vm::tree::{Binary, Expression, Statement};

use crate::facts::{SlotFacts, SlotId};
use crate::lower::lowerer::Lowerer;
use crate::lower::state::{Cell, Expiry, Meaning, Slot, remember};
use crate::runtime::{checks, stored};
use crate::syntax::is_named;
use crate::tree::*;
use crate::when::new_channel;

/// Which words of a declaration allow a write.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Write {
    Assign,
    /// `++` and `+=`, which either `var` allows.
    Update,
}

impl Lowerer<'_> {
    pub fn facts_of(&self, slot: usize) -> &SlotFacts {
        let slot = &self.names.slots[slot];
        if slot.is_lasting { SlotFacts::ANY } else { self.plan.slot(slot.id) }
    }

    pub fn new_cell(&mut self, is_lasting: bool) -> Cell {
        if is_lasting {
            match self.vm.new_global() {
                Ok(global) => return Cell::Global(global),
                Err(failure) => self.remarks.report.add(|| failure.into_diagnostic()),
            }
        }
        Cell::Local(self.frames.local())
    }

    pub fn new_slot(
        &mut self,
        name: &str,
        id: SlotId,
        mutability: Mutability,
        is_lasting: bool,
    ) -> usize {
        let facts = if is_lasting { SlotFacts::ANY } else { self.plan.slot(id) };
        let channels = self.plan.whens.channels_of(id, &self.plan.facts);
        self.facts.slot_mut(id).owner = self.context.function;
        let slot = Slot {
            id,
            name: name.to_owned(),
            cell: self.new_cell(is_lasting),
            mutability,
            pattern: None,
            is_stored: false,
            is_lasting,
            declared: facts.is_doubted.then(|| self.new_cell(is_lasting)),
            empty: is_lasting.then(|| self.new_cell(is_lasting)),
            expiry: None,
            fields: Rc::default(),
            history: (0..facts.history).map(|_| self.new_cell(is_lasting)).collect(),
            channels: channels.map(|it| (it || is_lasting).then(|| self.new_cell(is_lasting))),
        };
        self.names.slots.push(slot);
        self.names.slots.len() - 1
    }

    /// What its block does for it on entry.
    pub fn prepare(&mut self, slot: usize, steps: &mut Steps) {
        self.prepare_counts(self.names.slots[slot].id, steps);
        let slot = &self.names.slots[slot];
        if self.context.repeats {
            let expiry = slot.expiry.iter().map(|expiry| match expiry {
                Expiry::Lines { last: cell, .. } | Expiry::Time { deadline: cell } => cell,
            });
            let optional =
                [&slot.declared, &slot.empty].into_iter().chain(&slot.channels).flatten();
            for cell in [&slot.cell].into_iter().chain(optional).chain(expiry).chain(&slot.history)
            {
                if let Cell::Local(variable) = cell {
                    steps.push(Statement::Renew(*variable));
                }
            }
        }
        steps.extend(slot.channels.iter().flatten().map(|cell| cell.put(new_channel())));
    }

    pub fn is_alive(&self, slot: usize) -> Expression {
        let slot = &self.names.slots[slot];
        match (&slot.cell, &slot.expiry) {
            (Cell::Stored(name, _), _) => native(&stored::IS_STORED, [text(&**name)], 0),
            (_, Some(Expiry::Lines { last, steps })) => {
                binary(Binary::LessOrEqual, steps.get(), last.get(), 0)
            }
            (_, Some(Expiry::Time { deadline })) => {
                binary(Binary::Less, native(DATE_NOW, [], 0), deadline.get(), 0)
            }
            _ => slot.declared.as_ref().map_or(Expression::Boolean(true), Cell::get),
        }
    }

    /// Its value as it was `back` changes ago. Unless `is_whole`, only a member of it is wanted.
    pub fn read(&mut self, index: usize, back: usize, is_whole: bool) -> Expression {
        let (id, is_in_condition) = (self.names.slots[index].id, self.is_in_condition());
        *self.reads().variables.entry(id).or_default() |= is_whole;
        let facts = self.facts.slot_mut(id);
        facts.history = facts.history.max(back);
        facts.is_in_condition |= is_in_condition;
        facts.is_captured |= facts.owner != self.context.function;

        let slot = &self.names.slots[index];
        let earlier = slot.history[..back.min(slot.history.len())].last();
        let value = earlier.unwrap_or(&slot.cell).get();
        after(self.report_variable(index, is_whole), value)
    }

    /// Notes what kinds of value the variable can hold. `None` could be any.
    pub fn note_value(&mut self, slot: usize, value: Option<&ast::Expression>) {
        use ExpressionKind::*;
        let kind = value.map(|value| &value.kind);
        let is_signal = matches!(kind, Some(Call { callee, .. })
            if matches!(&callee.kind, Name { name } if name == "use" && self.look_up(name).slots.is_empty()));
        let function = value.filter(|_| matches!(kind, Some(Function(_))));
        let function = function.map(|function| self.position(function.span.start));
        let is_sum = matches!(kind, Some(Chain { rest, .. }) if !matches!(rest[0].operator, Operator::And | Operator::Or));
        let is_collection = matches!(kind, Some(Prefix { operator: self::Prefix::New, operand })
            if matches!(&operand.kind, Call { callee, .. }
                if (is_named(callee, "Map") || is_named(callee, "Set")) && self.is_library(callee)));
        let is_new =
            is_collection || matches!(kind, Some(Array { .. } | Object { .. } | Function(_)));
        let is_primitive = is_sum
            || matches!(
                kind,
                Some(Template { .. } | Prefix { operator: self::Prefix::Negate, .. })
            )
            || value.is_some_and(|it| {
                matches!(it.kind, Number { .. } | String { .. }) && self.as_variable(it).is_none()
            });
        let facts = self.facts.slot_mut(self.names.slots[slot].id);
        facts.may_be_text |= !is_new;
        facts.may_alias |= !is_new && !is_primitive;
        facts.is_opaque |= !is_new && !is_primitive && !is_signal;
        facts.is_signal |= is_signal;
        facts.functions.extend(function);
        if let Cell::Field(_, name) = &self.names.slots[slot].cell {
            self.facts.members.entry(name.clone()).or_default().push(function);
        }
    }

    /// Assigns to the variable that a name means, if its declaration allows that.
    pub fn assign(
        &mut self,
        meaning: &Meaning,
        write: Write,
        value: Expression,
        span: Span,
    ) -> Expression {
        let mut steps = Steps::new();
        let is_certain = meaning.only().is_some();
        let is_simple = meaning.only().is_some_and(|slot| self.allows(slot, write));
        let value = if is_simple { value } else { self.frames.hold(value, &mut steps) };
        let mut value = std::iter::repeat_n(value, meaning.slots.len());
        let each = |this: &mut Self, slot: usize| {
            let stored = this.store(slot, value.next().unwrap_or(Expression::Undefined), span);
            if this.allows(slot, write) {
                return stored;
            }
            let Slot { name, mutability, empty, .. } = &this.names.slots[slot];
            let (empty, words) = (empty.as_ref().map(Cell::get), mutability.words());
            let message =
                format!("{} is a constant (`{words}`), so it cannot be reassigned", quoted(name));
            let help = format!(
                "declare it `var {}`, or declare it again",
                if mutability.edit { "var" } else { "const" }
            );
            let refusal = this.refuse(span, is_certain && empty.is_none(), message, help);
            match empty {
                Some(empty) => choose(empty, stored, refusal),
                None => refusal,
            }
        };
        let assigned = self.pick(meaning, each, |this| this.refuse_undeclared(meaning, span));
        after(steps, assigned)
    }

    fn allows(&self, slot: usize, write: Write) -> bool {
        let mutability = self.names.slots[slot].mutability;
        mutability.reassign || write == Write::Update && mutability.edit
    }

    pub fn refuse_undeclared(&mut self, meaning: &Meaning, span: Span) -> Expression {
        let name = &meaning.name;
        let help = match meaning.slots.is_empty() {
            true => format!("declare it first: `var var {name} = 0!`"),
            false => "its declaration has not run yet, or its lifetime is over".to_owned(),
        };
        let message = format!("{} is not a variable here, so it cannot be changed", quoted(name));
        self.refuse(span, false, message, help)
    }

    /// The value, refused if the variable's pattern does not match it.
    pub fn matched(&mut self, slot: usize, value: Expression, span: Span) -> Expression {
        let Slot { name, pattern: Some((pattern, flags)), .. } = &self.names.slots[slot] else {
            return value;
        };
        let arguments = [value, text(&**pattern), text(*flags), text(&**name)];
        native(&checks::MATCH, arguments, self.site(span))
    }

    /// Gives the variable a new value, with no question of whether that is allowed.
    pub fn store(&mut self, index: usize, value: Expression, span: Span) -> Expression {
        let (slot, site) = (self.names.slots[index].clone(), self.site(span));
        self.facts.slot_mut(slot.id).is_reassigned = true;
        let value = self.matched(index, value, span);
        let mut afterwards: Steps =
            slot.empty.iter().map(|it| it.put(Expression::Boolean(false))).collect();
        if !matches!(slot.cell, Cell::Stored(..)) {
            afterwards.extend(self.write_to_store(index, span));
        }
        afterwards.extend(self.announce_assignment(index, span));
        if afterwards.is_empty() && slot.history.is_empty() {
            return slot.cell.set(value, site);
        }
        let mut steps = Steps::new();
        let value = self.frames.hold(value, &mut steps);
        steps.extend(remember(&slot, slot.cell.get()));
        steps.push(run(slot.cell.set(value.clone(), site)));
        steps.extend(afterwards);
        after(steps, value)
    }

    pub fn write_to_store(&mut self, slot: usize, span: Span) -> Option<Statement> {
        let Slot { name, mutability, cell, is_stored: true, .. } = &self.names.slots[slot] else {
            return None;
        };
        let (stored, value) = (Cell::Stored(name.clone(), *mutability), cell.get());
        Some(run(stored.set(value, self.site(span))))
    }
}
