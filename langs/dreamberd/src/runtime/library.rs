//! What a name means when the program has not declared it.

use std::time::Duration;

use esofs_vm::library::{self as shared, math};
use esofs_vm::tree::Expression;
use esofs_vm::{ErrorKind, Failure, Intrinsic, Native, Outcome, Value, Vm, describe, number_text};

use super::promise_class::PROMISE;
use super::state::{Ending, Runtime};
use super::values::{string, text};
use super::{events, number_names, print, signals};

#[derive(Debug, Clone)]
pub enum Builtin {
    Constant(Expression),
    Function(&'static Native),
    /// It is made when a program that names it starts.
    Object(&'static str),
}

type Make = fn(&mut Vm) -> Outcome;

const OBJECTS: [(&str, Make); 3] = [
    ("Math", math::new_math),
    ("JSON", shared::new_json),
    ("console", |vm| vm.native(&print::FORMAT).and_then(|format| shared::new_console(vm, format))),
];

static INPUT: Native = Native::new("input", 0, |vm, call| {
    if let Some(&prompt) = call.arguments.first() {
        let prompt = vm.to_string(prompt)?;
        vm.print(prompt.units())?;
    }
    let Some(line) = vm.host().read_line()? else { return Ok(Value::UNDEFINED) };
    let _room = vm.borrow_room(line.len())?;
    string(vm, &line)
});

static SLEEP: Native = Native::new("sleep", 1, |vm, call| {
    /// As for a timer.
    const LONGEST: Duration = Duration::from_millis(i32::MAX as u64);
    let seconds = vm.to_number(call.argument(0))?;
    if seconds.is_nan() || seconds < 0.0 {
        let message =
            format!("`sleep` needs a number of seconds, not {}", describe(call.argument(0)));
        return Err(Failure::new(message).help("write `sleep(0.5)!`").of_kind(ErrorKind::Range));
    }
    vm.host().sleep(Duration::try_from_secs_f64(seconds).map_or(LONGEST, |it| it.min(LONGEST)))?;
    Ok(Value::UNDEFINED)
});

static EXIT: Native = Native::new("exit", 0, |vm, call| {
    let status = call.argument(0);
    if status.is_undefined() || status.as_number() == Some(0.0) {
        Runtime::of(vm)?.ending.set(Ending::Exited);
    }
    let shown = status
        .as_number()
        .map_or_else(|| describe(status), |it| format!("status {}", number_text(it)));
    Err(Failure::new(format!("the program exited with {shown}"))
        .help("only `exit()` and `exit(0)` mean success")
        .fatal())
});

/// `(value)`: whether it is a `Map`, a `Set`, a `Date` or another of the library's objects.
pub static IS_BRANDED: Native =
    Native::new("library", 1, |vm, call| Ok(is_branded(vm, call.argument(0))))
        .inlined_as(Intrinsic::Lookup(is_branded));

extern "C" fn is_branded(_: &Vm, value: Value) -> Value {
    value.as_object().is_some_and(|object| object.brand().is_some()).into()
}

/// `(name)`: one of the library's objects, the same each time.
pub static OBJECT: Native = Native::new("library", 1, |vm, call| {
    let (runtime, name) = (Runtime::of(vm)?, call.argument(0));
    let made = runtime.library.get();
    if !vm.has(made, name)? {
        let wanted = text(vm, call, 0)?;
        for (_, make) in OBJECTS.iter().filter(|(name, _)| *name == &*wanted) {
            let object = make(vm)?;
            vm.set(made, name, object)?;
        }
    }
    vm.get(made, name)
});

fn functions() -> impl Iterator<Item = &'static Native> {
    let own = [&print::PRINT, &INPUT, &SLEEP, &EXIT, &signals::USE, &PROMISE];
    let constructors = [&shared::OBJECT, &shared::ARRAY, &shared::STRING, &shared::NUMBER];
    let numeric = [
        &shared::BOOLEAN,
        &shared::PARSE_INT,
        &shared::PARSE_FLOAT,
        &shared::IS_NAN,
        &shared::IS_FINITE,
    ];
    own.into_iter()
        .chain(constructors)
        .chain(numeric)
        .chain(events::FUNCTIONS)
        .chain(math::FUNCTIONS)
}

pub fn function_names<'a>() -> impl Iterator<Item = &'a str> {
    functions().map(|native| native.name)
}

/// These are strings with no quotes too, wherever no function is needed.
pub fn is_also_a_word(name: &str) -> bool {
    matches!(name, "sleep" | "exit")
        || name != "Date" && shared::CONSTRUCTORS.iter().any(|native| native.name == name)
}

/// Whether a function of this name has no use for a word.
pub fn takes_numbers(name: &str) -> bool {
    matches!(name, "sleep" | "exit" | "Number" | "parseInt" | "parseFloat")
        || math::function(name).is_some()
}

/// Whether the function makes the program's code run at some later time.
pub fn calls_later(native: &Native) -> bool {
    events::FUNCTIONS.iter().chain([&PROMISE]).any(|it| std::ptr::eq(it, native))
}

pub fn find(name: &str) -> Option<Builtin> {
    let constant = match name {
        "true" | "True" => Some(Expression::Boolean(true)),
        "false" | "False" => Some(Expression::Boolean(false)),
        "maybe" => Some(Expression::Maybe),
        "undefined" => Some(Expression::Undefined),
        "null" => Some(Expression::Null),
        "NaN" => Some(Expression::Number(f64::NAN)),
        "Infinity" => Some(Expression::Number(f64::INFINITY)),
        _ => None,
    };
    let object = || OBJECTS.iter().find(|(its_name, _)| *its_name == name).map(|(name, _)| *name);
    (constant.map(Builtin::Constant))
        .or_else(|| {
            functions()
                .chain(shared::CONSTRUCTORS.iter().copied())
                .find(|native| native.name == name)
                .map(Builtin::Function)
        })
        .or_else(|| object().map(Builtin::Object))
        .or_else(|| number_names::value(name).map(Expression::Number).map(Builtin::Constant))
}
