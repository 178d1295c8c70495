//! The `when`s that are checked by a [copy](crate::when) after each change that can set them off.
//!
//! Which variable is assigned is known from the text. Which array or object is edited is not, so
//! such a `when` keeps each member that its latest test read, and an edit compares itself with those.

use esofs_grammar::Span;
use esofs_vm::tree::Expression;

use super::Lowerer;
use crate::facts::{BodyId, SlotId};
use crate::tree::*;
use crate::when::{Edit, MemberRead, Read};

pub struct Copied {
    pub id: BodyId,
    pub steps: Steps,
    pub members: Vec<MemberRead>,
}

impl Lowerer<'_> {
    /// Whether the code in hand is a condition that keeps the members that it reads.
    pub(super) fn keeps_members(&self) -> bool {
        self.is_in_condition() && self.plan.whens.copies.follows_edits(self.context.reader)
    }

    pub(super) fn keep_member(&mut self, read: &Read) -> Steps {
        let (object, key) = match read {
            Read::Whole(object) if self.keeps_members() => (object, None),
            Read::Member(object, key) if self.keeps_members() => (object, Some(key)),
            _ => return Steps::new(),
        };
        let kept = self.local();
        let mut steps = vec![run(set(kept, object.clone()))];
        let key = key.cloned().map(|key| match key {
            Expression::String(_) | Expression::Number(_) => key,
            _ => {
                let kept = self.local();
                steps.push(run(set(kept, key)));
                Expression::Get(kept)
            }
        });
        let members = self.whens.members_read.entry(self.context.reader).or_default();
        members.push(MemberRead { object: kept, key });
        steps
    }

    pub(super) fn has_copies_at(&mut self, span: Span) -> bool {
        let (position, plan) = (self.position(span.start), self.plan);
        self.frame().copied.iter().any(|when| plan.whens.copies.is_at(when.id, position))
    }

    /// The checks that follow an assignment to a variable, an edit, or what is both.
    pub(super) fn copies_after(
        &mut self,
        assigned: Option<SlotId>,
        edit: Option<&Edit>,
        span: Span,
    ) -> Steps {
        let (position, plan) = (self.position(span.start), self.plan);
        let copied = std::mem::take(&mut self.frame().copied);
        // Which are set off is settled before the first of them runs.
        let (mut steps, mut checks) = (Steps::new(), Steps::new());
        for when in copied.iter().filter(|when| plan.whens.copies.is_at(when.id, position)) {
            let reads = plan.facts.bodies.get(&when.id);
            if assigned.zip(reads).is_some_and(|(it, reads)| reads.variables.contains_key(&it)) {
                checks.extend(when.steps.iter().cloned());
            } else if let Some(edit) = edit.filter(|_| !when.members.is_empty()) {
                let is_due = self.local();
                let reasons = when.members.iter().map(|read| edit.touches(read)).collect();
                steps.push(run(set(is_due, Expression::Or(reasons))));
                checks.push(only_if(Expression::Get(is_due), when.steps.clone()));
            }
        }
        self.frame().copied = copied;
        steps.append(&mut checks);
        steps
    }
}
