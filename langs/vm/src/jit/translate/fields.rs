//! Named fields, compiled from what their inline caches hold.

use std::mem::offset_of;

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, types};

use super::emit::TRUSTED;
use super::translator::{Edge, Step, Stop, Translator};
use crate::Value;
use crate::cells::{NativeCell, ObjectCell, Tag};
use crate::fields::{ANY_NUMBER, Access, Field};
use crate::jit::operand::{Kind, Operand};
use crate::jit::runtime;
use crate::jit::slots::{MANY_SHAPES, TABLE_LENGTH};
use crate::jit::state::{Part, Place};

/// Where each of an instruction's paths leaves its result until they are joined.
const RESULT: Place = Place::Register(usize::MAX - 1);

/// One way to do an instruction, and the tag that it is for.
type Case = (Tag, Access);

impl Translator<'_> {
    pub fn get_field(&mut self, field: u32, target: Operand) -> Step<Operand> {
        let Field { key, cases, member, .. } = &self.vm.fields[field as usize];
        if let Some(member) = member.filter(|_| cases.is_empty() && self.may_be_bold()) {
            return self.expect_member(target, member);
        }
        let name = Operand::Constant(key.raw());
        let read = |this: &mut Self, target, (tag, access): Case| match access {
            Access::Entry(Value::UNDEFINED) => this.get_entry(target, name),
            Access::Entry(method) => this.get_entry_or(target, name, method),
            Access::Length => {
                this.length(target).map(|length| Operand::int(length.value, length.bounds))
            }
            Access::Inherited(value) if tag == Tag::ARRAY => {
                this.expect_no_properties(target).map(|()| Operand::Constant(value))
            }
            Access::Inherited(value) => Ok(Operand::Constant(value)),
            Access::Slot(slot) => this.recall(Part::Slot(slot), target, |this| {
                let (address, offset) = this.slot_address(target, tag, slot);
                let word = this.load(address, offset);
                this.loaded(word, false)
            }),
            Access::Add(_) => Err(Stop::Refused),
        };
        let uncached = |this: &mut Self| {
            Ok(Operand::Word(
                this.call_quiet(runtime::get_field as _, Some(field.into()), &[target])?,
                Kind::Any,
            ))
        };
        let is_inline = |&(tag, access): &Case| {
            (tag.0 as usize) < TABLE_LENGTH
                && matches!(access, Access::Slot(slot) if slot < self.vm.shapes[tag].inline_capacity)
        };
        match self.vm.jit.slots.table(*key) {
            Some(table)
                if cases.len() >= MANY_SHAPES
                    && cases.iter().all(is_inline)
                    && self.may_guess()
                    && self.known_tag(target).is_none() =>
            {
                self.recall(Part::Named(key.raw().bits()), target, |this| {
                    this.by_table(table, target, uncached)
                })
            }
            _ => self.by_case(field, target, read, uncached),
        }
    }

    /// Checks that the target is the built-in that owns a function, or a number if that does.
    fn expect_member(
        &mut self,
        target: Operand,
        (owner, function): (Value, Value),
    ) -> Step<Operand> {
        let word = self.word(target);
        if owner == ANY_NUMBER {
            self.guard_that(IntCC::UnsignedGreaterThanOrEqual, word, Value::DOUBLE_OFFSET)?;
        } else {
            self.guard_that(IntCC::Equal, word, owner.bits())?;
            let properties = self.load(word, offset_of!(NativeCell, properties));
            self.guard_that(IntCC::Equal, properties, Value::HOLE.bits())?;
        }
        Ok(Operand::Constant(function))
    }

    /// Reads the slot that the table gives for the target's tag.
    fn by_table(
        &mut self,
        table: &[u16],
        target: Operand,
        uncached: impl FnOnce(&mut Self) -> Step<Operand>,
    ) -> Step<Operand> {
        self.wrong_guess()?;
        let cell = self.cell(target)?;
        let tag = self.load_half(cell, 0);
        let is_covered = self.test(IntCC::UnsignedLessThan, tag, TABLE_LENGTH as u64);
        let (miss, (done, word)) = (self.fork(is_covered), self.new_meeting(types::I64));
        let (table, doubled) = (self.address_of(table.as_ptr()), self.ins().ishl_imm_s(tag, 1));
        let entry = self.ins().iadd(table, doubled);
        let offset = self.ins().uload16(types::I64, TRUSTED, entry, 0);
        self.continue_if(offset, miss);
        let address = self.ins().iadd(cell, offset);
        let found = self.load(address, 0);
        self.go_to(done, &[found]);

        self.start_cold(miss);
        let found = uncached(self).map(|found| self.word(found))?;
        self.go_to(done, &[found]);
        self.start(done);
        self.loaded(word, false)
    }

    pub fn set_field(&mut self, field: u32, target: Operand, value: Operand) -> Step {
        let name = self.vm.fields[field as usize].key.raw();
        let write = |this: &mut Self, target, (tag, access): Case| {
            if let Access::Entry(_) = access {
                let name = Operand::Constant(name);
                return this.set_entry(target, name, value).map(|()| Operand::UNDEFINED);
            }
            let shape = &this.vm.shapes[tag];
            let (slot, successor) = match access {
                Access::Slot(slot) => (slot, None),
                Access::Add(successor) => (shape.keys.len(), Some(successor)),
                _ => return Err(Stop::Refused),
            };
            if successor.is_some()
                && slot.checked_sub(shape.inline_capacity).is_some_and(ObjectCell::overflow_is_full)
            {
                return this.perform(&[target, value]);
            }
            this.prepare_write(
                target,
                |part| part == Part::Slot(slot),
                |held| matches!(held, Operand::Double(_)),
            )?;
            let ((address, offset), word) =
                (this.slot_address(target, tag, slot), this.word(value));
            this.store(word, address, offset);
            this.set(Self::place(Part::Slot(slot), target), value);
            this.state.forget(|part| part == Part::Named(name.bits()));
            if let Some(successor) = successor {
                let (cell, new_tag) = (this.word(target), this.constant(successor.0.into()));
                this.ins().istore32(TRUSTED, new_tag, cell, 0);
                this.state.forget(|part| matches!(part, Part::Tag | Part::Entry(_)));
                this.learn_tag(target, successor);
            }
            Ok(Operand::UNDEFINED)
        };
        self.by_case(field, target, write, |this| this.perform(&[target, value])).map(drop)
    }

    fn slot_address(&mut self, object: Operand, tag: Tag, slot: usize) -> (ir::Value, usize) {
        let cell = self.word(object);
        match slot.checked_sub(self.vm.shapes[tag].inline_capacity) {
            None => (cell, ObjectCell::size_for(slot)),
            Some(beyond) => {
                (self.load(cell, offset_of!(ObjectCell, overflow)), beyond * size_of::<Value>())
            }
        }
    }

    /// Picks among the field's cases by the target's tag.
    fn by_case(
        &mut self,
        field: u32,
        target: Operand,
        cached: impl Fn(&mut Self, Operand, Case) -> Step<Operand>,
        uncached: impl FnOnce(&mut Self) -> Step<Operand>,
    ) -> Step<Operand> {
        let field = &self.vm.fields[field as usize];
        self.skip_if_unreached(field.cases.is_empty() && !field.has_missed)?;
        let known = self.known_tag(target);
        match field.cases[..] {
            _ if !self.may_guess() => return uncached(self),
            _ if let Some(&case) = field.cases.iter().find(|(tag, _)| Some(*tag) == known) => {
                return cached(self, target, case);
            }
            [case] if !field.has_missed => {
                let target = self.expect_tag(target, case.0)?;
                return cached(self, target, case);
            }
            _ if field.cases.is_empty()
                || known.is_some()
                || !matches!(target, Operand::Word(..)) =>
            {
                return uncached(self);
            }
            _ => {}
        }

        let wrong_guess = self.wrong_guess()?;
        let (before, cell) = (self.state.clone(), self.word(target));
        let miss = if field.has_missed { self.new_block() } else { wrong_guess };
        if target.is_unknown() {
            let is_cell = self.is_cell(cell);
            self.continue_if(is_cell, miss);
        }
        let (tag, mut edges) = (self.load_half(cell, 0), Vec::new());
        for &case in &field.cases {
            let matches = self.test(IntCC::Equal, tag, case.0.0.into());
            let next = self.fork(matches);
            let target = self.learn_tag(target, case.0);
            let result = cached(self, target, case);
            self.end_case(result, &mut edges)?;
            self.state = before.clone();
            self.start(next);
        }
        self.go_to(miss, &[]);
        if field.has_missed {
            self.start(miss);
            let result = uncached(self);
            self.end_case(result, &mut edges)?;
        }
        self.join_cases(edges)
    }

    /// Sets one of an instruction's paths aside, with its result.
    pub fn end_case(&mut self, result: Step<Operand>, edges: &mut Vec<Edge>) -> Step {
        match (result, self.cursor.current_block()) {
            (Ok(result), Some(block)) => {
                self.set(RESULT, result);
                edges.push(Edge { block, state: std::mem::take(&mut self.state) });
                Ok(())
            }
            (Err(Stop::Ended), _) => Ok(()),
            _ => Err(Stop::Refused),
        }
    }

    pub fn join_cases(&mut self, edges: Vec<Edge>) -> Step<Operand> {
        if edges.is_empty() {
            return Err(Stop::Ended);
        }
        let Edge { block, state } = self.join(edges);
        self.state = state;
        self.start(block);
        self.state.0.remove(&RESULT).map(|content| content.operand).ok_or(Stop::Refused)
    }
}
