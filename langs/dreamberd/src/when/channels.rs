//! The records that watchers are made of, and the natives that do what is rare with them.
//!
//! | Record | Holds |
//! | --- | --- |
//! | A channel | an array of watchers, oldest first; one that read a thing twice is in it twice |
//! | A watcher | `run`, its `state`, its `number` in order of age, and a chain of links from `first` |
//! | A link | one subscription: the `source` and `key` that were read, their `channel`, and `next` |
//! | An object's parts | its `whole` channel, a `named` one for each member, and their `count` of links |
//!
//! A variable has its channels beside it, and an array or an object has its parts attached.
//! An array's elements count as its whole, since an insertion moves them all.

use esofs_vm::tree::Expression;
use esofs_vm::{Array, Intrinsic, Key, Native, Object, Outcome, Value, Vm};

use crate::tree::{Code, NOWHERE};

// A watcher's states. It is stale if something that it reads has changed since its test.
// They are no numbers, as those take longer to compare.
pub const IDLE: bool = false;
pub const RUNNING: bool = true;
pub const STALE: Expression = Expression::Null;

// Values that no program can have: the key of all of an object, the key of a source that is
// itself a channel, and the `run` of a watcher that has ended.
pub static WHOLE: Native = Native::new("whole", 0, |_, _| Ok(Value::UNDEFINED));
pub static ITSELF: Native = Native::new("itself", 0, |_, _| Ok(Value::UNDEFINED));
pub static ENDED: Native = Native::new("ended", 0, |_, _| Ok(Value::UNDEFINED));

pub fn new_channel() -> Expression {
    Expression::Array(Vec::new(), NOWHERE)
}

/// `===` for records and names, which is one instruction.
pub fn identical(left: impl Code, right: impl Code) -> Expression {
    static IDENTICAL: Native =
        Native::new("when", 2, |_, call| Ok((call.argument(0) == call.argument(1)).into()))
            .inlined_as(Intrinsic::Identical);
    IDENTICAL.call([left.code(), right.code()])
}

/// `(object)`: its parts, or `undefined`.
pub static PARTS: Native = Native::new("when", 1, |vm, call| Ok(parts(vm, call.argument(0))))
    .inlined_as(Intrinsic::Lookup(parts));

extern "C" fn parts(vm: &Vm, object: Value) -> Value {
    vm.attachment(object).unwrap_or(Value::UNDEFINED)
}

/// `(object)`: makes writing to it cheap again, once it has no subscribers.
pub static DROP_PARTS: Native = Native::new("when", 1, |vm, call| {
    vm.detach(call.argument(0));
    Ok(Value::UNDEFINED)
});

/// `(source, key)`: that part's channel, or `undefined` if the source can never change.
pub static OPEN: Native = Native::new("when", 2, |vm, call| {
    let (source, key) = (call.argument(0), call.argument(1));
    let name = match (source.as_array(), source.as_object()) {
        (None, None) => return Ok(Value::UNDEFINED),
        (Some(_), _) if !is_length(key) => None,
        _ if key == vm.native(&WHOLE)? => None,
        _ => Some(vm.to_key(key)?),
    };
    let parts = vm.attachment(source).map_or_else(|| attach_parts(vm, source), Ok)?;
    name.map_or(Ok(()), |name| open_named(vm, parts, name))?;
    match (name, field(vm, parts, "named")?.as_object()) {
        (Some(name), Some(named)) => Ok(named.get(vm, name).unwrap_or(Value::UNDEFINED)),
        _ => field(vm, parts, "whole"),
    }
});

/// `(object, key that was written, whether its length changed, key that was read)`: whether a
/// watcher would hear of that edit.
pub static TOUCHES: Native = Native::new("when", 4, |vm, call| {
    let [object, written, is_resized, read] = [0, 1, 2, 3].map(|index| call.argument(index));
    Ok(match object.as_array() {
        Some(_) => !is_length(read) || is_length(written) || is_resized == Value::TRUE,
        None => vm.to_key(written)? == vm.to_key(read)?,
    }
    .into())
});

fn is_length(key: Value) -> bool {
    key.as_string().is_some_and(|name| name.len() == 6 && name.as_ascii() == Some("length"))
}

fn attach_parts(vm: &mut Vm, source: Value) -> Outcome {
    let (whole, named) = (vm.new_array(&[])?.into(), vm.new_object()?.into());
    let fields = [("whole", whole), ("named", named), ("count", 0.into()), ("unheard", 0.into())];
    let parts = vm.new_record(&fields)?.into();
    vm.attach(source, parts).map(|()| parts)
}

/// A condition that reads ever new keys leaves empty channels behind, so those go now and then.
fn open_named(vm: &mut Vm, parts: Value, name: Key) -> Outcome<()> {
    const MOST_EMPTY: usize = 32;
    let Some(named) = field(vm, parts, "named")?.as_object() else { return Ok(()) };
    if named.get(vm, name).is_some() {
        return Ok(());
    }
    let links = field(vm, parts, "count")?.as_number().unwrap_or_default() as usize;
    if named.len(vm) > 2 * links + MOST_EMPTY {
        for (name, channel) in named.entries(vm) {
            if channel.as_array().is_some_and(Array::is_empty) {
                named.remove(vm, name)?;
            }
        }
    }
    let channel = vm.new_array(&[])?;
    vm.add_field(named, name, channel.into())
}

/// `(channel, watcher)`
pub static INSERT: Native = Native::new("when", 2, |vm, call| {
    if let Some((channel, place)) = place_in(vm, call.argument(0), call.argument(1))? {
        channel.splice(vm, place..place, &[call.argument(1)])?;
    }
    Ok(Value::UNDEFINED)
});

/// `(channel, watcher)`, which holds it.
pub static REMOVE: Native = Native::new("when", 2, |vm, call| {
    match place_in(vm, call.argument(0), call.argument(1))? {
        Some((channel, 0)) => _ = channel.shift(),
        Some((channel, place)) => channel.splice(vm, place..place + 1, &[])?,
        None => {}
    }
    Ok(Value::UNDEFINED)
});

/// `(channel, watcher)`
pub static HOLDS: Native = Native::new("when", 2, |vm, call| {
    let found = place_in(vm, call.argument(0), call.argument(1))?;
    Ok(found.is_some_and(|(channel, place)| channel.at(place) == call.argument(1)).into())
});

/// The channel, and how many of its watchers are older than this one.
fn place_in(vm: &mut Vm, channel: Value, watcher: Value) -> Outcome<Option<(Array, usize)>> {
    let (Some(channel), key) = (channel.as_array(), vm.intern("number")?.into()) else {
        return Ok(None);
    };
    let (number, mut low, mut high) = (number_of(vm, watcher, key), 0, channel.len());
    while low < high {
        let middle = low.midpoint(high);
        if number_of(vm, channel.at(middle), key) < number {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    Ok(Some((channel, low)))
}

fn number_of(vm: &Vm, watcher: Value, key: Key) -> u64 {
    watcher.as_object().and_then(|it| it.get(vm, key)?.as_number()).unwrap_or_default() as u64
}

/// `(channels...)`: a new array of their watchers, each once, oldest first.
pub static GATHER: Native = Native::new("when", 1, |vm, call| gather(vm, call.arguments));

/// `(object, channel)`: the same for every channel of the object, and one more.
pub static GATHER_ALL: Native =
    Native::new("when", 2, |vm, call| gather_all(vm, call.argument(0), call.argument(1)));

fn gather_all(vm: &mut Vm, object: Value, other: Value) -> Outcome {
    let parts = parts(vm, object);
    let named = field(vm, parts, "named")?.as_object().map(|named: Object| named.entries(vm));
    let mut channels = vec![other, field(vm, parts, "whole")?];
    channels.extend(named.into_iter().flatten().map(|(_, channel)| channel));
    gather(vm, &channels)
}

fn gather(vm: &mut Vm, channels: &[Value]) -> Outcome {
    let arrays = || channels.iter().filter_map(|channel| channel.as_array());
    let count: usize = arrays().map(Array::len).sum();
    let (_room, mut watchers) =
        (vm.borrow_room(2 * count * size_of::<Value>())?, Vec::with_capacity(count));
    for channel in arrays() {
        watchers.extend((0..channel.len()).map(|place| channel.at(place)));
    }
    if channels.len() > 1 {
        let key = vm.intern("number")?.into();
        watchers.sort_by_key(|watcher| number_of(vm, *watcher, key));
    }
    watchers.dedup();
    Ok(vm.new_array(&watchers)?.into())
}

/// `(newest, watcher)`: takes a watcher out of its function's chain, and gives the newest left.
pub static UNCHAIN: Native = Native::new("when", 2, |vm, call| {
    let (newest, watcher) = (call.argument(0), call.argument(1));
    let (older, key) = (field(vm, watcher, "older")?, vm.intern("older")?);
    let mut younger = newest;
    while younger != watcher && younger.as_object().is_some() {
        let next = field(vm, younger, "older")?;
        if next == watcher {
            vm.set(younger, key.into(), older)?;
        }
        younger = next;
    }
    Ok(if newest == watcher { older } else { newest })
});

/// `undefined` if it is no record.
pub fn field(vm: &mut Vm, record: Value, name: &'static str) -> Outcome {
    let key = vm.intern(name)?.into();
    Ok(record.as_object().and_then(|record| record.get(vm, key)).unwrap_or(Value::UNDEFINED))
}
