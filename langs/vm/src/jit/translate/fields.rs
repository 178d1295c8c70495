//! Named fields, compiled from what their inline caches hold.

use std::mem::offset_of;

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder};

use super::emit::TRUSTED;
use super::{Edge, Step, Stop, Translator};
use crate::Value;
use crate::cells::{ObjectCell, Tag};
use crate::fields::Access;
use crate::jit::operand::{Kind, Operand};
use crate::jit::runtime;
use crate::jit::state::{Part, Place};

/// Where each of an instruction's paths leaves its result until they are joined.
const RESULT: Place = Place::Register(usize::MAX - 1);

/// One way to do an instruction, and the tag that it is for.
type Case = (Tag, Access);

impl Translator<'_> {
    pub fn get_field(&mut self, field: u32, target: Operand) -> Step<Operand> {
        let read = |this: &mut Self, target, (tag, access): Case| match access {
            Access::Length => {
                this.length(target).map(|length| Operand::int(length.value, length.bounds))
            }
            Access::Inherited(value) if tag == Tag::ARRAY => {
                this.expect_no_properties(target).map(|()| Operand::Constant(value))
            }
            Access::Inherited(value) => Ok(Operand::Constant(value)),
            Access::Slot(slot) => this.recall(Part::Slot(slot), target, |this| {
                let (address, offset) = this.slot_address(target, tag, slot);
                Ok(Operand::Word(this.load(address, offset), Kind::Any))
            }),
            Access::Add(_) => Err(Stop::Refused),
        };
        let uncached = |this: &mut Self| {
            Ok(Operand::Word(
                this.call_quiet(runtime::get_field as _, Some(field.into()), &[target])?,
                Kind::Any,
            ))
        };
        self.by_case(field, target, read, uncached)
    }

    pub fn set_field(&mut self, field: u32, target: Operand, value: Operand) -> Step {
        let write = |this: &mut Self, target, (tag, access): Case| {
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
            let ((address, offset), word) =
                (this.slot_address(target, tag, slot), this.word(value));
            this.store(word, address, offset);
            this.overwrite(Part::Slot(slot), target, value);
            if let Some(successor) = successor {
                let (cell, new_tag) = (this.word(target), this.constant(successor.0.into()));
                this.ins().istore32(TRUSTED, new_tag, cell, 0);
                this.state.forget(|part| part == Part::Tag);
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
        self.join_cases(&edges)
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

    pub fn join_cases(&mut self, edges: &[Edge]) -> Step<Operand> {
        if edges.is_empty() {
            return Err(Stop::Ended);
        }
        let Edge { block, state } = self.join(edges);
        self.state = state;
        self.start(block);
        self.state.0.remove(&RESULT).map(|content| content.operand).ok_or(Stop::Refused)
    }
}
