//! Values that come later: what an async call and `next` give.

use esofs_vm::{Failure, Native, Outcome, Value, Vm, describe};

use super::{Runtime, expect_function, field, has_label, labelled, set_field};

const LABEL: &str = "<Promise>";

pub enum Awaited {
    Value(Value),
    /// The promise that has yet to be settled.
    Pending(Value),
}

/// `new Promise(resolve => ...)`
pub static PROMISE: Native = Native::new("Promise", 1, |vm, call| {
    let (begin, promise) = (expect_function(call.argument(0), "Promise")?, pending(vm)?);
    let resolve = vm.new_native(&RESOLVE, promise)?;
    vm.call(begin, &[resolve]).map(|_| promise)
});

static RESOLVE: Native = Native::new("resolve", 1, |vm, call| {
    Runtime::of(vm)?.settle(vm, call.data, call.argument(0)).map(|()| Value::UNDEFINED)
});

/// `()`: a promise for `next` to settle.
pub static PENDING: Native = Native::new("next", 0, |vm, _| pending(vm));

/// `(promise, value)`
pub static SETTLE: Native = Native::new("next", 2, |vm, call| {
    Runtime::of(vm)?.settle(vm, call.argument(0), call.argument(1)).map(|()| Value::UNDEFINED)
});

/// The functions that are members of `Promise`.
pub fn function(name: &str) -> Option<&'static Native> {
    [&RESOLVED, &ALL].into_iter().find(|native| native.name == name)
}

static RESOLVED: Native = Native::new("resolve", 1, |vm, call| {
    let promise = pending(vm)?;
    Runtime::of(vm)?.settle(vm, promise, call.argument(0)).map(|()| promise)
});

static ALL: Native = Native::new("all", 1, |vm, call| {
    let Some(given) = call.argument(0).as_array() else {
        let message = format!("`Promise.all` needs an array, not {}", describe(call.argument(0)));
        return Err(Failure::new(message).help("write `Promise.all([first(), second()])`"));
    };
    let (promise, items) = (pending(vm)?, vm.new_array(&[])?);
    items.extend_from(vm, given, 0..given.len())?;
    let progress = vm.new_array(&[promise, items.into(), 0.into()])?;
    let gather = vm.new_native(&GATHER, progress.into())?;
    vm.call(gather, &[]).map(|_| promise)
});

/// Its data is `[promise, items, how many have come]`. It puts each item's value in its place,
/// and runs again after any that it must wait for.
static GATHER: Native = Native::new("all", 0, |vm, call| {
    let runtime = Runtime::of(vm)?;
    let Some((progress, items)) =
        call.data.as_array().and_then(|it| Some((it, it.at(1).as_array()?)))
    else {
        return Ok(Value::UNDEFINED);
    };
    for place in progress.at(2).as_number().unwrap_or_default() as usize..items.len() {
        match awaited(vm, items.at(place))? {
            Awaited::Value(value) => items.set(vm, place, value)?,
            Awaited::Pending(item) => {
                progress.set(vm, 2, (place as f64).into())?;
                let again = vm.new_native(&GATHER, call.data)?;
                return runtime.call_later(vm, again, item).map(|_| Value::UNDEFINED);
            }
        }
    }
    runtime.settle(vm, progress.at(0), items.into()).map(|()| Value::UNDEFINED)
});

static THEN: Native = Native::new("then", 1, |vm, call| {
    Runtime::of(vm)?.call_later(vm, expect_function(call.argument(0), "then")?, call.this)
});

/// `waiting` lists the tasks that await it, until it is settled.
pub fn pending(vm: &mut Vm) -> Outcome {
    let (waiting, then) = (vm.new_array(&[])?.into(), vm.native(&THEN)?);
    let fields = [("waiting", waiting), ("value", Value::UNDEFINED), ("then", then)];
    Ok(labelled(vm, LABEL, &fields)?.into())
}

pub fn is_promise(vm: &Vm, value: Value) -> bool {
    has_label(vm, value, LABEL)
}

/// Follows promises to what they hold. Anything else is its own value.
pub fn awaited(vm: &mut Vm, mut value: Value) -> Outcome<Awaited> {
    while is_promise(vm, value) {
        vm.poll()?;
        if field(vm, value, "waiting")?.as_array().is_some() {
            return Ok(Awaited::Pending(value));
        }
        value = field(vm, value, "value")?;
    }
    Ok(Awaited::Value(value))
}

impl Runtime {
    pub(super) fn settle(&self, vm: &mut Vm, promise: Value, value: Value) -> Outcome<()> {
        let Some(waiting) = field(vm, promise, "waiting")?.as_array() else { return Ok(()) };
        if matches!(awaited(vm, value)?, Awaited::Pending(last) if last == promise) {
            return Err(Failure::new("a promise cannot be its own value")
                .help("give it the value that it promises"));
        }
        set_field(vm, promise, "waiting", Value::NULL)?;
        set_field(vm, promise, "value", value)?;
        waiting.values().try_for_each(|task| self.schedule(vm, task))
    }
}
