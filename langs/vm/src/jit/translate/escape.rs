//! Escape analysis. A new cell starts as virtual: its values stay in machine registers, and it is
//! allocated only on the paths where something needs its address. An exit allocates those that
//! the interpreter can still reach.

use super::translator::Translator;
use crate::bytecode::{Op, Register};
use crate::cells::Tag;
use crate::fields::Access;
use crate::jit::flow;
use crate::jit::operand::{Layout, Operand, Virtual};
use crate::jit::state::Place;
use crate::tree::{Binary, Unary};

/// More values than this would only be spilled.
pub(super) const MAX_VIRTUAL_VALUES: usize = 8;

impl Translator<'_> {
    pub fn virtual_number(&mut self) -> u32 {
        self.tally.virtuals += 1;
        self.tally.virtuals
    }

    pub fn new_virtual(&mut self, layout: Layout, values: &[Operand]) -> Operand {
        let cell = Virtual { number: self.virtual_number(), layout };
        for (position, &value) in values.iter().enumerate() {
            self.set(Place::Field(cell.number, position), value);
        }
        if values.len() > MAX_VIRTUAL_VALUES {
            self.allocate_virtual(cell)
        } else {
            Operand::Virtual(cell)
        }
    }

    /// Allocates it, after any that it holds.
    pub fn allocate_virtual(&mut self, cell: Virtual) -> Operand {
        let mut real = Operand::UNDEFINED;
        for cell in self.state.virtuals_in([Operand::Virtual(cell)].into_iter()) {
            let values: Vec<_> = self.state.fields(cell).collect();
            real = self.new_cell(cell.layout, &values);
            self.state.replace(cell, real);
        }
        real
    }

    /// Makes sure that the register holds no virtual cell.
    pub fn escape(&mut self, register: Register) {
        if let Some(cell) = self.read(register).as_virtual() {
            self.allocate_virtual(cell);
        }
    }

    /// Allocates the operands that an instruction cannot take as they are.
    pub fn escape_operands(&mut self, op: Op) {
        let is_text = |this: &Self, register| {
            this.read(register).as_virtual().is_some_and(|it| it.layout == Layout::Text)
        };
        let will_concatenate = self.will_concatenate(op);
        for register in flow::reads(self.vm, op) {
            if is_text(self, register) != will_concatenate {
                self.escape(register);
            }
        }
        let is_virtual = |this: &Self, register| this.read(register).as_virtual().is_some();
        let is_nullish =
            |register| matches!(self.read(register), Operand::Constant(it) if it.is_nullish());
        let is_identity = |operator, left, right| match operator {
            Binary::StrictEqual => true,
            Binary::LooseEqual => is_nullish(left) || is_nullish(right),
            _ => false,
        };
        match op {
            Op::Move { .. }
            | Op::NewBox { .. }
            | Op::NewArray { .. }
            | Op::NewObject { .. }
            | Op::NewClosure { .. }
            | Op::Test { .. }
            | Op::Unary { operator: Unary::Not | Unary::Is(_), .. }
            // Only a call that is not inlined lets them go.
            | Op::Call { .. } => {}
            _ if will_concatenate => {}
            Op::Return { .. } if !self.callers.is_empty() => {}
            Op::Compare { test, left, right, .. } if is_identity(test.operator, left, right) => {}
            Op::Binary { operator, left, right, .. } if is_identity(operator, left, right) => {}
            // What is stored may be newer than its holder, so it cannot stay virtual.
            Op::SetBox { from, .. } | Op::SetField { from, .. } if is_virtual(self, from) => {
                self.escape(from);
                self.escape_operands(op);
            }
            _ if self.virtual_place(op).is_some() || self.virtual_member(op).is_some() => {}
            _ => flow::reads(self.vm, op).into_iter().for_each(|register| self.escape(register)),
        }
    }

    /// The value of a virtual cell that an instruction reads or writes.
    pub fn virtual_place(&self, op: Op) -> Option<Place> {
        let (Op::GetBox { shared: target, .. }
        | Op::SetBox { shared: target, .. }
        | Op::GetField { target, .. }
        | Op::SetField { target, .. }
        | Op::GetIndex { target, .. }) = op
        else {
            return None;
        };
        let cell = self.read(target).as_virtual()?;
        let position = match (op, cell.layout) {
            (_, Layout::Box) => 0,
            (
                Op::GetField { field, .. } | Op::SetField { field, .. },
                Layout::Object { tag, .. },
            ) => self.vm.shapes[tag].slot_of(self.vm.fields[field as usize].key)?,
            (Op::GetIndex { key, .. }, Layout::Array { .. })
                if let Operand::Constant(key) = self.read(key) =>
            {
                self.vm.position_of(key.as_int()?)
            }
            _ => return None,
        };
        Some(Place::Field(cell.number, position)).filter(|&place| self.state.get(place).is_some())
    }

    /// What an instruction reads of a virtual cell, other than one of its values.
    pub fn virtual_member(&self, op: Op) -> Option<Operand> {
        let Op::GetField { target, field, .. } = op else { return None };
        let cell = self.read(target).as_virtual()?;
        let tag = match cell.layout {
            Layout::Object { tag, .. } => tag,
            Layout::Array { .. } => Tag::ARRAY,
            _ => return None,
        };
        match self.vm.fields[field as usize].case_for(tag)? {
            Access::Inherited(value) => Some(Operand::Constant(value)),
            Access::Length => Some(Operand::Constant(self.state.fields(cell).count().into())),
            _ => None,
        }
    }
}
