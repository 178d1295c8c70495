//! Node's `console.log`.

mod inspect;
mod layout;
mod quoting;

pub use inspect::inspect;
pub use quoting::{key_text, quote};

use self::inspect::Inspector;
use super::json::{Unwritable, stringify};
use super::scratch::to_utf8;
use super::{PARSE_FLOAT, PARSE_INT};
use crate::{Call, Native, Outcome, Value, Vm};

pub static LOG: Native = Native::new("log", 0, log);

fn log(vm: &mut Vm, call: Call) -> Outcome {
    let (mut line, mut rest) = (String::new(), call.arguments.iter());
    if let Some(&first) = rest.next() {
        line = shown(vm, first)?;
        if first.as_string().is_some() && rest.len() > 0 && line.contains('%') {
            line = fill_in(vm, &line, &mut rest)?;
        }
    }
    for &value in rest {
        line.push(' ');
        line.push_str(&shown(vm, value)?);
        vm.ensure_room(line.len())?;
    }
    line.push('\n');
    vm.host().print(&line)?;
    Ok(Value::UNDEFINED)
}

/// A string is itself, and only inside something else is it quoted.
fn shown(vm: &mut Vm, value: Value) -> Outcome<String> {
    match value.as_string() {
        Some(string) => to_utf8(vm, string),
        None => inspect(vm, value),
    }
}

/// Replaces each `%s` and the like with the next value, while there are any.
fn fill_in(vm: &mut Vm, template: &str, values: &mut std::slice::Iter<Value>) -> Outcome<String> {
    let (mut line, mut characters) = (String::new(), template.chars());
    while let Some(character) = characters.next() {
        match (character == '%').then(|| characters.next()).flatten() {
            Some(letter)
                if "sdifjoOc".contains(letter)
                    && let Some(&value) = values.next() =>
            {
                let _loan = vm.borrow_room(template.len() + line.len())?;
                line.push_str(&specified(vm, letter, value)?);
            }
            None | Some('%') => line.push(character),
            Some(other) => line.extend([character, other]),
        }
    }
    Ok(line)
}

fn specified(vm: &mut Vm, letter: char, value: Value) -> Outcome<String> {
    let mut parse = |parser: &Native| {
        (parser.function)(
            vm,
            Call { this: Value::UNDEFINED, arguments: &[value], data: Value::UNDEFINED },
        )
    };
    let converted = match letter {
        'i' => parse(&PARSE_INT)?,
        'f' => parse(&PARSE_FLOAT)?,
        'd' => vm.to_number(value)?.into(),
        'j' => match stringify(vm, value, Value::UNDEFINED, Value::UNDEFINED) {
            Err(Unwritable::Circular) => return Ok("[Circular]".to_owned()),
            json => json.map_err(Unwritable::into_failure)?,
        },
        's' if value.is_primitive() => value,
        's' if has_own_text(vm, value)? => vm.to_string(value)?.into(),
        's' => return Inspector::new(0).run(vm, value),
        'o' => return Inspector::new(4).with_hidden_members().run(vm, value),
        'O' => return inspect(vm, value),
        _ => return Ok(String::new()),
    };
    shown(vm, converted)
}

fn has_own_text(vm: &mut Vm, value: Value) -> Outcome<bool> {
    let key = vm.intern("toString")?.into();
    Ok(value.as_function().is_some()
        || vm.get_own(value, key)?.and_then(Value::as_function).is_some())
}
