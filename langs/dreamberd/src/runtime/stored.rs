//! Variables that last forever: between the VM's values and the store's data.

use std::rc::Rc;

use esofs_grammar::{Diagnostic, quoted};
use esofs_vm::{Failure, Native, Outcome, Str, Unpacked, Value, Vm, describe};

use super::state::Runtime;
use super::values::{string, text};
use crate::store::{self, Datum, Special, Variable, Variables};

/// Keeps the store within what its JSON reader accepts, and stops at a value that holds itself.
const DEEPEST: usize = 32;
const LARGEST_MIB: usize = 16;
/// Reading the store takes about this many times the size of its text.
const READING_FACTOR: usize = 2;

/// `(name)`
pub static IS_STORED: Native = Native::new("stored", 1, |vm, call| {
    let (runtime, name) = (Runtime::of(vm)?, text(vm, call, 0)?);
    let stored = runtime.stored.borrow();
    Ok((stored.values.contains_key(&*name) || stored.loaded.contains_key(&*name)).into())
});

/// `(name)`
pub static RECALL: Native = Native::new("stored", 1, |vm, call| {
    let (runtime, name) = (Runtime::of(vm)?, text(vm, call, 0)?);
    let stored = runtime.stored.borrow();
    let value = match (stored.values.get(&*name), stored.loaded.get(&*name)) {
        (Some(root), _) => return Ok(root.get()),
        (None, Some(variable)) => to_value(vm, &variable.value)?,
        (None, None) => Value::UNDEFINED,
    };
    drop(stored);
    runtime.remember(vm, &name, value)
});

/// `(name, the words that declared it, value)`: gives the value.
pub static KEEP: Native = Native::new("stored", 3, |vm, call| {
    let (name, value) = (text(vm, call, 0)?, call.argument(2));
    let Some(declared) = store::kind_named(&text(vm, call, 1)?) else { return Ok(value) };
    let mut left = LARGEST_MIB << 20;
    measure(vm, value, DEEPEST, &mut left).map_err(|reason| {
        Failure::new(format!("{} cannot last forever, as {reason}", quoted(&name)))
            .help("only numbers, strings, booleans, arrays and plain objects are stored")
    })?;
    // Each write reads the whole store, and writes it out again.
    let make_room = |vm: &mut Vm, text_bytes: usize| {
        let bytes = text_bytes + ((LARGEST_MIB << 20) - left);
        vm.ensure_room(2 * READING_FACTOR * bytes).map_err(Failure::into_diagnostic)
    };
    make_room(vm, 0)?;
    let (host, variable) = (vm.host().clone(), Variable { declared, value: to_datum(vm, value) });
    let mut make_room = |text_bytes| make_room(vm, text_bytes);
    host.with_store(|store| store::keep(store, &name, &variable, &mut make_room))?;
    Runtime::of(vm)?.remember(vm, &name, value)
});

impl Runtime {
    /// Reads the store as the run begins.
    pub fn load_store(&self, vm: &mut Vm) -> Result<Rc<Variables>, Diagnostic> {
        let (host, mut room) = (vm.host().clone(), None);
        let mut make_room = |text_bytes: usize| {
            let loan = vm.borrow_room(READING_FACTOR * text_bytes);
            loan.map(|loan| room = Some(loan)).map_err(Failure::into_diagnostic)
        };
        let loaded = Rc::new(host.with_store(|store| store::load(store, &mut make_room))?);
        let mut stored = self.stored.borrow_mut();
        (stored.loaded, stored._loaded_room) = (loaded.clone(), room);
        Ok(loaded)
    }

    fn remember(&self, vm: &mut Vm, name: &str, value: Value) -> Outcome {
        self.stored.borrow_mut().values.insert(name.to_owned(), vm.root(value));
        Ok(value)
    }
}

/// Takes the value's size from `room`, or gives the reason that it cannot be stored.
fn measure(vm: &Vm, value: Value, levels: usize, room: &mut usize) -> Result<(), String> {
    let levels = levels
        .checked_sub(1)
        .ok_or_else(|| format!("it holds itself, or is more than {DEEPEST} levels deep"))?;
    let less = |room: usize, bytes: usize| {
        room.checked_sub(bytes).ok_or_else(|| format!("it is over {LARGEST_MIB} MiB"))
    };
    *room = less(*room, size_of::<Datum>() + value.as_string().map_or(0, Str::len))?;
    match value.unpack() {
        Unpacked::Array(array) => array.values().try_for_each(|it| measure(vm, it, levels, room)),
        Unpacked::Object(object) if let Some(brand) = object.brand() => {
            Err(format!("it holds an instance of `{}`", brand.name()))
        }
        Unpacked::Object(object) => {
            // Its fields are listed only if they can fit.
            less(*room, object.len(vm) * size_of::<Datum>())?;
            object.entries(vm).into_iter().try_for_each(|(key, field)| {
                *room = less(*room, key.as_string().map_or(0, Str::len))?;
                measure(vm, field, levels, room)
            })
        }
        Unpacked::Function(_) | Unpacked::Coroutine => Err(format!("it holds {}", describe(value))),
        _ => Ok(()),
    }
}

/// The value has been [measured](measure).
fn to_datum(vm: &Vm, value: Value) -> Datum {
    let special = |special| Datum::Special { special };
    match value.unpack() {
        Unpacked::Maybe => special(Special::Maybe),
        Unpacked::Null => Datum::Null,
        Unpacked::Boolean(truth) => Datum::Boolean(truth),
        Unpacked::Number(number) if number.is_nan() => special(Special::NaN),
        Unpacked::Number(f64::INFINITY) => special(Special::Infinity),
        Unpacked::Number(f64::NEG_INFINITY) => special(Special::MinusInfinity),
        Unpacked::Number(number) => Datum::Number(number),
        Unpacked::String(string) => Datum::String(string.to_string()),
        Unpacked::Array(array) => Datum::Array(array.values().map(|it| to_datum(vm, it)).collect()),
        Unpacked::Object(object) => {
            let entries = object.entries(vm).into_iter();
            Datum::Object {
                fields: entries.map(|(key, it)| (key.to_string(), to_datum(vm, it))).collect(),
            }
        }
        Unpacked::Undefined | Unpacked::Function(_) | Unpacked::Coroutine => {
            special(Special::Undefined)
        }
    }
}

fn to_value(vm: &mut Vm, datum: &Datum) -> Outcome {
    Ok(match datum {
        Datum::Null => Value::NULL,
        Datum::Boolean(truth) => (*truth).into(),
        Datum::Number(number) => (*number).into(),
        Datum::String(text) => string(vm, text)?,
        Datum::Special { special: Special::Undefined } => Value::UNDEFINED,
        Datum::Special { special: Special::Maybe } => Value::MAYBE,
        Datum::Special { special: Special::NaN } => f64::NAN.into(),
        Datum::Special { special: Special::Infinity } => f64::INFINITY.into(),
        Datum::Special { special: Special::MinusInfinity } => f64::NEG_INFINITY.into(),
        Datum::Array(items) => {
            let array = vm.new_array(&[])?;
            for item in items {
                let item = to_value(vm, item)?;
                array.push(vm, item)?;
            }
            array.into()
        }
        Datum::Object { fields } => {
            let object = vm.new_object()?.into();
            for (name, field) in fields {
                let (key, field) = (string(vm, name)?, to_value(vm, field)?);
                vm.set(object, key, field)?;
            }
            object
        }
    })
}
