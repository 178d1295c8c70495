//! Everything that gives a boolean: comparisons, truth, and tests of type.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::{self, InstBuilder, types};

use super::arithmetic::folded;
use super::emit::TRUSTED;
use super::translator::{Step, Translator};
use crate::bytecode::{Comparison, Seen};
use crate::cells::{ArrayCell, Header, ObjectCell, StringCell, Tag};
use crate::jit::operand::{Bounds, Form, Int, Kind, Layout, Operand};
use crate::jit::runtime;
use crate::jit::state::{Base, Content, Part, Place, State};
use crate::tree::{Binary, Class};
use crate::{Str, Value};

/// A comparison of integers, from which each side of a branch learns their bounds.
pub(super) struct IntComparison(IntCC, Int, Int);

fn conditions(operator: Binary) -> (IntCC, FloatCC) {
    match operator {
        Binary::Less => (IntCC::SignedLessThan, FloatCC::LessThan),
        Binary::LessOrEqual => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
        Binary::Greater => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
        Binary::GreaterOrEqual => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
        _ => (IntCC::Equal, FloatCC::Equal),
    }
}

/// The bounds of `left` where the condition holds, or `None` if it never does.
fn narrowed(condition: IntCC, left: Bounds, right: Bounds) -> Option<Bounds> {
    left.intersection(match condition {
        IntCC::SignedLessThan => Bounds { high: right.high - 1, ..Bounds::ANY },
        IntCC::SignedLessThanOrEqual => Bounds { high: right.high, ..Bounds::ANY },
        IntCC::SignedGreaterThan => Bounds { low: right.low + 1, ..Bounds::ANY },
        IntCC::SignedGreaterThanOrEqual => Bounds { low: right.low, ..Bounds::ANY },
        IntCC::Equal => right,
        _ if right.constant() == Some(left.low) => Bounds { low: left.low + 1, ..Bounds::ANY },
        _ => Bounds::ANY,
    })
}

impl IntComparison {
    fn refine(&self, state: &mut State, holds: bool) {
        let Self(condition, left, right) = *self;
        let condition = if holds { condition } else { condition.complement() };
        for (condition, int, other) in
            [(condition, left, right), (condition.swap_args(), right, left)]
        {
            if let Some(bounds) = narrowed(condition, int.bounds, other.bounds) {
                state.refine(int.value, Operand::Int(Int { bounds, ..int }));
            }
            let part = match condition {
                _ if int.bounds.constant().is_some() => continue,
                IntCC::SignedLessThan => Part::Below(other.value, 0),
                IntCC::SignedLessThanOrEqual => Part::Below(other.value, 1),
                _ => continue,
            };
            let place = Place::Memory(part, Base::Register(int.value));
            state.set(place, Content { operand: Operand::UNDEFINED, version: 0 });
        }
    }
}

fn known(truth: bool) -> Operand {
    Operand::Constant(truth.into())
}

fn is_nullish(operand: Operand) -> bool {
    matches!(operand, Operand::Constant(value) if value.is_nullish())
}

impl Translator<'_> {
    pub fn compare_and_branch(&mut self, test: Comparison, left: Operand, right: Operand) -> Step {
        match self.compare(test.operator, left, right)? {
            (truth, Some(ints)) => {
                self.branch(truth, test.when, Some(&|state, holds| ints.refine(state, holds)))
            }
            (truth, None) => self.branch(truth, test.when, None),
        }
    }

    pub fn compare(
        &mut self,
        operator: Binary,
        left: Operand,
        right: Operand,
    ) -> Step<(Operand, Option<IntComparison>)> {
        if left.as_virtual().is_some() || right.as_virtual().is_some() {
            return Ok((known(left == right), None));
        }
        if let Some(truth) = folded(operator, left, right) {
            return Ok((truth, None));
        }
        let (on_ints, on_doubles) = conditions(operator);
        if operator != Binary::RoughEqual
            && let Some((left, right)) = self.known_unit(left).zip(self.known_unit(right))
        {
            return self.compare(operator, left, right);
        }
        let is_numeric = self.expects_numbers(&[left, right]);
        if is_numeric && self.expects_ints(&[left, right]) {
            let (left, right) = self.ints(left, right)?;
            let can_be = |condition| narrowed(condition, left.bounds, right.bounds).is_some();
            let truth = match (can_be(on_ints), can_be(on_ints.complement())) {
                (true, true) => Operand::Boolean(self.ins().icmp(on_ints, left.value, right.value)),
                (can_hold, _) => known(can_hold),
            };
            return Ok((truth, Some(IntComparison(on_ints, left, right))));
        }
        let is_loose = matches!(operator, Binary::LooseEqual | Binary::RoughEqual);
        let is_string = |operand: Operand| operand.kind().is_string();
        let has_seen_only_names = self.seen() == Seen::STRING;
        let has_letter = left.kind() == Kind::Letter || right.kind() == Kind::Letter;
        let truth = match operator {
            _ if is_numeric => {
                let mut doubles = [self.double(left)?, self.double(right)?];
                if operator == Binary::RoughEqual {
                    doubles = doubles.map(|double| self.round(double));
                }
                Operand::Boolean(self.ins().fcmp(on_doubles, doubles[0], doubles[1]))
            }
            Binary::StrictEqual if self.is_unique(left) || self.is_unique(right) => {
                self.strictly_equal(left, right)?
            }
            Binary::StrictEqual if self.seen() - Seen::ARRAY == Seen::OBJECT => {
                self.same_object(left, right)?
            }
            Binary::StrictEqual | Binary::LooseEqual if has_seen_only_names => {
                let (left, right) = (self.interned(left)?, self.interned(right)?);
                self.strictly_equal(left, right)?
            }
            Binary::StrictEqual => self.strictly_equal(left, right)?,
            Binary::LooseEqual if is_string(left) && is_string(right) => {
                self.strictly_equal(left, right)?
            }
            _ if is_loose && (is_nullish(left) || is_nullish(right)) => {
                let other = self.word(if is_nullish(left) { right } else { left });
                let either = self
                    .ins()
                    .band_imm_s(other, !(Value::NULL.bits() ^ Value::UNDEFINED.bits()) as i64);
                Operand::Boolean(self.test(IntCC::Equal, either, Value::NULL.bits()))
            }
            _ if has_letter
                && !is_loose
                && self.may_guess()
                && !self.seen().contains(Seen::OBJECT) =>
            {
                self.compare_letters(on_ints, left, right)?
            }
            _ if !is_loose && self.seen() - Seen::COMPUTED_TEXT == Seen::STRING => {
                let order = self.call_quiet(runtime::compare_strings as _, None, &[left, right])?;
                let order = self.sign_extend(order);
                Operand::Boolean(self.test(on_ints, order, 0))
            }
            _ => {
                let is_quiet =
                    self.may_guess() && (is_loose || !self.seen().contains(Seen::OBJECT));
                let result = if is_quiet {
                    self.quiet_binary(left, right)?
                } else {
                    self.perform(&[left, right])?
                };
                let word = self.word(result);
                self.as_boolean(word)
            }
        };
        Ok((truth, None))
    }

    /// Whether nothing but the same word is strictly equal to it.
    fn is_unique(&self, operand: Operand) -> bool {
        match (operand, operand.kind()) {
            (_, Kind::Letter) | (Operand::Boolean(_), _) => true,
            (Operand::Constant(value), kind) => !value.is_number() && !kind.is_string(),
            _ => self.known_tag(operand).is_some_and(|tag| tag != Tag::STRING),
        }
    }

    /// Checks that one operand is a cell and not a string, so that the words decide.
    fn same_object(&mut self, left: Operand, right: Operand) -> Step<Operand> {
        let cell = self.cell(left)?;
        let tag = self.load_half(cell, 0);
        self.guard_that(IntCC::NotEqual, tag, Tag::STRING.0.into())?;
        let other = self.word(right);
        Ok(Operand::Boolean(self.ins().icmp(IntCC::Equal, cell, other)))
    }

    /// Checks that the operand is an interned string.
    fn interned(&mut self, operand: Operand) -> Step<Operand> {
        if operand.kind().is_interned() {
            return Ok(operand);
        }
        let string = self.expect_tag(operand, Tag::STRING)?;
        let (cell, offset) = (self.word(string), offset_of!(StringCell, is_interned) as i32);
        let is_interned = self.ins().load(types::I8, TRUSTED, cell, offset);
        self.guard(is_interned)?;
        Ok(self.learn_kind(string, Kind::Interned))
    }

    /// Orders two strings by their units if both turn out to be letters.
    fn compare_letters(
        &mut self,
        condition: IntCC,
        left: Operand,
        right: Operand,
    ) -> Step<Operand> {
        self.wrong_guess()?;
        let (other, (done, truth)) = (self.new_block(), self.new_meeting(types::I8));
        let [a, b] = [left, right].map(|operand| match operand {
            Operand::Constant(value)
                if let Some(unit) = value.as_string().and_then(Str::letter) =>
            {
                self.constant(unit.into())
            }
            _ => {
                let cell = self.word(operand);
                if operand.kind() != Kind::Letter {
                    let is_cell = self.is_cell(cell);
                    self.continue_if(is_cell, other);
                    let header = self.load(cell, 0);
                    let is_one_unit = self.test(
                        IntCC::Equal,
                        header,
                        Header { tag: Tag::STRING, detail: 1 }.bits(),
                    );
                    self.continue_if(is_one_unit, other);
                    let is_wide = self.ins().load(
                        types::I8,
                        TRUSTED,
                        cell,
                        offset_of!(StringCell, is_wide) as i32,
                    );
                    let is_narrow = self.test(IntCC::Equal, is_wide, 0);
                    self.continue_if(is_narrow, other);
                }
                self.ins().uload8(types::I64, TRUSTED, cell, size_of::<StringCell>() as i32)
            }
        });
        let holds = self.ins().icmp(condition, a, b);
        self.go_to(done, &[holds]);

        self.start_cold(other);
        let word = self.quiet_binary(left, right).map(|result| self.word(result))?;
        let holds = self.test(IntCC::Equal, word, Value::TRUE.bits());
        self.go_to(done, &[holds]);
        self.start(done);
        Ok(Operand::Boolean(truth))
    }

    fn strictly_equal(&mut self, left: Operand, right: Operand) -> Step<Operand> {
        if let (Operand::Constant(left), Operand::Constant(right)) = (left, right) {
            return Ok(known(left.strictly_equals(right)));
        }
        let sort = |operand: Operand| (operand.is_number(), operand.kind() == Kind::Any);
        if !left.is_unknown() && !right.is_unknown() && sort(left) != sort(right) {
            return Ok(known(false));
        }
        let (a, b) = (self.word(left), self.word(right));
        let is_same_word = self.ins().icmp(IntCC::Equal, a, b);
        if self.is_unique(left)
            || self.is_unique(right)
            || (left.kind().is_interned() && right.kind().is_interned())
        {
            return Ok(Operand::Boolean(is_same_word));
        }
        // The words decide, unless one is a double, or they are different words for two strings.
        let by_helper = |this: &mut Self| {
            this.make_cold();
            let truth = this.call_helper(runtime::strictly_equal as _, &[a, b]);
            Ok(this.test(IntCC::Equal, truth, Value::TRUE.bits()))
        };
        let of_alike_cells = |this: &mut Self| {
            let of_strings = |this: &mut Self| {
                let offset = offset_of!(StringCell, is_interned) as i32;
                let [first, second] =
                    [a, b].map(|cell| this.ins().load(types::I8, TRUSTED, cell, offset));
                let are_interned = this.ins().band(first, second);
                this.either(are_interned, |this| Ok(this.flag(false)), by_helper)
            };
            let tag = this.load_half(a, 0);
            let is_string = this.test(IntCC::Equal, tag, Tag::STRING.0.into());
            this.either(is_string, of_strings, |this| Ok(this.flag(false)))
        };
        let of_cells = |this: &mut Self| {
            let compare_headers = |this: &mut Self| {
                let [header, other] = [a, b].map(|cell| this.load(cell, 0));
                let is_alike = this.ins().icmp(IntCC::Equal, header, other);
                this.either(is_alike, of_alike_cells, |this| Ok(this.flag(false)))
            };
            this.either(is_same_word, |this| Ok(this.flag(true)), compare_headers)
        };
        let of_others = |this: &mut Self| {
            if left.kind() != Kind::Any || right.kind() != Kind::Any {
                return Ok(this.flag(false));
            }
            let (first, second) = (this.is_double(a).0, this.is_double(b).0);
            let has_double = this.ins().bor(first, second);
            this.either(has_double, by_helper, |_| Ok(is_same_word))
        };
        let both = self.ins().bor(a, b);
        let are_cells = self.is_cell(both);
        self.either(are_cells, of_cells, of_others).map(Operand::Boolean)
    }

    fn flag(&mut self, truth: bool) -> ir::Value {
        self.ins().iconst(types::I8, i64::from(truth))
    }

    /// Whether the operand passes as a condition.
    pub fn truth(&mut self, operand: Operand) -> Step<Operand> {
        Ok(Operand::Boolean(match operand {
            Operand::Constant(value) if value != Value::MAYBE => {
                return Ok(known(self.vm.is_truthy(value)));
            }
            Operand::Word(_, Kind::Letter | Kind::Array | Kind::Closure(_))
            | Operand::Virtual(_) => {
                return Ok(known(true));
            }
            Operand::Boolean(truth) => truth,
            Operand::Int(int) => self.test(IntCC::NotEqual, int.value, 0),
            Operand::Double(double) => {
                let (size, zero) = (self.ins().fabs(double), self.ins().f64const(0.0));
                self.ins().fcmp(FloatCC::GreaterThan, size, zero)
            }
            Operand::Word(word, Kind::Any) if self.seen().is_empty() => self.boolean(word)?,
            Operand::Word(_, Kind::Any) if self.seen() == Seen::INT => {
                let int = self.int_within(operand, Bounds::INT32)?;
                self.test(IntCC::NotEqual, int.value, 0)
            }
            _ => self.truth_of_word(operand)?,
        }))
    }

    fn truth_of_word(&mut self, operand: Operand) -> Step<ir::Value> {
        let word = self.word(operand);
        if let Some(fallback) = self.frame.fallback {
            // Its coin must be tossed only once.
            let is_certain = self.test(IntCC::NotEqual, word, Value::MAYBE.bits());
            self.continue_if(is_certain, fallback);
        }
        let of_cell = |this: &mut Self| {
            let header = this.load(word, 0);
            Ok(this.test(IntCC::NotEqual, header, Header { tag: Tag::STRING, detail: 0 }.bits()))
        };
        let of_rest = |this: &mut Self| {
            let of_number_or_maybe = |this: &mut Self| {
                let by_helper = |this: &mut Self| {
                    this.make_cold();
                    let truth = this.call_quiet(
                        runtime::is_truthy as _,
                        None,
                        &[Operand::Word(word, Kind::Any)],
                    )?;
                    Ok(this.test(IntCC::Equal, truth, Value::TRUE.bits()))
                };
                let is_int = this.is_int32(word);
                this.either(
                    is_int,
                    |this| Ok(this.test(IntCC::NotEqual, word, Value::int(0).bits())),
                    by_helper,
                )
            };
            let is_simple = this.test(IntCC::UnsignedLessThan, word, Value::MAYBE.bits());
            this.either(
                is_simple,
                |this| Ok(this.test(IntCC::Equal, word, Value::TRUE.bits())),
                of_number_or_maybe,
            )
        };
        let is_cell = self.is_cell(word);
        self.either(is_cell, of_cell, of_rest)
    }

    pub fn negation(&mut self, operand: Operand) -> Step<Operand> {
        match operand {
            Operand::Constant(Value::MAYBE) => return Ok(operand),
            Operand::Word(word, Kind::Any) => {
                self.guard_that(IntCC::NotEqual, word, Value::MAYBE.bits())?
            }
            _ => {}
        }
        Ok(match self.truth(operand)? {
            Operand::Boolean(truth) => Operand::Boolean(self.opposite(truth)),
            truth => known(truth == known(false)),
        })
    }

    pub fn is_in_class(&mut self, operand: Operand, class: Class) -> Step<Operand> {
        let word = match (operand, class, self.known_tag(operand)) {
            (Operand::Constant(value), _, _) if class != Class::Watched => {
                return Ok(known(class.includes(value)));
            }
            (Operand::Virtual(cell), _, _) => {
                let found = (cell.layout, class);
                return Ok(known(matches!(
                    found,
                    (Layout::Array { .. }, Class::Array) | (Layout::Closure(_), Class::Function)
                )));
            }
            _ if !matches!(operand.form(), Form::Word(_)) => {
                return Ok(known(class == Class::Number && operand.is_number()));
            }
            (_, Class::Maybe | Class::Number, _) if !operand.is_unknown() => {
                return Ok(known(false));
            }
            (_, Class::String, Some(tag)) => return Ok(known(tag == Tag::STRING)),
            (_, Class::Array, Some(tag)) => return Ok(known(tag == Tag::ARRAY)),
            (_, Class::Function, Some(tag)) => {
                return Ok(known(matches!(tag, Tag::CLOSURE | Tag::NATIVE)));
            }
            _ => self.word(operand),
        };
        // Such a test usually picks between ways to use the value, and only one of them is taken.
        if operand.is_unknown()
            && self.may_guess()
            && matches!(class, Class::String | Class::Array | Class::Function)
        {
            let tag = [(Seen::STRING, Tag::STRING), (Seen::OBJECT | Seen::ARRAY, Tag::ARRAY)]
                .into_iter()
                .find(|(only, _)| *only == self.seen() - Seen::COMPUTED_TEXT);
            if let Some((_, tag)) = tag {
                let checked = self.expect_tag(operand, tag)?;
                return self.is_in_class(checked, class);
            }
        }
        let of_cell = |this: &mut Self| {
            let tag = this.load_half(word, 0);
            match class {
                Class::String => Ok(this.test(IntCC::Equal, tag, Tag::STRING.0.into())),
                Class::Array => Ok(this.test(IntCC::Equal, tag, Tag::ARRAY.0.into())),
                Class::Function => {
                    let from_closure = this.ins().iadd_imm_s(tag, -i64::from(Tag::CLOSURE.0));
                    Ok(this.test(
                        IntCC::UnsignedLessThanOrEqual,
                        from_closure,
                        (Tag::NATIVE.0 - Tag::CLOSURE.0).into(),
                    ))
                }
                _ => this.is_watched(word, tag),
            }
        };
        Ok(Operand::Boolean(match class {
            Class::Maybe => self.test(IntCC::Equal, word, Value::MAYBE.bits()),
            Class::Number => {
                self.test(IntCC::UnsignedGreaterThanOrEqual, word, Value::DOUBLE_OFFSET)
            }
            _ if operand.kind() != Kind::Any => of_cell(self)?,
            _ => {
                let is_cell = self.is_cell(word);
                self.either(is_cell, of_cell, |this| Ok(this.flag(false)))?
            }
        }))
    }

    /// No length or number in another cell's header is large enough to have an object's bit set.
    fn is_watched(&mut self, cell: ir::Value, tag: ir::Value) -> Step<ir::Value> {
        let of_array = |this: &mut Self| {
            Ok(this.ins().load(types::I8, TRUSTED, cell, offset_of!(ArrayCell, is_watched) as i32))
        };
        let of_other = |this: &mut Self| {
            let detail = this.load_half(cell, offset_of!(Header, detail));
            Ok(this.test(IntCC::UnsignedGreaterThanOrEqual, detail, ObjectCell::WATCHED.into()))
        };
        let is_array = self.test(IntCC::Equal, tag, Tag::ARRAY.0.into());
        self.either(is_array, of_array, of_other)
    }
}
