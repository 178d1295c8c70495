//! What a program forbids itself as it runs: strings that miss a pattern, and changes of constants.

use esofs_grammar::quoted;
use esofs_vm::{Failure, Native, Value, pattern};

use super::print::brief;
use super::state::Runtime;
use super::values::{has_label, text};

/// `(message, help)`
pub static FAIL: Native = Native::new("fail", 2, |vm, call| {
    Err(Failure::new(&*text(vm, call, 0)?).help(&*text(vm, call, 1)?))
});

/// `(value, pattern, flags, name)`: gives the value, unless it is a string that does not match.
pub static MATCH: Native = Native::new("RegExp", 4, |vm, call| {
    let Some(string) = call.argument(0).as_string() else { return Ok(call.argument(0)) };
    let (source, flags) = (vm.to_string(call.argument(1))?, text(vm, call, 2)?);
    if vm.matches(source, &flags, string)? {
        return Ok(call.argument(0));
    }
    let (shown, name) = (brief(vm, string.into())?, quoted(&text(vm, call, 3)?));
    Err(Failure::new(format!("{shown} does not match the regular expression of {name}"))
        .help(format!("it only takes strings that match {}", quoted(&vm.utf8(source)?))))
});

/// The flags that a type's pattern is read with: it works on whole characters if it can.
pub fn flags_for(source: &str) -> Result<&'static str, String> {
    pattern::check(source, "u").map(|()| "u").or_else(|_| pattern::check(source, "").map(|()| ""))
}

/// `(class)`
pub static SECOND_INSTANCE: Native = Native::new("class", 1, |vm, call| {
    let failure =
        Failure::new(format!("Can't have more than one '{}' instance!", &*text(vm, call, 0)?))
            .help("declare the class inside a function: each call then makes a class of its own");
    Err(match vm.global(Runtime::of(vm)?.globals.latest_new).as_number() {
        Some(site) => failure.at(site as u32),
        None => failure,
    })
});

/// `(object, class, message, help)`: fails if the object is an instance of that class.
pub static REFUSE_INSTANCE: Native = Native::new("class", 4, |vm, call| {
    let class = text(vm, call, 1)?;
    if has_label(vm, call.argument(0), &class) {
        return Err(Failure::new(&*text(vm, call, 2)?).help(&*text(vm, call, 3)?));
    }
    Ok(Value::UNDEFINED)
});

/// `====` on values that are not plainly the same variable or two literals.
pub static SAME_OBJECT: Native = Native::new("====", 2, |_, call| {
    Ok((!call.argument(0).is_primitive() && call.argument(0) == call.argument(1)).into())
});
