//! `Number` and `Boolean`, their methods, and the functions that read numbers from text.

mod digits;
mod local;

use std::ops::RangeInclusive;

use super::arguments::{out_of_range, wrong_receiver};
use crate::convert::{is_space, number_text, short_natural, to_int32};
use crate::library::quiet::quiet;
use crate::{Call, Intrinsic, Native, Outcome, Value, Vm};

const MAX_SAFE_INTEGER: f64 = ((1_u64 << 53) - 1) as f64;

pub static NUMBER: Native = Native::new("Number", 1, |vm, call| match call.arguments {
    [] => Ok(Value::int(0)),
    _ => call.number(vm, 0).map(Value::from),
});
pub static BOOLEAN: Native =
    Native::new("Boolean", 1, |vm, call| Ok(vm.is_truthy(call.argument(0)).into()));
pub static IS_NAN: Native =
    Native::new("isNaN", 1, |vm, call| Ok(call.number(vm, 0)?.is_nan().into()))
        .inlined_as(Intrinsic::IsNaN);
pub static IS_FINITE: Native =
    Native::new("isFinite", 1, |vm, call| Ok(call.number(vm, 0)?.is_finite().into()));
pub static PARSE_FLOAT: Native = quiet!(
    "parseFloat",
    1,
    [Anything, Primitive, Anything],
    |vm, call| read_start(vm, call.argument(0), leading_float)
);
pub static PARSE_INT: Native = quiet!("parseInt", 2, [Anything, Primitive, Number], |vm, call| {
    if call.argument(0).as_int().is_some() && call.given(1).is_none() {
        return Ok(call.argument(0));
    }
    let text = call.string(vm, 0)?;
    let radix = call.given(1).map_or(Ok(0), |radix| vm.to_number(radix).map(to_int32))?;
    if let (0 | 10, Some(whole)) = (radix, short_natural(text)) {
        return Ok(whole.into());
    }
    read_start(vm, text.into(), |text| leading_integer(text, radix))
});

pub static STATICS: &[Native] = &[
    Native::new("isFinite", 1, |_, call| is_number_that(call, f64::is_finite)),
    Native::new("isNaN", 1, |_, call| is_number_that(call, f64::is_nan)),
    Native::new("isInteger", 1, |_, call| is_number_that(call, |number| number.fract() == 0.0)),
    Native::new("isSafeInteger", 1, |_, call| {
        is_number_that(call, |number| number.fract() == 0.0 && number.abs() <= MAX_SAFE_INTEGER)
    }),
];

pub const CONSTANTS: &[(&str, f64)] = &[
    ("EPSILON", f64::EPSILON),
    ("MAX_SAFE_INTEGER", MAX_SAFE_INTEGER),
    ("MIN_SAFE_INTEGER", -MAX_SAFE_INTEGER),
    ("MAX_VALUE", f64::MAX),
    ("MIN_VALUE", f64::from_bits(1)),
    ("POSITIVE_INFINITY", f64::INFINITY),
    ("NEGATIVE_INFINITY", f64::NEG_INFINITY),
    ("NaN", f64::NAN),
];

pub static METHODS: &[Native] = &[
    quiet!("toString", 1, [Number, Number, Anything], |vm, call| {
        match within(call.integer(vm, 0)?, call, "the base", 2..=36)? {
            None | Some(10) => vm.to_string(this_number(call)?.into()).map(Value::from),
            Some(radix) => spell(vm, call, |size| Ok(digits::in_radix(size, radix as u32))),
        }
    }),
    quiet!("toFixed", 1, [Number, Number, Anything], |vm, call| {
        let decimals =
            within(call.integer(vm, 0)?, call, "the count of decimals", 0..=100)?.unwrap_or(0);
        spell(vm, call, |size| {
            Ok(if size < 1e21 { digits::fixed(size, decimals) } else { number_text(size) })
        })
    }),
    Native::new("toExponential", 1, |vm, call| {
        let decimals = call.integer(vm, 0)?;
        spell(vm, call, |size| {
            Ok(digits::exponential(size, within(decimals, call, "the count of decimals", 0..=100)?))
        })
    }),
    Native::new("toPrecision", 1, |vm, call| {
        let count = call.integer(vm, 0)?;
        spell(vm, call, |size| {
            let count = within(count, call, "the count of digits", 1..=100)?;
            Ok(count.map_or_else(|| number_text(size), |count| digits::precise(size, count)))
        })
    }),
    Native::new("toLocaleString", 0, |vm, call| {
        let text = local::text(vm, call, this_number(call)?)?;
        vm.new_string(&text).map(Value::from)
    }),
    Native::new("valueOf", 0, |_, call| this_number(call).map(Value::from)),
];

pub static BOOLEAN_METHODS: &[Native] = &[
    Native::new("toString", 0, |vm, call| vm.to_string(this_boolean(call)?).map(Value::from)),
    Native::new("valueOf", 0, |_, call| this_boolean(call)),
];

fn this_number(call: Call) -> Outcome<f64> {
    call.this.as_number().ok_or_else(|| wrong_receiver(call.this, "a number"))
}

fn this_boolean(call: Call) -> Outcome {
    Some(call.this)
        .filter(|this| this.type_name() == "boolean")
        .ok_or_else(|| wrong_receiver(call.this, "a boolean"))
}

fn is_number_that(call: Call, test: fn(f64) -> bool) -> Outcome {
    Ok(call.argument(0).as_number().is_some_and(test).into())
}

/// Checks the first argument, which is `given` as an integer.
fn within(
    given: Option<i64>,
    call: Call,
    what: &str,
    range: RangeInclusive<i64>,
) -> Outcome<Option<usize>> {
    if given.is_some_and(|given| !range.contains(&given)) {
        return Err(out_of_range(
            what,
            call.argument(0),
            &format!("from {} to {}", range.start(), range.end()),
        ));
    }
    Ok(given.map(|given| given as usize))
}

/// The receiver as a string. `spell_size` is given it without its sign, if it is finite.
fn spell(vm: &mut Vm, call: Call, spell_size: impl FnOnce(f64) -> Outcome<String>) -> Outcome {
    let number = this_number(call)?;
    let text = match number {
        _ if !number.is_finite() => number_text(number),
        ..0.0 => format!("-{}", spell_size(-number)?),
        _ => spell_size(number.abs())?,
    };
    vm.new_string(&text).map(Value::from)
}

/// Reads a number from the start of the value as a string. `read` is given what follows the sign.
fn read_start(vm: &mut Vm, value: Value, read: impl Fn(&str) -> Option<f64>) -> Outcome {
    let string = vm.to_string(value)?;
    let text = match string.as_ascii() {
        Some(text) => text,
        None => &vm.utf8(string)?,
    };
    let text = text.trim_start_matches(is_space);
    let size = read(text.strip_prefix(['-', '+']).unwrap_or(text)).unwrap_or(f64::NAN);
    Ok(if text.starts_with('-') { -size } else { size }.into())
}

fn leading_float(text: &str) -> Option<f64> {
    if text.starts_with("Infinity") {
        return Some(f64::INFINITY);
    }
    let is_one_of = |position: usize, bytes: &[u8]| {
        text.as_bytes().get(position).is_some_and(|byte| bytes.contains(byte))
    };
    let past_digits =
        |start: usize| start + text.bytes().skip(start).take_while(u8::is_ascii_digit).count();
    let mut end = past_digits(0);
    if is_one_of(end, b".") {
        end = past_digits(end + 1);
    }
    let exponent = end + 1 + usize::from(is_one_of(end + 1, b"+-"));
    if is_one_of(end, b"eE") && past_digits(exponent) > exponent {
        end = past_digits(exponent);
    }
    text[..end].parse().ok()
}

fn leading_integer(text: &str, radix: i32) -> Option<f64> {
    let hexadecimal = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"));
    let (text, radix) = match (radix, hexadecimal) {
        (0 | 16, Some(rest)) => (rest, 16),
        (0, None) => (text, 10),
        (2..=36, _) => (text, radix as u32),
        _ => return None,
    };
    let count = text.bytes().take_while(|&byte| char::from(byte).is_digit(radix)).count();
    let digits = text.get(..count).filter(|digits| !digits.is_empty())?;
    match u128::from_str_radix(digits, radix) {
        Ok(exact) if let Ok(small) = u64::try_from(exact) => Some(small as f64),
        Ok(exact) => Some(exact as f64),
        Err(_) if radix == 10 => digits.parse().ok(),
        Err(_) => digits.chars().try_fold(0.0, |sum, digit| {
            Some(sum * f64::from(radix) + f64::from(digit.to_digit(radix)?))
        }),
    }
}
