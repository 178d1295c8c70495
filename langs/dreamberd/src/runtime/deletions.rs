//! `delete`, of keywords and of values.

use esofs_vm::{Failure, Native, Value, describe};

use super::state::Runtime;
use super::values::text;

pub static DELETE_KEYWORD: Native = Native::new("delete", 1, |vm, call| {
    let keyword = text(vm, call, 0)?.to_string();
    Runtime::of(vm)?.deleted.borrow_mut().keywords.insert(keyword);
    Ok(Value::UNDEFINED)
});

pub static USE_KEYWORD: Native = Native::new("delete", 1, |vm, call| {
    let keyword = &*text(vm, call, 0)?;
    if Runtime::of(vm)?.deleted.borrow().keywords.contains(keyword) {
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
    runtime.deleted.borrow_mut().insert(vm, value)?;
    vm.set_global(runtime.globals.has_deleted, Value::TRUE);
    Ok(Value::UNDEFINED)
});

/// Gives its argument, unless that was deleted.
pub static USE_VALUE: Native = Native::new("delete", 1, |vm, call| {
    let value = call.argument(0);
    if !Runtime::of(vm)?.deleted.borrow().contains(vm, value) {
        return Ok(value);
    }
    let shown = super::print::brief(vm, value)?;
    Err(Failure::new(format!("{shown} has been deleted"))
        .help("no expression may have a value after `delete` has removed it"))
});
