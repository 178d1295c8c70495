//! Signals. One is a native whose data is a record of its `value` and its `channel`.

use esofs_vm::{Intrinsic, Native, Value, Vm};

use super::state::Runtime;
use super::values::{field, set_field};

pub static USE: Native = Native::new("use", 1, |vm, call| {
    let channel = vm.new_array(&[])?.into();
    let state = vm.new_record(&[("value", call.argument(0)), ("channel", channel)])?;
    vm.new_native(&SIGNAL, state.into())
});

/// Sets its value if it is given one, and otherwise gets it.
static SIGNAL: Native = Native::new("signal", 1, |vm, call| {
    let (watchers, channel) = (Runtime::of(vm)?.globals.watchers, field(vm, call.data, "channel")?);
    let Some(&value) = call.arguments.first() else {
        watchers.note_channel(vm, channel)?;
        return field(vm, call.data, "value");
    };
    set_field(vm, call.data, "value", value)?;
    watchers.wake_channel(vm, channel).map(|()| Value::UNDEFINED)
});

/// `(value)`: its record if it is a signal, and otherwise `undefined`. With that, compiled code
/// does a signal's work itself.
pub static STATE: Native = Native::new("signal", 1, |vm, call| Ok(state(vm, call.argument(0))))
    .inlined_as(Intrinsic::Lookup(state));

pub extern "C" fn state(_: &Vm, value: Value) -> Value {
    match value.as_function().and_then(|function| function.native()) {
        Some((native, state)) if std::ptr::eq(native, &SIGNAL) => state,
        _ => Value::UNDEFINED,
    }
}
