//! `Array` and its methods.

mod callbacks;
mod editing;
mod ranking;
mod reading;
mod sort;

use super::arguments::{index_of, out_of_range};
use super::iterator::iterate;
use crate::tree::Class;
use crate::{Array, Call, Intrinsic, Native, Object, Outcome, Value, Vm};

pub static METHODS: [&[Native]; 4] =
    [editing::METHODS, reading::METHODS, callbacks::METHODS, sort::METHODS];

pub static ARRAY: Native = Native::new("Array", 1, |vm, call| match call.arguments {
    &[length] if length.is_number() => with_length(vm, length).map(Value::from),
    items => vm.new_array(items).map(Value::from),
})
.with_members(STATICS);

static STATICS: &[Native] = &[
    Native::new("isArray", 1, |_, call| Ok(call.argument(0).as_array().is_some().into()))
        .inlined_as(Intrinsic::Is(Class::Array)),
    Native::new("of", 0, |vm, call| vm.new_array(call.arguments).map(Value::from)),
    Native::new("from", 1, from),
];

fn with_length(vm: &mut Vm, length: Value) -> Outcome<Array> {
    let number = vm.to_number(length)?;
    if f64::from(number as u32) != number {
        return Err(out_of_range("an array's length", length, "a whole number from 0"));
    }
    vm.array_of_holes(number as usize)
}

fn from(vm: &mut Vm, call: Call) -> Outcome {
    let source = call.argument(0);
    let items = iterate(vm, source)?.map_or_else(|| from_array_like(vm, source), Ok)?;
    if call.given(1).is_some() {
        let change = call.function(1)?;
        for position in 0..items.len() {
            let arguments = [items.at(position), index_of(vm, position)];
            items.replace(position, Some(vm.call_method(change, call.argument(2), &arguments)?));
        }
    }
    Ok(items.into())
}

pub fn from_array_like(vm: &mut Vm, source: Value) -> Outcome<Array> {
    let key = vm.intern("length")?;
    let length = vm.get(source, key.into())?;
    let length = vm.to_number(length)? as usize;
    let items = with_length(vm, length.into())?;
    let holds_only_length = |it: Object| it.len(vm) == 1 && it.get(vm, key.into()).is_some();
    if source.as_object().is_some_and(|it| !it.has_hidden() && holds_only_length(it)) {
        items.fill(0..length, Value::UNDEFINED);
        return Ok(items);
    }
    for position in 0..length {
        vm.poll()?;
        items.replace(position, Some(vm.get(source, index_of(vm, position))?));
    }
    Ok(items)
}
