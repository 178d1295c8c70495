//! Making strings: concatenation, and `typeof`.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder};

use super::escape::MAX_VIRTUAL_VALUES;
use super::translator::{Step, Translator};
use crate::Value;
use crate::bytecode::{Op, Seen};
use crate::cells::Tag;
use crate::jit::operand::{Form, Kind, Layout, Operand};
use crate::jit::runtime;
use crate::tree::Binary;

fn may_concatenate(op: Op) -> bool {
    matches!(
        op,
        Op::Add { .. }
            | Op::AddInt { .. }
            | Op::Binary { operator: Binary::Add | Binary::Concatenate, .. }
    )
}

impl Translator<'_> {
    /// Whether the instruction, if it is given a string, will be [`concatenate`](Self::concatenate).
    pub fn will_concatenate(&self, op: Op) -> bool {
        may_concatenate(op) && self.may_guess() && !self.seen().contains(Seen::OBJECT)
    }

    /// Within a chain such as `a + "," + b` the result stays virtual, so that one string is made.
    pub fn concatenate(&mut self, left: Operand, right: Operand) -> Step<Operand> {
        let goes_on = self.next_reader().is_some_and(may_concatenate);
        if !goes_on && left.as_virtual().is_none() && right.as_virtual().is_none() {
            let word = self.call_quiet(runtime::concatenate as _, None, &[left, right])?;
            return Ok(Operand::Word(word, Kind::String));
        }
        let mut parts = Vec::new();
        for operand in [left, right] {
            match operand.as_virtual() {
                Some(text) => parts.extend(self.state.fields(text)),
                None => parts.push(self.primitive(operand)?),
            }
        }
        let stays = goes_on && parts.len() < MAX_VIRTUAL_VALUES;
        Ok(if stays { self.new_virtual(Layout::Text, &parts) } else { self.new_text(&parts) })
    }

    /// Checks that the operand is a primitive value.
    fn primitive(&mut self, operand: Operand) -> Step<Operand> {
        if operand.kind() != Kind::Any {
            return self.expect_tag(operand, Tag::STRING);
        }
        if let Operand::Word(word, _) = operand {
            self.wrong_guess()?;
            let is_cell = self.is_cell(word);
            let check = |this: &mut Self| {
                let tag = this.load_half(word, 0);
                this.guard_that(IntCC::Equal, tag, Tag::STRING.0.into()).map(|()| word)
            };
            self.either(is_cell, check, |_| Ok(word))?;
        }
        Ok(operand)
    }

    pub fn new_text(&mut self, parts: &[Operand]) -> Operand {
        let (vm, at) = (self.vm_address(), self.address_of(self.instruction()));
        let arguments = [vm, at, self.in_memory(parts), self.constant(parts.len() as u64)];
        let text = self.call_helper(runtime::concatenate_all as _, &arguments);
        self.continue_if(text, self.fail);
        Operand::Word(text, Kind::String)
    }

    pub fn type_of(&mut self, operand: Operand) -> Step<Operand> {
        let name_of = |example: Value| self.vm.type_names[example.type_number()];
        let (number, by_tag, by_bits) =
            (name_of(Value::int(0)), &self.vm.jit.type_by_tag, &self.vm.jit.type_by_bits);
        let word = match (operand, operand.form(), operand.kind().tag()) {
            (Operand::Constant(value), ..) => return Ok(Operand::Constant(name_of(value))),
            (_, Form::Int(_) | Form::Double, _) => return Ok(Operand::Constant(number)),
            (.., Some(tag)) => return Ok(Operand::Constant(by_tag[tag.0 as usize])),
            _ => self.word(operand),
        };
        let look_up = |this: &mut Self, table: &[Value], index: ir::Value| {
            let last = this.constant(table.len() as u64 - 1);
            let index = this.ins().umin(index, last);
            let (table, offset) =
                (this.address_of(table.as_ptr()), this.ins().ishl_imm_s(index, 3));
            let address = this.ins().iadd(table, offset);
            Ok(this.load(address, 0))
        };
        let of_cell = |this: &mut Self| {
            let tag = this.load_half(word, 0);
            look_up(this, by_tag, tag)
        };
        let is_cell = self.is_cell(word);
        let name = self.either(is_cell, of_cell, |this| look_up(this, by_bits, word))?;
        Ok(Operand::Word(name, Kind::Interned))
    }
}
