//! The part of JavaScript's library that Dirlang and DreamBerd share.
//!
//! Every index that a method takes or gives counts from the dialect's first. Work that is not
//! bounded by the size of its input polls the interrupt, and scratch space in Rust's heap is
//! checked against the memory limit before it is taken.

mod arguments;
mod array;
mod console;
mod equality;
mod function;
mod json;
pub mod math;
mod number;
mod object;
mod scratch;
mod string;

pub use array::ARRAY;
pub use console::{LOG, inspect, key_text, quote};
pub use equality::deeply_equal;
pub use json::new_json;
pub use number::{BOOLEAN, IS_FINITE, IS_NAN, NUMBER, PARSE_FLOAT, PARSE_INT};
pub use object::{OBJECT, listed_entries};
pub use string::STRING;

use crate::{Dialect, Native, Outcome, Receiver, Value, Vm};

/// Indexes from 0, and the usual methods.
pub const JAVASCRIPT: Dialect = Dialect { first_index: 0, fractions_insert: false, method };

/// The method that JavaScript's prototypes give this kind of value.
pub fn method(receiver: Receiver, name: &str) -> Option<&'static Native> {
    let (constructor, tables): (_, &[&[Native]]) = match receiver {
        Receiver::Boolean => (&BOOLEAN, &[number::BOOLEAN_METHODS]),
        Receiver::Number => (&NUMBER, &[number::METHODS]),
        Receiver::String => (&STRING, &string::METHODS),
        Receiver::Array => (&ARRAY, &array::METHODS),
        Receiver::Function => (&function::FUNCTION, &[function::METHODS]),
        Receiver::Object => (&OBJECT, &[]),
    };
    if name == "constructor" {
        return Some(constructor);
    }
    tables.iter().chain([&object::METHODS]).find_map(|table| named(table, name))
}

fn named(table: &'static [Native], name: &str) -> Option<&'static Native> {
    table.iter().find(|native| native.name == name)
}

/// Gives [`OBJECT`], [`ARRAY`], [`STRING`] and [`NUMBER`] their members, such as `Object.keys`.
/// Call it once on a new VM.
pub fn install(vm: &mut Vm) -> Outcome<()> {
    let parsers = [&PARSE_INT, &PARSE_FLOAT];
    for (constructor, functions, shared, constants) in [
        (&OBJECT, object::STATICS, &[][..], &[][..]),
        (&ARRAY, array::STATICS, &[], &[]),
        (&STRING, string::STATICS, &[], &[]),
        (&NUMBER, number::STATICS, &parsers, number::CONSTANTS),
    ] {
        let target = vm.native(constructor)?;
        let natives = functions.iter().chain(shared.iter().copied());
        add_builtin_members(vm, target, constructor.name, natives, constants)?;
    }
    Ok(())
}

/// Fills a built-in such as `Math`, whose members are never listed.
fn add_builtin_members(
    vm: &mut Vm,
    target: Value,
    name: &str,
    functions: impl IntoIterator<Item = &'static Native>,
    constants: &[(&'static str, f64)],
) -> Outcome {
    let Some(holder) = vm.member_holder(target)? else { return Ok(target) };
    object::mark_as_builtin(vm, holder, name);
    for native in functions {
        let (key, function) = (vm.intern(native.name)?.into(), vm.native(native)?);
        vm.define(holder, key, function)?;
    }
    for &(name, number) in constants {
        let key = vm.intern(name)?.into();
        vm.define(holder, key, number.into())?;
    }
    Ok(target)
}
