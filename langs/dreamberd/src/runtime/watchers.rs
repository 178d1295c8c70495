//! The general form of `when`, and `next` and signals, which are built on it.
//!
//! A watcher is a function that tests a condition and runs a body. It subscribes to objects: the
//! arrays and objects that its condition read, and a stand-in object for each variable.

use std::hash::BuildHasher;

use esofs_vm::{Array, Call, Native, Outcome, Step, Unpacked, Value, Vm};
use foldhash::quality::FixedState;

use super::subscriptions::{Number, Part, Watcher};
use super::{Runtime, promises, tasks};

/// `(function, stand-in, is read whole, ...)`: gives the new watcher's number.
pub static WATCH: Native =
    Native::new("when", 1, |vm, call| Ok((Runtime::of(vm)?.watch(vm, call)? as f64).into()));

/// `(number)`: the check where a `when` is declared.
pub static CHECK: Native = Native::new("when", 1, |vm, call| {
    Runtime::of(vm)?.check(vm, number_in(call.argument(0))).map(|()| Value::UNDEFINED)
});

/// `(number, sent)`: that check, a turn at a time. Gives what to yield, or `false` at the end.
pub static STEP: Native = Native::new("when", 2, |vm, call| {
    Ok(match Runtime::of(vm)?.step(vm, number_in(call.argument(0)), call.argument(1))? {
        Step::Yielded(request) => request,
        Step::Finished(_) => Value::FALSE,
    })
});

/// `(list or undefined, place, number)`: puts a watcher in its function's list, and gives the list.
/// The one that had that place ends.
pub static LIST: Native = Native::new("when", 3, |vm, call| {
    let list = call.argument(0).as_array().map_or_else(|| vm.new_array(&[]), Ok)?;
    let place = number_in(call.argument(1)) as usize;
    Runtime::of(vm)?.cancel(number_in(list.at(place)));
    list.set(vm, place, call.argument(2)).map(|()| list.into())
});

/// `(list or undefined, place)`: ends the watchers from that place on.
pub static CANCEL: Native = Native::new("when", 2, |vm, call| {
    if let Some(list) = call.argument(0).as_array() {
        let (runtime, first) = (Runtime::of(vm)?, number_in(call.argument(1)) as usize);
        (first..list.len()).for_each(|place| runtime.cancel(number_in(list.at(place))));
        list.truncate(first);
    }
    Ok(Value::UNDEFINED)
});

/// As [`WATCH`], but gives a promise of the function's value after the next change.
pub static NEXT: Native = Native::new("next", 1, |vm, call| {
    let runtime = Runtime::of(vm)?;
    let number = runtime.watch(vm, call)?;
    runtime.check(vm, number)?;
    let promise = promises::pending(vm)?;
    let root = runtime.roots.keep(vm, promise)?;
    runtime.watchers.borrow_mut().alive.entry(number).and_modify(|it| it.promise = Some(root));
    Ok(promise)
});

/// Ends a test of the condition.
pub static TESTED: Native = Native::new("when", 0, |vm, _| {
    let runtime = Runtime::of(vm)?;
    let reader = runtime.watchers.borrow_mut().end_test();
    vm.set_global(runtime.signs.is_reading, sign_of(reader));
    Ok(Value::UNDEFINED)
});

/// `(object, key)`, or `(object)` for all of it: the condition being tested reads this.
pub static READ: Native = Native::new("when", 2, |vm, call| {
    let part = match call.arguments {
        &[object, key] => part_at(vm, object, key)?,
        _ => Part::Whole,
    };
    Runtime::of(vm)?.note_read(vm, call.argument(0), part).map(|()| Value::UNDEFINED)
});

/// `(stand-in, is read whole)`: the condition being tested reads this variable.
pub static READ_VARIABLE: Native = Native::new("when", 2, |vm, call| {
    let part = variable_part(call.argument(1));
    Runtime::of(vm)?.note_read(vm, call.argument(0), part).map(|()| Value::UNDEFINED)
});

/// `(stand-in)`
pub static ASSIGNED: Native = Native::new("when", 1, |vm, call| {
    Runtime::of(vm)?.announce(vm, &[(call.argument(0), &[Part::Whole, Part::Binding])])
});

/// `(object, key, whether its length changed, stand-in of the variable that it was reached from)`.
/// An object that is its own key has changed all over.
pub static EDITED: Native = Native::new("when", 4, |vm, call| {
    let (object, key) = (call.argument(0), call.argument(1));
    let parts: &[Part] = match call.argument(2) {
        _ if key == object => &[],
        Value::TRUE => &[Part::Whole, part_at(vm, object, key)?, Part::Length],
        _ => &[Part::Whole, part_at(vm, object, key)?],
    };
    Runtime::of(vm)?.announce(vm, &[(object, parts), (call.argument(3), &[Part::Whole])])
});

pub static USE: Native = Native::new("use", 1, |vm, call| {
    let holder = vm.new_array(&[call.argument(0)])?;
    vm.new_native(&SIGNAL, holder.into())
});

/// Sets its value if it is given one, and otherwise gets it.
pub static SIGNAL: Native = Native::new("signal", 1, |vm, call| {
    let (runtime, Some(holder)) = (Runtime::of(vm)?, call.data.as_array()) else {
        return Ok(Value::UNDEFINED);
    };
    let Some(&value) = call.arguments.first() else {
        return runtime.note_read(vm, call.data, Part::Whole).map(|()| holder.at(0));
    };
    holder.replace(0, Some(value));
    runtime.announce(vm, &[(call.data, &[Part::Whole])])
});

/// No watcher has the number 0.
fn number_in(value: Value) -> Number {
    value.as_number().unwrap_or(0.0) as Number
}

fn sign_of(reader: Option<Number>) -> Value {
    reader.map_or(Value::FALSE, |number| (number as f64).into())
}

fn variable_part(is_whole: Value) -> Part {
    if is_whole == Value::TRUE { Part::Whole } else { Part::Binding }
}

/// An array's elements count as one, since an insertion moves them all.
fn part_at(vm: &mut Vm, object: Value, key: Value) -> Outcome<Part> {
    let (name, hasher) = (key.as_string(), FixedState::default());
    Ok(match (object.as_object(), name.as_ref().and_then(|name| name.as_ascii())) {
        (Some(_), Some(name)) => Part::Field(hasher.hash_one(name)),
        (Some(_), None) => Part::Field(hasher.hash_one(vm.to_key(key)?.to_string())),
        (None, Some("length")) => Part::Length,
        (None, _) => Part::Whole,
    })
}

impl Runtime {
    fn watch(&self, vm: &mut Vm, call: Call) -> Outcome<Number> {
        let held = vm.new_array(call.arguments)?;
        let root = self.roots.keep(vm, held.into())?;
        let mut watchers = self.watchers.borrow_mut();
        watchers.count += 1;
        let number = watchers.count;
        let watcher = Watcher {
            root,
            subscriptions: Vec::new(),
            variable_count: 0,
            confirmed: 0,
            promise: None,
            paused: None,
            reader: None,
            is_running: false,
            is_stale: false,
        };
        watchers.alive.insert(number, watcher);
        for pair in call.arguments.get(1..).unwrap_or_default().chunks_exact(2) {
            watchers.subscribe(number, pair[0], variable_part(pair[1]));
        }
        held.truncate(1);
        if let Some(watcher) = watchers.alive.get_mut(&number) {
            watcher.variable_count = watcher.subscriptions.len();
            watcher.subscriptions.iter().try_for_each(|(object, _)| held.push(vm, *object))?;
        }
        Ok(number)
    }

    fn held(&self, watcher: &Watcher) -> Option<Array> {
        self.roots.get(watcher.root).as_array()
    }

    fn cancel(&self, number: Number) {
        let mut watchers = self.watchers.borrow_mut();
        if let Some(watcher) = watchers.alive.remove(&number) {
            watchers.unsubscribe(number, watcher.subscriptions);
            self.roots.release(watcher.root);
        }
    }

    fn note_read(&self, vm: &mut Vm, object: Value, part: Part) -> Outcome<()> {
        let can_change = object.as_array().is_some() || object.as_object().is_some();
        let mut watchers = self.watchers.borrow_mut();
        let mut reader = watchers.reader(vm.global(self.signs.is_reading)).filter(|_| can_change);
        while let Some(number) = reader {
            let is_new = watchers.subscribe(number, object, part);
            let Some(watcher) = watchers.alive.get(&number) else { break };
            if is_new && let Some(held) = self.held(watcher) {
                held.truncate(watcher.confirmed);
                held.push(vm, object)?;
            }
            reader = watcher.reader;
        }
        Ok(())
    }

    /// Checks each watcher of these parts once, oldest first.
    fn announce(&self, vm: &mut Vm, changes: &[(Value, &[Part])]) -> Outcome {
        let mut watchers = self.watchers.borrow_mut();
        let first = watchers.due.len();
        for (object, parts) in changes.iter().filter(|(object, _)| object.is_watched()) {
            watchers.make_due(*object, parts);
        }
        watchers.due[first..].sort_unstable();
        let (places, mut last) = (first..watchers.due.len(), 0);
        drop(watchers);
        for place in places {
            let number = self.watchers.borrow().due[place];
            if std::mem::replace(&mut last, number) != number {
                self.check(vm, number)?;
            }
        }
        self.watchers.borrow_mut().due.truncate(first);
        Ok(Value::UNDEFINED)
    }

    /// A watcher that is running is only marked, and is checked again when its body ends.
    fn check(&self, vm: &mut Vm, number: Number) -> Outcome<()> {
        let promise = match self.watchers.borrow_mut().alive.get_mut(&number) {
            Some(watcher) if !watcher.is_running => watcher.promise,
            Some(watcher) => {
                watcher.is_stale = true;
                return Ok(());
            }
            None => return Ok(()),
        };
        let mut sent = Value::UNDEFINED;
        let value = loop {
            match self.step(vm, number, sent)? {
                Step::Finished(value) => break value,
                Step::Yielded(request) => sent = self.wait_for(vm, tasks::awaited_in(request))?,
            }
        };
        let Some(promise) = promise else { return Ok(()) };
        self.cancel(number);
        self.settle(vm, self.roots.release(promise), value)
    }

    /// Runs the watcher until nothing that it reads has changed, or until it yields.
    fn step(&self, vm: &mut Vm, number: Number, sent: Value) -> Outcome<Step> {
        loop {
            let was_reading = vm.global(self.signs.is_reading);
            // Such a watcher is younger than its reader, so a chain of readers cannot be a ring.
            let reader = self.watchers.borrow().reader(was_reading).filter(|it| *it < number);
            let Some(work) = self.take_work(number, reader) else {
                return Ok(Step::Finished(sent));
            };
            vm.set_global(self.signs.is_reading, sign_of(reader));
            let work = if work.as_function().is_some() { vm.call(work, &[])? } else { work };
            let step = match work.unpack() {
                Unpacked::Coroutine => vm.resume(work, sent)?,
                _ => Step::Finished(work),
            };
            vm.set_global(self.signs.is_reading, was_reading);

            let mut watchers = self.watchers.borrow_mut();
            watchers.running.pop();
            let Some(watcher) = watchers.alive.get_mut(&number) else { return Ok(step) };
            watcher.is_running = matches!(step, Step::Yielded(_));
            if watcher.is_running {
                watcher.paused = Some(self.roots.keep(vm, work)?);
            }
            if watcher.is_running || !watcher.is_stale {
                return Ok(step);
            }
            vm.poll()?;
        }
    }

    /// Its paused coroutine, or else its function.
    fn take_work(&self, number: Number, reader: Option<Number>) -> Option<Value> {
        let watchers = &mut *self.watchers.borrow_mut();
        let watcher = watchers.alive.get_mut(&number)?;
        let held = self.held(watcher)?;
        watchers.running.push(number);
        watcher.reader = reader;
        if let Some(paused) = watcher.paused.take() {
            return Some(self.roots.release(paused));
        }
        (watcher.is_running, watcher.is_stale) = (true, false);
        watcher.confirmed = watcher.variable_count;
        Some(held.at(0))
    }
}
