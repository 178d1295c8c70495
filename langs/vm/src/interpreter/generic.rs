//! Instructions on values of any type. These also record the types, for the compiler to guess from.

use crate::bytecode::{Instruction, Seen};
use crate::cells::Tag;
use crate::tree::{Binary, Unary};
use crate::{Object, Outcome, Str, Units, Value, Vm};

#[inline]
fn seen_in_operand(value: Value) -> Seen {
    let Some(number) = value.as_number() else {
        return match value {
            _ if let Some(string) = value.as_string() => match string.is_interned() {
                true => Seen::STRING,
                false => Seen::STRING | Seen::COMPUTED_TEXT,
            },
            _ if value.as_array().is_some() => Seen::OBJECT | Seen::ARRAY,
            _ if value.is_cell() => Seen::OBJECT,
            _ => Seen::OTHER,
        };
    };
    let form = if value.as_int().is_some() { Seen::INT } else { Seen::empty() };
    let sign = if number < 0.0 { Seen::NEGATIVE } else { Seen::empty() };
    form | sign | seen_in_number(value, Seen::WIDE_OPERAND, Seen::REAL_OPERAND)
}

#[inline]
fn seen_in_result(value: Value) -> Seen {
    match value {
        _ if value.is_number() => seen_in_number(value, Seen::WIDE_RESULT, Seen::REAL_RESULT),
        Value::UNDEFINED => Seen::OTHER,
        _ => Seen::empty(),
    }
}

#[inline]
fn seen_in_number(number: Value, wide: Seen, real: Seen) -> Seen {
    match number.as_int() {
        Some(_) => Seen::empty(),
        None if number.as_safe_integer().is_some() => wide,
        None => real,
    }
}

fn seen_in_entry(object: Object, key: Value) -> Seen {
    let is_named = object.tag() != Tag::DICTIONARY && key.as_string().is_some_and(Str::is_interned);
    if is_named { Seen::NAMED } else { Seen::KEYED }
}

/// For a test of truth or of type, where a boolean is the first guess.
fn seen_in_tested(value: Value) -> Seen {
    match value {
        Value::TRUE | Value::FALSE => Seen::empty(),
        _ if value.as_int().is_some() => Seen::INT,
        _ => seen_in_operand(value),
    }
}

impl Vm {
    #[inline(never)]
    pub(crate) fn unary_noting(
        &mut self,
        at: &Instruction,
        operator: Unary,
        operand: Value,
    ) -> Outcome {
        let result = self.unary(operator, operand)?;
        at.note(match operator {
            Unary::Not | Unary::Is(_) => seen_in_tested(operand),
            _ => seen_in_operand(operand) | seen_in_result(result),
        });
        Ok(result)
    }

    #[inline(never)]
    pub(crate) fn binary_noting(
        &mut self,
        at: &Instruction,
        operator: Binary,
        left: Value,
        right: Value,
    ) -> Outcome {
        match (operator, left.both_ints(right)) {
            (Binary::Multiply, Some((left @ 0.., right @ 0..)))
                if let Some(product) = left.checked_mul(right) =>
            {
                return Ok(product.into());
            }
            (Binary::Remainder | Binary::RemainderOrUndefined, Some((left @ 0.., right @ 1..))) => {
                return Ok((left % right).into());
            }
            (Binary::Has, _) if let Some(object) = right.as_object() => {
                at.note(seen_in_entry(object, left))
            }
            _ => {}
        }
        let on_numbers = || operator.on_numbers(left.as_number()?, right.as_number()?);
        let result = on_numbers().map_or_else(|| self.binary(operator, left, right), Ok)?;
        at.note(seen_in_operand(left) | seen_in_operand(right) | seen_in_result(result));
        Ok(result)
    }

    #[inline(never)]
    pub(crate) fn test_noting(&self, at: &Instruction, value: Value) -> bool {
        at.note(seen_in_tested(value));
        self.is_truthy(value)
    }

    pub(crate) fn note_intrinsic(
        &self,
        at: &Instruction,
        this: Value,
        arguments: &[Value],
        result: Value,
    ) {
        if let Some(string) = this.as_string() {
            let index = arguments.first().copied().unwrap_or(Value::UNDEFINED);
            return at.note(
                self.seen_in_access(this, index, |position| position < string.len()) - Seen::STRING,
            );
        }
        at.note(
            arguments.iter().map(|&argument| seen_in_operand(argument)).collect::<Seen>()
                | seen_in_result(result),
        );
    }

    /// Where an integer key falls in an array or a string. One before the start is far past the end.
    #[inline(always)]
    pub(crate) fn position_of(&self, index: i32) -> usize {
        index.wrapping_sub(self.dialect().first_index) as u32 as usize
    }

    fn seen_in_access(
        &self,
        target: Value,
        key: Value,
        is_present: impl Fn(usize) -> bool,
    ) -> Seen {
        let kind = match target {
            _ if let Some(object) = target.as_object() => {
                return Seen::OBJECT | seen_in_entry(object, key);
            }
            _ if target.as_array().is_some() => Seen::ARRAY,
            _ if let Some(string) = target.as_string() => match string.units() {
                Units::Narrow(_) => Seen::STRING,
                Units::Wide(_) => Seen::STRING | Seen::WIDE_TEXT,
            },
            _ => return Seen::OTHER,
        };
        match key.as_number().and_then(|number| Value::number(number).as_int()) {
            Some(index) if is_present(self.position_of(index)) => kind | seen_in_operand(key),
            Some(_) => kind | seen_in_operand(key) | Seen::OUTSIDE,
            None => Seen::OTHER,
        }
    }

    #[inline(never)]
    pub(crate) fn get_index_noting(
        &mut self,
        at: &Instruction,
        target: Value,
        key: Value,
    ) -> Outcome {
        at.note(self.seen_in_access(target, key, |position| match target.as_array() {
            Some(array) => array.get(position).is_some(),
            None => target.as_string().is_some_and(|string| position < string.len()),
        }));
        self.get(target, key)
    }

    #[inline(never)]
    pub(crate) fn set_index_noting(
        &mut self,
        at: &Instruction,
        target: Value,
        key: Value,
        value: Value,
    ) -> Outcome<()> {
        at.note(self.seen_in_access(target, key, |position| {
            target.as_array().is_some_and(|array| position < array.len())
        }));
        self.set(target, key, value)
    }
}
