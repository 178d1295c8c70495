//! `String` and its methods. Positions are in UTF-16 code units.

mod collation;
mod letters;
mod patterns;
mod replace;
mod search;

use super::arguments::{out_of_range, wrong_receiver};
use crate::convert::{is_space, to_int32};
use crate::library::quiet::quiet;
use crate::{Call, Intrinsic, Native, Outcome, Str, Text, Units, Value, Vm};

pub static METHODS: [&[Native]; 5] =
    [PARTS, search::METHODS, replace::METHODS, letters::METHODS, patterns::METHODS];

pub static STRING: Native = Native::new("String", 1, |vm, call| match call.arguments {
    [] => vm.intern("").map(Value::from),
    _ => call.string(vm, 0).map(Value::from),
})
.with_members(STATICS);

static STATICS: &[Native] = &[
    Native::new("fromCharCode", 1, |vm, call| {
        if let &[code] = call.arguments {
            let unit = to_int32(vm.to_number(code)?) as u16;
            return vm.string_from_units(Units::Wide(&[unit])).map(Value::from);
        }
        let mut text = Text::default();
        for &code in call.arguments {
            let unit = to_int32(vm.to_number(code)?) as u16;
            text.push(vm, Units::Wide(&[unit]))?;
        }
        text.into_value(vm)
    }),
    Native::new("fromCodePoint", 1, from_code_point),
];

static PARTS: &[Native] = &[
    Native::new("charCodeAt", 1, |vm, call| {
        let (string, position) = string_and_position(vm, call)?;
        Ok(string.units().get(position).map_or(f64::NAN.into(), |unit| Value::int(unit.into())))
    })
    .inlined_as(Intrinsic::CharCodeAt),
    Native::new("charAt", 1, |vm, call| {
        let (string, position) = string_and_position(vm, call)?;
        part(vm, string, position..position.saturating_add(1))
    })
    .inlined_as(Intrinsic::CharAt),
    quiet!("codePointAt", 1, [String, Number, Number], |vm, call| {
        let (string, position) = string_and_position(vm, call)?;
        let first = char::decode_utf16(string.units().slice(position..usize::MAX).iter()).next();
        let code = first
            .map(|first| first.map_or_else(|lone| lone.unpaired_surrogate().into(), |c| c as i32));
        Ok(code.map_or(Value::UNDEFINED, Value::int))
    }),
    quiet!("at", 1, [String, Number, Number], |vm, call| {
        let string = call.this_string(vm)?;
        call.element(vm, 0, string.len())?
            .map_or(Ok(Value::UNDEFINED), |at| part(vm, string, at..at + 1))
    }),
    quiet!("slice", 2, [String, Number, Number], |vm, call| {
        let string = call.this_string(vm)?;
        let range = call.range(vm, 0, string.len())?;
        part(vm, string, range)
    }),
    quiet!("substring", 2, [String, Number, Number], |vm, call| {
        let string = call.this_string(vm)?;
        let start = call.clamped(vm, 0, string.len())?.unwrap_or(0);
        let end = call.clamped(vm, 1, string.len())?.unwrap_or(string.len());
        part(vm, string, start.min(end)..start.max(end))
    }),
    quiet!("substr", 2, [String, Number, Number], |vm, call| {
        let string = call.this_string(vm)?;
        let start = call.wrapped(vm, 0, string.len())?.unwrap_or(0);
        let count = call.integer(vm, 1)?.unwrap_or(i64::MAX).clamp(0, string.len() as i64);
        part(vm, string, start..start + count as usize)
    }),
    Native::new("concat", 1, |vm, call| {
        let start = call.this_string(vm)?.into();
        call.arguments.iter().try_fold(start, |joined, &more| vm.concatenate(joined, more))
    }),
    quiet!("repeat", 1, [String, Number, Number], repeat),
    quiet!("padStart", 1, [String, Number, Primitive], |vm, call| {
        let (string, padding) = padding(vm, call)?;
        padding.concat(vm, string).map(Value::from)
    }),
    quiet!("padEnd", 1, [String, Number, Primitive], |vm, call| {
        let (string, padding) = padding(vm, call)?;
        string.concat(vm, padding).map(Value::from)
    }),
    quiet!("trim", 0, [String, Anything, Anything], |vm, call| trim(vm, call, [true, true])),
    Native::new("trimStart", 0, |vm, call| trim(vm, call, [true, false])),
    Native::new("trimLeft", 0, |vm, call| trim(vm, call, [true, false])),
    Native::new("trimEnd", 0, |vm, call| trim(vm, call, [false, true])),
    Native::new("trimRight", 0, |vm, call| trim(vm, call, [false, true])),
    Native::new("toString", 0, itself),
    Native::new("valueOf", 0, itself),
];

fn itself(_: &mut Vm, call: Call) -> Outcome {
    call.this.as_string().map(Value::from).ok_or_else(|| wrong_receiver(call.this, "a string"))
}

#[inline]
fn part(vm: &mut Vm, string: Str, range: std::ops::Range<usize>) -> Outcome {
    string.slice(vm, range).map(Value::from)
}

/// A position before the first is given as one far past the last.
#[inline]
fn string_and_position(vm: &mut Vm, call: Call) -> Outcome<(Str, usize)> {
    let string = call.this_string(vm)?;
    Ok((string, call.offset(vm, 0)?.unwrap_or(0).try_into().unwrap_or(usize::MAX)))
}

fn repeat(vm: &mut Vm, call: Call) -> Outcome {
    let (string, count) = (call.this_string(vm)?, call.number(vm, 0)?);
    if count <= -1.0 || count == f64::INFINITY {
        return Err(out_of_range("the count for `repeat`", call.argument(0), "a number from 0"));
    }
    vm.repeated(string.units(), string.len().saturating_mul(count as usize)).map(Value::from)
}

fn padding(vm: &mut Vm, call: Call) -> Outcome<(Str, Str)> {
    let string = call.this_string(vm)?;
    let missing = (call.number(vm, 0)? as usize).saturating_sub(string.len());
    let filler = match call.given(1) {
        Some(filler) if missing > 0 => vm.to_string(filler)?,
        _ => vm.intern(" ")?,
    };
    Ok((string, vm.repeated(filler.units(), missing)?))
}

fn trim(vm: &mut Vm, call: Call, [at_start, at_end]: [bool; 2]) -> Outcome {
    let string = call.this_string(vm)?;
    let is_blank = |unit: &u16| char::from_u32((*unit).into()).is_some_and(is_space);
    let start = string.units().iter().take_while(|unit| at_start && is_blank(unit)).count();
    let cut = string.units().iter().rev().take_while(|unit| at_end && is_blank(unit)).count();
    part(vm, string, start..string.len() - cut)
}

fn from_code_point(vm: &mut Vm, call: Call) -> Outcome {
    let mut text = Text::default();
    for &value in call.arguments {
        let code = vm.to_number(value)?;
        if f64::from(code as u32) != code || code as u32 > char::MAX.into() {
            return Err(out_of_range("a code point", value, "a whole number from 0 to 1114111"));
        }
        match char::from_u32(code as u32) {
            Some(character) => text.push_char(vm, character)?,
            None => text.push(vm, Units::Wide(&[code as u16]))?,
        }
    }
    text.into_value(vm)
}
