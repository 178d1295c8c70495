//! The part of JavaScript's library that Dirlang and DreamBerd share.
//!
//! Every index that a method takes or gives counts from the dialect's first. Work that is not
//! bounded by the size of its input polls the interrupt, and scratch space in Rust's heap has
//! a [`Loan`](crate::Loan) before it is taken.

mod arguments;
mod array;
mod branded;
mod class;
mod collection;
mod console;
mod date;
mod equality;
mod error;
mod function;
mod iterator;
mod json;
mod locale;
pub mod math;
mod number;
mod object;
pub(crate) mod quiet;
mod regexp;
mod scratch;
mod string;

pub use array::ARRAY;
pub use branded::{branded_text, copy_branded, is_editing_method, same_contents};
pub use class::{ADOPT, INSTANCE_OF};
pub use collection::{MAP, SET};
pub use console::{FORMAT, LOG, inspect, key_text, new_console, quote};
pub use date::{DATE, DATE_NOW, time_of};
pub use equality::deeply_equal;
pub use function::apply;
pub use iterator::iterate;
pub use json::new_json;
pub use number::{BOOLEAN, IS_FINITE, IS_NAN, NUMBER, PARSE_FLOAT, PARSE_INT};
pub(crate) use object::ASSIGN;
pub use object::{OBJECT, listed_entries};
pub use regexp::REGEXP;
pub use string::STRING;

pub use crate::Text;
use crate::{Brand, Dialect, ErrorKind, Native, Outcome, Receiver, Value, Vm};

pub static ERROR: &Native = &error::KIN[ErrorKind::Plain as usize];
pub static AGGREGATE_ERROR: &Native = &error::KIN[ErrorKind::Aggregate as usize];

/// What makes each [`Brand`]'s objects. They are called alike with and without `new`.
pub static CONSTRUCTORS: &[&Native] = {
    let [a, b, c, d, e, f, g, h] = &error::KIN;
    &[&MAP, &SET, &DATE, &REGEXP, a, b, c, d, e, f, g, h]
};

/// Indexes from 0, and the usual methods.
pub const JAVASCRIPT: Dialect =
    Dialect { first_index: 0, fractions_insert: false, integers_have_digits: false, method };

/// The method that JavaScript's prototypes give this kind of value.
pub fn method(receiver: Receiver, name: &str) -> Option<&'static Native> {
    let (constructor, tables): (_, &[&[Native]]) = match receiver {
        Receiver::Boolean => (&BOOLEAN, &[number::BOOLEAN_METHODS]),
        Receiver::Number => (&NUMBER, &[number::METHODS]),
        Receiver::String => (&STRING, &string::METHODS),
        Receiver::Array => (&ARRAY, &array::METHODS),
        Receiver::Function => (&function::FUNCTION, &[function::METHODS]),
        Receiver::Object => (&OBJECT, &[]),
        Receiver::Branded(Brand::Map) => (&MAP, &[collection::MAP_METHODS]),
        Receiver::Branded(Brand::Set) => (&SET, &[collection::SET_METHODS]),
        Receiver::Branded(Brand::Date) => (&DATE, &date::METHODS),
        Receiver::Branded(Brand::RegExp) => (&REGEXP, &[regexp::METHODS]),
        Receiver::Branded(Brand::Error) => (ERROR, &[error::METHODS]),
        Receiver::Branded(Brand::Iterator) => (&OBJECT, &[iterator::METHODS]),
    };
    if name == "constructor" {
        return Some(constructor);
    }
    tables.iter().chain([&object::METHODS]).find_map(|table| named(table, name))
}

fn named(table: &'static [Native], name: &str) -> Option<&'static Native> {
    table.iter().find(|native| native.name == name)
}

/// Gives [`NUMBER`] its members, such as `Number.EPSILON`. Call it once on a new VM.
pub fn install(vm: &mut Vm) -> Outcome<()> {
    let (target, functions) =
        (vm.native(&NUMBER)?, number::STATICS.iter().chain([&PARSE_INT, &PARSE_FLOAT]));
    add_builtin_members(vm, target, NUMBER.name, functions, number::CONSTANTS).map(drop)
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
