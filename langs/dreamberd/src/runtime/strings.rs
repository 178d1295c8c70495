//! Edits of strings. The VM's strings never change, so each of these gives a new one, which
//! compiled code assigns to where the old one was. That is also why assignment copies a string.

use esofs_vm::{Array, Failure, Native, Outcome, Str, Value, Vm, number_text};

use super::state::Runtime;
use super::values::field;

/// `(string, key, value)`: replaces a character, or at a fraction inserts.
pub static WRITE: Native = Native::new("edit", 3, |vm, call| {
    let string = vm.to_string(call.argument(0))?;
    let key = call.argument(1);
    if key.as_string().is_some_and(|name| name.as_ascii() == Some("length")) {
        let length = vm.to_number(call.argument(2))?;
        return Ok(string.slice(vm, 0..length as usize)?.into());
    }
    let position = vm.to_number(key)? + 1.0;
    if !(position.is_finite() && (position >= 0.0 || position.fract() != 0.0)) {
        let key = key.as_number().map_or_else(|| esofs_vm::describe(key), number_text);
        return Err(Failure::new(format!("a string has no index {key}"))
            .help("its first index is -1; write at -1.5 to insert before that"));
    }
    let start = (position.ceil() as usize).min(string.len());
    let resume = start + usize::from(position.fract() == 0.0);
    let (before, inserted) = (string.slice(vm, 0..start)?, vm.to_string(call.argument(2))?);
    let after = string.slice(vm, resume..usize::MAX)?;
    Ok(before.concat(vm, inserted)?.concat(vm, after)?.into())
});

/// `(string, method, arguments...)`: runs an array's method on the characters. What the method
/// itself gives is left in [`Globals::edit_result`](super::Globals::edit_result).
pub static APPLY: Native = Native::new("edit", 2, |vm, call| {
    let (string, name) = (vm.to_string(call.argument(0))?, vm.to_string(call.argument(1))?);
    let (edited, result) = match name.as_ascii() {
        Some(end @ ("pop" | "shift")) => remove_character(vm, string, end == "pop")?,
        _ => {
            let characters = characters(vm, string)?;
            let method = vm.get(characters.into(), name.into())?;
            let arguments = call.arguments.get(2..).unwrap_or_default();
            let result = vm.call_method(method, characters.into(), arguments)?;
            let edited = join(vm, characters)?;
            let result = match result.as_array() {
                Some(removed) => join(vm, removed)?.into(),
                None => edited.len().into(),
            };
            (edited, result)
        }
    };
    vm.set_global(Runtime::of(vm)?.globals.edit_result, result);
    Ok(edited.into())
});

/// `(string)`: the array that a method which only arrays have is run on.
pub static CHARACTERS: Native = Native::new("characters", 1, |vm, call| {
    let string = vm.to_string(call.argument(0))?;
    characters(vm, string).map(Value::from)
});

/// Two if the character that starts here is a surrogate pair.
fn width_at(string: Str, position: usize) -> usize {
    let has = |at: usize, first: u16| string.units().get(at).is_some_and(|it| it & 0xfc00 == first);
    1 + usize::from(has(position, 0xd800) && has(position + 1, 0xdc00))
}

fn remove_character(vm: &mut Vm, string: Str, from_end: bool) -> Outcome<(Str, Value)> {
    let length = string.len();
    if length == 0 {
        return Ok((string, Value::UNDEFINED));
    }
    let cut = if from_end {
        length - width_at(string, length.saturating_sub(2))
    } else {
        width_at(string, 0)
    };
    let (start, end) = (string.slice(vm, 0..cut)?, string.slice(vm, cut..length)?);
    Ok(if from_end { (start, end.into()) } else { (end, start.into()) })
}

pub fn characters(vm: &mut Vm, string: Str) -> Outcome<Array> {
    let (characters, mut position) = (vm.new_array(&[])?, 0);
    while position < string.len() {
        vm.poll()?;
        let end = position + width_at(string, position);
        let character = string.slice(vm, position..end)?;
        characters.push(vm, character.into())?;
        position = end;
    }
    Ok(characters)
}

fn join(vm: &mut Vm, characters: Array) -> Outcome<Str> {
    let (join, nothing) = (field(vm, characters.into(), "join")?, vm.intern("")?);
    let joined = vm.call_method(join, characters.into(), &[nothing.into()])?;
    vm.to_string(joined)
}
