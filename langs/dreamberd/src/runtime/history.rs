//! The copies that `previous` looks back at.

use esofs_vm::library::{copy_branded, same_contents};
use esofs_vm::{Native, Outcome, Unpacked, Value, Vm};

/// `(value, levels)`: a copy, made before an edit that many levels down.
pub static SNAPSHOT: Native = Native::new("previous", 2, |vm, call| {
    copy(vm, call.argument(0), call.argument(1).as_int().unwrap_or(1))
});

/// `(snapshot, value)`
pub static WAS_EDITED: Native = Native::new("previous", 2, |vm, call| {
    Ok(match (call.argument(0).unpack(), call.argument(1).unpack()) {
        (Unpacked::Array(old), Unpacked::Array(new)) => !old.values().eq(new.values()),
        (Unpacked::Object(old), Unpacked::Object(new)) => {
            let _room = vm.borrow_room(old.entries_size(vm) + new.entries_size(vm))?;
            old.entries(vm) != new.entries(vm) || !same_contents(vm, old, new)
        }
        _ => false,
    }
    .into())
});

fn copy(vm: &mut Vm, value: Value, levels: i32) -> Outcome {
    if levels == 0 {
        return Ok(value);
    }
    vm.poll()?;
    if let Some(array) = value.as_array() {
        let copied = vm.new_array(&[])?;
        copied.extend_from(vm, array, 0..array.len())?;
        for position in (0..copied.len()).take_while(|_| levels > 1) {
            copied.replace(position, Some(copy(vm, copied.at(position), levels - 1)?));
        }
        return Ok(copied.into());
    }
    let Some(object) = value.as_object() else { return Ok(value) };
    let copied = copy_branded(vm, object)?.map_or_else(|| vm.new_object(), Ok)?;
    if let Some(label) = object.label(vm).map(str::to_owned) {
        copied.set_label(vm, &label);
    }
    let _held = (vm.root(object), vm.borrow_room(object.entries_size(vm))?);
    for (key, field) in object.entries(vm) {
        vm.poll()?;
        let field = copy(vm, field, levels - 1)?;
        copied.set(vm, key, field)?;
    }
    Ok(copied.into())
}
