//! What a name means when the program has not declared it.

use esofs_vm::library::{self as shared, math};
use esofs_vm::tree::Expression;
use esofs_vm::{Native, Outcome, Value, Vm};

use super::{Runtime, events, number_names, print, promises, signals, text};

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
    super::string(vm, &line)
});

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
    let own = [&print::PRINT, &INPUT, &signals::USE, &promises::PROMISE];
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

/// Whether the function makes the program's code run at some later time.
pub fn calls_later(native: &Native) -> bool {
    events::FUNCTIONS.iter().chain([&promises::PROMISE]).any(|it| std::ptr::eq(it, native))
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
                .chain([&shared::DATE])
                .find(|native| native.name == name)
                .map(Builtin::Function)
        })
        .or_else(|| object().map(Builtin::Object))
        .or_else(|| number_names::value(name).map(Expression::Number).map(Builtin::Constant))
}
