//! An assignment wakes a variable's watchers only if one of them could have something to do.
//!
//! A finished loop goes on watching its counter. If its condition is a plain test of variables,
//! the assignment makes that test itself, which is far cheaper than a call to the runtime.

use esofs_vm::tree::{Expression, Statement, Unary};

use super::Lowerer;
use super::build::*;
use crate::plan::Form;
use crate::plan::facts::{BodyId, SlotId};
use crate::sources::Position;

/// A longer test is not worth repeating at every assignment.
const MOST_TERMS: usize = 16;

pub struct PlainTest {
    function: BodyId,
    lives_until: Position,
    test: Expression,
}

impl Lowerer<'_> {
    /// Gives the variable a flag for each of its watchers, which says that it has been declared.
    pub(super) fn prepare_wakeups(&mut self, slot: SlotId, steps: &mut Steps) {
        for &when in self.plan.watchers_of(slot).unwrap_or_default() {
            let flag = self.local();
            steps.extend(self.context.repeats.then_some(Statement::Renew(flag)));
            self.has_begun.insert((slot, when), flag);
        }
    }

    pub(super) fn mark_begun(&self, when: BodyId) -> Steps {
        let reads = self.plan.facts.bodies.get(&when).into_iter();
        let flags = reads
            .flat_map(|it| it.variables.keys())
            .filter_map(|slot| self.has_begun.get(&(*slot, when)));
        flags.map(|flag| run(set(*flag, Expression::Boolean(true)))).collect()
    }

    /// Keeps a looping watcher's condition, if testing it once more can make no difference.
    pub(super) fn offer_test(&mut self, when: BodyId, test: &Expression) {
        let mut terms_left = MOST_TERMS;
        if !self.plan.has_maybe() && is_plain(test, &mut terms_left) {
            let (function, lives_until) = (self.context.function, self.scope().end);
            self.plain_tests.insert(when, PlainTest { function, lives_until, test: test.clone() });
        }
    }

    /// What must hold for an assignment here to concern a watcher. `None` if it never does.
    pub(super) fn reason_to_wake(&self, slot: SlotId, position: Position) -> Option<Expression> {
        let Some(watchers) = self.plan.watchers_of(slot) else {
            return Some(Expression::Boolean(true));
        };
        // Only for a function's own variable is its watcher sure to be from this call.
        let is_ours =
            |function| function == self.context.function && function == self.plan.slot(slot).owner;
        let reason = |&when: &BodyId| {
            let is_open = self.open_whens.iter().any(|it| it.id == when && is_ours(it.function));
            if is_open && self.plan.form(when) == Form::LoopingWatcher {
                return None;
            }
            Some(match (self.plain_tests.get(&when), self.has_begun.get(&(slot, when))) {
                (Some(it), _) if is_ours(it.function) && position < it.lives_until => {
                    it.test.clone()
                }
                (_, Some(flag)) => Expression::Get(*flag),
                _ => Expression::Boolean(true),
            })
        };
        let reasons: Vec<Expression> = watchers.iter().filter_map(reason).collect();
        (!reasons.is_empty()).then_some(Expression::Or(reasons))
    }
}

fn is_plain(test: &Expression, terms_left: &mut usize) -> bool {
    use Expression::{And, Binary, Boolean, Get, Number, Or};
    let Some(left) = terms_left.checked_sub(1) else { return false };
    *terms_left = left;
    let is_pure = matches!(
        test,
        Get(_)
            | Number(_)
            | Boolean(_)
            | Binary(..)
            | And(_)
            | Or(_)
            | Expression::Unary(Unary::Not | Unary::Negate, ..)
    );
    is_pure && test.operands().all(|operand| is_plain(operand, terms_left))
}
