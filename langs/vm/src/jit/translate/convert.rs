//! Between an operand's forms. Going to a narrower form checks the guess that it fits.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, types};

use super::translator::{Step, Stop, Translator};
use crate::Value;
use crate::bytecode::{Loaded, Seen};
use crate::cells::Tag;
use crate::jit::operand::{Bounds, Form, Int, Kind, Operand};
use crate::jit::state::Part;

impl Translator<'_> {
    pub fn bits_of(&mut self, double: ir::Value) -> ir::Value {
        self.ins().bitcast(types::I64, MemFlagsData::new(), double)
    }

    fn pack_double(&mut self, double: ir::Value) -> ir::Value {
        let bits = self.bits_of(double);
        self.ins().iadd_imm_s(bits, Value::DOUBLE_OFFSET as i64)
    }

    fn pack_int32(&mut self, int: ir::Value, bounds: Bounds) -> ir::Value {
        let low_half =
            if bounds.low >= 0 { int } else { self.ins().band_imm_u(int, i64::from(u32::MAX)) };
        self.ins().bor_imm_s(low_half, Value::INT_TAG as i64)
    }

    pub fn sign_extend(&mut self, value: ir::Value) -> ir::Value {
        let low_half = self.ins().ireduce(types::I32, value);
        self.ins().sextend(types::I64, low_half)
    }

    /// Whether an integer is within bounds, in one comparison.
    fn is_within(&mut self, int: ir::Value, bounds: Bounds) -> ir::Value {
        let above_low = self.ins().iadd_imm_s(int, -bounds.low);
        self.test(IntCC::UnsignedLessThanOrEqual, above_low, bounds.high.abs_diff(bounds.low))
    }

    /// The operand as a [`Value`].
    pub fn word(&mut self, operand: Operand) -> ir::Value {
        match operand {
            Operand::Constant(value) => self.constant(value.bits()),
            Operand::Word(word, _) | Operand::Int(Int { origin: Some(word), .. }) => word,
            Operand::Int(int) if int.bounds.within(Bounds::INT32) => {
                self.pack_int32(int.value, int.bounds)
            }
            Operand::Int(int) => {
                let double = self.ins().fcvt_from_sint(types::F64, int.value);
                let (narrow, wide) =
                    (self.pack_int32(int.value, int.bounds), self.pack_double(double));
                let fits = self.is_within(
                    int.value,
                    int.bounds.intersection(Bounds::INT32).unwrap_or(Bounds::INT32),
                );
                self.ins().select(fits, narrow, wide)
            }
            Operand::Double(double) => self.pack_double(double),
            Operand::Virtual(_) => unreachable!("a cell is allocated before it escapes"),
            Operand::Boolean(truth) => {
                let bit = self.ins().uextend(types::I64, truth);
                self.ins().bor_imm_s(bit, Value::FALSE.bits() as i64)
            }
        }
    }

    /// The operand in a form that is at least as wide as its own.
    pub fn in_form(&mut self, operand: Operand, form: Form) -> ir::Value {
        match (operand, form) {
            (_, Form::Word(_)) | (Operand::Word(..) | Operand::Virtual(_), _) => self.word(operand),
            (Operand::Constant(value), Form::Int(_)) => {
                self.constant(value.as_safe_integer().unwrap_or(0) as u64)
            }
            (Operand::Constant(value), Form::Double) => {
                self.ins().f64const(value.as_number().unwrap_or(f64::NAN))
            }
            (Operand::Constant(value), Form::Boolean) => {
                self.ins().iconst(types::I8, i64::from(value == Value::TRUE))
            }
            (Operand::Int(int), Form::Double) => self.ins().fcvt_from_sint(types::F64, int.value),
            (
                Operand::Int(Int { value, .. }) | Operand::Double(value) | Operand::Boolean(value),
                _,
            ) => value,
        }
    }

    pub fn is_int32(&mut self, word: ir::Value) -> ir::Value {
        self.test(IntCC::UnsignedGreaterThanOrEqual, word, Value::INT_TAG)
    }

    /// Whether a word is in the double form, and its bits if so.
    pub fn is_double(&mut self, word: ir::Value) -> (ir::Value, ir::Value) {
        // Cranelift subtracts a wide constant straight from memory, but loads one that it adds.
        let offset = self.constant(Value::DOUBLE_OFFSET);
        let bits = self.ins().isub(word, offset);
        (self.test(IntCC::UnsignedLessThan, bits, Value::INT_TAG - Value::DOUBLE_OFFSET), bits)
    }

    pub fn is_cell(&mut self, word: ir::Value) -> ir::Value {
        let not_cell = self.ins().band_imm_s(word, Value::NOT_CELL as i64);
        self.test(IntCC::Equal, not_cell, 0)
    }

    /// Whether this instruction has had operands that were not in the integer form.
    pub fn has_seen_doubles(&self) -> bool {
        self.seen().intersects(Seen::WIDE_OPERAND | Seen::REAL_OPERAND)
    }

    /// The bounds that this instruction's whole results have kept to.
    pub fn expected_bounds(&self) -> Bounds {
        if self.seen().contains(Seen::WIDE_RESULT) { Bounds::SAFE } else { Bounds::INT32 }
    }

    /// The bounds that this instruction's whole operands have kept to.
    pub fn operand_bounds(&self) -> Bounds {
        match self.has_seen_doubles() {
            true => Bounds::SAFE,
            false if self.may_be_bold() && !self.seen().contains(Seen::NEGATIVE) => {
                Bounds::NATURAL32
            }
            false => Bounds::INT32,
        }
    }

    /// The operand as an integer of the sort that this instruction has had.
    pub fn int(&mut self, operand: Operand) -> Step<Int> {
        self.int_within(operand, self.operand_bounds())
    }

    /// The operand as an integer. If it is not known to be one, it is checked to be within the
    /// bounds, which are `NATURAL32`, `INT32` or `SAFE`. Only the last allows a word's double form.
    pub fn int_within(&mut self, operand: Operand, bounds: Bounds) -> Step<Int> {
        match (operand, operand.form()) {
            (Operand::Int(int), _) => Ok(int),
            (Operand::Constant(_), form @ Form::Int(bounds)) => {
                Ok(Int { value: self.in_form(operand, form), bounds, origin: None })
            }
            (Operand::Double(double), _) => self.whole(double, bounds),
            (Operand::Word(word, Kind::Any), _) => {
                let value = self.unpack_int(word, bounds)?;
                let int = Int { value, bounds, origin: Some(word) };
                self.state.refine(word, Operand::Int(int));
                Ok(int)
            }
            _ => Err(self.give_up()),
        }
    }

    fn unpack_int(&mut self, word: ir::Value, bounds: Bounds) -> Step<ir::Value> {
        if bounds == Bounds::NATURAL32 {
            let untagged = self.ins().bxor_imm_s(word, Value::INT_TAG as i64);
            self.guard_that(IntCC::UnsignedLessThanOrEqual, untagged, bounds.high as u64)?;
            // That is the value too, but Cranelift would work it out again in every block.
            let low_half = self.ins().ireduce(types::I32, word);
            return Ok(self.ins().uextend(types::I64, low_half));
        }
        let is_int32 = self.is_int32(word);
        if bounds == Bounds::INT32 {
            return self.guard(is_int32).map(|()| self.sign_extend(word));
        }
        let from_double = |this: &mut Self| {
            let (is_double, bits) = this.is_double(word);
            this.guard(is_double)?;
            let double = this.ins().bitcast(types::F64, MemFlagsData::new(), bits);
            Ok(this.whole(double, bounds)?.value)
        };
        self.either(is_int32, |this| Ok(this.sign_extend(word)), from_double)
    }

    /// A double as an integer within these bounds. Comparing bits rules out -0 and NaN as well.
    pub fn whole(&mut self, double: ir::Value, bounds: Bounds) -> Step<Int> {
        /// Adding this to a small whole number leaves that in the low bits, with no branch.
        const SHIFTER: f64 = (3_u64 << 51) as f64;
        let value = if bounds.within(Bounds::INT32) {
            let shifter = self.ins().f64const(SHIFTER);
            let shifted = self.ins().fadd(double, shifter);
            let bits = self.bits_of(shifted);
            self.ins().iadd_imm_s(bits, -(SHIFTER.to_bits() as i64))
        } else {
            self.ins().fcvt_to_sint_sat(types::I64, double)
        };
        let back = self.ins().fcvt_from_sint(types::F64, value);
        let (before, after) = (self.bits_of(double), self.bits_of(back));
        let is_exact = self.ins().icmp(IntCC::Equal, before, after);
        self.guard(is_exact)?;
        self.confine(Int { value, bounds: Bounds::ANY, origin: None }, bounds)
    }

    /// Checks that an integer is within these bounds, unless that is known.
    pub fn confine(&mut self, int: Int, wanted: Bounds) -> Step<Int> {
        let Some(bounds) = int.bounds.intersection(wanted) else { return Err(self.give_up()) };
        let fits = match (bounds.low > int.bounds.low, bounds.high < int.bounds.high) {
            (false, false) => return Ok(int),
            (true, false) => {
                self.test(IntCC::SignedGreaterThanOrEqual, int.value, bounds.low as u64)
            }
            (false, true) => self.test(IntCC::SignedLessThanOrEqual, int.value, bounds.high as u64),
            _ => self.is_within(int.value, bounds),
        };
        self.guard(fits)?;
        let confined = Int { bounds, ..int };
        self.state.refine(int.value, Operand::Int(confined));
        Ok(confined)
    }

    pub fn double(&mut self, operand: Operand) -> Step<ir::Value> {
        self.unpack_double(operand, self.seen().contains(Seen::INT))
    }

    /// Checks that a word just read from a cell is of the type that this instruction has always
    /// read. A hole, if it `may_be_hole`, fails every such check.
    pub fn loaded(&mut self, word: ir::Value, may_be_hole: bool) -> Step<Operand> {
        let (operand, loaded) = (Operand::Word(word, Kind::Any), self.instruction().loaded());
        let numbers = Loaded::INT | Loaded::FRACTION | Loaded::WIDE;
        match loaded {
            _ if !self.may_guess() || loaded.is_empty() => {}
            Loaded::NATURAL => {
                return self.int_within(operand, Bounds::NATURAL32).map(Operand::Int);
            }
            _ if Loaded::INT.contains(loaded) => {
                return self.int_within(operand, Bounds::INT32).map(Operand::Int);
            }
            _ if numbers.contains(loaded) && loaded.contains(Loaded::FRACTION) => {
                return self.unpack_double(operand, false).map(Operand::Double);
            }
            Loaded::BOOLEAN if may_be_hole => return self.boolean(word).map(Operand::Boolean),
            Loaded::CELL if may_be_hole => {
                // A cell's address is above every other word that is not a number.
                let cells = Bounds { low: 16, high: Value::DOUBLE_OFFSET as i64 - 1 };
                let is_cell = self.is_within(word, cells);
                return self.guard(is_cell).map(|()| Operand::Word(word, Kind::Cell));
            }
            _ => {}
        }
        if may_be_hole {
            self.guard(word)?;
        }
        Ok(operand)
    }

    fn unpack_double(&mut self, operand: Operand, is_often_int: bool) -> Step<ir::Value> {
        let Operand::Word(word, Kind::Any) = operand else {
            return if operand.is_number() {
                Ok(self.in_form(operand, Form::Double))
            } else {
                Err(self.give_up())
            };
        };
        let unpack = |this: &mut Self| {
            let (is_double, bits) = this.is_double(word);
            let from_int = |this: &mut Self| {
                if !is_often_int {
                    this.make_cold();
                }
                // Leaving the word unused here lets the bits take its register.
                let turned = this.ins().rotl_imm_u(bits, 32);
                let high_half = this.ins().ireduce(types::I32, turned);
                this.guard_that(
                    IntCC::Equal,
                    high_half,
                    ((Value::INT_TAG - Value::DOUBLE_OFFSET) as i64 >> 32) as u64,
                )?;
                let low_half = this.ins().sshr_imm_u(turned, 32);
                Ok(this.ins().fcvt_from_sint(types::F64, low_half))
            };
            // The second way is laid out first.
            let is_not_double = this.test(IntCC::Equal, is_double, 0);
            this.either(is_not_double, from_int, |this| {
                Ok(this.ins().bitcast(types::F64, MemFlagsData::new(), bits))
            })
            .map(Operand::Double)
        };
        self.recall(Part::AsDouble, operand, unpack)?.register().ok_or(Stop::Refused)
    }

    /// Checks that the word is `true` or `false`, and gives which.
    pub fn boolean(&mut self, word: ir::Value) -> Step<ir::Value> {
        let bit = self.ins().iadd_imm_s(word, -(Value::FALSE.bits() as i64));
        self.guard_that(IntCC::UnsignedLessThanOrEqual, bit, 1)?;
        Ok(self.test(IntCC::Equal, word, Value::TRUE.bits()))
    }

    /// A word that is known to be `true` or `false`, as a boolean.
    pub fn as_boolean(&mut self, word: ir::Value) -> Operand {
        Operand::Boolean(self.test(IntCC::Equal, word, Value::TRUE.bits()))
    }

    /// Checks that the operand is a cell, and gives its address.
    pub fn cell(&mut self, operand: Operand) -> Step<ir::Value> {
        if let Operand::Word(word, Kind::Any) = operand {
            let is_cell = self.is_cell(word);
            self.guard(is_cell)?;
            self.state.refine(word, Operand::Word(word, Kind::Cell));
        } else if operand.kind() == Kind::Any {
            return Err(self.give_up());
        }
        Ok(self.word(operand))
    }

    /// The operand's tag, if that is known.
    pub fn known_tag(&self, operand: Operand) -> Option<Tag> {
        let remembered = || match self.state.get(Self::place(Part::Tag, operand))? {
            Operand::Constant(tag) => tag.as_int().map(|tag| Tag(tag as u32)),
            _ => None,
        };
        operand.kind().tag().or_else(remembered)
    }

    /// Checks that the operand is a cell with this tag, and gives it with all that is then known.
    pub fn expect_tag(&mut self, operand: Operand, tag: Tag) -> Step<Operand> {
        match self.known_tag(operand) {
            Some(known) if known == tag => Ok(operand),
            Some(_) => Err(self.give_up()),
            None => {
                let address = self.cell(operand)?;
                let found = self.load_half(address, 0);
                self.guard_that(IntCC::Equal, found, tag.0.into())?;
                Ok(self.learn_tag(operand, tag))
            }
        }
    }

    pub fn learn_tag(&mut self, operand: Operand, tag: Tag) -> Operand {
        let kind = match tag {
            Tag::STRING => Kind::String,
            Tag::ARRAY => Kind::Array,
            _ => {
                self.set(
                    Self::place(Part::Tag, operand),
                    Operand::Constant(Value::int(tag.0 as i32)),
                );
                Kind::Cell
            }
        };
        self.learn_kind(operand, kind)
    }

    pub fn learn_kind(&mut self, operand: Operand, kind: Kind) -> Operand {
        let Operand::Word(word, _) = operand else { return operand };
        self.state.refine(word, Operand::Word(word, kind));
        Operand::Word(word, kind)
    }
}
