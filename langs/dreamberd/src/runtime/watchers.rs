//! The general form of `when`, and `next` and signals, which are built on it.
//!
//! A watcher is a function that tests a condition and runs a body. It subscribes to objects: the
//! arrays and objects that its condition read, and a stand-in object for each variable.
//!
//! The natives that hear of reads and changes give what compiled code needs to repeat their work
//! by itself within an epoch, or `null` if it cannot.

use std::hash::BuildHasher;

use esofs_vm::{Array, Call, Native, Outcome, Step, Unpacked, Value, Vm};
use foldhash::quality::FixedState;

use super::subscriptions::{Number, Part, Watcher, Watchers};
use super::{Runtime, promises, tasks};

/// `(function, stand-in, is read whole, ...)`: gives the new watcher's number.
pub static WATCH: Native =
    Native::new("watch", 1, |vm, call| Ok((Runtime::of(vm)?.watch(vm, call)? as f64).into()));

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
    Runtime::of(vm)?.cancel(vm, number_in(list.at(place)));
    list.set(vm, place, call.argument(2)).map(|()| list.into())
});

/// `(list or undefined, place)`: ends the watchers from that place on.
pub static CANCEL: Native = Native::new("when", 2, |vm, call| {
    if let Some(list) = call.argument(0).as_array() {
        let (runtime, first) = (Runtime::of(vm)?, number_in(call.argument(1)) as usize);
        (first..list.len()).for_each(|place| runtime.cancel(vm, number_in(list.at(place))));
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
    let watchers = &mut *runtime.watchers.borrow_mut();
    runtime.load_signs(vm, watchers);
    let reader = watchers.end_test();
    runtime.store_signs(vm, watchers);
    vm.set_global(runtime.signs.is_reading, sign_of(reader));
    Ok(if reader.is_none() { Value::TRUE } else { Value::NULL })
});

/// `(object, key)`, or `(object)` for all of it: the condition being tested reads this.
pub static READ: Native = Native::new("when", 2, |vm, call| {
    let part = match call.arguments {
        &[object, key] => part_at(vm, object, key)?,
        _ => Part::Whole,
    };
    let outcome = Runtime::of(vm)?.note_read(vm, call.argument(0), part)?;
    Ok(if can_change(call.argument(1)) { Value::NULL } else { outcome })
});

/// `(stand-in, is read whole)`: the condition being tested reads this variable.
pub static READ_VARIABLE: Native = Native::new("when", 2, |vm, call| {
    let part = variable_part(call.argument(1));
    Runtime::of(vm)?.note_read(vm, call.argument(0), part)
});

/// `(stand-in)`
pub static ASSIGNED: Native = Native::new("when", 1, |vm, call| {
    Runtime::of(vm)?.announce(vm, &[(call.argument(0), &[Part::Whole, Part::Binding])])
});

/// `(object, key, whether its length changed, stand-in of the variable that it was reached from)`.
/// An object that is its own key has changed all over.
pub static EDITED: Native = Native::new("when", 4, |vm, call| {
    let (object, key) = (call.argument(0), call.argument(1));
    let parts = parts_edited(vm, call)?;
    let parts = parts.as_ref().map_or(&[][..], |parts| parts);
    let outcome =
        Runtime::of(vm)?.announce(vm, &[(object, parts), (call.argument(3), &[Part::Whole])])?;
    Ok(if can_change(key) { Value::NULL } else { outcome })
});

/// `(object, key, whether its length changed, key that was read)`: whether that edit is one of
/// what was read.
pub static TOUCHES: Native = Native::new("when", 4, |vm, call| {
    let read = part_at(vm, call.argument(0), call.argument(3))?;
    Ok(parts_edited(vm, call)?.is_none_or(|parts| parts.contains(&read)).into())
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
        return runtime.note_read(vm, call.data, Part::Whole).map(|_| holder.at(0));
    };
    holder.replace(0, Some(value));
    runtime.announce(vm, &[(call.data, &[Part::Whole])]).map(|_| Value::UNDEFINED)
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

fn can_change(value: Value) -> bool {
    value.as_array().is_some() || value.as_object().is_some()
}

/// From the first arguments of [`EDITED`]. `None` is all of them.
fn parts_edited(vm: &mut Vm, call: Call) -> Outcome<Option<[Part; 3]>> {
    let (object, key) = (call.argument(0), call.argument(1));
    if key == object {
        return Ok(None);
    }
    let length = if call.argument(2) == Value::TRUE { Part::Length } else { Part::Whole };
    Ok(Some([Part::Whole, part_at(vm, object, key)?, length]))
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
    /// Compiled code keeps the running watcher's progress in the signs. This takes it from there.
    fn load_signs(&self, vm: &Vm, watchers: &mut Watchers) {
        if let Some(watcher) = watchers.innermost() {
            let count = vm.global(self.signs.read_count);
            let count = count.as_int().map_or_else(|| number_in(count) as usize, |it| it as usize);
            watcher.confirmed = watcher.variable_count + count;
            watcher.is_stale = vm.global(self.signs.is_stale) == Value::TRUE;
        }
    }

    fn store_signs(&self, vm: &mut Vm, watchers: &mut Watchers) {
        let (epoch, watcher) = watchers.state();
        let progress = |it: &Watcher| (it.confirmed - it.variable_count, it.is_stale);
        let (count, is_stale) = watcher.map(progress).unwrap_or_default();
        vm.set_global(self.signs.read_count, count.into());
        vm.set_global(self.signs.is_stale, is_stale.into());
        vm.set_global(self.signs.epoch, epoch.into());
    }

    fn store_epoch(&self, vm: &mut Vm, watchers: &mut Watchers) {
        vm.set_global(self.signs.epoch, watchers.state().0.into());
    }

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
            epoch: 0,
        };
        watchers.alive.insert(number, watcher);
        for pair in call.arguments.get(1..).unwrap_or_default().chunks_exact(2) {
            watchers.subscribe(number, pair[0], variable_part(pair[1]));
        }
        self.store_epoch(vm, &mut watchers);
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

    fn cancel(&self, vm: &mut Vm, number: Number) {
        let mut watchers = self.watchers.borrow_mut();
        if let Some(watcher) = watchers.alive.remove(&number) {
            watchers.unsubscribe(number, watcher.subscriptions);
            self.roots.release(watcher.root);
            self.store_epoch(vm, &mut watchers);
        }
    }

    /// Gives the running watcher's count of reads, if no other is reading.
    fn note_read(&self, vm: &mut Vm, object: Value, part: Part) -> Outcome {
        let watchers = &mut *self.watchers.borrow_mut();
        let Some(first) = watchers.reader(vm.global(self.signs.is_reading)) else {
            return Ok(Value::NULL);
        };
        self.load_signs(vm, watchers);
        let mut reader = can_change(object).then_some(first);
        while let Some(number) = reader {
            let is_new = watchers.subscribe(number, object, part);
            let Some(watcher) = watchers.alive.get(&number) else { break };
            if is_new && let Some(held) = self.held(watcher) {
                held.truncate(watcher.confirmed);
                held.push(vm, object)?;
            }
            reader = watcher.reader;
        }
        self.store_signs(vm, watchers);
        let is_alone = watchers.innermost().is_some_and(|it| it.reader.is_none());
        Ok(if is_alone { vm.global(self.signs.read_count) } else { Value::NULL })
    }

    /// Checks each watcher of these parts once, oldest first.
    /// If that is none or only the running one, it gives which.
    fn announce(&self, vm: &mut Vm, changes: &[(Value, &[Part])]) -> Outcome {
        let mut watchers = self.watchers.borrow_mut();
        let first = watchers.due.len();
        for (object, parts) in changes.iter().filter(|(object, _)| object.is_watched()) {
            watchers.make_due(*object, parts);
        }
        if watchers.due[first..].iter().all(|it| Some(it) == watchers.running.last()) {
            let is_stale = watchers.due.len() > first;
            watchers.due.truncate(first);
            if is_stale {
                vm.set_global(self.signs.is_stale, Value::TRUE);
            }
            return Ok(is_stale.into());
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
        Ok(Value::NULL)
    }

    /// A watcher that is running is only marked, and is checked again when its body ends.
    fn check(&self, vm: &mut Vm, number: Number) -> Outcome<()> {
        if self.watchers.borrow().running.last() == Some(&number) {
            vm.set_global(self.signs.is_stale, Value::TRUE);
            return Ok(());
        }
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
        self.cancel(vm, number);
        self.settle(vm, self.roots.release(promise), value)
    }

    /// Runs the watcher until nothing that it reads has changed, or until it yields.
    fn step(&self, vm: &mut Vm, number: Number, sent: Value) -> Outcome<Step> {
        loop {
            let was_reading = vm.global(self.signs.is_reading);
            // Such a watcher is younger than its reader, so a chain of readers cannot be a ring.
            let reader = self.watchers.borrow().reader(was_reading).filter(|it| *it < number);
            let Some(work) = self.take_work(vm, number, reader) else {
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
            self.load_signs(vm, &mut watchers);
            watchers.running.pop();
            self.store_signs(vm, &mut watchers);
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
    fn take_work(&self, vm: &mut Vm, number: Number, reader: Option<Number>) -> Option<Value> {
        let watchers = &mut *self.watchers.borrow_mut();
        self.load_signs(vm, watchers);
        let watcher = watchers.alive.get_mut(&number)?;
        let held = self.held(watcher)?;
        watchers.running.push(number);
        if std::mem::replace(&mut watcher.reader, reader) != reader {
            watcher.epoch = 0;
        }
        let paused = watcher.paused.take();
        if paused.is_none() {
            (watcher.is_running, watcher.is_stale) = (true, false);
            watcher.confirmed = watcher.variable_count;
        }
        self.store_signs(vm, watchers);
        Some(paused.map_or(held.at(0), |paused| self.roots.release(paused)))
    }
}
