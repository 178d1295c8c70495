//! `JSON`.

mod parse;
mod stringify;

pub use stringify::{Unwritable, stringify};

use crate::{Native, Outcome, Vm};

static FUNCTIONS: &[Native] = &[
    Native::new("parse", 2, parse::parse),
    Native::new("stringify", 3, |vm, call| {
        stringify(vm, call.argument(0), call.argument(1), call.argument(2))
            .map_err(Unwritable::into_failure)
    }),
];

/// A new `JSON` object.
pub fn new_json(vm: &mut Vm) -> Outcome {
    let json = vm.new_object()?.into();
    super::add_builtin_members(vm, json, "JSON", FUNCTIONS, &[])
}
