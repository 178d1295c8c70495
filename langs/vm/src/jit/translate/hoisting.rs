//! Bounds checks that are made once, before a loop.
//!
//! If an index is below a limit, and no round changes the limit or the array's length, comparing
//! those two answers for every round. That is a guess, as the loop may never reach its limit.

use std::collections::BTreeSet;
use std::ops::Range;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder};

use super::translator::{Edge, Step, Translator};
use crate::jit::flow;
use crate::jit::state::{Base, Part, Place};

/// That `limit + margin <= length`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Check {
    limit: Fixed,
    margin: i64,
    length: Fixed,
}

/// An integer that is the same in every round.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fixed {
    Constant(i64),
    Register(ir::Value),
}

/// What the loop that is being translated leaves to be checked before it.
pub(super) struct Hoisted {
    /// Values are numbered as they are made, so all those before this one are from outside.
    first_value: usize,
    checks: BTreeSet<Check>,
}

impl Translator<'_> {
    /// `None` if such a check has failed before. It is blamed on the loop's closing jump.
    pub fn start_hoisting(&mut self, span: Range<usize>) -> Option<Hoisted> {
        let position = std::mem::replace(&mut self.frame.position, span.end - 1);
        let closes = flow::target(&self.frame.plan.routine, span.end - 1) == Some(span.start);
        let may_hoist = closes && self.may_be_bold();
        self.frame.position = position;
        let first_value = self.cursor.func.dfg.num_values();
        may_hoist.then(|| Hoisted { first_value, checks: BTreeSet::new() })
    }

    /// Says whether a check before the loop will show that the index is not past the end.
    pub fn hoist_check(&mut self, index: ir::Value, length: ir::Value) -> bool {
        let Some(length) = self.fixed(length) else { return false };
        let sums = self.state.0.iter().filter_map(|(place, sum)| match *place {
            Place::Memory(Part::Plus(step), base) if sum.operand.register() == Some(index) => {
                Some((base, i64::from(step)))
            }
            _ => None,
        });
        let first = i64::from(self.vm.dialect().first_index);
        // Of several limits, the one that was worked out last is likely to be the closest.
        let check_for = |(counter, step): (Base, i64)| {
            self.state.0.keys().rev().find_map(|place| match *place {
                Place::Memory(Part::Below(limit, added), base) if base == counter => {
                    let margin = i64::from(added) + step - first;
                    Some(Check { limit: self.fixed(limit)?, margin, length })
                }
                _ => None,
            })
        };
        let check = [(Base::Register(index), 0)].into_iter().chain(sums).find_map(check_for);
        check.zip(self.hoisted.as_mut()).map(|(check, all)| all.checks.insert(check)).is_some()
    }

    fn fixed(&self, value: ir::Value) -> Option<Fixed> {
        let (dfg, first_value) = (&self.cursor.func.dfg, self.hoisted.as_ref()?.first_value);
        match dfg.value_def(value).inst().map(|it| dfg.insts[it]) {
            Some(ir::InstructionData::UnaryImm { imm, .. }) => Some(Fixed::Constant(imm.bits())),
            _ => ((value.as_u32() as usize) < first_value).then_some(Fixed::Register(value)),
        }
    }

    /// Adds the checks to the path that enters the loop.
    pub fn make_checks(&mut self, hoisted: Hoisted, entry: Edge, span: Range<usize>) -> Step<Edge> {
        (self.state, self.frame.position, self.wrong_guess) = (entry.state, span.end - 1, None);
        self.start(entry.block);
        for Check { limit, margin, length } in hoisted.checks {
            let [limit, length] = [limit, length].map(|fixed| match fixed {
                Fixed::Constant(number) => self.constant(number as u64),
                Fixed::Register(value) => value,
            });
            let end = self.ins().iadd_imm_s(limit, margin);
            let fits = self.ins().icmp(IntCC::SignedLessThanOrEqual, end, length);
            self.guard(fits)?;
        }
        self.pause()
    }
}
