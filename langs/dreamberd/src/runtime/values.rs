//! Short ways for natives to read and make the VM's values.

use esofs_vm::library::apply;
use esofs_vm::{Call, Failure, Object, Outcome, Utf8, Value, Vm};

/// An argument as text. Compiled code passes names and messages this way.
pub fn text(vm: &mut Vm, call: Call, index: usize) -> Outcome<Utf8> {
    let string = vm.to_string(call.argument(index))?;
    vm.utf8(string)
}

pub fn string(vm: &mut Vm, text: &str) -> Outcome {
    Ok(vm.new_string(text)?.into())
}

pub fn field(vm: &mut Vm, target: Value, name: &'static str) -> Outcome {
    let key = vm.intern(name)?;
    vm.get(target, key.into())
}

pub fn set_field(vm: &mut Vm, target: Value, name: &'static str, value: Value) -> Outcome<()> {
    let key = vm.intern(name)?;
    vm.set(target, key.into(), value)
}

/// The runtime's own kinds of object have labels that no class can have.
pub fn labelled(vm: &mut Vm, label: &str, fields: &[(&'static str, Value)]) -> Outcome<Object> {
    let object = vm.new_record(fields)?;
    object.set_label(vm, label);
    Ok(object)
}

pub fn has_label(vm: &Vm, value: Value, label: &str) -> bool {
    value.as_object().is_some_and(|object| object.label(vm) == Some(label))
}

pub fn expect_function(value: Value, caller: &str) -> Outcome {
    if value.as_function().is_some() {
        return Ok(value);
    }
    let message = format!("`{caller}` needs a function, not {}", esofs_vm::describe(value));
    Err(Failure::new(message).help("pass one without calling it, such as `() => print(1)`"))
}

/// As [`apply`], with no allocation for a few arguments.
pub fn call_with(vm: &mut Vm, function: Value, this: Value, arguments: Value) -> Outcome {
    let Some(array) = arguments.as_array() else { return Ok(Value::UNDEFINED) };
    let mut few = [Value::UNDEFINED; 8];
    if array.len() > few.len() {
        return apply(vm, function, this, arguments);
    }
    few.iter_mut().zip(array.values()).for_each(|(place, argument)| *place = argument);
    vm.call_method(function, this, &few[..array.len()])
}
