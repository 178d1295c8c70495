//! What each operator does to any values. The interpreter and compiled code have fast paths for
//! numbers, and come here for the rest.

use std::cmp::Ordering;

use crate::cells::End;
use crate::convert::with_digits;
use crate::tree::{Binary, Class, Unary};
use crate::{Hint, Outcome, Units, Value, Vm};

/// `Math.round`: halves go up.
pub fn round(number: f64) -> f64 {
    let up = number.ceil();
    if up - 0.5 > number { up - 1.0 } else { up }
}

/// `base ** exponent`
pub extern "C" fn power(base: f64, exponent: f64) -> f64 {
    let (whole, times) = (base as i64, exponent as u32);
    let is_whole = whole != 0 && whole as f64 == base && f64::from(times) == exponent;
    match is_whole.then(|| whole.checked_pow(times)).flatten() {
        Some(exact) if exact.unsigned_abs() <= 1 << 53 => exact as f64,
        _ if exponent.is_nan() || (exponent.is_infinite() && base.abs() == 1.0) => f64::NAN,
        // The system's `pow` is quicker, but this one agrees with Node's last digit more often.
        _ => libm::pow(base, exponent),
    }
}

/// `left % right`
pub(crate) extern "C" fn remainder(left: f64, right: f64) -> f64 {
    let (whole_left, whole_right) = (left.abs() as i64, right.abs() as i64);
    let is_exact = |whole: i64, number: f64| whole < i64::MAX && whole as f64 == number.abs();
    if is_exact(whole_left, left) && is_exact(whole_right, right) && whole_right > 0 {
        ((whole_left % whole_right) as f64).copysign(left)
    } else {
        left % right
    }
}

/// In lower case, with one sigma for both.
fn caseless(units: Units<'_>) -> impl Iterator<Item = char> {
    char::decode_utf16(units.iter())
        .flat_map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER).to_lowercase())
        .map(|letter| if letter == 'ς' { 'σ' } else { letter })
}

impl Class {
    pub(crate) fn includes(self, value: Value) -> bool {
        match self {
            Self::Maybe => value == Value::MAYBE,
            Self::Number => value.is_number(),
            Self::String => value.as_string().is_some(),
            Self::Array => value.as_array().is_some(),
            Self::Function => value.as_function().is_some(),
            Self::Watched => value.is_watched(),
        }
    }
}

impl Binary {
    /// The result for two numbers, unless the operator is not about numbers.
    #[inline]
    pub(crate) fn on_numbers(self, left: f64, right: f64) -> Option<Value> {
        Some(match self {
            Self::Add => (left + right).into(),
            Self::Subtract => (left - right).into(),
            Self::Multiply => (left * right).into(),
            Self::DivideOrUndefined | Self::RemainderOrUndefined if right == 0.0 => {
                Value::UNDEFINED
            }
            Self::Divide | Self::DivideOrUndefined => (left / right).into(),
            Self::Remainder | Self::RemainderOrUndefined => remainder(left, right).into(),
            Self::Power => power(left, right).into(),
            Self::Less => (left < right).into(),
            Self::LessOrEqual => (left <= right).into(),
            Self::Greater => (left > right).into(),
            Self::GreaterOrEqual => (left >= right).into(),
            Self::StrictEqual | Self::LooseEqual => (left == right).into(),
            Self::RoughEqual => (round(left) == round(right)).into(),
            Self::Concatenate | Self::Has | Self::Delete => return None,
        })
    }

    /// For a comparison, whether it holds for two integers or strings that are in this order.
    pub(crate) fn holds_for(self, order: Ordering) -> Option<bool> {
        match self {
            Self::Less => Some(order.is_lt()),
            Self::LessOrEqual => Some(order.is_le()),
            Self::Greater => Some(order.is_gt()),
            Self::GreaterOrEqual => Some(order.is_ge()),
            Self::StrictEqual | Self::LooseEqual | Self::RoughEqual => Some(order.is_eq()),
            _ => None,
        }
    }

    pub(crate) fn is_comparison(self) -> bool {
        self.holds_for(Ordering::Equal).is_some()
    }
}

impl Vm {
    pub fn unary(&mut self, operator: Unary, operand: Value) -> Outcome {
        Ok(match operator {
            Unary::Not if operand == Value::MAYBE => Value::MAYBE,
            Unary::Not => (!self.is_truthy(operand)).into(),
            Unary::Negate => (-self.to_number(operand)?).into(),
            Unary::ToNumber => self.to_number(operand)?.into(),
            Unary::ToString => self.to_string(operand)?.into(),
            Unary::TypeOf => self.type_of(operand)?,
            Unary::Is(class) => class.includes(operand).into(),
        })
    }

    #[inline]
    pub(crate) fn type_of(&mut self, value: Value) -> Outcome {
        let number = value.type_number();
        if self.type_names[number] == Value::HOLE {
            self.type_names[number] = self.intern(value.type_name())?.into();
        }
        Ok(self.type_names[number])
    }

    pub fn binary(&mut self, operator: Binary, left: Value, right: Value) -> Outcome {
        if let (Some(left), Some(right)) = (left.as_number(), right.as_number())
            && let Some(result) = operator.on_numbers(left, right)
        {
            return Ok(result);
        }
        // The operands may be long strings, in a long row of instructions with no loop.
        self.poll()?;
        let (left, right) = match operator {
            Binary::Concatenate => return self.concatenate(left, right),
            Binary::StrictEqual => return Ok(left.strictly_equals(right).into()),
            Binary::LooseEqual => return self.loosely_equal(left, right).map(Value::from),
            Binary::RoughEqual => return self.roughly_equal(left, right).map(Value::from),
            Binary::Has => return self.has(right, left).map(Value::from),
            Binary::Delete => return self.delete(left, right).map(Value::from),
            _ => {
                let hint = if operator == Binary::Add { Hint::Default } else { Hint::Number };
                (self.to_primitive(left, hint)?, self.to_primitive(right, hint)?)
            }
        };
        match (left.as_string(), right.as_string()) {
            (Some(_), _) | (_, Some(_)) if operator == Binary::Add => self.concatenate(left, right),
            (Some(left), Some(right)) if let Some(holds) = operator.holds_for(left.cmp(&right)) => {
                Ok(holds.into())
            }
            _ => {
                let (left, right) = (self.to_number(left)?, self.to_number(right)?);
                Ok(operator.on_numbers(left, right).unwrap_or(Value::UNDEFINED))
            }
        }
    }

    #[inline(never)]
    pub(crate) fn concatenate(&mut self, left: Value, right: Value) -> Outcome {
        if let Some(right) = right.as_string().filter(|right| left.is_number() && !right.is_empty())
        {
            return with_digits(left, |digits| {
                right.extend(self, Units::Narrow(digits), End::Front)
            })
            .map(Value::from);
        }
        let left = self.to_string(left)?;
        let joined = if right.is_number() && !left.is_empty() {
            with_digits(right, |digits| left.extend(self, Units::Narrow(digits), End::Back))
        } else {
            let right = self.to_string(right)?;
            left.concat(self, right)
        };
        joined.map(Value::from)
    }

    /// Concatenates two or more primitive values.
    #[inline]
    pub(crate) fn concatenate_all(&mut self, parts: &[Value]) -> Outcome {
        match self.concatenate_narrow(parts)? {
            Some(joined) => Ok(joined.into()),
            None => parts[1..].iter().try_fold(parts[0], |all, &part| self.concatenate(all, part)),
        }
    }

    fn loosely_equal(&mut self, left: Value, right: Value) -> Outcome<bool> {
        if left.is_nullish() || right.is_nullish() {
            return Ok(left.is_nullish() && right.is_nullish());
        }
        if !left.is_primitive() && !right.is_primitive() {
            return Ok(left == right);
        }
        let (left, right) =
            (self.to_primitive(left, Hint::Default)?, self.to_primitive(right, Hint::Default)?);
        match (left.as_string(), right.as_string()) {
            (Some(left), Some(right)) => Ok(left == right),
            _ if left.is_nullish() || right.is_nullish() => Ok(false),
            _ => Ok(self.to_number(left)? == self.to_number(right)?),
        }
    }

    fn roughly_equal(&mut self, left: Value, right: Value) -> Outcome<bool> {
        let (Some(left), Some(right)) = (left.as_string(), right.as_string()) else {
            return self.loosely_equal(left, right);
        };
        Ok(match (left.as_ascii(), right.as_ascii()) {
            (Some(left), Some(right)) => left.eq_ignore_ascii_case(right),
            _ => {
                let is_running = |_: &char| self.poll().is_ok();
                let is_equal =
                    caseless(left.units()).take_while(is_running).eq(caseless(right.units()));
                self.poll().map(|()| is_equal)?
            }
        })
    }
}
