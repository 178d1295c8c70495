//! What a program forbids itself as it runs: deleted things, patterns, and edits of constants.

use esofs_grammar::quoted;
use esofs_vm::{Failure, Native, Outcome, Unpacked, Value, Vm, describe};
use fancy_regex::Regex;
use foldhash::{HashMap, HashSet};

use super::{Runtime, text};

#[derive(Default)]
pub struct Checks {
    deleted_keywords: HashSet<String>,
    deleted_values: HashSet<Primitive>,
    /// So that longer strings are not copied only to be looked up.
    longest_deleted: usize,
    patterns: HashMap<String, Regex>,
}

#[derive(PartialEq, Eq, Hash)]
enum Primitive {
    Number(u64),
    String(String),
    Other(Value),
}

impl Primitive {
    fn of(value: Value) -> Self {
        match (value.as_number(), value.as_string()) {
            (Some(number), _) if number.is_nan() => Self::Number(u64::MAX),
            (Some(number), _) => Self::Number((number + 0.0).to_bits()),
            (_, Some(string)) => Self::String(string.to_string()),
            _ => Self::Other(value),
        }
    }
}

/// `(message, help)`
pub static FAIL: Native = Native::new("fail", 2, |vm, call| {
    Err(Failure::new(text(vm, call, 0)?).help(text(vm, call, 1)?))
});

pub static DELETE_KEYWORD: Native = Native::new("delete", 1, |vm, call| {
    let keyword = text(vm, call, 0)?;
    Runtime::of(vm)?.checks.borrow_mut().deleted_keywords.insert(keyword);
    Ok(Value::UNDEFINED)
});

pub static USE_KEYWORD: Native = Native::new("delete", 1, |vm, call| {
    let keyword = text(vm, call, 0)?;
    if Runtime::of(vm)?.checks.borrow().deleted_keywords.contains(&keyword) {
        return Err(Failure::new(format!("{keyword} was deleted"))
            .help(format!("use it before `delete {keyword}`, or do without it")));
    }
    Ok(Value::UNDEFINED)
});

pub static DELETE_VALUE: Native = Native::new("delete", 1, |vm, call| {
    let (runtime, value) = (Runtime::of(vm)?, call.argument(0));
    if !value.is_primitive() {
        let message = format!("`delete` only works on primitive values, not {}", describe(value));
        return Err(
            Failure::new(message).help("give it a number, a string, a boolean or a keyword")
        );
    }
    let mut checks = runtime.checks.borrow_mut();
    checks.longest_deleted = checks.longest_deleted.max(value.as_string().map_or(0, |it| it.len()));
    checks.deleted_values.insert(Primitive::of(value));
    vm.set_global(runtime.signs.has_deleted, Value::TRUE);
    Ok(Value::UNDEFINED)
});

/// Gives its argument, unless that was deleted.
pub static USE_VALUE: Native = Native::new("delete", 1, |vm, call| {
    let (runtime, value) = (Runtime::of(vm)?, call.argument(0));
    let checks = runtime.checks.borrow();
    let is_too_long = value.as_string().is_some_and(|it| it.len() > checks.longest_deleted);
    if is_too_long || !checks.deleted_values.contains(&Primitive::of(value)) {
        return Ok(value);
    }
    let shown = super::print::brief(vm, value)?;
    Err(Failure::new(format!("{shown} has been deleted"))
        .help("no expression may have a value after `delete` has removed it"))
});

/// `(value, pattern, name)`: gives the value, unless it is a string that does not match.
pub static MATCH: Native = Native::new("RegExp", 3, |vm, call| {
    let Some(string) = call.argument(0).as_string() else { return Ok(call.argument(0)) };
    let (runtime, pattern) = (Runtime::of(vm)?, text(vm, call, 1)?);
    let patterns = &mut runtime.checks.borrow_mut().patterns;
    if !patterns.contains_key(&pattern) {
        patterns.insert(pattern.clone(), compile(&pattern).map_err(Failure::new)?);
    }
    match patterns[&pattern].is_match(&string.to_string()) {
        Ok(true) => Ok(call.argument(0)),
        Ok(false) => {
            let (shown, name) = (super::print::brief(vm, string.into())?, text(vm, call, 2)?);
            let message =
                format!("{shown} does not match the regular expression of {}", quoted(&name));
            Err(Failure::new(message)
                .help(format!("it only takes strings that match {}", quoted(&pattern))))
        }
        Err(_) => {
            Err(Failure::new(format!("{} passed the limit on backtracking", quoted(&pattern)))
                .help("simplify its nested repetitions"))
        }
    }
});

pub fn compile(pattern: &str) -> Result<Regex, String> {
    Regex::new(pattern).map_err(|error| format!("this is not a regular expression: {error}"))
}

/// `(class)`
pub static SECOND_INSTANCE: Native = Native::new("class", 1, |vm, call| {
    let failure =
        Failure::new(format!("Can't have more than one '{}' instance!", text(vm, call, 0)?))
            .help("declare the class inside a function: each call then makes a class of its own");
    Err(match vm.global(Runtime::of(vm)?.signs.latest_new).as_number() {
        Some(site) => failure.at(site as u32),
        None => failure,
    })
});

/// `(object, class, message, help)`: fails if the object is an instance of that class.
pub static REFUSE_INSTANCE: Native = Native::new("class", 4, |vm, call| {
    let class = text(vm, call, 1)?;
    if super::has_label(vm, call.argument(0), &class) {
        return Err(Failure::new(text(vm, call, 2)?).help(text(vm, call, 3)?));
    }
    Ok(Value::UNDEFINED)
});

/// `(value, levels)`: a copy for `previous`, made before an edit that many levels down.
pub static SNAPSHOT: Native = Native::new("previous", 2, |vm, call| {
    copy(vm, call.argument(0), call.argument(1).as_int().unwrap_or(1))
});

/// `(snapshot, value)`
pub static WAS_EDITED: Native = Native::new("previous", 2, |vm, call| {
    let (old, new) = (call.argument(0), call.argument(1));
    Ok(match (old.unpack(), new.unpack()) {
        (Unpacked::Array(old), Unpacked::Array(new)) => !old.values().eq(new.values()),
        (Unpacked::Object(old), Unpacked::Object(new)) => old.entries(vm) != new.entries(vm),
        _ => false,
    }
    .into())
});

fn copy(vm: &mut Vm, value: Value, levels: i32) -> Outcome {
    if levels == 0 {
        return Ok(value);
    }
    vm.poll()?;
    if let Some(array) = value.as_array() {
        let copied = vm.new_array(&[])?;
        copied.extend_from(vm, array, 0..array.len())?;
        for position in (0..copied.len()).take_while(|_| levels > 1) {
            copied.replace(position, Some(copy(vm, copied.at(position), levels - 1)?));
        }
        return Ok(copied.into());
    }
    let Some(object) = value.as_object() else { return Ok(value) };
    let copied = vm.new_object()?;
    if let Some(label) = object.label(vm).map(str::to_owned) {
        copied.set_label(vm, &label);
    }
    for (key, field) in object.entries(vm) {
        let field = copy(vm, field, levels - 1)?;
        copied.set(vm, key, field)?;
    }
    std::hint::black_box(object);
    Ok(copied.into())
}

/// `(value, position)`: one part of a value that a declaration splits. A signal's parts are itself.
pub static SPLIT: Native = Native::new("split", 2, |vm, call| {
    let (value, position) = (call.argument(0), call.argument(1).as_int().unwrap_or(0));
    if !super::signals::state(vm, value).is_undefined() {
        Ok(value)
    } else if value.as_array().is_some() || value.as_string().is_some() {
        vm.get(value, (position - 1).into())
    } else {
        Err(Failure::new(format!("{} cannot be split into names", describe(value)))
            .help("`[a, b]` splits a signal, an array or a string"))
    }
});

/// `====` on values that are not plainly the same variable or two literals.
pub static SAME_OBJECT: Native = Native::new("====", 2, |_, call| {
    Ok((!call.argument(0).is_primitive() && call.argument(0) == call.argument(1)).into())
});
