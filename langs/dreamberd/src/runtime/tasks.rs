//! Async calls, which take one statement each in turn with their caller.
//!
//! An async function is a coroutine. It yields `undefined` after each statement, and `[value]` to
//! await that value.

use std::collections::BTreeMap;

use esofs_vm::{Array, Failure, Native, Outcome, Step, Value, Vm};

use super::promises::{self, Awaited};
use super::{Held, Runtime, field};

// A task is an array of these.
/// A coroutine, or the function that was given to `then`.
const WORK: usize = 0;
const PROMISE: usize = 1;
const NUMBER: usize = 2;
const AWAITED: usize = 3;

#[derive(Default)]
pub struct Tasks {
    /// Those that can take a turn, by their numbers. One that is running is not here.
    ready: BTreeMap<u64, Held>,
    count: u64,
    /// Tasks from this number on began during the caller's last statement, which was their turn.
    first_new: u64,
}

/// `(coroutine)`: runs its first statement, and gives a promise of its result.
pub static START: Native = Native::new("async", 1, |vm, call| {
    let runtime = Runtime::of(vm)?;
    let task = runtime.new_task(vm, call.argument(0), Value::UNDEFINED)?;
    runtime.take_turn(vm, task).map(|()| task.at(PROMISE))
});

/// The caller has taken its turn.
pub static PASS: Native =
    Native::new("async", 0, |vm, _| Runtime::of(vm)?.take_turns(vm).map(|_| Value::UNDEFINED));

/// `await` outside an async function: runs everything else until the value has come.
pub static WAIT: Native =
    Native::new("await", 1, |vm, call| Runtime::of(vm)?.wait_for(vm, call.argument(0)));

/// `(coroutine, sent)`: gives a turn to a watcher that an async function is declaring. Gives what
/// that function should yield, or `false` at the end.
pub static STEP: Native = Native::new("when", 2, |vm, call| {
    Ok(match Runtime::of(vm)?.resume_watcher(vm, call.argument(0), call.argument(1))? {
        Step::Yielded(request) => request,
        Step::Finished(_) => Value::FALSE,
    })
});

/// `(coroutine)`: runs such a watcher to its end, when a change has set it off.
pub static FINISH: Native = Native::new("when", 1, |vm, call| {
    let (runtime, mut sent) = (Runtime::of(vm)?, Value::UNDEFINED);
    while let Step::Yielded(request) = runtime.resume_watcher(vm, call.argument(0), sent)? {
        sent = runtime.wait_for(vm, awaited_in(request))?;
    }
    Ok(Value::UNDEFINED)
});

/// What a coroutine that yielded this is waiting for. For a plain turn that is `undefined`.
fn awaited_in(request: Value) -> Value {
    request.as_array().map_or(Value::UNDEFINED, |request| request.at(0))
}

impl Runtime {
    fn resume_watcher(&self, vm: &mut Vm, coroutine: Value, sent: Value) -> Outcome<Step> {
        let reader = vm.global(self.signs.watchers.reader);
        let step = vm.resume(coroutine, sent);
        vm.set_global(self.signs.watchers.reader, reader);
        step
    }

    fn wait_for(&self, vm: &mut Vm, awaited: Value) -> Outcome {
        loop {
            if let Awaited::Value(value) = promises::awaited(vm, awaited)? {
                return Ok(value);
            }
            if !self.advance(vm)? {
                self.is_stranded.set(true);
                let help = "no timer, async call or input is left; events such as `click` are lines of input";
                let message = "the program ended while this `await` was still waiting";
                return Err(Failure::new(message).help(help));
            }
        }
    }

    fn new_task(&self, vm: &mut Vm, work: Value, awaited: Value) -> Outcome<Array> {
        let number = self.tasks.borrow().count;
        self.tasks.borrow_mut().count += 1;
        let promise = promises::pending(vm)?;
        vm.new_array(&[work, promise, (number as f64).into(), awaited])
    }

    /// Gives a promise of what `function` makes of the promised value.
    pub(super) fn call_later(&self, vm: &mut Vm, function: Value, promise: Value) -> Outcome {
        let task = self.new_task(vm, function, promise)?;
        self.schedule(vm, task.into()).map(|()| task.at(PROMISE))
    }

    /// Makes a task ready, or puts it with the promise that it is waiting for.
    pub(super) fn schedule(&self, vm: &mut Vm, task: Value) -> Outcome<()> {
        let Some(parts) = task.as_array() else { return Ok(()) };
        vm.poll()?;
        match promises::awaited(vm, parts.at(AWAITED))? {
            Awaited::Pending(promise) => {
                field(vm, promise, "waiting")?.as_array().map_or(Ok(()), |list| list.push(vm, task))
            }
            Awaited::Value(value) => {
                parts.replace(AWAITED, Some(value));
                let number = parts.at(NUMBER).as_number().unwrap_or_default() as u64;
                let held = Held::new(vm, task)?;
                self.tasks.borrow_mut().ready.insert(number, held);
                vm.set_global(self.signs.has_turns, Value::TRUE);
                Ok(())
            }
        }
    }

    /// Gives each ready task one turn, and says whether any was ready.
    pub(super) fn take_turns(&self, vm: &mut Vm) -> Outcome<bool> {
        let was_any_ready = !self.tasks.borrow().ready.is_empty();
        let (mut from, first_new) = (0, self.tasks.borrow().first_new);
        while let Some((number, task)) = self.next_ready(from..first_new) {
            from = number + 1;
            self.take_turn(vm, task)?;
        }
        let mut tasks = self.tasks.borrow_mut();
        tasks.first_new = tasks.count;
        vm.set_global(self.signs.has_turns, (!tasks.ready.is_empty()).into());
        Ok(was_any_ready)
    }

    fn next_ready(&self, numbers: std::ops::Range<u64>) -> Option<(u64, Array)> {
        let ready = &mut self.tasks.borrow_mut().ready;
        let number = *ready.range(numbers).next()?.0;
        Some((number, ready.remove(&number)?.get().as_array()?))
    }

    fn take_turn(&self, vm: &mut Vm, task: Array) -> Outcome<()> {
        let (work, sent) = (task.at(WORK), task.at(AWAITED));
        let step = match work.as_function() {
            Some(_) => Step::Finished(vm.call(work, &[sent])?),
            None => vm.resume(work, sent)?,
        };
        match step {
            Step::Finished(result) => self.settle(vm, task.at(PROMISE), result),
            Step::Yielded(request) => {
                task.replace(AWAITED, Some(awaited_in(request)));
                self.schedule(vm, task.into())
            }
        }
    }
}
