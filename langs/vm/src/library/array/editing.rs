//! Methods that change an array, and their twins that change a copy.

use std::ops::Range;

use crate::integrity::Integrity::{Closed, Frozen, Sealed};
use crate::library::arguments::out_of_range;
use crate::library::iterator::dense_copy;
use crate::{Array, Call, Intrinsic, Native, Outcome, Value, Vm};

pub static METHODS: &[Native] = &[
    Native::new("push", 1, push).inlined_as(Intrinsic::Push),
    Native::new("pop", 0, |vm, call| {
        Ok(call.this_array_below(vm, Sealed)?.pop().unwrap_or(Value::UNDEFINED))
    })
    .inlined_as(Intrinsic::Pop),
    Native::new("shift", 0, |vm, call| {
        Ok(call.this_array_below(vm, Sealed)?.shift().unwrap_or(Value::UNDEFINED))
    }),
    Native::new("unshift", 1, |vm, call| {
        let array = call.this_array_below(vm, Closed)?;
        array.splice(vm, 0..0, call.arguments).map(|()| array.len().into())
    }),
    Native::new("splice", 2, |vm, call| {
        let (array, removed) = (call.this_array_below(vm, Closed)?, vm.new_array(&[])?);
        let range = spliced_range(vm, call, array)?;
        removed.extend_from(vm, array, range.clone())?;
        array.splice(vm, range, call.rest(2)).map(|()| removed.into())
    }),
    Native::new("toSpliced", 2, |vm, call| {
        let copy = dense_copy(vm, call.this_array()?)?;
        let range = spliced_range(vm, call, copy)?;
        copy.splice(vm, range, call.rest(2)).map(|()| copy.into())
    }),
    Native::new("reverse", 0, |vm, call| {
        call.this_array_below(vm, Frozen)?.reverse();
        Ok(call.this)
    }),
    Native::new("toReversed", 0, |vm, call| {
        let copy = dense_copy(vm, call.this_array()?)?;
        copy.reverse();
        Ok(copy.into())
    }),
    Native::new("fill", 1, |vm, call| {
        let array = call.this_array_below(vm, Frozen)?;
        array.fill(call.range(vm, 1, array.len())?, call.argument(0));
        Ok(call.this)
    }),
    Native::new("copyWithin", 2, copy_within),
    Native::new("with", 2, |vm, call| {
        let copy = dense_copy(vm, call.this_array()?)?;
        let position = call.element(vm, 0, copy.len())?;
        let outside = || out_of_range("the index for `with`", call.argument(0), "within the array");
        copy.replace(position.ok_or_else(outside)?, Some(call.argument(1)));
        Ok(copy.into())
    }),
];

fn push(vm: &mut Vm, call: Call) -> Outcome {
    let array = call.this_array_below(vm, Closed)?;
    call.arguments.iter().try_for_each(|&value| array.push(vm, value))?;
    Ok(array.len().into())
}

fn spliced_range(vm: &mut Vm, call: Call, array: Array) -> Outcome<Range<usize>> {
    let length = array.len();
    let start = call.wrapped(vm, 0, length)?.unwrap_or(0);
    let count = match call.arguments.len() {
        1 => length,
        _ => call.integer(vm, 1)?.unwrap_or(0).clamp(0, length as i64) as usize,
    };
    Ok(start..start + count)
}

fn copy_within(vm: &mut Vm, call: Call) -> Outcome {
    let array = call.this_array_below(vm, Frozen)?;
    let target = call.wrapped(vm, 0, array.len())?.unwrap_or(0);
    let source = call.range(vm, 1, array.len())?;
    let copy = |step: usize| _ = array.replace(target + step, array.get(source.start + step));
    if target > source.start {
        (0..source.len()).rev().for_each(copy);
    } else {
        (0..source.len()).for_each(copy);
    }
    Ok(call.this)
}
