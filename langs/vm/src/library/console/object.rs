//! The `console` object. What Node writes to its error stream is a warning here.

use esofs_grammar::Diagnostic;

use super::table::table;
use crate::convert::{excerpt, shortened};
use crate::{Array, Call, Key, Native, Object, Outcome, Str, Text, Units, Value, Vm};

/// The data that a console's functions share is an array of these.
const FORMAT: usize = 0;
const GROUPS: usize = 1;
const COUNTS: usize = 2;
const TIMERS: usize = 3;
const WARNED_BYTES: usize = 4;

/// A longer warning is cut short.
const LONGEST_WARNING: usize = 1 << 16;
/// What a warning takes to keep and to show, beyond its text.
const WARNING_BYTES: usize = 128;

static FUNCTIONS: &[Native] = &[
    Native::new("log", 0, log),
    Native::new("info", 0, log),
    Native::new("debug", 0, log),
    Native::new("dir", 0, |vm, call| Console::of(call).log(vm, &[call.argument(0)])),
    Native::new("error", 0, |vm, call| Console::of(call).warn(vm, "", call.arguments)),
    Native::new("warn", 0, |vm, call| Console::of(call).warn(vm, "", call.arguments)),
    Native::new("trace", 0, |vm, call| Console::of(call).warn(vm, "Trace", call.arguments)),
    Native::new("assert", 0, |vm, call| match vm.is_truthy(call.argument(0)) {
        true => Ok(Value::UNDEFINED),
        false => Console::of(call).warn(vm, "Assertion failed", call.rest(1)),
    }),
    Native::new("table", 1, |vm, call| match table(vm, call.argument(0), call.argument(1))? {
        Some(text) => Console::of(call).print(vm, text.units()),
        None => Console::of(call).log(vm, &[call.argument(0)]),
    }),
    Native::new("group", 0, group),
    Native::new("groupCollapsed", 0, group),
    Native::new("groupEnd", 0, |_, call| {
        Console::of(call).add(GROUPS, -1.0);
        Ok(Value::UNDEFINED)
    }),
    Native::new("count", 0, |vm, call| {
        let (counts, label) = labelled(vm, call, COUNTS)?;
        let count = counts.get(vm, label.into()).and_then(Value::as_number).unwrap_or(0.0) + 1.0;
        counts.set(vm, label.into(), count.into())?;
        Console::of(call).report(vm, label, &count.to_string(), &[])
    }),
    Native::new("countReset", 0, |vm, call| {
        let (counts, label) = labelled(vm, call, COUNTS)?;
        counts.remove(vm, label.into()).map(|()| Value::UNDEFINED)
    }),
    Native::new("time", 0, |vm, call| {
        let (timers, label) = labelled(vm, call, TIMERS)?;
        let start = timers.get(vm, label.into()).unwrap_or_else(|| vm.host().now().into());
        timers.set(vm, label.into(), start).map(|()| Value::UNDEFINED)
    }),
    Native::new("timeLog", 0, |vm, call| read_timer(vm, call, false)),
    Native::new("timeEnd", 0, |vm, call| read_timer(vm, call, true)),
    // As in Node, when the output is not a terminal.
    Native::new("clear", 0, |_, _| Ok(Value::UNDEFINED)),
];

/// `format` is the language's function from the arguments of `log` to its line, as a string.
pub fn new_console(vm: &mut Vm, format: Value) -> Outcome {
    let (counts, timers) = (vm.new_object()?.into(), vm.new_object()?.into());
    let state = vm.new_array(&[format, Value::int(0), counts, timers, Value::int(0)])?;
    let console = vm.new_object()?;
    for native in FUNCTIONS {
        let (key, function) =
            (vm.intern(native.name)?.into(), vm.new_native(native, state.into())?);
        vm.define(console, key, function)?;
    }
    Ok(console.into())
}

#[derive(Clone, Copy)]
struct Console(Array);

impl Console {
    fn of(call: Call) -> Self {
        Self(call.data.as_array().expect("`new_console` makes each of these functions"))
    }

    /// Gives the new count, which is never below zero.
    fn add(self, counter: usize, amount: f64) -> f64 {
        let sum = (self.0.at(counter).as_number().unwrap_or(0.0) + amount).max(0.0);
        self.0.replace(counter, Some(sum.into()));
        sum
    }

    fn format(self, vm: &mut Vm, values: &[Value]) -> Outcome<Str> {
        let line = vm.call(self.0.at(FORMAT), values)?;
        vm.to_string(line)
    }

    fn log(self, vm: &mut Vm, values: &[Value]) -> Outcome {
        let line = self.format(vm, values)?;
        self.print(vm, line.units())
    }

    /// Indents each line by the open groups.
    fn print(self, vm: &mut Vm, units: Units) -> Outcome {
        let (indent, mut text, mut start) =
            (2 * self.add(GROUPS, 0.0) as usize, Text::default(), 0);
        let ends =
            (1..=units.len()).filter(|&end| indent > 0 && units.get(end - 1) == Some(b'\n'.into()));
        for end in ends.chain([units.len()]) {
            text.push_repeated(vm, Units::Narrow(b" "), indent)?;
            text.push(vm, units.slice(std::mem::replace(&mut start, end)..end))?;
        }
        text.push_str(vm, "\n")?;
        text.print(vm).map(|()| Value::UNDEFINED)
    }

    /// Prints `label: figure`, then any more values.
    fn report(self, vm: &mut Vm, label: Str, figure: &str, more: &[Value]) -> Outcome {
        let mut text = Text::default();
        text.push(vm, label.units())?;
        text.push_str(vm, &format!(": {figure}"))?;
        for &value in more {
            let shown = self.format(vm, &[value])?;
            text.push_str(vm, " ")?;
            text.push(vm, shown.units())?;
        }
        self.print(vm, text.units())
    }

    /// Warnings are kept with a run's result, so they have a limit as output has.
    fn warn(self, vm: &mut Vm, heading: &str, values: &[Value]) -> Outcome {
        let text = shortened(self.format(vm, values)?, LONGEST_WARNING);
        let colon = if heading.is_empty() || values.is_empty() { "" } else { ": " };
        let total = self.add(WARNED_BYTES, (text.len() + WARNING_BYTES) as f64);
        if vm.host().limits().output.is_some_and(|limit| total > limit as f64) {
            return Err(vm.host().limits().too_much_output().into());
        }
        vm.host().warn(Diagnostic::warning(format!("{heading}{colon}{text}")));
        Ok(Value::UNDEFINED)
    }
}

fn log(vm: &mut Vm, call: Call) -> Outcome {
    Console::of(call).log(vm, call.arguments)
}

fn group(vm: &mut Vm, call: Call) -> Outcome {
    if !call.arguments.is_empty() {
        log(vm, call)?;
    }
    Console::of(call).add(GROUPS, 1.0);
    Ok(Value::UNDEFINED)
}

/// The counts or the timers, and the label that the call names.
fn labelled(vm: &mut Vm, call: Call, table: usize) -> Outcome<(Object, Str)> {
    let label = if call.given(0).is_some() { call.string(vm, 0)? } else { vm.intern("default")? };
    Ok((Console::of(call).0.at(table).as_object().expect("`new_console` makes both tables"), label))
}

fn read_timer(vm: &mut Vm, call: Call, ends: bool) -> Outcome {
    let (console, (timers, label)) = (Console::of(call), labelled(vm, call, TIMERS)?);
    let Some(start) = timers.get(vm, Key::from(label)).and_then(Value::as_number) else {
        return console.warn(vm, &format!("no timer is called `{}`", excerpt(label)), &[]);
    };
    if ends {
        timers.remove(vm, label.into())?;
    }
    let figure = match vm.host().now() - start {
        elapsed @ 1000.0.. => format!("{:.3}s", elapsed / 1000.0),
        elapsed => format!("{}ms", (elapsed * 1000.0).round() / 1000.0),
    };
    console.report(vm, label, &figure, if ends { &[] } else { call.rest(1) })
}
