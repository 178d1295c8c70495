//! `Object`, and the methods that every value has.

use super::arguments::{index_of, wrong_receiver};
use super::collection::{group_by, pair};
use super::iterator::elements;
use crate::convert::describe;
use crate::integrity::Integrity;
use crate::{
    Array, Brand, Call, Failure, Intrinsic, Key, Native, Object, Outcome, Unpacked, Value, Vm,
};

pub static OBJECT: Native = Native::new("Object", 1, |vm, call| match call.argument(0) {
    nothing if nothing.is_nullish() => vm.new_object().map(Value::from),
    value => Ok(value),
})
.with_members(STATICS);

pub static METHODS: &[Native] = &[
    Native::new("hasOwnProperty", 1, |vm, call| has_own(vm, call.this, call.argument(0)))
        .inlined_as(Intrinsic::HasOwn),
    Native::new("toString", 0, to_string),
    Native::new("valueOf", 0, |_, call| this_value(call)),
    Native::new("toLocaleString", 0, |vm, call| vm.to_string(this_value(call)?).map(Value::from)),
    Native::new("isPrototypeOf", 1, |_, _| Ok(Value::FALSE)),
    Native::new("propertyIsEnumerable", 1, |vm, call| {
        let (keys, key) = (own_keys(vm, call.this)?, call.string(vm, 0)?);
        Ok(keys.values().any(|own| own.strictly_equals(key.into())).into())
    }),
];

pub(crate) static ASSIGN: &Native = &STATICS[0];

static STATICS: &[Native] = &[
    Native::new("assign", 2, assign),
    Native::new("keys", 1, |vm, call| own_keys(vm, call.argument(0)).map(Value::from)),
    Native::new("values", 1, |vm, call| map_entries(vm, call.argument(0), |_, _, value| Ok(value))),
    Native::new("entries", 1, |vm, call| {
        map_entries(vm, call.argument(0), |vm, key, value| {
            vm.new_array(&[key, value]).map(Value::from)
        })
    }),
    Native::new("fromEntries", 1, from_entries),
    Native::new("hasOwn", 2, |vm, call| has_own(vm, call.argument(0), call.argument(1))),
    Native::new("is", 2, |_, call| Ok(Value::is_same(call.argument(0), call.argument(1)).into())),
    Native::new("groupBy", 2, grouped),
    Native::new("create", 2, create),
    Native::new("getOwnPropertyNames", 1, own_names),
    Native::new("freeze", 1, |vm, call| restrict(vm, call, Integrity::Frozen)),
    Native::new("seal", 1, |vm, call| restrict(vm, call, Integrity::Sealed)),
    Native::new("preventExtensions", 1, |vm, call| restrict(vm, call, Integrity::Closed)),
    Native::new("isFrozen", 1, |vm, call| {
        Ok(has_reached(vm, call.argument(0), Integrity::Frozen).into())
    }),
    Native::new("isSealed", 1, |vm, call| {
        Ok(has_reached(vm, call.argument(0), Integrity::Sealed).into())
    }),
    Native::new("isExtensible", 1, |vm, call| {
        Ok((!has_reached(vm, call.argument(0), Integrity::Closed)).into())
    }),
];

/// How Node prints a built-in object, around its name. No class can be called that.
const BUILTIN_LABEL: [&str; 2] = ["Object [", "]"];

pub fn mark_as_builtin(vm: &mut Vm, object: Object, name: &str) {
    object.set_label(vm, &BUILTIN_LABEL.join(name));
}

pub fn builtin_name(vm: &Vm, object: Object) -> Option<&str> {
    object.label(vm)?.strip_prefix(BUILTIN_LABEL[0])?.strip_suffix(BUILTIN_LABEL[1])
}

/// The fields that printing and `Object.keys` show: none, for a built-in such as `Math`.
/// The list keeps nothing alive, so it holds only while no program code runs.
pub fn listed_entries(vm: &Vm, object: Object) -> Vec<(Key, Value)> {
    if builtin_name(vm, object).is_some() { Vec::new() } else { object.entries(vm) }
}

fn this_value(call: Call) -> Outcome {
    if call.this.is_nullish() { Err(wrong_receiver(call.this, "an object")) } else { Ok(call.this) }
}

fn with_keys(value: Value) -> Outcome {
    if value.is_nullish() {
        Err(Failure::new(format!("{} has no keys", describe(value))))
    } else {
        Ok(value)
    }
}

fn has_own(vm: &mut Vm, target: Value, key: Value) -> Outcome {
    let key = vm.to_key(key)?;
    Ok(vm.get_own(with_keys(target)?, key)?.is_some().into())
}

fn to_string(vm: &mut Vm, call: Call) -> Outcome {
    let class = match call.this.unpack() {
        Unpacked::Undefined => "Undefined",
        Unpacked::Null => "Null",
        Unpacked::Maybe | Unpacked::Boolean(_) => "Boolean",
        Unpacked::Number(_) => "Number",
        Unpacked::String(_) => "String",
        Unpacked::Array(_) => "Array",
        Unpacked::Function(_) => "Function",
        Unpacked::Object(object) => {
            builtin_name(vm, object).or(object.brand().map(Brand::name)).unwrap_or("Object")
        }
        Unpacked::Coroutine => "Object",
    };
    let text = format!("[object {class}]");
    vm.new_string(&text).map(Value::from)
}

/// `Object.keys`
pub fn own_keys(vm: &mut Vm, target: Value) -> Outcome<Array> {
    let shape =
        target.as_object().filter(|it| !it.has_hidden() && it.label(vm).is_none()).map(Object::tag);
    if let Some(tag) = shape
        && let Some(shape) = vm.shapes.get(tag)
        && shape.keys.iter().all(|key| key.as_array_index().is_none())
    {
        let count = shape.keys.len();
        let keys = vm.array_with_room(count)?;
        return (0..count)
            .try_for_each(|slot| keys.push(vm, vm.shapes[tag].keys[slot].raw()))
            .map(|()| keys);
    }
    let keys = vm.array_with_room(target.as_object().map_or(0, |object| object.len(vm)))?;
    let (length, array) = match with_keys(target)?.unpack() {
        Unpacked::Array(array) => (array.len(), Some(array)),
        Unpacked::String(string) => (string.len(), None),
        _ => (0, None),
    };
    for position in (0..length).filter(|&at| array.is_none_or(|array| array.get(at).is_some())) {
        let key = vm.to_string(index_of(vm, position))?;
        keys.push(vm, key.into())?;
    }
    let holder = target.as_object().or_else(|| target.properties());
    let Some(holder) = holder else { return Ok(keys) };
    let _held = (vm.root(holder), vm.borrow_room(holder.entries_size(vm))?);
    for (key, _) in listed_entries(vm, holder) {
        vm.poll()?;
        let key = key.to_str(vm)?;
        keys.push(vm, key.into())?;
    }
    Ok(keys)
}

fn map_entries(vm: &mut Vm, target: Value, item: fn(&mut Vm, Value, Value) -> Outcome) -> Outcome {
    let items = own_keys(vm, target)?;
    for position in 0..items.len() {
        let key = items.at(position);
        let value = vm.get(target, key)?;
        items.replace(position, Some(item(vm, key, value)?));
    }
    Ok(items.into())
}

fn from_entries(vm: &mut Vm, call: Call) -> Outcome {
    let object = vm.new_object()?.into();
    for entry in elements(vm, call.argument(0), "fromEntries")?.values() {
        let (key, value) = pair(vm, entry, "fromEntries")?;
        vm.set(object, key, value)?;
    }
    Ok(object)
}

fn grouped(vm: &mut Vm, call: Call) -> Outcome {
    let groups = group_by(vm, call, |vm, key| vm.to_key(key).map(Key::raw))?;
    let object = vm.new_object()?.into();
    groups.iter(vm).try_for_each(|(key, group)| vm.set(object, key, group)).map(|()| object)
}

fn create(vm: &mut Vm, call: Call) -> Outcome {
    if call.argument(0) == Value::NULL && call.given(1).is_none() {
        return vm.new_object().map(Value::from);
    }
    Err(Failure::new("there are no prototypes, so `Object.create` takes only `null`")
        .help("to copy an object's fields, use `Object.assign({}, original)`"))
}

fn own_names(vm: &mut Vm, call: Call) -> Outcome {
    let (target, names) = (call.argument(0), own_keys(vm, call.argument(0))?);
    if target.as_array().is_some() || target.as_string().is_some() {
        let (named, length) =
            (target.properties().map_or(0, |it| it.len(vm)), vm.intern("length")?);
        names.splice(vm, names.len() - named..names.len() - named, &[length.into()])?;
    }
    Ok(names.into())
}

fn restrict(vm: &mut Vm, call: Call, level: Integrity) -> Outcome {
    vm.restrict(call.argument(0), level).map(|()| call.argument(0))
}

/// A closed object with no fields is as good as frozen.
fn has_reached(vm: &Vm, value: Value, level: Integrity) -> bool {
    let is_empty = || match value.unpack() {
        Unpacked::Array(array) => array.is_empty() && level < Integrity::Frozen,
        Unpacked::Object(object) => object.len(vm) == 0,
        _ => false,
    };
    value.is_primitive() || vm.integrity(value).is_some_and(|found| found >= level || is_empty())
}

fn assign(vm: &mut Vm, call: Call) -> Outcome {
    let target = with_keys(call.argument(0))?;
    for &source in call.rest(1).iter().filter(|source| !source.is_nullish()) {
        vm.poll()?;
        for key in own_keys(vm, source)?.values() {
            let value = vm.get(source, key)?;
            vm.set(target, key, value)?;
        }
    }
    Ok(target)
}
