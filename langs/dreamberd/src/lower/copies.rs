//! The `when`s that are checked by a [copy](crate::plan) after each change that can set them off.
//!
//! Which variable is assigned is known from the text. Which array or object is edited is not, so
//! such a `when` keeps each member that its latest test read, and an edit compares itself with those.

use esofs_grammar::Span;
use esofs_grammar::dreamberd::Node;
use esofs_grammar::dreamberd::ast::{self, ExpressionKind};
use esofs_vm::tree::{Binary, Class, Expression, Variable};

use super::Lowerer;
use super::build::*;
use crate::plan::facts::{BodyId, SlotId};
use crate::runtime::watchers;

pub struct Copied {
    pub id: BodyId,
    pub steps: Steps,
    pub members: Vec<MemberRead>,
}

/// One place in a condition that reads a member. A test that skips it leaves `object` undefined.
#[derive(Clone)]
pub struct MemberRead {
    pub object: Variable,
    /// `None` if it reads the whole.
    pub key: Option<Expression>,
}

/// Its parts are held.
pub struct Edit {
    pub object: Expression,
    pub key: Expression,
    pub is_resized: Expression,
}

pub fn can_be_copied(statement: &ast::Statement) -> bool {
    use ast::StatementKind::{Class, Function, Return};
    let mut is_plain = true;
    Node::Statement(statement).walk(&mut |node| {
        is_plain &= match node {
            Node::Statement(it) => {
                !matches!(it.kind, Function { .. } | Class { .. } | Return { .. })
            }
            Node::Expression(it) => !matches!(it.kind, ExpressionKind::Function(_)),
        };
        is_plain
    });
    is_plain
}

impl Lowerer<'_> {
    /// Whether the code in hand is a condition that keeps the members that it reads.
    pub(super) fn keeps_members(&self) -> bool {
        self.is_in_condition() && self.plan.is_copied_after_edits(self.context.reader)
    }

    pub(super) fn keep_member(&mut self, object: &Expression, key: Option<&Expression>) -> Steps {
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
        let members = self.members_read.entry(self.context.reader).or_default();
        members.push(MemberRead { object: kept, key });
        steps
    }

    pub(super) fn has_copies_at(&mut self, span: Span) -> bool {
        let (position, plan) = (self.position(span.start), self.plan);
        self.frame().copied.iter().any(|when| plan.is_copied_at(when.id, position))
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
        for when in copied.iter().filter(|when| plan.is_copied_at(when.id, position)) {
            let reads = plan.facts.bodies.get(&when.id);
            if assigned.zip(reads).is_some_and(|(it, reads)| reads.variables.contains_key(&it)) {
                checks.extend(when.steps.iter().cloned());
            } else if let Some(edit) = edit.filter(|_| !when.members.is_empty()) {
                let is_due = self.local();
                let reasons = when.members.iter().map(|read| touches(edit, read)).collect();
                steps.push(run(set(is_due, Expression::Or(reasons))));
                checks.push(only_if(Expression::Get(is_due), when.steps.clone()));
            }
        }
        self.frame().copied = copied;
        steps.append(&mut checks);
        steps
    }
}

fn touches(Edit { object, key, is_resized }: &Edit, read: &MemberRead) -> Expression {
    let is_same = binary(Binary::StrictEqual, object.clone(), Expression::Get(read.object), 0);
    let Some(read_key) = &read.key else { return is_same };
    let is_array = is(Class::Array, object);
    let arguments = [object.clone(), key.clone(), is_resized.clone(), read_key.clone()];
    let in_general = native(&watchers::TOUCHES, arguments, 0);
    let is_touched = match (read_key, key) {
        (Expression::String(name), _) if &**name == "length" => {
            choose(is_array, is_resized_by(key, is_resized, &in_general), in_general)
        }
        (Expression::String(read), Expression::String(written)) => {
            Expression::Or(vec![Expression::Boolean(read == written), is_array])
        }
        _ => {
            let is_element = Expression::And(vec![is_array, is(Class::Number, read_key)]);
            Expression::Or(vec![is_element, in_general])
        }
    };
    Expression::And(vec![is_same, is_touched])
}

/// Whether an edit of an array counts as one of its length.
fn is_resized_by(key: &Expression, is_resized: &Expression, in_general: &Expression) -> Expression {
    let by_name = Expression::And(vec![not(is(Class::Number, key)), in_general.clone()]);
    Expression::Or(vec![is_resized.clone(), by_name])
}
