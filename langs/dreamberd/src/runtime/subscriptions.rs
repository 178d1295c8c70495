//! Which watcher depends on which part of which object. An object with subscribers has the VM's
//! watched bit, so a write to any other costs one test.

use std::collections::BTreeMap;

use esofs_vm::Value;
use foldhash::HashMap;

use super::roots::Root;

/// Watchers are numbered in the order that they were declared, which is the order they run in.
pub type Number = u64;

/// The part of an object that was read or changed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Whole,
    Length,
    /// By the hash of its name, so that no name is copied or kept alive.
    Field(u64),
    /// Which value a variable holds, and not what is in that value.
    Binding,
}

pub struct Watcher {
    /// An array of its function, then the objects that it subscribes to.
    pub root: Root,
    /// The variables come first, and stay. The rest is from its latest test.
    pub subscriptions: Vec<(Value, Part)>,
    pub variable_count: usize,
    /// How many of them the test in hand has come to. Most tests read what the last one did, in
    /// the same order, and so change nothing.
    pub confirmed: usize,
    /// For `next`: what the first change settles.
    pub promise: Option<Root>,
    /// In an async function: its coroutine, between turns.
    pub paused: Option<Root>,
    /// The watcher whose condition has called the code that this one is running in.
    pub reader: Option<Number>,
    pub is_running: bool,
    pub is_stale: bool,
    /// That of its own code, unless the base epoch is later.
    pub epoch: usize,
}

#[derive(Default)]
pub struct Watchers {
    pub alive: HashMap<Number, Watcher>,
    /// Each with its place in its watcher's `subscriptions`.
    subscribers: HashMap<Value, BTreeMap<(Part, Number), usize>>,
    /// A stack of those that the changes being announced have set off.
    pub due: Vec<Number>,
    /// Those whose functions are running, innermost last.
    pub running: Vec<Number>,
    pub count: Number,
    /// How many [epochs](super::Signs::epoch) there have been, and the one that began with the
    /// latest change of a subscription. It is that of the code outside any watcher.
    epochs: usize,
    base_epoch: usize,
}

impl Watchers {
    pub fn stop_running(&mut self) {
        self.due.clear();
        for number in std::mem::take(&mut self.running) {
            self.alive.entry(number).and_modify(|watcher| watcher.is_running = false);
        }
    }

    pub fn innermost(&mut self) -> Option<&mut Watcher> {
        self.alive.get_mut(self.running.last()?)
    }

    fn outdate_epochs(&mut self) {
        self.epochs += 1;
        self.base_epoch = self.epochs;
    }

    /// The epoch, and the running watcher.
    pub fn state(&mut self) -> (usize, Option<&Watcher>) {
        let Some(watcher) = self.running.last().and_then(|it| self.alive.get_mut(it)) else {
            return (self.base_epoch, None);
        };
        if watcher.epoch <= self.base_epoch {
            self.epochs += 1;
            watcher.epoch = self.epochs;
        }
        (watcher.epoch, Some(watcher))
    }

    /// Says whether the subscription is new.
    pub fn subscribe(&mut self, number: Number, object: Value, part: Part) -> bool {
        let Some(watcher) = self.alive.get_mut(&number) else { return false };
        let place = watcher.confirmed;
        if watcher.subscriptions.get(place) == Some(&(object, part)) {
            watcher.confirmed += 1;
            return false;
        }
        let known = self.subscribers.get(&object).and_then(|it| it.get(&(part, number)));
        if known.is_some_and(|known| *known < place) {
            return false;
        }
        let outdated = watcher.subscriptions.split_off(place);
        watcher.subscriptions.push((object, part));
        watcher.confirmed += 1;
        self.unsubscribe(number, outdated);
        self.subscribers.entry(object).or_default().insert((part, number), place);
        object.set_watched(true);
        true
    }

    pub fn unsubscribe(&mut self, number: Number, subscriptions: Vec<(Value, Part)>) {
        self.outdate_epochs();
        for (object, part) in subscriptions {
            let Some(subscribers) = self.subscribers.get_mut(&object) else { continue };
            subscribers.remove(&(part, number));
            if subscribers.is_empty() {
                self.subscribers.remove(&object);
                object.set_watched(false);
            }
        }
    }

    /// The running watcher has seen every change so far. What it did not read no longer counts.
    /// Gives its `reader`.
    pub fn end_test(&mut self) -> Option<Number> {
        let number = *self.running.last()?;
        let watcher = self.alive.get_mut(&number)?;
        watcher.is_stale = false;
        let reader = watcher.reader;
        if watcher.confirmed < watcher.subscriptions.len() {
            let outdated = watcher.subscriptions.split_off(watcher.confirmed);
            self.unsubscribe(number, outdated);
        }
        reader
    }

    /// Who is reading, by the sign: `true` for the running watcher, or else another's number.
    pub fn reader(&self, sign: Value) -> Option<Number> {
        match sign {
            Value::TRUE => self.running.last().copied(),
            _ => sign.as_number().map(|number| number as Number),
        }
    }

    /// With no parts named, it is all of them that have changed.
    pub fn make_due(&mut self, object: Value, parts: &[Part]) {
        let Some(subscribers) = self.subscribers.get(&object) else { return };
        // Searching costs more than looking at a few.
        if parts.is_empty() || subscribers.len() < 8 {
            let changed = subscribers.keys().filter(|it| parts.is_empty() || parts.contains(&it.0));
            return self.due.extend(changed.map(|(_, number)| number));
        }
        for &part in parts {
            let range = subscribers.range((part, 0)..=(part, Number::MAX));
            self.due.extend(range.map(|((_, number), _)| number));
        }
    }
}
