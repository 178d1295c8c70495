//! Keeping what is known of other cells across a write.
//!
//! A write to one cell might be a write to any. In a loop it can pay to check that it is not: the
//! rows of a table then stay loaded while its numbers are written, and a sum in a field stays in a
//! register while the same field of another object changes.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder};

use super::translator::{Step, Translator};
use crate::jit::operand::Operand;
use crate::jit::state::{Base, Part, Place};

/// More checks than this for one write would cost more than they save.
const MAX_CHECKS: usize = 3;

impl Translator<'_> {
    /// Call it before a write to `cell`. It forgets the parts that `is_written` picks, except
    /// where `is_precious` picks what they hold and their cell is checked to be another.
    pub fn prepare_write(
        &mut self,
        cell: Operand,
        is_written: impl Fn(Part) -> bool,
        is_precious: impl Fn(Operand) -> bool,
    ) -> Step {
        let known: Vec<_> = (self.state.0.iter())
            .filter_map(|(&place, content)| match place {
                Place::Memory(part, base) if is_written(part) => {
                    Some((place, base, content.operand))
                }
                _ => None,
            })
            .collect();
        let own = Base::of(cell);
        let mut checks = if self.may_check_aliases() { MAX_CHECKS } else { 0 };
        for (place, other, operand) in known {
            let distinct = Place::Memory(Part::Distinct(own.max(other)), own.min(other));
            match (own, other) {
                _ if own == other => _ = self.state.0.remove(&place),
                (Base::Address(_), Base::Address(_)) => {}
                _ if self.state.get(distinct).is_some() => {}
                _ if checks > 0 && is_precious(operand) => {
                    checks -= 1;
                    let (own, other) = (self.word(cell), self.address_in(other));
                    let differs = self.ins().icmp(IntCC::NotEqual, own, other);
                    self.guard(differs)?;
                    self.set(distinct, Operand::UNDEFINED);
                }
                _ => _ = self.state.0.remove(&place),
            }
        }
        Ok(())
    }

    fn address_in(&mut self, base: Base) -> ir::Value {
        match base {
            Base::Register(value) => value,
            Base::Address(bits) => self.constant(bits),
        }
    }

    fn may_check_aliases(&self) -> bool {
        let is_in_loop = (self.callers.iter().chain([&self.frame])).any(|frame| {
            frame.plan.loops.range(..=frame.position).any(|(_, &end)| frame.position < end)
        });
        is_in_loop && self.may_be_bold()
    }
}
