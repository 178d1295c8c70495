//! The library functions that native code does itself.

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::{self, InstBuilder};

use super::translator::{Step, Translator};
use crate::Intrinsic;
use crate::bytecode::Seen;
use crate::cells::Tag;
use crate::jit::operand::{Bounds, Int, Kind, Operand};
use crate::jit::runtime;
use crate::jit::state::Part;

impl Translator<'_> {
    /// `None` if the native must be called after all.
    pub fn intrinsic(
        &mut self,
        intrinsic: Intrinsic,
        this: Operand,
        arguments: &[Operand],
    ) -> Step<Option<Operand>> {
        let is_plain_index = !self.seen().intersects(Seen::OUTSIDE | Seen::REAL_OPERAND);
        let is_narrow = !self.seen().contains(Seen::WIDE_TEXT);
        Ok(Some(match (intrinsic, arguments) {
            (Intrinsic::Push, &[first, ref rest @ ..]) => {
                // Only the first makes checks that can fail.
                let array = self.editable(this)?;
                let length = self.push(array, first)?;
                rest.iter().try_fold(length, |_, &value| self.push(array, value))?
            }
            (Intrinsic::Pop, []) => self.pop(this)?,
            (Intrinsic::Identical, &[left, right]) => {
                let (left, right) = (self.word(left), self.word(right));
                Operand::Boolean(self.ins().icmp(ir::condcodes::IntCC::Equal, left, right))
            }
            (Intrinsic::Lookup(function), &[value]) => {
                let arguments = [self.vm_address(), self.word(value)];
                Operand::Word(self.call_helper(function as _, &arguments), Kind::Any)
            }
            (Intrinsic::Is(class), &[value]) => self.is_in_class(value, class)?,
            (Intrinsic::HasOwn, &[key]) if !self.seen().contains(Seen::OBJECT) => {
                self.has_entry(this, key, runtime::has_own_entry as _)?
            }
            (Intrinsic::Quiet(function), _) if arguments.len() <= 2 && self.may_be_bold() => {
                let mut operands = [&[this], arguments].concat();
                operands.resize(3, Operand::UNDEFINED);
                Operand::Word(self.call_quiet(function as _, None, &operands)?, Kind::Any)
            }
            _ if !self.expects_numbers(arguments) => return Ok(None),
            (Intrinsic::CharCodeAt, &[index]) if is_plain_index && !is_narrow => {
                let string = self.expect_tag(this, Tag::STRING)?;
                let position = self.position_within(string, index)?;
                Operand::int(
                    self.unit_of_any_width(string, position)?,
                    Bounds::up_to(u16::MAX.into()),
                )
            }
            (Intrinsic::CharAt | Intrinsic::CharCodeAt, &[index])
                if is_plain_index && is_narrow =>
            {
                let string = self.expect_tag(this, Tag::STRING)?;
                let (units, position) =
                    (self.narrow_units(string)?, self.position_within(string, index)?);
                match intrinsic {
                    Intrinsic::CharAt => self.letter(units, position),
                    _ => Operand::int(self.unit(units, position), Bounds::up_to(u8::MAX.into())),
                }
            }
            (
                Intrinsic::Floor | Intrinsic::Ceil | Intrinsic::Trunc | Intrinsic::Round,
                &[number],
            ) => self.rounded(intrinsic, number)?,
            (Intrinsic::IsNaN, &[number]) => {
                let double = self.double(number)?;
                Operand::Boolean(self.ins().fcmp(FloatCC::Unordered, double, double))
            }
            (Intrinsic::Sqrt, &[number]) => {
                let double = self.double(number)?;
                Operand::Double(self.ins().sqrt(double))
            }
            (Intrinsic::Pure(function), &[number]) => {
                let double = self.double(number)?;
                Operand::Double(self.call_helper(function as _, &[double]))
            }
            (Intrinsic::Operator(operator), &[left, right]) if operator.is_comparison() => {
                self.compare(operator, left, right)?.0
            }
            (Intrinsic::Operator(operator), &[left, right])
                if operator.on_numbers(1.0, 1.0).is_some() =>
            {
                self.arithmetic(operator, left, right)?
            }
            (Intrinsic::Abs, &[number]) => self.absolute(number)?,
            (Intrinsic::Min | Intrinsic::Max, &[first, ref rest @ ..]) if !rest.is_empty() => {
                let is_max = matches!(intrinsic, Intrinsic::Max);
                rest.iter().try_fold(first, |best, &next| self.extreme(is_max, best, next))?
            }
            (Intrinsic::Imul, &[left, right]) if self.expects_ints(arguments) => {
                let (left, right) = self.ints(left, right)?;
                let product = self.ins().imul(left.value, right.value);
                Operand::int(self.sign_extend(product), Bounds::INT32)
            }
            _ => return Ok(None),
        }))
    }

    /// As [`crate::round`] does.
    pub fn round(&mut self, double: ir::Value) -> ir::Value {
        let (up, half, one) =
            (self.ins().ceil(double), self.ins().f64const(0.5), self.ins().f64const(1.0));
        let (midpoint, down) = (self.ins().fsub(up, half), self.ins().fsub(up, one));
        let is_too_far = self.ins().fcmp(FloatCC::GreaterThan, midpoint, double);
        self.ins().select(is_too_far, down, up)
    }

    fn rounded(&mut self, intrinsic: Intrinsic, number: Operand) -> Step<Operand> {
        if self.expects_ints(&[number]) {
            return self.int(number).map(Operand::Int);
        }
        if matches!(intrinsic, Intrinsic::Floor | Intrinsic::Trunc)
            && let Some(quotient) = self.int_quotient(number)?
        {
            return Ok(quotient);
        }
        let double = self.double(number)?;
        let whole = match intrinsic {
            Intrinsic::Floor => self.ins().floor(double),
            Intrinsic::Ceil => self.ins().ceil(double),
            Intrinsic::Trunc => self.ins().trunc(double),
            _ => self.round(double),
        };
        self.narrowed(whole)
    }

    /// The whole part of a quotient of integers. A quotient of safe integers is never rounded up
    /// to a whole number, so this is what rounding the double down would give.
    fn int_quotient(&mut self, quotient: Operand) -> Step<Option<Operand>> {
        let operands =
            [Part::Dividend, Part::Divisor].map(|part| self.state.get(Self::place(part, quotient)));
        let [Some(Operand::Int(dividend)), Some(Operand::Int(divisor))] = operands else {
            return Ok(None);
        };
        if self.seen().intersects(Seen::NEGATIVE | Seen::REAL_RESULT)
            || matches!(quotient, Operand::Constant(_))
        {
            return Ok(None);
        }
        let (dividend, divisor) =
            (self.confine(dividend, Bounds::NATURAL)?, self.confine(divisor, Bounds::POSITIVE)?);
        let value = self.divide_naturals(dividend, divisor, false);
        let result = Int {
            value,
            bounds: Bounds::up_to(dividend.bounds.high / divisor.bounds.low),
            origin: None,
        };
        self.confine(result, self.expected_bounds()).map(|int| Some(Operand::Int(int)))
    }

    fn absolute(&mut self, number: Operand) -> Step<Operand> {
        if !self.expects_ints(&[number]) {
            let double = self.double(number)?;
            return Ok(Operand::Double(self.ins().fabs(double)));
        }
        let int = self.int(number)?;
        let bounds = Bounds::up_to(int.bounds.high.max(-int.bounds.low));
        let result = Int { value: self.ins().iabs(int.value), bounds, origin: None };
        self.confine(result, self.expected_bounds()).map(Operand::Int)
    }

    fn extreme(&mut self, is_max: bool, left: Operand, right: Operand) -> Step<Operand> {
        if !self.expects_ints(&[left, right]) {
            let (a, b) = (self.double(left)?, self.double(right)?);
            return Ok(Operand::Double(if is_max {
                self.ins().fmax(a, b)
            } else {
                self.ins().fmin(a, b)
            }));
        }
        let (a, b) = self.ints(left, right)?;
        let pick = if is_max { i64::max } else { i64::min };
        let value = if is_max {
            self.ins().smax(a.value, b.value)
        } else {
            self.ins().smin(a.value, b.value)
        };
        Ok(Operand::int(
            value,
            Bounds {
                low: pick(a.bounds.low, b.bounds.low),
                high: pick(a.bounds.high, b.bounds.high),
            },
        ))
    }
}
