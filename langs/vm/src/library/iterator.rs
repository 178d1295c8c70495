//! Iterators, and reading all of anything that can be iterated.

use super::arguments::index_of;
use crate::cells::{Cursor, Entries};
use crate::convert::describe;
use crate::{Array, Brand, Failure, Native, Object, Outcome, Str, Value, Vm};

/// An iterator's data is an array of these. The source is an array, or a collection's entries, and
/// `undefined` once it has ended.
const SOURCE: usize = 0;
const POSITION: usize = 1;
const PART: usize = 2;

/// What an iterator gives of each entry.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Key,
    Value,
    Entry,
}

impl Part {
    fn of(self, vm: &mut Vm, (key, value): (Value, Value)) -> Outcome {
        match self {
            Self::Key => Ok(key),
            Self::Value => Ok(value),
            Self::Entry => vm.new_array(&[key, value]).map(Value::from),
        }
    }
}

pub static METHODS: &[Native] = &[
    Native::new("next", 0, |vm, call| {
        let next = step(vm, state_of(vm, call.this_branded(Brand::Iterator)?))?;
        let fields = [("value", next.unwrap_or(Value::UNDEFINED)), ("done", next.is_none().into())];
        vm.new_record(&fields).map(Value::from)
    }),
    Native::new("toArray", 0, |vm, call| {
        drain(vm, state_of(vm, call.this_branded(Brand::Iterator)?)).map(Value::from)
    }),
];

/// `label` is how it prints. It follows changes to its source.
pub fn new_iterator(vm: &mut Vm, label: &str, source: Value, part: Part) -> Outcome {
    let state = vm.new_array(&[source, Value::int(0), Value::int(part as i32)])?;
    let iterator = vm.new_branded(Brand::Iterator, &[state.into()])?;
    iterator.set_label(vm, label);
    Ok(iterator.into())
}

fn state_of(vm: &Vm, iterator: Object) -> Option<Array> {
    iterator.fixed(vm, 0).as_array()
}

fn step(vm: &mut Vm, state: Option<Array>) -> Outcome<Option<Value>> {
    let Some(state) = state else { return Ok(None) };
    let (source, position) = (state.at(SOURCE), state.at(POSITION).as_int().unwrap_or(0) as usize);
    let (next, source, position) = match (source.as_array(), Entries::from_value(source)) {
        (Some(array), _) if position < array.len() => {
            (Some((index_of(vm, position), array.at(position))), source, position + 1)
        }
        (_, Some(entries)) => {
            let mut cursor = Cursor { entries, position };
            (cursor.next(), cursor.entries.into(), cursor.position)
        }
        _ => (None, source, 0),
    };
    state.replace(SOURCE, Some(if next.is_some() { source } else { Value::UNDEFINED }));
    state.replace(POSITION, Some(position.into()));
    let part = [Part::Key, Part::Value, Part::Entry][state.at(PART).as_int().unwrap_or(0) as usize];
    next.map(|entry| part.of(vm, entry)).transpose()
}

fn drain(vm: &mut Vm, state: Option<Array>) -> Outcome<Array> {
    let items = vm.new_array(&[])?;
    while let Some(item) = step(vm, state)? {
        vm.poll()?;
        items.push(vm, item)?;
    }
    Ok(items)
}

/// A new array of what `...value` spreads, unless the value cannot be iterated. An iterator is
/// used up.
pub fn iterate(vm: &mut Vm, value: Value) -> Outcome<Option<Array>> {
    if let Some(array) = value.as_array() {
        return dense_copy(vm, array).map(Some);
    }
    if let Some(string) = value.as_string() {
        return code_points(vm, string).map(Some);
    }
    let Some(object) = value.as_object() else { return Ok(None) };
    let part = match object.brand() {
        Some(Brand::Iterator) => return drain(vm, state_of(vm, object)).map(Some),
        Some(Brand::Map) => Part::Entry,
        Some(Brand::Set) => Part::Key,
        _ => return Ok(None),
    };
    let items = vm.new_array(&[])?;
    for entry in Entries::from_value(object.fixed(vm, 0)).into_iter().flat_map(Entries::cursor) {
        let item = part.of(vm, entry)?;
        items.push(vm, item)?;
    }
    Ok(Some(items))
}

/// As [`iterate`], for an argument of `user` that must be iterable.
pub fn elements(vm: &mut Vm, value: Value, user: &str) -> Outcome<Array> {
    iterate(vm, value)?.ok_or_else(|| {
        Failure::new(format!("`{user}` cannot go through {}", describe(value)))
            .help("give it an array, a string, a Map, a Set or an iterator")
    })
}

/// A copy in which holes are `undefined`.
pub fn dense_copy(vm: &mut Vm, array: Array) -> Outcome<Array> {
    let copy = vm.array_with_room(array.len())?;
    array.values().try_for_each(|value| copy.push(vm, value))?;
    Ok(copy)
}

/// The string's characters, each as a string.
fn code_points(vm: &mut Vm, string: Str) -> Outcome<Array> {
    let (characters, mut start) = (vm.new_array(&[])?, 0);
    for decoded in char::decode_utf16(string.units().iter()) {
        vm.poll()?;
        let end = start + decoded.map_or(1, char::len_utf16);
        let character = string.slice(vm, start..end)?;
        characters.push(vm, character.into())?;
        start = end;
    }
    Ok(characters)
}
