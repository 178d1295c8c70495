//! Operators. Whole numbers are 64-bit integers with known bounds, so most need no overflow check,
//! and sums and products that pass 2^31 need not become doubles.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{self, InstBuilder, types};

use super::translator::{Step, Stop, Translator};
use crate::bytecode::{Op, Seen};
use crate::jit::operand::{Bounds, Form, Int, Kind, Operand};
use crate::jit::runtime;
use crate::jit::state::{Base, Part, Place};
use crate::operators::{power, remainder};
use crate::tree::{Binary, Unary};

const NOT_NUMBERS: Seen = Seen::STRING.union(Seen::OBJECT).union(Seen::OTHER);

/// The result, if both operands are constant numbers.
pub(super) fn folded(operator: Binary, left: Operand, right: Operand) -> Option<Operand> {
    let (Operand::Constant(left), Operand::Constant(right)) = (left, right) else { return None };
    operator.on_numbers(left.as_number()?, right.as_number()?).map(Operand::Constant)
}

impl Translator<'_> {
    /// Whether to guess that all of this instruction's operands are numbers.
    pub fn expects_numbers(&self, operands: &[Operand]) -> bool {
        let may_be = |operand: &Operand| {
            operand.is_number() || (operand.is_unknown() && !self.seen().intersects(NOT_NUMBERS))
        };
        self.may_guess() && operands.iter().all(may_be)
    }

    /// Whether to guess that those numbers are whole.
    pub fn expects_ints(&self, operands: &[Operand]) -> bool {
        let may_be = |operand: &Operand| match operand.form() {
            Form::Word(_) => !self.seen().contains(Seen::REAL_OPERAND),
            form => form != Form::Double,
        };
        operands.iter().all(may_be)
    }

    /// Checks each in turn, so that `x * x` is checked once.
    pub fn ints(&mut self, left: Operand, right: Operand) -> Step<(Int, Int)> {
        let first = self.int(left)?;
        Ok((first, if left == right { first } else { self.int(right)? }))
    }

    /// A double, as an integer if this instruction's results have all been whole.
    pub fn narrowed(&mut self, double: ir::Value) -> Step<Operand> {
        if self.seen().contains(Seen::REAL_RESULT) {
            return Ok(Operand::Double(double));
        }
        self.whole(double, self.expected_bounds()).map(Operand::Int)
    }

    pub fn binary(&mut self, operator: Binary, left: Operand, right: Operand) -> Step<Operand> {
        let is_string = |operand: Operand| operand.kind().is_string();
        match operator {
            _ if let Some(known) = folded(operator, left, right) => Ok(known),
            _ if operator.is_comparison() => {
                self.compare(operator, left, right).map(|(truth, _)| truth)
            }
            _ if !self.may_guess() => self.perform(&[left, right]),
            Binary::Has => {
                self.skip_if_unreached(self.seen().is_empty())?;
                self.has_entry(right, left, runtime::has_entry as _)
            }
            Binary::Delete => {
                let result = self.quiet_binary(left, right)?;
                self.state.forget(Part::can_change);
                Ok(result)
            }
            _ if operator != Binary::Concatenate && self.expects_numbers(&[left, right]) => {
                self.arithmetic(operator, left, right)
            }
            _ if self.seen().contains(Seen::OBJECT) => self.perform(&[left, right]),
            Binary::Concatenate => self.concatenate(left, right),
            Binary::Add if is_string(left) || is_string(right) => self.concatenate(left, right),
            _ => self.quiet_binary(left, right),
        }
    }

    /// The current instruction's operator, on operands that need no conversion by program code.
    pub fn quiet_binary(&mut self, left: Operand, right: Operand) -> Step<Operand> {
        let operator: &Binary = match &self.instruction().op {
            Op::Binary { operator, .. } => operator,
            Op::Compare { test, .. } | Op::CompareInt { test, .. } => &test.operator,
            Op::Add { .. } | Op::AddInt { .. } => &Binary::Add,
            _ => &Binary::Subtract,
        };
        let result = self.call_quiet(
            runtime::binary as _,
            Some(std::ptr::from_ref(operator) as u64),
            &[left, right],
        )?;
        Ok(Operand::Word(result, Kind::Any))
    }

    pub fn arithmetic(
        &mut self,
        operator: Binary,
        mut left: Operand,
        mut right: Operand,
    ) -> Step<Operand> {
        let has_undefined_result =
            matches!(operator, Binary::DivideOrUndefined | Binary::RemainderOrUndefined);
        if has_undefined_result && self.seen().contains(Seen::OTHER) {
            return self.quiet_binary(left, right);
        }
        if self.expects_ints(&[left, right]) {
            let ints = self.ints(left, right)?;
            if !self.seen().contains(Seen::REAL_RESULT)
                && let Some(result) = self.int_arithmetic(operator, ints.0, ints.1)?
            {
                return Ok(result);
            }
            (left, right) = (Operand::Int(ints.0), Operand::Int(ints.1));
        }
        // Only on the right is a constant read straight from memory.
        if matches!((operator, left), (Binary::Add | Binary::Multiply, Operand::Constant(_))) {
            (left, right) = (right, left);
        }
        let (a, b) = (self.double(left)?, self.double(right)?);
        if has_undefined_result {
            let zero = self.ins().f64const(0.0);
            let is_not_zero = self.ins().fcmp(FloatCC::NotEqual, b, zero);
            self.guard(is_not_zero)?;
        }
        Ok(match operator {
            Binary::Add => Operand::Double(self.ins().fadd(a, b)),
            Binary::Subtract => Operand::Double(self.ins().fsub(a, b)),
            Binary::Multiply => Operand::Double(self.ins().fmul(a, b)),
            Binary::Divide | Binary::DivideOrUndefined => {
                let quotient = self.divide(a, b, right);
                if let (Operand::Int(_), Operand::Int(_)) = (left, right) {
                    self.remember_quotient(quotient, left, right);
                    return self.narrowed(quotient);
                }
                Operand::Double(quotient)
            }
            Binary::Remainder | Binary::RemainderOrUndefined => {
                self.double_remainder(a, b, right)?
            }
            _ if matches!(right.form(), Form::Int(bounds) if bounds.constant() == Some(2)) => {
                let square = self.ins().fmul(a, a);
                self.narrowed(square)?
            }
            _ => {
                let result = self.call_helper(power as _, &[a, b]);
                self.narrowed(result)?
            }
        })
    }

    /// Multiplying by the reciprocal of a power of two is exact, and much quicker.
    fn divide(&mut self, dividend: ir::Value, divisor: ir::Value, known: Operand) -> ir::Value {
        let constant = if let Form::Int(bounds) = known.form() { bounds.constant() } else { None };
        match constant.filter(|&constant| constant > 0 && constant.count_ones() == 1) {
            Some(constant) => {
                let reciprocal = self.ins().f64const(1.0 / constant as f64);
                self.ins().fmul(dividend, reciprocal)
            }
            None => self.ins().fdiv(dividend, divisor),
        }
    }

    /// So that rounding the quotient down can divide the integers instead.
    fn remember_quotient(&mut self, quotient: ir::Value, dividend: Operand, divisor: Operand) {
        self.set(Self::place(Part::Dividend, Operand::Double(quotient)), dividend);
        self.set(Self::place(Part::Divisor, Operand::Double(quotient)), divisor);
    }

    /// A generator of random numbers takes the remainder of a whole double beyond 2^53.
    fn double_remainder(
        &mut self,
        dividend: ir::Value,
        divisor: ir::Value,
        known: Operand,
    ) -> Step<Operand> {
        let has_been_natural = !self.seen().intersects(Seen::REAL_RESULT | Seen::NEGATIVE);
        if has_been_natural && (known.is_unknown() || matches!(known.form(), Form::Int(_))) {
            let (dividend, divisor) = (
                self.whole(dividend, Bounds::up_to(i64::MAX - 1))?,
                self.int_within(known, Bounds::SAFE)?,
            );
            return self.int_remainder(dividend, divisor).map(Operand::Int);
        }
        let result = self.call_helper(remainder as _, &[dividend, divisor]);
        self.narrowed(result)
    }

    /// `None` where only doubles will do.
    fn int_arithmetic(&mut self, operator: Binary, left: Int, right: Int) -> Step<Option<Operand>> {
        let (a, b) = (left.value, right.value);
        let (bounds, value) = match operator {
            Binary::Add => {
                (left.bounds.combine(right.bounds, i64::checked_add), self.ins().iadd(a, b))
            }
            Binary::Subtract => {
                (left.bounds.combine(right.bounds, i64::checked_sub), self.ins().isub(a, b))
            }
            Binary::Multiply => self.int_product(left, right)?,
            Binary::Power if right.bounds.constant() == Some(2) => self.int_product(left, left)?,
            Binary::Remainder | Binary::RemainderOrUndefined => {
                let result = self.int_remainder(left, right)?;
                return Ok(Some(Operand::Int(self.named(operator, (left, right), result))));
            }
            Binary::Divide | Binary::DivideOrUndefined
                if let Some(divisor @ 1..) = right.bounds.constant() =>
            {
                let quotient = if left.bounds.low >= 0 {
                    self.ins().udiv(a, b)
                } else {
                    self.ins().sdiv(a, b)
                };
                let back = self.ins().imul(quotient, b);
                let is_exact = self.ins().icmp(IntCC::Equal, back, a);
                self.guard(is_exact)?;
                (
                    Some(Bounds {
                        low: left.bounds.low / divisor,
                        high: left.bounds.high / divisor,
                    }),
                    quotient,
                )
            }
            _ => return Ok(None),
        };
        let result = Int { value, bounds: bounds.unwrap_or(Bounds::ANY), origin: None };
        let result = self.named(operator, (left, right), result);
        const SUMS: Bounds = Bounds { low: -(1 << 33), high: 1 << 33 };
        let may_stay_wide = result.bounds.within(SUMS) && self.is_result_only_computed_with();
        let result =
            self.confine(result, if may_stay_wide { SUMS } else { self.expected_bounds() })?;
        Ok(Some(Operand::int(result.value, result.bounds)))
    }

    /// The same work gets the same name, so that `row[i - 1]` or `rows[(y + dy) % height]` is known
    /// when it is read again.
    fn named(&mut self, operator: Binary, (left, right): (Int, Int), result: Int) -> Int {
        let name_of = |int: Int| {
            int.bounds.constant().map_or(Base::Register(int.value), |it| Base::Address(it as u64))
        };
        let part = match (operator, left.bounds.constant(), right.bounds.constant()) {
            (Binary::Add, None, Some(step @ -1024..=1024)) => Part::Plus(step as i32),
            (Binary::Subtract, None, Some(step @ -1024..=1024)) => Part::Plus(-step as i32),
            _ if self.is_result_only_computed_with() => Part::Computed(operator, name_of(right)),
            _ => return result,
        };
        let place = Place::Memory(part, name_of(left));
        if let Some(Operand::Int(known)) = self.state.get(place) {
            let bounds = known.bounds.intersection(result.bounds).unwrap_or(known.bounds);
            return Int { bounds, ..known };
        }
        self.set(place, Operand::Int(result));
        result
    }

    /// Whether the result is about to be an operand or an index, and so need not fit in a word.
    fn is_result_only_computed_with(&self) -> bool {
        match self.next_reader() {
            Some(Op::GetIndex { key, .. } | Op::SetIndex { key, .. }) => {
                Some(key) == self.instruction().op.result()
            }
            Some(Op::Binary { operator, .. }) => operator != Binary::Multiply,
            user => matches!(
                user,
                Some(
                    Op::Add { .. }
                        | Op::AddInt { .. }
                        | Op::Subtract { .. }
                        | Op::SubtractInt { .. }
                        | Op::Compare { .. }
                        | Op::CompareInt { .. }
                )
            ),
        }
    }

    fn int_product(&mut self, left: Int, right: Int) -> Step<(Option<Bounds>, ir::Value)> {
        let bounds = left.bounds.combine(right.bounds, i64::checked_mul);
        let product = if bounds.is_some() {
            self.ins().imul(left.value, right.value)
        } else {
            let (product, has_overflowed) = self.ins().smul_overflow(left.value, right.value);
            self.guard_that(IntCC::Equal, has_overflowed, 0)?;
            product
        };
        let may_be_minus_zero =
            |zero: Bounds, other: Bounds| Bounds::exactly(0).within(zero) && other.low < 0;
        if left.value != right.value
            && (may_be_minus_zero(left.bounds, right.bounds)
                || may_be_minus_zero(right.bounds, left.bounds))
        {
            let signs = self.ins().bor(left.value, right.value);
            self.guard_against_minus_zero(product, signs)?;
        }
        Ok((bounds, product))
    }

    /// A zero result is -0 if `sign` is negative.
    fn guard_against_minus_zero(&mut self, result: ir::Value, sign: ir::Value) -> Step {
        let check_sign = |this: &mut Self| {
            this.guard_that(IntCC::SignedGreaterThanOrEqual, sign, 0).map(|()| result)
        };
        self.either(result, |_| Ok(result), check_sign).map(drop)
    }

    /// Divides a natural number by a positive one, in 32 bits if they fit, which is quicker.
    pub fn divide_naturals(&mut self, left: Int, right: Int, wants_remainder: bool) -> ir::Value {
        let is_narrow = left.bounds.union(right.bounds).high <= u32::MAX.into();
        if let Some(divisor) = right.bounds.constant().filter(|it| it.count_ones() > 1) {
            // This is exact below 2^63, and shorter than what Cranelift would make.
            let fits_unshifted = left.bounds.high.checked_mul(divisor).is_some();
            let shift = if fits_unshifted { 0 } else { divisor.ilog2() };
            let reciprocal = self.constant(((1_u128 << (64 + shift)) / divisor as u128) as u64 + 1);
            let high_half = self.ins().umulhi(left.value, reciprocal);
            let quotient = self.ins().ushr_imm_s(high_half, i64::from(shift));
            let whole = self.ins().imul(quotient, right.value);
            return if wants_remainder { self.ins().isub(left.value, whole) } else { quotient };
        }
        let [a, b] = [left, right].map(|int| {
            if is_narrow { self.ins().ireduce(types::I32, int.value) } else { int.value }
        });
        let result = if wants_remainder { self.ins().urem(a, b) } else { self.ins().udiv(a, b) };
        if is_narrow { self.ins().uextend(types::I64, result) } else { result }
    }

    fn int_remainder(&mut self, left: Int, right: Int) -> Step<Int> {
        if self.seen().contains(Seen::NEGATIVE) {
            self.guard(right.value)?;
            let result = self.ins().srem(left.value, right.value);
            self.guard_against_minus_zero(result, left.value)?;
            let most = right.bounds.high.max(-right.bounds.low) - 1;
            let bounds = Bounds { low: -most.max(0), high: most.max(0) };
            return Ok(Int { value: result, bounds, origin: None });
        }
        let (left, right) =
            (self.confine(left, Bounds::NATURAL)?, self.confine(right, Bounds::POSITIVE)?);
        let value = self.divide_naturals(left, right, true);
        let result = Int {
            value,
            bounds: Bounds::up_to(left.bounds.high.min(right.bounds.high - 1)),
            origin: None,
        };
        self.confine(result, self.expected_bounds())
    }

    pub fn unary(&mut self, operator: Unary, operand: Operand) -> Step<Operand> {
        match operator {
            Unary::Is(class) => self.is_in_class(operand, class),
            Unary::Not if self.may_guess() || !matches!(operand.form(), Form::Word(Kind::Any)) => {
                self.negation(operand)
            }
            Unary::ToString if operand.kind().is_string() => Ok(operand),
            Unary::TypeOf => self.type_of(operand),
            Unary::ToNumber if operand.is_number() => Ok(operand),
            Unary::Negate | Unary::ToNumber if self.expects_numbers(&[operand]) => {
                let factor = if operator == Unary::Negate { -1 } else { 1 };
                self.arithmetic(Binary::Multiply, operand, Operand::Constant(factor.into()))
            }
            _ if !self.may_guess() || self.seen().contains(Seen::OBJECT) => {
                self.perform(&[operand])
            }
            _ => {
                let Op::Unary { operator: stored, .. } = &self.instruction().op else {
                    return Err(Stop::Refused);
                };
                let result = self.call_quiet(
                    runtime::unary as _,
                    Some(std::ptr::from_ref(stored) as u64),
                    &[operand],
                )?;
                Ok(Operand::Word(
                    result,
                    if operator == Unary::ToString { Kind::String } else { Kind::Any },
                ))
            }
        }
    }
}
