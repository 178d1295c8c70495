//! Members with computed keys: elements of arrays and strings.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, types};

use super::emit::TRUSTED;
use super::translator::{Step, Stop, Translator};
use crate::bytecode::Seen;
use crate::cells::{ArrayCell, Header, StringCell, Tag};
use crate::jit::exits::Reason;
use crate::jit::operand::{Bounds, Int, Kind, Operand};
use crate::jit::runtime;
use crate::jit::state::{Base, Part};
use crate::{Array, Value};

const TARGETS: Seen = Seen::ARRAY
    .union(Seen::STRING)
    .union(Seen::OBJECT)
    .union(Seen::OTHER)
    .union(Seen::UNPREDICTABLE);
const LENGTHS: Bounds = Bounds::up_to(Array::MAX_LENGTH as i64);

impl Translator<'_> {
    /// The length of an operand that is known to be an array or a string.
    pub fn length(&mut self, target: Operand) -> Step<Int> {
        let part = if target.kind() == Kind::Array { Part::Length } else { Part::StringLength };
        let length = match target {
            Operand::Constant(value) if let Some(string) = value.as_string() => {
                Operand::Constant(string.len().into())
            }
            _ => self.recall(part, target, |this| {
                let cell = this.word(target);
                Ok(Operand::int(this.load_half(cell, offset_of!(Header, detail)), LENGTHS))
            })?,
        };
        self.int(length)
    }

    fn set_length(&mut self, array: Operand, length: ir::Value) {
        let cell = self.word(array);
        self.ins().istore32(TRUSTED, length, cell, offset_of!(Header, detail) as i32);
    }

    fn element_address(&mut self, array: Operand, position: ir::Value) -> Step<ir::Value> {
        let elements = self.load_part(Part::Elements, array, offset_of!(ArrayCell, elements))?;
        let (elements, offset) = (self.word(elements), self.ins().ishl_imm_s(position, 3));
        Ok(self.ins().iadd(elements, offset))
    }

    /// Checks that no array has properties, if none has so far, and says whether it did.
    pub fn expect_plain_arrays(&mut self) -> Step<bool> {
        let check = |this: &mut Self| {
            let flag = this.address_of(&this.vm.arrays_are_plain);
            let are_plain = this.ins().load(types::I8, TRUSTED, flag, 0);
            this.exit_unless(are_plain, Reason::Unforeseen).map(|()| Operand::UNDEFINED)
        };
        if !self.vm.arrays_are_plain {
            return Ok(false);
        }
        self.recall(Part::PlainArrays, Operand::UNDEFINED, check).map(|_| true)
    }

    pub fn expect_no_properties(&mut self, array: Operand) -> Step {
        if self.expect_plain_arrays()? {
            return Ok(());
        }
        let check = |this: &mut Self| {
            let cell = this.word(array);
            let properties = this.load(cell, offset_of!(ArrayCell, properties));
            this.guard_that(IntCC::Equal, properties, Value::HOLE.bits())
                .map(|()| Operand::UNDEFINED)
        };
        self.recall(Part::NoProperties, array, check).map(drop)
    }

    /// Checks that the operand is an array that may be changed freely.
    pub fn editable(&mut self, operand: Operand) -> Step<Operand> {
        let array = self.expect_tag(operand, Tag::ARRAY)?;
        if self.expect_plain_arrays()? {
            return Ok(array);
        }
        let check = |this: &mut Self| {
            let (cell, offset) = (this.word(array), offset_of!(ArrayCell, is_guarded) as i32);
            let is_guarded = this.ins().load(types::I8, TRUSTED, cell, offset);
            this.guard_that(IntCC::Equal, is_guarded, 0).map(|()| Operand::UNDEFINED)
        };
        self.recall(Part::Unguarded, array, check).map(|_| array)
    }

    /// The interpreter records no sign for a key that is within the array.
    fn int_key(&mut self, key: Operand) -> Step<Int> {
        let first = Bounds::exactly(self.vm.dialect().first_index.into());
        let bounds = self.operand_bounds();
        self.int_within(key, if first.within(bounds) { bounds } else { Bounds::INT32 })
    }

    /// Where a key falls, from 0, and whether that is within the array or string.
    fn locate(&mut self, target: Operand, key: Operand) -> Step<(ir::Value, ir::Value)> {
        let (index, length) = (self.int_key(key)?, self.length(target)?);
        let first = self.vm.dialect().first_index;
        let position = self.ins().iadd_imm_s(index.value, -i64::from(first));
        Ok((position, self.ins().icmp(IntCC::UnsignedLessThan, position, length.value)))
    }

    /// Checks that a key is within the array or string, and gives its position.
    pub fn position_within(&mut self, target: Operand, key: Operand) -> Step<ir::Value> {
        let index = self.int_key(key)?;
        let (position, is_within) = self.locate(target, Operand::Int(index))?;
        let first = i64::from(self.vm.dialect().first_index);
        let length = self.length(target)?;
        let [within, below] = [Part::Within(length.value), Part::Below(length.value, 0)]
            .map(|part| Self::place(part, Operand::Int(index)));
        let is_before_end = self.state.get(within).is_some()
            || (first == 0 && self.state.get(below).is_some())
            || index.bounds.high - first < length.bounds.low
            || self.hoist_check(index.value, length.value);
        if !is_before_end {
            self.guard(is_within)?;
            if index.bounds.constant().is_none() {
                self.set(within, Operand::UNDEFINED);
            }
        } else if index.bounds.low < first {
            self.guard_that(IntCC::SignedGreaterThanOrEqual, position, 0)?;
        }
        if let Some(bounds) =
            length.bounds.intersection(Bounds { low: index.bounds.low - first + 1, ..LENGTHS })
        {
            self.state.refine(length.value, Operand::Int(Int { bounds, ..length }));
        }
        if let Some(bounds) =
            index.bounds.intersection(Bounds { low: first, high: LENGTHS.high + first })
        {
            self.state.refine(index.value, Operand::Int(Int { bounds, ..index }));
        }
        Ok(position)
    }

    /// Checks that the index is within the array. What it gives may be a hole.
    pub fn load_element(&mut self, array: Operand, index: Operand) -> Step<ir::Value> {
        let position = self.position_within(array, index)?;
        let address = self.element_address(array, position)?;
        Ok(self.load(address, 0))
    }

    /// Checks that the key is an integer.
    fn index(&mut self, key: Operand) -> Step<Operand> {
        match key {
            Operand::Constant(_) => Ok(key),
            _ => self.int_key(key).map(Operand::Int),
        }
    }

    /// A number is unlikely to be written to an array that holds arrays.
    fn prepare_element_write(&mut self, array: Operand, value: Operand) -> Step {
        let is_row = |held: Operand| value.is_number() && held.kind() == Kind::Array;
        self.prepare_write(array, |part| matches!(part, Part::Element(_)), is_row)
    }

    pub fn get_index(&mut self, target: Operand, key: Operand) -> Step<Operand> {
        self.skip_if_unreached(self.seen().is_empty())?;
        let may_be_outside = self.seen().contains(Seen::OUTSIDE);
        match self.seen() & TARGETS {
            Seen::ARRAY => {
                let array = self.expect_tag(target, Tag::ARRAY)?;
                if may_be_outside {
                    return self.element_or_undefined(array, key);
                }
                let index = self.index(key)?;
                self.recall(Part::Element(Base::of(index)), array, |this| {
                    let element = this.load_element(array, index)?;
                    this.loaded(element, true)
                })
            }
            Seen::STRING if !self.seen().contains(Seen::WIDE_TEXT) => {
                let string = self.expect_tag(target, Tag::STRING)?;
                let units = self.narrow_units(string)?;
                if !may_be_outside {
                    let position = self.position_within(string, key)?;
                    return Ok(self.letter(units, position));
                }
                let (position, is_within) = self.locate(string, key)?;
                let letter = self.either(
                    is_within,
                    |this| {
                        let unit = this.unit(units, position);
                        Ok(this.letter_word(unit))
                    },
                    |this| Ok(this.word(Operand::UNDEFINED)),
                )?;
                Ok(Operand::Word(letter, Kind::Any))
            }
            _ if self.may_guess() => self.get_entry(target, key),
            _ => self.perform(&[target, key]),
        }
    }

    fn element_or_undefined(&mut self, array: Operand, key: Operand) -> Step<Operand> {
        self.expect_no_properties(array)?;
        let (position, is_within) = self.locate(array, key)?;
        // Only the array keeps its elements alive. No guard here holds on to it, so this load must.
        self.state.0.remove(&Self::place(Part::Elements, array));
        let address = self.element_address(array, position)?;
        let element = self.either(
            is_within,
            |this| Ok(this.load(address, 0)),
            |this| Ok(this.constant(Value::HOLE.bits())),
        )?;
        let undefined = self.word(Operand::UNDEFINED);
        Ok(Operand::Word(self.ins().select(element, element, undefined), Kind::Any))
    }

    pub fn narrow_units(&mut self, string: Operand) -> Step<ir::Value> {
        let find = |this: &mut Self| {
            let cell = this.word(string);
            let is_wide =
                this.ins().load(types::I8, TRUSTED, cell, offset_of!(StringCell, is_wide) as i32);
            this.guard_that(IntCC::Equal, is_wide, 0)?;
            Ok(Operand::Word(this.load(cell, offset_of!(StringCell, data)), Kind::Any))
        };
        self.recall(Part::NarrowUnits, string, find)?.register().ok_or(Stop::Refused)
    }

    /// The unit at a position that is within the string.
    pub fn unit(&mut self, units: ir::Value, position: ir::Value) -> ir::Value {
        let address = self.ins().iadd(units, position);
        self.ins().uload8(types::I64, TRUSTED, address, 0)
    }

    pub fn unit_of_any_width(&mut self, string: Operand, position: ir::Value) -> Step<ir::Value> {
        let cell = self.word(string);
        let is_wide =
            self.ins().load(types::I8, TRUSTED, cell, offset_of!(StringCell, is_wide) as i32);
        let units = self.load(cell, offset_of!(StringCell, data));
        let wide_unit = |this: &mut Self| {
            let offset = this.ins().ishl_imm_s(position, 1);
            let address = this.ins().iadd(units, offset);
            Ok(this.ins().uload16(types::I64, TRUSTED, address, 0))
        };
        self.either(is_wide, wide_unit, |this| Ok(this.unit(units, position)))
    }

    pub fn letter(&mut self, units: ir::Value, position: ir::Value) -> Operand {
        let unit = self.unit(units, position);
        let letter = Operand::Word(self.letter_word(unit), Kind::Letter);
        self.set(
            Self::place(Part::Unit, letter),
            Operand::int(unit, Bounds::up_to(u8::MAX.into())),
        );
        letter
    }

    /// The table never changes, so the load is dropped where only the unit is used.
    fn letter_word(&mut self, unit: ir::Value) -> ir::Value {
        let (letters, offset) = (self.address_of(&self.vm.letters), self.ins().ishl_imm_s(unit, 3));
        let address = self.ins().iadd(letters, offset);
        self.ins().load(types::I64, TRUSTED.with_readonly().with_can_move(), address, 0)
    }

    /// The unit of a letter that is a constant, or has just been read from a string.
    pub fn known_unit(&self, letter: Operand) -> Option<Operand> {
        match letter {
            Operand::Constant(value) => {
                Some(Operand::Constant(Value::int(value.as_string()?.letter()?.into())))
            }
            _ => self.state.get(Self::place(Part::Unit, letter)),
        }
    }

    pub fn set_index(&mut self, target: Operand, key: Operand, value: Operand) -> Step {
        self.skip_if_unreached(self.seen().is_empty())?;
        match self.seen() & TARGETS {
            Seen::ARRAY => {
                let array = self.editable(target)?;
                self.prepare_element_write(array, value)?;
                if self.seen().contains(Seen::OUTSIDE) {
                    return self.set_or_append(array, key, value);
                }
                let position = self.position_within(array, key)?;
                let (address, word) = (self.element_address(array, position)?, self.word(value));
                self.store(word, address, 0);
            }
            Seen::OBJECT => self.set_entry(target, key, value)?,
            _ => _ = self.perform(&[target, key, value])?,
        }
        Ok(())
    }

    fn set_or_append(&mut self, array: Operand, key: Operand, value: Operand) -> Step {
        let index = self.int_key(key)?;
        let first = i64::from(self.vm.dialect().first_index);
        let index = self.confine(index, Bounds { low: first, high: Bounds::INT32.high })?;
        let (position, is_within) = self.locate(array, Operand::Int(index))?;
        let (length, address, word) =
            (self.length(array)?, self.element_address(array, position)?, self.word(value));

        let (beyond, done) = (self.fork(is_within), self.new_block());
        self.store(word, address, 0);
        self.go_to(done, &[]);
        self.start(beyond);
        let is_next = self.ins().icmp(IntCC::Equal, position, length.value);
        let slow = self.fork(is_next);
        self.append(array, (position, address), word, slow, done);
        Ok(())
    }

    /// Stores just past the end if there is room, and otherwise goes to `slow`, which grows the
    /// array. Both then go on at `done`.
    fn append(
        &mut self,
        array: Operand,
        (position, address): (ir::Value, ir::Value),
        word: ir::Value,
        slow: ir::Block,
        done: ir::Block,
    ) {
        let cell = self.word(array);
        let capacity = self.load_half(cell, offset_of!(ArrayCell, capacity));
        let has_room = self.ins().icmp(IntCC::UnsignedLessThan, position, capacity);
        self.continue_if(has_room, slow);
        self.store(word, address, 0);
        let length = self.ins().iadd_imm_s(position, 1);
        self.set_length(array, length);
        self.go_to(done, &[]);

        self.start_cold(slow);
        let cell = self.word(array);
        self.call_cold(runtime::extend as _, [cell, position, word]);
        self.go_to(done, &[]);
        self.start(done);
        self.state.forget(|part| matches!(part, Part::Length | Part::Elements));
    }

    /// Gives the new length.
    pub fn push(&mut self, array: Operand, value: Operand) -> Step<Operand> {
        let array = self.editable(array)?;
        let position = self.length(array)?.value;
        let (address, word) = (self.element_address(array, position)?, self.word(value));
        let (slow, done) = (self.new_block(), self.new_block());
        self.append(array, (position, address), word, slow, done);
        let length = Operand::int(self.ins().iadd_imm_s(position, 1), LENGTHS);
        self.set(Self::place(Part::Length, array), length);
        Ok(length)
    }

    pub fn pop(&mut self, array: Operand) -> Step<Operand> {
        let array = self.editable(array)?;
        let length = self.length(array)?.value;
        self.guard(length)?;
        let last = self.ins().iadd_imm_s(length, -1);
        let address = self.element_address(array, last)?;
        let element = self.load(address, 0);
        self.guard(element)?;
        self.set_length(array, last);
        self.state.forget(|part| matches!(part, Part::Element(_)));
        self.overwrite(Part::Length, array, Operand::int(last, LENGTHS));
        Ok(Operand::Word(element, Kind::Any))
    }
}
