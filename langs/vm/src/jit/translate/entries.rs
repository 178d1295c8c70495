//! Members of objects, by computed keys. A name in an object with a shape is found in a cache, and
//! anything else by a helper.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, types};

use super::emit::Helper;
use super::translator::{Step, Translator};
use crate::Value;
use crate::bytecode::Seen;
use crate::jit::operand::Operand;
use crate::jit::runtime;
use crate::jit::slots::{CACHE_LENGTH, Cached};
use crate::jit::state::Part;

impl Translator<'_> {
    pub fn get_entry(&mut self, target: Operand, key: Operand) -> Step<Operand> {
        let read = |this: &mut Self, address, offset, _| {
            // With no such field this reads the header, which is harmless.
            let (found, undefined) =
                (this.load(address, 0), this.constant(Value::UNDEFINED.bits()));
            this.ins().select(offset, found, undefined)
        };
        let word = self.by_name([target, key], read, runtime::get_entry as _, &[target, key])?;
        self.loaded(word, false)
    }

    pub fn has_entry(&mut self, key: Operand, target: Operand) -> Step<Operand> {
        let test = |this: &mut Self, _, offset, _| {
            let is_there = this.test(IntCC::NotEqual, offset, 0);
            this.word(Operand::Boolean(is_there))
        };
        let truth = self.by_name([target, key], test, runtime::has_entry as _, &[key, target])?;
        Ok(self.as_boolean(truth))
    }

    pub fn set_entry(&mut self, target: Operand, key: Operand, value: Operand) -> Step {
        let write = |this: &mut Self, address, offset, miss| {
            this.continue_if(offset, miss);
            let word = this.word(value);
            this.store(word, address, 0);
            word
        };
        self.by_name([target, key], write, runtime::set_entry as _, &[target, key, value])?;
        self.state.forget(|part| matches!(part, Part::Tag | Part::Slot(_) | Part::Named(_)));
        Ok(())
    }

    /// If the cache knows the key, `cached` is given the field's address, its offset, and the block
    /// that calls the quiet helper after all.
    fn by_name(
        &mut self,
        [target, key]: [Operand; 2],
        cached: impl FnOnce(&mut Self, ir::Value, ir::Value, ir::Block) -> ir::Value,
        helper: Helper,
        operands: &[Operand],
    ) -> Step<ir::Value> {
        if !self.seen().contains(Seen::NAMED) {
            return self.call_quiet(helper, None, operands);
        }
        self.wrong_guess()?;
        let (cell, key) = (self.cell(target)?, self.word(key));
        let (tag, address_bits) = (self.load_half(cell, 0), self.ins().ushr_imm_s(key, 4));
        let sum = self.ins().iadd(address_bits, tag);
        let index = self.ins().band_imm_s(sum, CACHE_LENGTH as i64 - 1);
        let distance = self.ins().imul_imm_s(index, size_of::<Cached>() as i64);
        let cache = self.address_of(self.vm.jit.slots.cache.as_ptr());
        let entry = self.ins().iadd(cache, distance);

        let known_key = self.load(entry, offset_of!(Cached, key));
        let is_same = self.ins().icmp(IntCC::Equal, known_key, key);
        let (miss, (done, result)) = (self.fork(is_same), self.new_meeting(types::I64));
        let known_tag = self.load_half(entry, offset_of!(Cached, tag));
        let is_same = self.ins().icmp(IntCC::Equal, known_tag, tag);
        self.continue_if(is_same, miss);
        let offset = self.load_half(entry, offset_of!(Cached, offset));
        let address = self.ins().iadd(cell, offset);
        let found = cached(self, address, offset, miss);
        self.go_to(done, &[found]);

        self.start(miss);
        if !self.seen().contains(Seen::KEYED) {
            self.make_cold();
        }
        let found = self.call_quiet(helper, None, operands)?;
        self.go_to(done, &[found]);
        self.start(done);
        Ok(result)
    }
}
