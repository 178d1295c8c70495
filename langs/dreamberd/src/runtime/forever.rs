//! Variables that last forever: between the VM's values and the store's data.

use esofs_grammar::quoted;
use esofs_vm::{Failure, Native, Outcome, Unpacked, Value, Vm, describe};
use foldhash::HashMap;

use super::roots::Root;
use super::{Runtime, string, text};
use crate::store::{self, Datum, Special, Variable, Variables};

/// Keeps the store within what its JSON reader accepts, and stops at a value that holds itself.
const DEEPEST: usize = 32;
const LARGEST_MIB: usize = 16;

#[derive(Default)]
pub struct Stored {
    /// As they were when the run began.
    loaded: Variables,
    /// Those that the run has read or written since.
    values: HashMap<String, Root>,
}

/// `(name)`
pub static IS_STORED: Native = Native::new("stored", 1, |vm, call| {
    let (runtime, name) = (Runtime::of(vm)?, text(vm, call, 0)?);
    let stored = runtime.stored.borrow();
    Ok((stored.values.contains_key(&name) || stored.loaded.contains_key(&name)).into())
});

/// `(name)`
pub static RECALL: Native = Native::new("stored", 1, |vm, call| {
    let (runtime, name) = (Runtime::of(vm)?, text(vm, call, 0)?);
    let stored = runtime.stored.borrow();
    let value = match (stored.values.get(&name), stored.loaded.get(&name)) {
        (Some(root), _) => return Ok(runtime.roots.get(*root)),
        (None, Some(variable)) => to_value(vm, &variable.value)?,
        (None, None) => Value::UNDEFINED,
    };
    drop(stored);
    runtime.remember(vm, name, value)
});

/// `(name, the words that declared it, value)`: gives the value.
pub static KEEP: Native = Native::new("stored", 3, |vm, call| {
    let (name, value) = (text(vm, call, 0)?, call.argument(2));
    let Some(declared) = store::kind_named(&text(vm, call, 1)?) else { return Ok(value) };
    let datum = to_datum(vm, value, DEEPEST, &mut (LARGEST_MIB << 20)).map_err(|reason| {
        Failure::new(format!("{} cannot last forever, as {reason}", quoted(&name)))
            .help("only numbers, strings, booleans, arrays and objects are stored")
    })?;
    vm.host()
        .with_store(|store| store::keep(store, &name, &Variable { declared, value: datum }))?;
    Runtime::of(vm)?.remember(vm, name, value)
});

impl Runtime {
    pub fn set_stored(&self, variables: Variables) {
        self.stored.borrow_mut().loaded = variables;
    }

    fn remember(&self, vm: &mut Vm, name: String, value: Value) -> Outcome {
        let root = self.roots.keep(vm, value)?;
        if let Some(old) = self.stored.borrow_mut().values.insert(name, root) {
            self.roots.release(old);
        }
        Ok(value)
    }
}

/// Fails with the reason. `room` is the bytes that are left.
fn to_datum(vm: &Vm, value: Value, levels: usize, room: &mut usize) -> Result<Datum, String> {
    let levels = levels
        .checked_sub(1)
        .ok_or_else(|| format!("it holds itself, or is more than {DEEPEST} levels deep"))?;
    let size = size_of::<Datum>() + value.as_string().map_or(0, |string| string.len());
    *room = room.checked_sub(size).ok_or_else(|| format!("it is over {LARGEST_MIB} MiB"))?;
    let special = |special| Datum::Special { special };
    Ok(match value.unpack() {
        Unpacked::Undefined => special(Special::Undefined),
        Unpacked::Maybe => special(Special::Maybe),
        Unpacked::Null => Datum::Null,
        Unpacked::Boolean(truth) => Datum::Boolean(truth),
        Unpacked::Number(number) if number.is_nan() => special(Special::NaN),
        Unpacked::Number(f64::INFINITY) => special(Special::Infinity),
        Unpacked::Number(f64::NEG_INFINITY) => special(Special::MinusInfinity),
        Unpacked::Number(number) => Datum::Number(number),
        Unpacked::String(string) => Datum::String(string.to_string()),
        Unpacked::Array(array) => {
            let items = array.values().map(|item| to_datum(vm, item, levels, room));
            Datum::Array(items.collect::<Result<_, _>>()?)
        }
        Unpacked::Object(object) => {
            let fields = object.entries(vm).into_iter().map(|(key, field)| {
                let key = key.to_string();
                *room = room.saturating_sub(key.len());
                Ok((key, to_datum(vm, field, levels, room)?))
            });
            Datum::Object { fields: fields.collect::<Result<_, String>>()? }
        }
        Unpacked::Function(_) | Unpacked::Coroutine => {
            return Err(format!("it holds {}", describe(value)));
        }
    })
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
