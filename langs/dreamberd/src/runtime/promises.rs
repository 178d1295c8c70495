//! Values that come later: what an async call and `next` give.
//!
//! A promise's `state` is an array of the tasks that await it, until it is settled. Its `site` is
//! where a rejection that nothing handles is reported.

use esofs_vm::tree::{Expression, Function, Site, Statement};
use esofs_vm::{Array, Failure, Native, Outcome, Value, Vm};

use super::state::{Globals, Runtime};
use super::tables::Held;
use super::values::{expect_function, field, has_label, set_field};
use crate::tree::{Code, NOWHERE, assign_global};

const LABEL: &str = "<Promise>";
// Places among the runtime's `promise_keys`.
const STATE: usize = 0;
const VALUE: usize = 1;

const FULFILLED: Value = Value::NULL;
const REJECTED: Value = Value::FALSE;
/// Rejected, and something has been told so.
const HANDLED: Value = Value::TRUE;

/// Either of the last two holds the promise that the value has led to.
#[derive(Clone, Copy)]
pub enum Awaited {
    Value(Value),
    Pending(Value),
    Rejected(Value),
}

static RESOLVE: Native = Native::new("resolve", 1, |vm, call| {
    Runtime::of(vm)?.resolve(vm, call.data, call.argument(0)).map(|()| Value::UNDEFINED)
});

static REJECT: Native = Native::new("reject", 1, |vm, call| {
    Runtime::of(vm)?.reject(vm, call.data, call.argument(0), None).map(|()| Value::UNDEFINED)
});

pub fn resolvers(vm: &mut Vm, promise: Value) -> Outcome<[Value; 2]> {
    Ok([vm.new_native(&RESOLVE, promise)?, vm.new_native(&REJECT, promise)?])
}

/// `()`: a promise for `next` to settle.
pub static PENDING: Native = Native::new("next", 0, |vm, _| pending(vm));

/// `(promise, value)`
pub static SETTLE: Native = Native::new("next", 2, |vm, call| {
    Runtime::of(vm)?.resolve(vm, call.argument(0), call.argument(1)).map(|()| Value::UNDEFINED)
});

/// `(what an await was given)`: that, unless it is a rejected promise, whose reason it throws.
pub static VALUE_OF: Native = Native::new("await", 1, |vm, call| value_of(vm, call.argument(0)));

pub fn value_of(vm: &mut Vm, settled: Value) -> Outcome {
    if !is_promise(vm, settled) {
        return Ok(settled);
    }
    let reason = reason_of(vm, settled)?;
    Err(vm.throw(reason))
}

static THEN: Native = Native::new("then", 2, |vm, call| {
    let handler = |given: Value| match given.is_nullish() && call.arguments.len() > 1 {
        true => Ok(Value::UNDEFINED),
        false => expect_function(given, "then"),
    };
    let on_failure = call.arguments.get(1).map_or(Ok(Value::UNDEFINED), |it| handler(*it))?;
    Runtime::of(vm)?.call_later(vm, [handler(call.argument(0))?, on_failure], call.this)
});

static CATCH: Native = Native::new("catch", 1, |vm, call| {
    let handlers = [Value::UNDEFINED, expect_function(call.argument(0), "catch")?];
    Runtime::of(vm)?.call_later(vm, handlers, call.this)
});

static FINALLY: Native = Native::new("finally", 1, |vm, call| {
    let data = vm.new_array(&[expect_function(call.argument(0), "finally")?, call.this])?;
    let handler = vm.new_native(&CLEAN_UP, data.into())?;
    Runtime::of(vm)?.call_later(vm, [handler; 2], call.this)
});

/// Its data is a function and a promise. It calls and awaits the one, then gives the other.
static CLEAN_UP: Native = Native::new("finally", 0, |vm, call| {
    static GIVE: Native = Native::new("finally", 0, |_, call| Ok(call.data));
    let Some(data) = call.data.as_array() else { return Ok(Value::UNDEFINED) };
    let (done, give) = (vm.call(data.at(0), &[])?, vm.new_native(&GIVE, data.at(1))?);
    Runtime::of(vm)?.call_later(vm, [give, Value::UNDEFINED], done)
});

pub fn pending(vm: &mut Vm) -> Outcome {
    let Globals { new_promise, latest_promise, .. } = Runtime::of(vm)?.globals;
    if vm.global(new_promise).is_undefined() {
        // The VM's own code makes an object several times as fast as a native can.
        let fields = [
            ("state", Expression::Array(Vec::new(), NOWHERE)),
            ("value", Expression::Undefined),
            ("site", latest_promise.code()),
            ("then", THEN.code()),
            ("catch", CATCH.code()),
            ("finally", FINALLY.code()),
        ];
        let fields = fields.map(|(name, value)| (name.into(), value));
        let body =
            vec![Statement::Return(Expression::Instance(LABEL.into(), fields.into(), NOWHERE))];
        let function = Function { body, site: NOWHERE, ..Function::default() };
        let body = vec![assign_global(new_promise, Expression::Function(Box::new(function)))];
        vm.run(&Function { body, site: NOWHERE, ..Function::default() })?;
    }
    vm.call(vm.global(new_promise), &[])
}

fn read(vm: &Vm, promise: Value, which: usize) -> Outcome {
    let key = Runtime::of(vm)?.promise_keys[which];
    Ok(promise.as_object().and_then(|it| it.get(vm, key)).unwrap_or(Value::UNDEFINED))
}

fn write(vm: &mut Vm, promise: Value, which: usize, value: Value) -> Outcome<()> {
    let key = Runtime::of(vm)?.promise_keys[which];
    promise.as_object().map_or(Ok(()), |it| it.set(vm, key, value))
}

pub fn is_promise(vm: &Vm, value: Value) -> bool {
    has_label(vm, value, LABEL)
}

/// Follows promises to what they hold. Anything else is its own value.
pub fn awaited(vm: &mut Vm, mut value: Value) -> Outcome<Awaited> {
    while is_promise(vm, value) {
        vm.poll()?;
        match read(vm, value, STATE)? {
            FULFILLED => value = read(vm, value, VALUE)?,
            REJECTED | HANDLED => return Ok(Awaited::Rejected(value)),
            _ => return Ok(Awaited::Pending(value)),
        }
    }
    Ok(Awaited::Value(value))
}

pub fn reason_of(vm: &mut Vm, rejected: Value) -> Outcome {
    read(vm, rejected, VALUE)
}

pub fn site_of(vm: &mut Vm, promise: Value) -> Outcome<Option<Site>> {
    Ok(field(vm, promise, "site")?.as_number().map(|site| site as Site))
}

/// Takes on what becomes of a value: gives it, or its rejected promise, if either is there yet.
/// If not, `waiter` joins the tasks that await it.
pub fn claim(vm: &mut Vm, value: Value, waiter: Value) -> Outcome<Option<Value>> {
    match awaited(vm, value)? {
        Awaited::Value(value) => Ok(Some(value)),
        Awaited::Rejected(promise) => write(vm, promise, STATE, HANDLED).map(|()| Some(promise)),
        Awaited::Pending(promise) => {
            let waiting = read(vm, promise, STATE)?.as_array();
            let is_new =
                |list: &Array| list.len().checked_sub(1).is_none_or(|last| list.at(last) != waiter);
            waiting.filter(is_new).map_or(Ok(()), |list| list.push(vm, waiter)).map(|()| None)
        }
    }
}

impl Runtime {
    pub(super) fn resolve(&self, vm: &mut Vm, promise: Value, value: Value) -> Outcome<()> {
        let Some(waiting) = read(vm, promise, STATE)?.as_array() else { return Ok(()) };
        if matches!(awaited(vm, value)?, Awaited::Pending(last) if last == promise) {
            return Err(Failure::new("a promise cannot be its own value")
                .help("give it the value that it promises"));
        }
        write(vm, promise, STATE, FULFILLED)?;
        write(vm, promise, VALUE, value)?;
        if waiting.is_empty() && is_promise(vm, value) {
            // It stands for that promise now, so that one's rejection needs a handler again.
            return self.pass_on_rejection(vm, value);
        }
        waiting.values().try_for_each(|task| self.schedule(vm, task))
    }

    fn pass_on_rejection(&self, vm: &mut Vm, value: Value) -> Outcome<()> {
        let Awaited::Rejected(promise) = awaited(vm, value)? else { return Ok(()) };
        write(vm, promise, STATE, REJECTED)?;
        let held = Held::new(vm, promise)?;
        self.rejections.borrow_mut().push(held);
        Ok(())
    }

    pub(super) fn reject(
        &self,
        vm: &mut Vm,
        promise: Value,
        reason: Value,
        site: Option<Site>,
    ) -> Outcome<()> {
        let Some(waiting) = read(vm, promise, STATE)?.as_array() else { return Ok(()) };
        write(vm, promise, STATE, if waiting.is_empty() { REJECTED } else { HANDLED })?;
        write(vm, promise, VALUE, reason)?;
        site.map_or(Ok(()), |site| set_field(vm, promise, "site", f64::from(site).into()))?;
        if waiting.is_empty() {
            let held = Held::new(vm, promise)?;
            self.rejections.borrow_mut().push(held);
        }
        waiting.values().try_for_each(|task| self.schedule(vm, task))
    }

    /// Rejects the promise of some work that failed. A program that has no way to catch the
    /// failure ends at once.
    pub(super) fn fail(&self, vm: &mut Vm, promise: Value, failure: Failure) -> Outcome<()> {
        if !self.may_catch.get() {
            return Err(failure);
        }
        let (site, reason) = (failure.site(), vm.catch(failure)?);
        self.reject(vm, promise, reason, site)
    }

    /// Fails if a rejection still has no handler.
    pub(super) fn check_rejections(&self, vm: &mut Vm) -> Outcome<()> {
        for promise in self.rejections.take() {
            if read(vm, promise.get(), STATE)? == REJECTED {
                let (reason, site) = (reason_of(vm, promise.get())?, site_of(vm, promise.get())?);
                return Err(site.into_iter().fold(vm.throw(reason), Failure::at));
            }
        }
        Ok(())
    }
}
