//! What `extends` and `instanceof` need. With no prototypes, an instance lists its own classes.

use super::array::ARRAY;
use super::collection::{MAP, SET};
use super::error;
use super::function::FUNCTION;
use super::object::OBJECT;
use crate::convert::describe;
use crate::key::Hidden;
use crate::{Brand, Callable, Failure, Native, Outcome, Value, Vm};

/// `(instance, class)`: makes the object an instance of the class as well as of any it had, names
/// it after that class, and gives it back.
pub static ADOPT: Native = Native::new("extends", 2, |vm, call| {
    let (value, class) = (call.argument(0), class_in(call.argument(1), "extends")?);
    let Some(instance) = value.as_object() else {
        return Err(Failure::new(format!("a class cannot be built on {}", describe(value)))
            .help("it can extend another class, an error, a Map, a Set, a Date or a RegExp"));
    };
    let earlier = instance.hidden(vm, Hidden::Classes).unwrap_or(Value::UNDEFINED);
    let classes = vm.new_array(&[class.into(), earlier])?;
    instance.set_hidden(vm, Hidden::Classes, classes.into())?;
    instance.set_label(vm, class.name());
    if instance.brand() == Some(Brand::Error) {
        instance.set_fixed(vm, error::CONSTRUCTOR, class.into());
    }
    Ok(value)
});

/// `(value, class)`
pub static INSTANCE_OF: Native = Native::new("instanceof", 2, |vm, call| {
    let (value, class) = (call.argument(0), class_in(call.argument(1), "instanceof")?);
    let first = value.as_object().and_then(|object| object.hidden(vm, Hidden::Classes)?.as_array());
    let mut links = std::iter::successors(first, |link| link.at(1).as_array());
    let is_built_in = class.native().is_some_and(|(native, _)| is_made_by(vm, value, native));
    Ok((is_built_in || links.any(|link| link.at(0) == class.into())).into())
});

fn class_in(value: Value, keyword: &str) -> Outcome<Callable> {
    value
        .as_function()
        .ok_or_else(|| Failure::new(format!("`{keyword}` needs a class, not {}", describe(value))))
}

fn is_made_by(vm: &Vm, value: Value, class: &Native) -> bool {
    let is = |constructor: &Native| std::ptr::eq(constructor, class);
    let object = value.as_object();
    match object.and_then(|object| object.brand()) {
        _ if is(&OBJECT) => !value.is_primitive(),
        Some(Brand::Map) => is(&MAP),
        Some(Brand::Set) => is(&SET),
        Some(Brand::Date) => is(&super::date::DATE),
        Some(Brand::RegExp) => is(&super::regexp::REGEXP),
        Some(Brand::Error) => object.is_some_and(|object| error::is_made_by(vm, object, class)),
        _ if value.as_array().is_some() => is(&ARRAY),
        _ => value.as_function().is_some() && is(&FUNCTION),
    }
}
