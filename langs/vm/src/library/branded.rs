//! What a language asks of any of the library's objects, to print, copy or compare it.

use super::collection::Collection;
use super::regexp::RegExp;
use super::{date, error};
use crate::{Brand, Object, Outcome, Utf8, Value, Vm};

/// How a date, a pattern or an error prints. It runs none of the program's code.
pub fn branded_text(vm: &mut Vm, object: Object) -> Outcome<Option<Utf8>> {
    let text = match (date::time_of(vm, object.into()), RegExp::of(object.into())) {
        (Some(time), _) => vm.new_string(&date::printed(time))?,
        (_, Some(regexp)) => regexp.text(vm)?,
        _ if object.brand() == Some(Brand::Error) => error::text_of(vm, object)?,
        _ => return Ok(None),
    };
    vm.utf8(text).map(Some)
}

/// Whether a method of this name changes a `Map`, a `Set` or a `Date`.
pub fn is_editing_method(name: &str) -> bool {
    let is_setter = || date::METHODS.iter().copied().flatten().any(|method| method.name == name);
    matches!(name, "set" | "add" | "delete" | "clear") || (name.starts_with("set") && is_setter())
}

/// A copy with the same contents and label, and none of the fields that the program added.
pub fn copy_branded(vm: &mut Vm, object: Object) -> Outcome<Option<Object>> {
    let Some(brand) = object.brand() else { return Ok(None) };
    let copy = match Collection::of(object.into()) {
        Some(collection) => collection.copy(vm, brand)?,
        None => {
            let _root = vm.root(object);
            let fields: Vec<Value> =
                (0..=brand.fields().len()).map(|at| object.fixed(vm, at)).collect();
            vm.new_branded(brand, &fields)?
        }
    };
    if let Some(label) = object.label(vm).map(str::to_owned) {
        copy.set_label(vm, &label);
    }
    Ok(Some(copy))
}

/// Whether two objects have the same brand and hold the same values in the same order, leaving
/// aside the fields that the program added.
pub fn same_contents(vm: &Vm, left: Object, right: Object) -> bool {
    match (Collection::of(left.into()), Collection::of(right.into()), left.brand()) {
        _ if left.brand() != right.brand() => false,
        (Some(left), Some(right), _) => {
            let is_same = |((a, b), (c, d))| {
                vm.poll().is_ok() && Value::is_same(a, c) && Value::is_same(b, d)
            };
            left.len(vm) == right.len(vm) && left.iter(vm).zip(right.iter(vm)).all(is_same)
        }
        (.., Some(brand)) => (0..=brand.fields().len())
            .all(|at| Value::is_same(left.fixed(vm, at), right.fixed(vm, at))),
        _ => true,
    }
}
