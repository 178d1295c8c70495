//! Values that come later: what an async call and `next` give.

use esofs_vm::{Native, Outcome, Value, Vm};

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
            return Err(esofs_vm::Failure::new("a promise cannot be its own value")
                .help("give it the value that it promises"));
        }
        set_field(vm, promise, "waiting", Value::NULL)?;
        set_field(vm, promise, "value", value)?;
        waiting.values().try_for_each(|task| self.schedule(vm, task))
    }
}
