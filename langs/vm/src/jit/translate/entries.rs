//! Members of objects, by computed keys. Each access starts from the field's address, which is
//! remembered, so that testing, reading and writing one key take one search between them.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, types};

use super::emit::{Helper, TRUSTED};
use super::translator::{Step, Stop, Translator};
use crate::Value;
use crate::bytecode::Seen;
use crate::cells::ObjectCell;
use crate::jit::operand::{Kind, Operand};
use crate::jit::runtime;
use crate::jit::slots::{CACHE_LENGTH, Cached, TAG_SHIFT};
use crate::jit::state::{Base, Part};

impl Translator<'_> {
    pub fn get_entry(&mut self, target: Operand, key: Operand) -> Step<Operand> {
        let address = self.entry_address(target, key)?;
        let read = |this: &mut Self| this.load(address, 0);
        let word = self.unless_unusual(address, read, runtime::get_entry as _, &[target, key])?;
        self.loaded(word, false)
    }

    /// A dictionary's field with a name that is a method's too.
    pub fn get_entry_or(&mut self, target: Operand, key: Operand, method: Value) -> Step<Operand> {
        let address = self.search(runtime::find_entry::<false> as _, target, key);
        let read = |this: &mut Self| {
            let (is_own, own) = (this.is_present(address), this.load(address, 0));
            let method = this.constant(method.bits());
            this.ins().select(is_own, own, method)
        };
        let word = self.unless_unusual(address, read, runtime::get_entry as _, &[target, key])?;
        Ok(Operand::Word(word, Kind::Any))
    }

    /// `helper` is for what is not an ordinary object, and for the names of methods.
    pub fn has_entry(&mut self, target: Operand, key: Operand, helper: Helper) -> Step<Operand> {
        let address = self.entry_address(target, key)?;
        let by_helper = |this: &mut Self| {
            this.make_cold();
            let truth = this.call_quiet(helper, None, &[target, key])?;
            Ok(this.test(IntCC::Equal, truth, Value::TRUE.bits()))
        };
        self.either(address, |this| Ok(this.is_present(address)), by_helper).map(Operand::Boolean)
    }

    pub fn set_entry(&mut self, target: Operand, key: Operand, value: Operand) -> Step {
        let address = self.entry_address(target, key)?;
        let (is_present, miss, done) =
            (self.is_present(address), self.new_block(), self.new_block());
        self.continue_if(is_present, miss);
        self.continue_if(address, miss);
        let word = self.word(value);
        self.store(word, address, 0);
        self.go_to(done, &[]);

        self.start(miss);
        self.call_quiet(runtime::set_entry as _, None, &[target, key, value])?;
        self.go_to(done, &[]);
        self.start(done);
        self.state.forget(|part| {
            matches!(part, Part::Tag | Part::Slot(_) | Part::Named(_) | Part::Entry(_))
        });
        Ok(())
    }

    fn is_present(&mut self, address: ir::Value) -> ir::Value {
        self.test(IntCC::NotEqual, address, &raw const runtime::ABSENT as u64)
    }

    /// The helper's use of the target also keeps it alive, which the address alone would not.
    fn unless_unusual(
        &mut self,
        address: ir::Value,
        usual: impl FnOnce(&mut Self) -> ir::Value,
        helper: Helper,
        operands: &[Operand],
    ) -> Step<ir::Value> {
        let by_helper = |this: &mut Self| {
            this.make_cold();
            this.call_quiet(helper, None, operands)
        };
        self.either(address, |this| Ok(usual(this)), by_helper)
    }

    fn entry_address(&mut self, target: Operand, key: Operand) -> Step<ir::Value> {
        self.wrong_guess()?;
        let find = |this: &mut Self| {
            let address = match this.seen().contains(Seen::NAMED) {
                true => this.by_cache(target, key)?,
                false => this.search(runtime::find_entry::<true> as _, target, key),
            };
            Ok(Operand::Word(address, Kind::Any))
        };
        self.recall(Part::Entry(Base::of(key)), target, find)?.register().ok_or(Stop::Refused)
    }

    fn search(&mut self, helper: Helper, target: Operand, key: Operand) -> ir::Value {
        let arguments = [self.vm_address(), self.word(target), self.word(key)];
        self.call_helper(helper, &arguments)
    }

    /// The cache holds interned names in objects that have shapes.
    fn by_cache(&mut self, target: Operand, key: Operand) -> Step<ir::Value> {
        let (cell, name) = (self.cell(target)?, self.word(key));
        let (tag, address_bits) = (self.load_half(cell, 0), self.ins().ushr_imm_s(name, 4));
        let spread = self.ins().ishl_imm_s(tag, TAG_SHIFT);
        let sum = self.ins().iadd(address_bits, spread);
        let index = self.ins().band_imm_s(sum, CACHE_LENGTH as i64 - 1);
        let distance = self.ins().imul_imm_s(index, size_of::<Cached>() as i64);
        let cache = self.address_of(self.vm.jit.slots.cache.as_ptr());
        let entry = self.ins().iadd(cache, distance);

        let known_name = self.load(entry, offset_of!(Cached, key));
        let is_same = self.ins().icmp(IntCC::Equal, known_name, name);
        let (miss, (done, result)) = (self.fork(is_same), self.new_meeting(types::I64));
        let known_tag = self.load_half(entry, offset_of!(Cached, tag));
        let is_same = self.ins().icmp(IntCC::Equal, known_tag, tag);
        self.continue_if(is_same, miss);
        let offset = self.ins().sload32(TRUSTED, entry, offset_of!(Cached, offset) as i32);
        let elsewhere = |this: &mut Self| {
            let buffer = this.load(cell, offset_of!(ObjectCell, overflow));
            let (beyond, absent) = (this.ins().bnot(offset), this.address_of(&runtime::ABSENT));
            let address = this.ins().iadd(buffer, beyond);
            Ok(this.ins().select(offset, address, absent))
        };
        let is_elsewhere = self.test(IntCC::SignedLessThanOrEqual, offset, 0);
        let address =
            self.either(is_elsewhere, elsewhere, |this| Ok(this.ins().iadd(cell, offset)))?;
        self.go_to(done, &[address]);

        self.start(miss);
        if !self.seen().contains(Seen::KEYED) {
            self.make_cold();
        }
        let address = self.search(runtime::find_entry::<true> as _, target, key);
        self.go_to(done, &[address]);
        self.start(done);
        Ok(result)
    }
}
