//! Taking a value apart: `...` in arrays and in calls, and `[a, b]` in a declaration.

use esofs_vm::library::iterate;
use esofs_vm::{Array, Failure, Native, Outcome, Value, Vm, describe};

use super::signals;
use super::values::{call_with, field};

/// A new array of its items, if it has any. A whole number's are its digits.
pub fn items(vm: &mut Vm, value: Value) -> Outcome<Option<Array>> {
    if !value.is_number() {
        return iterate(vm, value);
    }
    let Some(length) = field(vm, value, "length")?.as_int() else { return Ok(None) };
    let digits = vm.new_array(&[])?;
    for index in -1..length - 1 {
        let digit = vm.get(value, index.into())?;
        digits.push(vm, digit)?;
    }
    Ok(Some(digits))
}

/// `(array, items)`: adds the items, and gives the array.
pub static APPEND: Native = Native::new("...", 2, |vm, call| {
    let (list, given) = (call.argument(0), call.argument(1));
    let more = given.as_array().map_or_else(|| items(vm, given), |array| Ok(Some(array)))?;
    let (Some(array), Some(more)) = (list.as_array(), more) else {
        let help = "`...` takes an array, a string, a Map or a Set here; for an object, try `Object.values`";
        return Err(Failure::new(format!("{} cannot be spread", describe(given))).help(help));
    };
    more.values().try_for_each(|item| vm.poll().and_then(|()| array.push(vm, item))).map(|()| list)
});

/// `(function, arguments)`
pub static CALL: Native = Native::new("...", 2, |vm, call| {
    call_with(vm, call.argument(0), Value::UNDEFINED, call.argument(1))
});

/// `(receiver, name, arguments)`
pub static CALL_METHOD: Native = Native::new("...", 3, |vm, call| {
    let method = vm.get(call.argument(0), call.argument(1))?;
    call_with(vm, method, call.argument(0), call.argument(2))
});

/// `(value, count)`: what a declaration of that many names indexes. A signal's parts are itself.
pub static SPLIT: Native = Native::new("split", 2, |vm, call| {
    let (value, count) = (call.argument(0), call.argument(1).as_int().unwrap_or(0));
    if !signals::state(vm, value).is_undefined() {
        let parts = vm.new_array(&[])?;
        return (0..count).try_for_each(|_| parts.push(vm, value)).map(|()| parts.into());
    }
    if value.as_array().is_some() || value.as_string().is_some() {
        return Ok(value);
    }
    items(vm, value)?.map(Value::from).ok_or_else(|| {
        Failure::new(format!("{} cannot be split into names", describe(value)))
            .help("`[a, b]` splits a signal, an array, a string, a Map or a Set")
    })
});
