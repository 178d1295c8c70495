//! What reads and changes do for the `when`s that may depend on them.

use esofs_grammar::Span;
use esofs_grammar::dreamberd::ast;
use esofs_vm::tree::{Class, Expression, Site, Statement};

use crate::facts::{BodyId, Change, SlotId, Written};
use crate::lower::lowerer::Lowerer;
use crate::lower::state::{Cell, Slot};
use crate::lower::variables::edits::Inside;
use crate::runtime::signals;
use crate::tree::*;
use crate::when::{Edit, Read, Tracking};

impl Lowerer<'_> {
    pub fn tracking_in(&self, function: BodyId) -> Tracking {
        if self.plan.whens.is_tracked(function) { Tracking::Reader } else { Tracking::Nobody }
    }

    /// Whether a read of a member must be [reported](Self::report).
    pub fn reports_members(&self) -> bool {
        self.context.tracking != Tracking::Nobody || self.keeps_members()
    }

    pub fn report(&mut self, read: Read) -> Steps {
        let mut steps = self.keep_member(&read);
        steps.extend(self.report_to(self.context.tracking, read));
        steps
    }

    fn report_to(&mut self, tracking: Tracking, read: Read) -> Steps {
        if tracking == Tracking::Nobody {
            return Steps::new();
        }
        let spares = self.frames.spares();
        self.globals.watchers.read(tracking, read, spares)
    }

    /// Unless `is_whole`, only a member of the variable's value is wanted.
    pub fn report_variable(&mut self, slot: usize, is_whole: bool) -> Steps {
        let Slot { cell, channels, .. } = self.names.slots[slot].clone();
        let mut steps = Steps::new();
        if self.is_in_condition() {
            *self
                .whens
                .variables
                .entry(self.context.reader)
                .or_default()
                .entry(slot)
                .or_default() |= is_whole;
        }
        // A watcher subscribes to its condition's own variables when it is made.
        if self.context.tracking == Tracking::Reader {
            for channel in channels[..=usize::from(is_whole)].iter().flatten() {
                steps.extend(self.report(Read::Channel(channel.get())));
            }
        }
        if let Cell::Field(this, name) = cell {
            self.note_part_read(Some(&name), None);
            steps.extend(self.report(Read::Member(this.code(), text(name))));
        }
        steps
    }

    /// Gives the variable a count of its changes, for each kind that a loop asks about.
    pub fn prepare_counts(&mut self, slot: SlotId, steps: &mut Steps) {
        let plan = &self.plan.whens;
        for with_edits in [false, true].into_iter().filter(|it| plan.is_counted(slot, *it)) {
            let count = self.frames.local();
            steps.extend(self.context.repeats.then_some(Statement::Renew(count)));
            steps.push(assign(count, 0));
            self.whens.counts.insert((slot, with_edits), count);
        }
    }

    pub fn count_change(&self, slot: SlotId, with_edits: bool) -> Option<Statement> {
        self.whens.counts.get(&(slot, with_edits)).map(|&count| assign(count, count.plus(1)))
    }

    /// Tells the `when`s that read this variable.
    pub fn announce_assignment(&mut self, slot: usize, span: Span) -> Steps {
        let Slot { id, cell, channels: [assigned, _], .. } = self.names.slots[slot].clone();
        self.note(Change::Assign(id), span);
        let mut steps: Steps =
            [false, true].into_iter().filter_map(|it| self.count_change(id, it)).collect();
        let watchers = self.globals.watchers;
        if let Cell::Field(this, name) = cell {
            let written = Written::Field(name.clone());
            let edit =
                Edit { object: this.code(), key: Some(text(name)), is_resized: false.code() };
            steps.extend(self.copies_after(Some(id), Some(&edit), span));
            if self.plan.whens.watches(&written) {
                let wake =
                    watchers.wake_after_edit(&edit, Expression::Undefined, self.frames.spares());
                steps.push(only_if(is(Class::Watched, &edit.object), wake));
            }
            self.note(Change::Heap(written, None), span);
            return steps;
        }
        steps.extend(self.copies_after(Some(id), None, span));
        if let Some(channel) = assigned.filter(|_| !self.is_in_only_watcher_of(id)) {
            steps.push(watchers.wake(channel.get(), self.frames.spares()[0]));
        }
        steps
    }

    /// Tells the `when`s that read this part, or all of the variable whose channel is given.
    pub fn announce_edit(
        &mut self,
        Inside { object, key, written, .. }: &Inside,
        variable: Option<Expression>,
        before: &mut Steps,
        span: Span,
    ) -> Steps {
        let (plan, watchers) = (&self.plan.whens, self.globals.watchers);
        let has_copies = self.has_copies_at(span);
        let mut is_resized = (*written == Written::Items).code();
        if *written == Written::Anywhere && (has_copies || plan.watches_lengths()) {
            let length = Expression::And(vec![is(Class::Array, object), object.field("length")]);
            let old_length = self.frames.hold(length.clone(), before);
            is_resized = length.differs_from(old_length);
        }
        let edit = Edit { object: object.clone(), key: key.clone(), is_resized };
        let mut steps = Steps::new();
        if let Some(channel) = variable.clone() {
            let [due, spare] = self.frames.spares();
            let is_there = set(due, channel).differs_from(Expression::Undefined);
            steps.push(only_if(is_there, [watchers.wake(due.code(), spare)]));
        }
        if plan.watches(written) {
            let mut is_heard = vec![is(Class::Watched, object)];
            if *written == Written::Anywhere && key.is_some() && !plan.watches_elements() {
                let is_named = not(is(Class::Array, object));
                is_heard.push(Expression::Or(vec![is_named, edit.is_resized.clone()]));
            }
            let variable = variable.unwrap_or(Expression::Undefined);
            let wake = watchers.wake_after_edit(&edit, variable, self.frames.spares());
            steps = vec![either(Expression::And(is_heard), wake, steps)];
        }
        steps.splice(..0, self.copies_after(None, Some(&edit), span));
        // An object's own `push` is a function like any other, and tells of its own edits.
        if *written == Written::Items && !steps.is_empty() {
            return vec![only_if(is(Class::Array, object), steps)];
        }
        steps
    }

    /// A call that does a signal's work itself, if the function turns out to be one.
    pub fn signal_call(
        &mut self,
        function: Expression,
        value: Option<&ast::Expression>,
        site: Site,
    ) -> Expression {
        let mut steps = Steps::new();
        let function = self.frames.hold(function, &mut steps);
        let value = value.map(|value| {
            let value = self.expression(value);
            self.frames.hold(value, &mut steps)
        });
        let state = self.frames.hold(signals::STATE.call([function.clone()]), &mut steps);
        let channel = (&state).field("channel");
        let inline = match &value {
            Some(value) => {
                let [spare, _] = self.frames.spares();
                let wake = self.globals.watchers.wake(channel, spare);
                after(vec![(&state).set_field("value", value), wake], Expression::Undefined)
            }
            None => {
                let tracking = match self.context.tracking {
                    Tracking::Nobody => Tracking::Reader,
                    tracking => tracking,
                };
                after(self.report_to(tracking, Read::Channel(channel)), (&state).field("value"))
            }
        };
        let called = call(function, Vec::from_iter(value), site);
        after(steps, choose(state.equals(Expression::Undefined), called, inline))
    }
}
