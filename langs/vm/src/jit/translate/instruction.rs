//! Which part of the translator takes each instruction.

use super::translator::{Step, Stop, Translator};
use crate::Value;
use crate::bytecode::Op;
use crate::cells::{BoxCell, Tag};
use crate::jit::exits::Reason;
use crate::jit::operand::{Layout, Operand};
use crate::jit::state::{Part, State};
use crate::tree::Binary;

impl Translator<'_> {
    pub fn translate_instruction(&mut self) -> Step {
        const BOXED: usize = std::mem::offset_of!(BoxCell, value);
        let int = |number: i32| Operand::Constant(number.into());
        let op = self.instruction().op;
        self.escape_operands(op);
        let result = match op {
            Op::SetBox { from, .. } | Op::SetField { from, .. }
                if let Some(place) = self.virtual_place(op) =>
            {
                self.set(place, self.read(from));
                return Ok(());
            }
            _ if let Some(place) = self.virtual_place(op) => {
                self.state.get(place).ok_or(Stop::Refused)?
            }
            _ if let Some(member) = self.virtual_member(op) => member,

            Op::Move { from, .. } => self.read(from),
            Op::Constant { value, .. } => Operand::Constant(value.0),
            Op::GetGlobal { is_fixed, global, .. } => match { global.0 }.unboxed() {
                Some(value) if is_fixed && value != Value::UNDEFINED => Operand::Constant(value),
                _ => self.load_part(
                    Part::Global({ global.0 }.bits()),
                    Operand::Constant(global.0),
                    BOXED,
                )?,
            },
            Op::SetGlobal { from, global } => {
                self.store_part(
                    Part::Global({ global.0 }.bits()),
                    Operand::Constant(global.0),
                    BOXED,
                    self.read(from),
                );
                return Ok(());
            }
            Op::GetCapture { index, .. } => self.capture(index)?,
            Op::NewBox { from, .. } => self.new_virtual(Layout::Box, &[self.read(from)]),
            Op::GetBox { shared, .. } => self.load_part(Part::Boxed, self.read(shared), BOXED)?,
            Op::SetBox { shared, from } => {
                self.store_part(Part::Boxed, self.read(shared), BOXED, self.read(from));
                return Ok(());
            }

            Op::Unary { operator, from, .. } => self.unary(operator, self.read(from))?,
            Op::Binary { operator, left, right, .. } => {
                self.binary(operator, self.read(left), self.read(right))?
            }
            Op::Add { left, right, .. } => {
                self.binary(Binary::Add, self.read(left), self.read(right))?
            }
            Op::AddInt { left, right, .. } => {
                self.binary(Binary::Add, self.read(left), int(right))?
            }
            Op::Subtract { left, right, .. } => {
                self.binary(Binary::Subtract, self.read(left), self.read(right))?
            }
            Op::SubtractInt { left, right, .. } => {
                self.binary(Binary::Subtract, self.read(left), int(right))?
            }

            Op::Jump { .. } => return self.jump(),
            Op::Loop { .. } if self.frame.copied == Some(self.jump_target()?) => {
                return self.jump();
            }
            Op::Loop { .. } => return self.check_interrupt().and_then(|()| self.jump()),
            Op::Test { when, from, .. } => {
                let truth = self.truth(self.read(from))?;
                let settle = |state: &mut State, holds: bool| {
                    truth
                        .register()
                        .into_iter()
                        .for_each(|it| state.refine(it, Operand::Constant(holds.into())));
                };
                return self.branch(truth, when, Some(&settle));
            }
            Op::Compare { test, left, right, .. } => {
                return self.compare_and_branch(test, self.read(left), self.read(right));
            }
            Op::CompareInt { test, left, right, .. } => {
                return self.compare_and_branch(test, self.read(left), int(right.into()));
            }

            Op::NewArray { first, count, .. } => {
                let room = self.vm.array_sites.room_for(self.instruction());
                self.new_virtual(Layout::Array { room }, &self.read_row(first, count.into()))
            }
            Op::Append { array, from } => {
                return self.push(self.read(array), self.read(from)).map(drop);
            }
            Op::NewObject { first, shape, label, .. } => {
                let tag = Tag(shape.into());
                let values = self.read_row(first, self.vm.shapes[tag].keys.len());
                self.new_virtual(Layout::Object { tag, label }, &values)
            }
            Op::NewClosure { routine, .. } => {
                let captures = self.captures_for(routine)?;
                self.new_virtual(Layout::Closure(routine), &captures)
            }
            Op::GetField { target, field, .. } => self.get_field(field, self.read(target))?,
            Op::SetField { target, from, field } => {
                return self.set_field(field, self.read(target), self.read(from));
            }
            Op::GetIndex { target, key, .. } => {
                self.get_index(self.read(target), self.read(key))?
            }
            Op::SetIndex { target, key, from } => {
                return self.set_index(self.read(target), self.read(key), self.read(from));
            }

            Op::Call { has_receiver, callee, count, .. } => {
                self.call(has_receiver, callee, count)?
            }
            Op::Return { from } => return self.return_value(self.read(from)),
            Op::Throw { .. } | Op::Rethrow { .. } => return Err(self.exit(Reason::Planned)),
            Op::Yield { .. } | Op::Catch { .. } => return Err(Stop::Refused),
        };
        self.write(op.result().ok_or(Stop::Refused)?, result);
        Ok(())
    }
}
