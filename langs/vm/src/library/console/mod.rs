//! Node's `console`, and its way of printing.

mod inspect;
mod layout;
mod object;
mod quoting;
mod table;

pub use inspect::inspect;
pub use object::new_console;
pub use quoting::{key_text, quote};

use self::inspect::Inspector;
use super::json::{Unwritable, stringify};
use super::{PARSE_FLOAT, PARSE_INT};
use crate::{Call, Native, Outcome, Text, Units, Value, Vm};

pub static LOG: Native = Native::new("log", 0, log);

/// Gives the line that [`LOG`] would print, without its end.
pub static FORMAT: Native =
    Native::new("format", 0, |vm, call| format(vm, call.arguments)?.into_value(vm));

fn log(vm: &mut Vm, call: Call) -> Outcome {
    let mut line = format(vm, call.arguments)?;
    line.push_str(vm, "\n")?;
    line.print(vm).map(|()| Value::UNDEFINED)
}

/// Node's `util.format`.
fn format(vm: &mut Vm, values: &[Value]) -> Outcome<Text> {
    let (mut line, mut rest) = (Text::default(), values.iter());
    match rest.next() {
        Some(first)
            if let Some(template) = first.as_string()
                && rest.len() > 0 =>
        {
            fill_in(vm, &mut line, template.units(), &mut rest)?
        }
        Some(&first) => show(vm, &mut line, first)?,
        None => {}
    }
    for &value in rest {
        line.push_str(vm, " ")?;
        show(vm, &mut line, value)?;
    }
    Ok(line)
}

/// A string is itself, and only inside something else is it quoted.
fn show(vm: &mut Vm, line: &mut Text, value: Value) -> Outcome<()> {
    match value.as_string() {
        Some(string) => line.push(vm, string.units()),
        None => inspect(vm, value).and_then(|text| line.push_str(vm, &text)),
    }
}

/// Replaces each `%s` and the like with the next value, while there are any.
fn fill_in(
    vm: &mut Vm,
    line: &mut Text,
    template: Units,
    values: &mut std::slice::Iter<Value>,
) -> Outcome<()> {
    let (mut copied, mut units) = (0, template.iter().enumerate());
    while let Some((position, _)) = units.find(|&(_, unit)| unit == u16::from(b'%')) {
        let letter = units.next().and_then(|(_, unit)| char::from_u32(unit.into()));
        match letter {
            Some('%') => line.push(vm, template.slice(copied..position + 1))?,
            Some(letter)
                if "sdifjoOc".contains(letter)
                    && let Some(&value) = values.next() =>
            {
                line.push(vm, template.slice(copied..position))?;
                let shown = specified(vm, letter, value)?;
                show(vm, line, shown)?;
            }
            _ => continue,
        }
        copied = position + 2;
    }
    line.push(vm, template.slice(copied..usize::MAX))
}

fn specified(vm: &mut Vm, letter: char, value: Value) -> Outcome {
    let call = Call { this: Value::UNDEFINED, arguments: &[value], data: Value::UNDEFINED };
    let text = match letter {
        'i' => return (PARSE_INT.function)(vm, call),
        'f' => return (PARSE_FLOAT.function)(vm, call),
        'd' => return vm.to_number(value).map(Value::from),
        'j' => match stringify(vm, value, Value::UNDEFINED, Value::UNDEFINED) {
            Err(Unwritable::Circular) => "[Circular]".to_owned(),
            json => return json.map_err(Unwritable::into_failure),
        },
        's' if value.is_primitive() => return Ok(value),
        's' if has_own_text(vm, value)? => return vm.to_string(value).map(Value::from),
        's' => Inspector::new(0).run(vm, value)?,
        'o' => Inspector::new(4).with_hidden_members().run(vm, value)?,
        'O' => inspect(vm, value)?,
        _ => String::new(),
    };
    vm.new_string(&text).map(Value::from)
}

fn has_own_text(vm: &mut Vm, value: Value) -> Outcome<bool> {
    let key = vm.intern("toString")?.into();
    Ok(value.as_function().is_some()
        || vm.get_own(value, key)?.and_then(Value::as_function).is_some())
}
