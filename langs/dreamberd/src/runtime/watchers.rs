//! The general form of `when`, and `next` and signals, which are built on it.
//!
//! A watcher is a function that tests a condition and runs a body. It subscribes to objects: the
//! arrays and objects that its condition read, and a stand-in object for each variable. An object
//! with subscribers has the VM's watched bit, so a write to any other costs one test.

use std::collections::BTreeSet;

use esofs_vm::{Array, Call, Native, Outcome, Value, Vm};
use foldhash::HashMap;

use super::roots::Root;
use super::{Runtime, promises};

/// Watchers are numbered in the order that they were declared, which is the order they run in.
type Number = u64;

/// The part of an object that was read or changed.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Whole,
    Length,
    Field(String),
    /// Which value a variable holds, and not what is in that value.
    Binding,
}

struct Watcher {
    /// An array of its function, then the objects that it subscribes to.
    root: Root,
    /// The variables come first, and stay. The rest is from its latest test.
    subscriptions: Vec<(Value, Part)>,
    variable_count: usize,
    /// For `next`: what the first change settles.
    promise: Option<Root>,
    is_running: bool,
    is_stale: bool,
}

#[derive(Default)]
pub struct Watchers {
    alive: HashMap<Number, Watcher>,
    subscribers: HashMap<Value, BTreeSet<(Part, Number)>>,
    /// Those whose functions are running, innermost last.
    running: Vec<Number>,
    count: Number,
}

impl Watchers {
    pub fn stop_running(&mut self) {
        for number in std::mem::take(&mut self.running) {
            self.alive.entry(number).and_modify(|watcher| watcher.is_running = false);
        }
    }

    /// Says whether the subscription is new.
    fn subscribe(&mut self, number: Number, object: Value, part: Part) -> bool {
        let Some(watcher) = self.alive.get_mut(&number) else { return false };
        let is_new = self.subscribers.entry(object).or_default().insert((part.clone(), number));
        if is_new {
            object.set_watched(true);
            watcher.subscriptions.push((object, part));
        }
        is_new
    }

    fn unsubscribe(&mut self, number: Number, subscriptions: Vec<(Value, Part)>) {
        for (object, part) in subscriptions {
            let Some(subscribers) = self.subscribers.get_mut(&object) else { continue };
            subscribers.remove(&(part, number));
            if subscribers.is_empty() {
                self.subscribers.remove(&object);
                object.set_watched(false);
            }
        }
    }

    fn collect(&self, object: Value, parts: &[Part], numbers: &mut Vec<Number>) {
        let Some(subscribers) = self.subscribers.get(&object) else { return };
        for part in parts {
            let range = subscribers.range((part.clone(), 0)..=(part.clone(), Number::MAX));
            numbers.extend(range.map(|(_, number)| number));
        }
    }
}

/// `(function, stand-in, is read whole, ...)`: gives the new watcher's number.
pub static WATCH: Native =
    Native::new("when", 1, |vm, call| Ok((Runtime::of(vm)?.watch(vm, call)? as f64).into()));

/// `(number)`: the check where a `when` is declared.
pub static CHECK: Native = Native::new("when", 1, |vm, call| {
    Runtime::of(vm)?.check(vm, number_in(call)).map(|()| Value::UNDEFINED)
});

/// `(number or undefined)`
pub static CANCEL: Native = Native::new("when", 1, |vm, call| {
    Runtime::of(vm)?.cancel(number_in(call));
    Ok(Value::UNDEFINED)
});

/// As [`WATCH`], but gives a promise of the function's value after the next change.
pub static NEXT: Native = Native::new("next", 1, |vm, call| {
    let runtime = Runtime::of(vm)?;
    let number = runtime.watch(vm, call)?;
    runtime.run(vm, number)?;
    let promise = promises::pending(vm)?;
    let root = runtime.roots.keep(vm, promise)?;
    runtime.watchers.borrow_mut().alive.entry(number).and_modify(|it| it.promise = Some(root));
    Ok(promise)
});

/// Ends a test of the condition, which has now seen every change so far.
pub static TESTED: Native = Native::new("when", 0, |vm, _| {
    let runtime = Runtime::of(vm)?;
    vm.set_global(runtime.signs.is_reading, Value::FALSE);
    let mut watchers = runtime.watchers.borrow_mut();
    if let Some(&number) = watchers.running.last() {
        watchers.alive.entry(number).and_modify(|watcher| watcher.is_stale = false);
    }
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

/// `(object, key, whether its length changed, stand-in of the variable that it was reached from)`
pub static EDITED: Native = Native::new("when", 4, |vm, call| {
    let object = call.argument(0);
    let mut parts = vec![Part::Whole, part_at(vm, object, call.argument(1))?];
    parts.extend((call.argument(2) == Value::TRUE).then_some(Part::Length));
    Runtime::of(vm)?.announce(vm, &[(object, &parts), (call.argument(3), &[Part::Whole])])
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

fn number_in(call: Call) -> Number {
    call.argument(0).as_number().unwrap_or(0.0) as Number
}

fn variable_part(is_whole: Value) -> Part {
    if is_whole == Value::TRUE { Part::Whole } else { Part::Binding }
}

/// An array's elements count as one, since an insertion moves them all.
fn part_at(vm: &mut Vm, object: Value, key: Value) -> Outcome<Part> {
    Ok(match key.as_string() {
        _ if object.as_object().is_some() => Part::Field(vm.to_key(key)?.to_string()),
        Some(name) if name.as_ascii() == Some("length") => Part::Length,
        _ => Part::Whole,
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
            promise: None,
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
        if can_change
            && vm.global(self.signs.is_reading) == Value::TRUE
            && let Some(&number) = watchers.running.last()
            && watchers.subscribe(number, object, part)
            && let Some(held) = self.held(&watchers.alive[&number])
        {
            held.push(vm, object)?;
        }
        Ok(())
    }

    /// Checks each watcher of these parts once, oldest first.
    fn announce(&self, vm: &mut Vm, changes: &[(Value, &[Part])]) -> Outcome {
        let mut numbers = Vec::new();
        for (object, parts) in changes.iter().filter(|(object, _)| object.is_watched()) {
            self.watchers.borrow().collect(*object, parts, &mut numbers);
        }
        numbers.sort_unstable();
        numbers.dedup();
        numbers.into_iter().try_for_each(|number| self.check(vm, number))?;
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
        loop {
            let value = self.run(vm, number)?;
            if let Some(promise) = promise {
                self.cancel(number);
                return self.settle(vm, self.roots.release(promise), value);
            }
            if !self.watchers.borrow().alive.get(&number).is_some_and(|it| it.is_stale) {
                return Ok(());
            }
            vm.poll()?;
        }
    }

    /// Runs the watcher's function once. What its last test read no longer counts.
    fn run(&self, vm: &mut Vm, number: Number) -> Outcome {
        let mut watchers = self.watchers.borrow_mut();
        let Some(watcher) = watchers.alive.get_mut(&number) else { return Ok(Value::UNDEFINED) };
        let Some(held) = self.held(watcher) else { return Ok(Value::UNDEFINED) };
        (watcher.is_running, watcher.is_stale) = (true, false);
        let outdated = watcher.subscriptions.split_off(watcher.variable_count);
        held.truncate(1 + watcher.variable_count);
        watchers.unsubscribe(number, outdated);
        watchers.running.push(number);
        drop(watchers);

        let was_reading = vm.global(self.signs.is_reading);
        vm.set_global(self.signs.is_reading, Value::FALSE);
        let value = vm.call(held.at(0), &[])?;
        vm.set_global(self.signs.is_reading, was_reading);

        let mut watchers = self.watchers.borrow_mut();
        watchers.running.pop();
        watchers.alive.entry(number).and_modify(|watcher| watcher.is_running = false);
        Ok(value)
    }
}
