//! `extends`. There are no prototypes: a class hands its new instance to its parent, whose body
//! adds its own fields and methods to it.
//!
//! With the instance goes its *lineage*, an array of the instance, the class that is to take it
//! next, and then an object of each class's methods, youngest first.

use esofs_vm::library::{apply, method};
use esofs_vm::{Array, Failure, Native, Outcome, Receiver, Value, Vm, describe};

use super::state::Runtime;
use super::values::{field, text};

const INSTANCE: usize = 0;
const PARENT: usize = 1;
const FIRST_METHODS: usize = 2;

/// `(class)`: the lineage, if the class is being called as a parent.
pub static CLAIM: Native = Native::new("extends", 1, |vm, call| {
    let heir = Runtime::of(vm)?.globals.heir;
    let Some(lineage) = vm.global(heir).as_array().filter(|it| it.at(PARENT) == call.argument(0))
    else {
        return Ok(Value::UNDEFINED);
    };
    vm.set_global(heir, Value::UNDEFINED);
    Ok(lineage.into())
});

/// `(lineage, methods)`: a class has set its methods, which those of its heirs must now override.
/// Gives the place in the lineage where its parent's will be.
pub static OVERRIDE: Native = Native::new("extends", 2, |vm, call| {
    let (Some(lineage), Some(methods)) =
        (call.argument(0).as_array(), call.argument(1).as_object())
    else {
        return Ok(Value::UNDEFINED);
    };
    for (name, _) in methods.entries(vm) {
        let name = name.to_str(vm)?.into();
        if let Some(method) = first_method(vm, lineage, FIRST_METHODS, name)? {
            vm.set(lineage.at(INSTANCE), name, method)?;
        }
    }
    lineage.push(vm, methods.into()).map(|()| lineage.len().into())
});

fn first_method(vm: &mut Vm, lineage: Array, from: usize, name: Value) -> Outcome<Option<Value>> {
    let key = vm.to_key(name)?;
    let mut found = lineage.values().skip(from).filter_map(|it| it.as_object()?.get(vm, key));
    Ok(found.find(|method| method.as_function().is_some()))
}

/// `(lineage, parent, arguments)`: runs the parent, and gives the instance. A parent that is no
/// class, such as `Error`, makes an object of its own, which then becomes the instance.
pub static EXTEND: Native = Native::new("extends", 3, |vm, call| {
    let (Some(lineage), parent) = (call.argument(0).as_array(), call.argument(1)) else {
        return Ok(Value::UNDEFINED);
    };
    if parent.as_function().is_none() {
        return Err(Failure::new(format!("`extends` needs a class, not {}", describe(parent)))
            .help("declare the parent above this class"));
    }
    let heir = Runtime::of(vm)?.globals.heir;
    lineage.set(vm, PARENT, parent)?;
    vm.set_global(heir, lineage.into());
    let made = apply(vm, parent, Value::UNDEFINED, call.argument(2));
    vm.set_global(heir, Value::UNDEFINED);
    let (made, so_far) = (made?, lineage.at(INSTANCE));
    if let Some(so_far) =
        so_far.as_object().filter(|_| made != so_far && made.as_object().is_some())
    {
        let _room = vm.borrow_room(so_far.entries_size(vm))?;
        for (name, method) in so_far.entries(vm) {
            let name = name.to_str(vm)?.into();
            vm.set(made, name, method)?;
        }
    }
    lineage.set(vm, INSTANCE, made).map(|()| made)
});

/// `(lineage, place, name)`: `super.name`
pub static SUPER: Native = Native::new("super", 3, |vm, call| {
    let (Some(lineage), Some(place)) = (call.argument(0).as_array(), call.argument(1).as_number())
    else {
        return Ok(Value::UNDEFINED);
    };
    if let Some(method) = first_method(vm, lineage, place as usize, call.argument(2))? {
        return Ok(method);
    }
    let (instance, name) = (lineage.at(INSTANCE), &*text(vm, call, 2)?);
    let receiver =
        instance.as_object().and_then(|it| it.brand()).map_or(Receiver::Object, Receiver::Branded);
    let Some(built_in) = method(receiver, name) else {
        return Err(Failure::new(format!("no parent of this class has a method `{name}`"))
            .help("`super` reaches only methods; reach a field through `this`"));
    };
    let built_in = vm.native(built_in)?;
    let bind = field(vm, built_in, "bind")?;
    vm.call_method(bind, built_in, &[instance])
});
