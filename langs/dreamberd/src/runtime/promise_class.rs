//! `Promise` itself, and its functions that make one promise of many.

use esofs_vm::library::{AGGREGATE_ERROR, INSTANCE_OF};
use esofs_vm::{Array, Call, Failure, Native, Outcome, Value, Vm, describe};

use super::promises::{Awaited, awaited, is_promise, pending, reason_of, resolvers};
use super::spread::items;
use super::state::Runtime;
use super::values::expect_function;

/// `new Promise((resolve, reject) => ...)`
pub static PROMISE: Native = Native::new("Promise", 1, |vm, call| {
    let (begin, promise) = (expect_function(call.argument(0), "Promise")?, pending(vm)?);
    let resolvers = resolvers(vm, promise)?;
    let begun = vm.call(begin, &resolvers);
    begun.map(drop).or_else(|failure| Runtime::of(vm)?.fail(vm, promise, failure)).map(|()| promise)
})
.with_members(STATICS);

/// `(value, class)`
pub static IS_INSTANCE: Native = Native::new("instanceof", 2, |vm, call| {
    if call.argument(1) == vm.native(&PROMISE)? {
        return Ok(is_promise(vm, call.argument(0)).into());
    }
    (INSTANCE_OF.function)(vm, call)
});

static STATICS: &[Native] = &[
    Native::new("resolve", 1, |vm, call| {
        let promise = pending(vm)?;
        Runtime::of(vm)?.resolve(vm, promise, call.argument(0)).map(|()| promise)
    }),
    Native::new("reject", 1, |vm, call| {
        let promise = pending(vm)?;
        Runtime::of(vm)?.reject(vm, promise, call.argument(0), None).map(|()| promise)
    }),
    Native::new("withResolvers", 0, |vm, _| {
        let promise = pending(vm)?;
        let [resolve, reject] = resolvers(vm, promise)?;
        Ok(vm.new_record(&[("promise", promise), ("resolve", resolve), ("reject", reject)])?.into())
    }),
    Native::new("all", 1, |vm, call| combine(vm, call, "all", [false, true], Some(&ALL))),
    Native::new("allSettled", 1, |vm, call| {
        combine(vm, call, "allSettled", [false, false], Some(&ALL_SETTLED))
    }),
    Native::new("any", 1, |vm, call| combine(vm, call, "any", [true, false], Some(&ANY))),
    Native::new("race", 1, |vm, call| combine(vm, call, "race", [true, true], None)),
];

static IGNORE: Native = Native::new("", 0, |_, _| Ok(Value::UNDEFINED));

/// `decides` says whether the first value settles the whole, and whether the first rejection does.
/// `gather` settles it once every item has come.
fn combine(
    vm: &mut Vm,
    call: Call,
    name: &str,
    decides: [bool; 2],
    gather: Option<&'static Native>,
) -> Outcome {
    let given = call.argument(0);
    let Some(items) = items(vm, given)?.filter(|_| !given.is_number()) else {
        let message = format!("`Promise.{name}` needs an array, not {}", describe(given));
        return Err(
            Failure::new(message).help(format!("write `Promise.{name}([first(), second()])`"))
        );
    };
    let (runtime, promise, ignore) = (Runtime::of(vm)?, pending(vm)?, vm.native(&IGNORE)?);
    let resolvers = resolvers(vm, promise)?;
    let handlers = [0, 1].map(|it| if decides[it] { resolvers[it] } else { ignore });
    for item in items.values() {
        if decides[0] || !matches!(awaited(vm, item)?, Awaited::Value(_)) {
            runtime.call_later(vm, handlers, item)?;
        }
    }
    if let Some(gather) = gather {
        let progress = vm.new_array(&[promise, items.into(), 0.into()])?;
        let gather = vm.new_native(gather, progress.into())?;
        vm.call(gather, &[])?;
    }
    Ok(promise)
}

static ALL: Native = Native::new("all", 0, |vm, call| {
    let keep =
        |_: &mut Vm, item| Ok(if let Awaited::Value(value) = item { Some(value) } else { None });
    resolve_with(vm, call, &ALL, keep)
});

static ALL_SETTLED: Native = Native::new("allSettled", 0, |vm, call| {
    resolve_with(vm, call, &ALL_SETTLED, |vm, item| {
        let (status, outcome) = match item {
            Awaited::Value(value) => ("fulfilled", ("value", value)),
            Awaited::Rejected(it) | Awaited::Pending(it) => {
                ("rejected", ("reason", reason_of(vm, it)?))
            }
        };
        let status = ("status", vm.intern(status)?.into());
        Ok(Some(vm.new_record(&[status, outcome])?.into()))
    })
});

static ANY: Native = Native::new("any", 0, |vm, call| {
    let keep = |vm: &mut Vm, item| match item {
        Awaited::Rejected(promise) => reason_of(vm, promise).map(Some),
        _ => Ok(None),
    };
    if let Some((promise, reasons)) = gather(vm, call, &ANY, keep)? {
        let (class, message) =
            (vm.native(AGGREGATE_ERROR)?, vm.intern("All promises were rejected")?);
        let error = vm.call(class, &[reasons.into(), message.into()])?;
        Runtime::of(vm)?.reject(vm, promise, error, None)?;
    }
    Ok(Value::UNDEFINED)
});

/// What is kept of an item that has come. `None` ends the gathering.
type Keep = fn(&mut Vm, Awaited) -> Outcome<Option<Value>>;

fn resolve_with(vm: &mut Vm, call: Call, itself: &'static Native, keep: Keep) -> Outcome {
    if let Some((promise, kept)) = gather(vm, call, itself, keep)? {
        Runtime::of(vm)?.resolve(vm, promise, kept.into())?;
    }
    Ok(Value::UNDEFINED)
}

/// The call's data is `[promise, items, how many have come]`. Each item gives way to what is kept
/// of it, and the native runs again after any that it must wait for. Gives the first two at the end.
fn gather(
    vm: &mut Vm,
    call: Call,
    itself: &'static Native,
    keep: Keep,
) -> Outcome<Option<(Value, Array)>> {
    let Some((progress, items)) =
        call.data.as_array().and_then(|it| Some((it, it.at(1).as_array()?)))
    else {
        return Ok(None);
    };
    for place in progress.at(2).as_number().unwrap_or_default() as usize..items.len() {
        let item = awaited(vm, items.at(place))?;
        if let Awaited::Pending(promise) = item {
            progress.set(vm, 2, place.into())?;
            let again = vm.new_native(itself, call.data)?;
            return Runtime::of(vm)?.call_later(vm, [again; 2], promise).map(|_| None);
        }
        let Some(kept) = keep(vm, item)? else { return Ok(None) };
        items.set(vm, place, kept)?;
    }
    Ok(Some((progress.at(0), items)))
}
