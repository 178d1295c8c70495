//! The `when`s that are checked by a [copy](crate::when) after each change that can set them off.
//!
//! Which variable is assigned is known from the text. Which array or object is edited is not, so
//! such a `when` keeps each member that its latest test read, and an edit compares itself with those.

use esofs_grammar::Span;
use esofs_grammar::dreamberd::ast::{self, Body, Mutability};
use esofs_vm::tree::{Class, Expression};

use crate::facts::SlotId;
use crate::lower::lowerer::Lowerer;
use crate::lower::state::{Cell, Meaning, ScopeKind};
use crate::syntax::has_spread;
use crate::tree::*;
use crate::when::{Edit, Helper, MemberRead, Read};

/// So that the code cannot grow without bound.
const MOST_HELPER_CALLS: usize = 256;

impl<'a> Lowerer<'a> {
    /// The helper that this call is of, if a `when` that lives here could gain from its lines.
    pub fn helper_for(
        &mut self,
        callee: &Meaning,
        arguments: &[ast::Expression],
        span: Span,
    ) -> Option<Helper<'a>> {
        let slot = &self.names.slots[callee.only()?];
        let helper = *self.whens.helpers.get(&*slot.name)?;
        let mut blocks = self.names.scopes.iter().rev();
        let near = blocks.find(|it| it.has_when || it.kind != ScopeKind::Block)?;
        let fits = near.has_when
            && self.whens.lone_call == Some(span)
            && self.whens.helper_calls < MOST_HELPER_CALLS
            && self.context.backwards.is_none()
            && matches!(slot.cell, Cell::Local(_))
            && std::ptr::eq(helper.source, self.source)
            && arguments.len() == helper.function.parameters.len()
            && !has_spread(arguments);
        fits.then_some(helper)
    }

    pub fn written_out(
        &mut self,
        helper: Helper,
        callee: Expression,
        arguments: &[ast::Expression],
        span: Span,
    ) -> Expression {
        let mut steps = Steps::new();
        let callee = self.frames.hold(callee, &mut steps);
        let arguments = self.reserve_for(|this| this.read_whole(arguments, false), &mut steps);
        // Its declaration may not have run yet.
        let refusal = run(call(callee.clone(), [], self.site(span)));
        steps.push(only_if(not(is(Class::Function, &callee)), [refusal]));

        self.whens.helper_calls += 1;
        self.whens.written_out = Some((self.position(span.end - 1), helper.span.start));
        // What there is to say of it is said where it is declared.
        self.remarks.is_muted = true;
        self.open_scope(ScopeKind::Block, self.position(helper.span.end));
        for (parameter, argument) in helper.function.parameters.iter().zip(arguments) {
            let (_, variable) = self.parameter(&parameter.name, Mutability::VAR_VAR, &mut steps);
            steps.push(assign(variable, argument));
        }
        match &helper.function.body {
            Body::Expression(value) => steps.push(run(self.expression(value))),
            Body::Block(block) => {
                steps.extend(self.enter(&block.statements));
                for statement in &block.statements {
                    steps.extend(self.with_temporaries(|this| this.statement(statement)));
                }
            }
        }
        self.names.scopes.pop();
        (self.whens.written_out, self.remarks.is_muted) = (None, false);
        after(steps, Expression::Undefined)
    }

    /// Whether the code in hand is a condition that keeps the members that it reads.
    pub fn keeps_members(&self) -> bool {
        self.is_in_condition() && self.plan.whens.copies.follows_edits(self.context.reader)
    }

    pub fn keep_member(&mut self, read: &Read) -> Steps {
        let (object, key) = match read {
            Read::Whole(object) if self.keeps_members() => (object, None),
            Read::Member(object, key) if self.keeps_members() => (object, Some(key)),
            _ => return Steps::new(),
        };
        let kept = self.frames.local();
        let mut steps = vec![run(set(kept, object.clone()))];
        let key = key.cloned().map(|key| match key {
            Expression::String(_) | Expression::Number(_) => key,
            _ => {
                let kept = self.frames.local();
                steps.push(run(set(kept, key)));
                Expression::Get(kept)
            }
        });
        let members = self.whens.members_read.entry(self.context.reader).or_default();
        members.push(MemberRead { object: kept, key });
        steps
    }

    pub fn has_copies_at(&mut self, span: Span) -> bool {
        let (position, plan) = (self.position(span.start), self.plan);
        self.frames.innermost().copied.iter().any(|when| plan.whens.copies.is_at(when.id, position))
    }

    /// The checks that follow an assignment to a variable, an edit, or what is both.
    pub fn copies_after(
        &mut self,
        assigned: Option<SlotId>,
        edit: Option<&Edit>,
        span: Span,
    ) -> Steps {
        let (position, plan) = (self.position(span.start), self.plan);
        let copied = std::mem::take(&mut self.frames.innermost().copied);
        // Which are set off is settled before the first of them runs.
        let (mut steps, mut checks) = (Steps::new(), Steps::new());
        for when in copied.iter().filter(|when| plan.whens.copies.is_at(when.id, position)) {
            let reads = plan.facts.bodies.get(&when.id);
            if assigned.zip(reads).is_some_and(|(it, reads)| reads.variables.contains_key(&it)) {
                checks.extend(when.steps.iter().cloned());
            } else if let Some(edit) = edit.filter(|_| !when.members.is_empty()) {
                let is_due = self.frames.local();
                let reasons = when.members.iter().map(|read| edit.touches(read)).collect();
                steps.push(run(set(is_due, Expression::Or(reasons))));
                checks.push(only_if(Expression::Get(is_due), when.steps.clone()));
            }
        }
        self.frames.innermost().copied = copied;
        steps.append(&mut checks);
        steps
    }
}
