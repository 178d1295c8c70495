//! Async calls, which take one statement each in turn with their caller.
//!
//! An async function is a coroutine. It yields `undefined` after each statement, and `[value]` to
//! await that value.

use esofs_vm::{Array, Failure, Native, Outcome, Step, Unpacked, Value, Vm};

use super::promises;
use super::state::{Ending, Runtime};
use super::tables::Held;

// A task is an array of these.
/// A coroutine, or the function for a promised value, or `undefined` to pass that value on.
const WORK: usize = 0;
const PROMISE: usize = 1;
const NUMBER: usize = 2;
/// Once it is ready, this is a promise only if that was rejected.
const AWAITED: usize = 3;
/// The function for a rejection, if it has one.
const ON_FAILURE: usize = 4;

/// `(coroutine)`: runs its first statement, and gives a promise of its result.
pub static START: Native = Native::new("async", 1, |vm, call| {
    let runtime = Runtime::of(vm)?;
    let task = runtime.new_task(vm, [call.argument(0), Value::UNDEFINED], Value::UNDEFINED)?;
    runtime.take_turn(vm, task).map(|()| task.at(PROMISE))
});

/// The caller has taken its turn.
pub static PASS: Native =
    Native::new("async", 0, |vm, _| Runtime::of(vm)?.take_turns(vm).map(|_| Value::UNDEFINED));

/// `await` outside an async function: runs everything else until the value has come.
pub static WAIT: Native = Native::new("await", 1, |vm, call| {
    let settled = Runtime::of(vm)?.wait_for(vm, call.argument(0))?;
    promises::value_of(vm, settled)
});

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
        let reader = vm.global(self.globals.watchers.reader);
        let step = vm.resume(coroutine, sent);
        vm.set_global(self.globals.watchers.reader, reader);
        step
    }

    /// Gives the value, or its promise if that is rejected.
    fn wait_for(&self, vm: &mut Vm, awaited: Value) -> Outcome {
        loop {
            if let Some(settled) = promises::claim(vm, awaited, Value::UNDEFINED)? {
                return Ok(settled);
            }
            if !self.advance(vm)? {
                self.ending.set(Ending::Stranded);
                let help = "no timer, async call or input is left; events such as `click` are lines of input";
                let message = "the program ended while this `await` was still waiting";
                return Err(Failure::new(message).help(help).fatal());
            }
        }
    }

    fn new_task(
        &self,
        vm: &mut Vm,
        [work, on_failure]: [Value; 2],
        awaited: Value,
    ) -> Outcome<Array> {
        let number = self.tasks.borrow().count;
        self.tasks.borrow_mut().count += 1;
        let promise = promises::pending(vm)?;
        vm.new_array(&[work, promise, (number as f64).into(), awaited, on_failure])
    }

    /// Gives a promise of what the first handler makes of the promised value, or the second of
    /// its rejection.
    pub(super) fn call_later(&self, vm: &mut Vm, handlers: [Value; 2], promise: Value) -> Outcome {
        let task = self.new_task(vm, handlers, promise)?;
        self.schedule(vm, task.into()).map(|()| task.at(PROMISE))
    }

    /// Makes a task ready, or puts it with the promise that it is waiting for.
    pub(super) fn schedule(&self, vm: &mut Vm, task: Value) -> Outcome<()> {
        let Some(parts) = task.as_array() else { return Ok(()) };
        vm.poll()?;
        if let Some(settled) = promises::claim(vm, parts.at(AWAITED), task)? {
            parts.replace(AWAITED, Some(settled));
            let (number, held) =
                (parts.at(NUMBER).as_number().unwrap_or_default(), Held::new(vm, task)?);
            self.tasks.borrow_mut().ready.insert(number as u64, held);
            vm.set_global(self.globals.has_turns, Value::TRUE);
        }
        Ok(())
    }

    /// Gives each ready task one turn, and says whether any was ready.
    pub(super) fn take_turns(&self, vm: &mut Vm) -> Outcome<bool> {
        let was_any_ready = !self.tasks.borrow().ready.is_empty();
        let (mut from, first_new) = (0, self.tasks.borrow().first_new);
        while let Some((number, task)) = self.next_ready(from..first_new) {
            from = number + 1;
            // No `try` of the code that gives the turn is around the task.
            self.take_turn(vm, task).map_err(Failure::fatal)?;
        }
        let mut tasks = self.tasks.borrow_mut();
        tasks.first_new = tasks.count;
        vm.set_global(self.globals.has_turns, (!tasks.ready.is_empty()).into());
        Ok(was_any_ready)
    }

    fn next_ready(&self, numbers: std::ops::Range<u64>) -> Option<(u64, Array)> {
        let ready = &mut self.tasks.borrow_mut().ready;
        let number = *ready.range(numbers).next()?.0;
        Some((number, ready.remove(&number)?.get().as_array()?))
    }

    fn take_turn(&self, vm: &mut Vm, task: Array) -> Outcome<()> {
        let (mut work, mut sent, promise) = (task.at(WORK), task.at(AWAITED), task.at(PROMISE));
        let is_coroutine = matches!(work.unpack(), Unpacked::Coroutine);
        if !is_coroutine && promises::is_promise(vm, sent) {
            let site = promises::site_of(vm, sent)?;
            (work, sent) = (task.at(ON_FAILURE), promises::reason_of(vm, sent)?);
            if work.is_undefined() {
                return self.reject(vm, promise, sent, site);
            }
        }
        let step = match work {
            Value::UNDEFINED => Ok(Step::Finished(sent)),
            _ if is_coroutine => vm.resume(work, sent),
            _ => vm.call(work, &[sent]).map(Step::Finished),
        };
        match step {
            Ok(Step::Finished(result)) => self.resolve(vm, promise, result),
            Ok(Step::Yielded(request)) => {
                task.replace(AWAITED, Some(awaited_in(request)));
                self.schedule(vm, task.into())
            }
            Err(failure) => self.fail(vm, promise, failure),
        }
    }
}
