//! `...`, in arrays and in calls.

use esofs_vm::{Failure, Native, Outcome, Value, Vm, describe};

use super::strings;

/// `(array, items)`: adds an array's items or a string's characters, and gives the array.
pub static APPEND: Native = Native::new("...", 2, |vm, call| {
    let (list, mut items) = (call.argument(0), call.argument(1));
    if let Some(string) = items.as_string() {
        items = strings::characters(vm, string)?.into();
    }
    let (Some(array), Some(more)) = (list.as_array(), items.as_array()) else {
        return Err(Failure::new(format!("{} cannot be spread", describe(items)))
            .help("`...` takes an array or a string here; for an object, try `Object.values`"));
    };
    more.values().try_for_each(|item| array.push(vm, item)).map(|()| list)
});

/// `(function, arguments)`
pub static CALL: Native = Native::new("...", 2, |vm, call| {
    apply(vm, call.argument(0), Value::UNDEFINED, call.argument(1))
});

/// `(receiver, name, arguments)`
pub static CALL_METHOD: Native = Native::new("...", 3, |vm, call| {
    let method = vm.get(call.argument(0), call.argument(1))?;
    apply(vm, method, call.argument(0), call.argument(2))
});

/// No other code has the array, so it keeps the arguments alive.
fn apply(vm: &mut Vm, function: Value, this: Value, array: Value) -> Outcome {
    let arguments: Vec<Value> = array.as_array().into_iter().flat_map(|it| it.values()).collect();
    vm.call_method(function, this, &arguments)
}
