//! Timers, and the events that lines of input stand for.

use std::time::Duration;

use esofs_vm::{Call, Native, Outcome, Value, Vm};

use super::state::Runtime;
use super::tables::{Timer, hold_pair, pair_in};
use super::values::{call_with, expect_function, string};

const FRAME_MILLISECONDS: f64 = 16.0;
/// As in JavaScript, the longest delay is a 32-bit number of milliseconds.
const LONGEST_DELAY: f64 = i32::MAX as f64;

pub static FUNCTIONS: &[Native] = &[
    Native::new("setTimeout", 2, |vm, call| timer(vm, call, "setTimeout", false)),
    Native::new("setInterval", 2, |vm, call| timer(vm, call, "setInterval", true)),
    Native::new("requestAnimationFrame", 1, |vm, call| {
        let time = Runtime::of(vm)?.events.borrow().planned_now as f64 / 1000.0;
        let arguments =
            [call.argument(0), FRAME_MILLISECONDS.into(), (time + FRAME_MILLISECONDS).into()];
        timer(vm, Call { arguments: &arguments, ..call }, "requestAnimationFrame", false)
    }),
    Native::new("clearTimeout", 1, cancel),
    Native::new("clearInterval", 1, cancel),
    Native::new("cancelAnimationFrame", 1, cancel),
    Native::new("addEventListener", 2, listen),
    Native::new("removeEventListener", 2, |vm, call| {
        let (runtime, kind) = (Runtime::of(vm)?, vm.to_string(call.argument(0))?);
        let mut events = runtime.events.borrow_mut();
        let mut found = events.listeners_of(vm, kind)?;
        found.retain(|(_, listener)| *listener == call.argument(1));
        let (mut places, mut found) = (0.., found.into_iter().peekable());
        events.listeners.retain(|_| {
            let place = places.next();
            found.next_if(|(at, _)| Some(*at) == place).is_none()
        });
        Ok(Value::UNDEFINED)
    }),
];

/// `(kind, function)`, for `after`.
pub static LISTEN: Native = Native::new("after", 2, listen);

fn listen(vm: &mut Vm, call: Call) -> Outcome {
    let kind = vm.to_string(call.argument(0))?.into();
    let held = hold_pair(vm, [kind, expect_function(call.argument(1), "addEventListener")?])?;
    Runtime::of(vm)?.events.borrow_mut().listeners.push(held);
    Ok(Value::UNDEFINED)
}

fn timer(vm: &mut Vm, call: Call, name: &str, repeats: bool) -> Outcome {
    let runtime = Runtime::of(vm)?;
    let delay = vm.to_number(call.argument(1))?;
    let delay = if delay > 0.0 { delay.min(LONGEST_DELAY) } else { 0.0 };
    let arguments = vm.new_array(call.arguments.get(2..).unwrap_or_default())?.into();
    let timer = Timer {
        call: hold_pair(vm, [expect_function(call.argument(0), name)?, arguments])?,
        due: vm.host().now() + delay,
        period: repeats.then_some(delay.max(1.0)),
    };
    let mut events = runtime.events.borrow_mut();
    events.last_id = events.last_id.wrapping_add(1);
    let id = events.last_id;
    events.plan(id, delay, timer);
    Ok(f64::from(id).into())
}

fn cancel(vm: &mut Vm, call: Call) -> Outcome {
    let runtime = Runtime::of(vm)?;
    let mut events = runtime.events.borrow_mut();
    let turn = call.argument(0).as_number().and_then(|id| events.turns.remove(&(id as u32)));
    turn.and_then(|turn| events.timers.remove(&turn));
    Ok(Value::UNDEFINED)
}

impl Runtime {
    /// A REPL's input is its entries, so none of it is an event.
    pub fn ignore_input(&self) {
        self.events.borrow_mut().has_input_ended = true;
    }

    /// An entry that failed or was interrupted must not hold up the next.
    pub(super) fn drop_timers(&self) {
        let mut events = self.events.borrow_mut();
        events.turns.clear();
        events.timers.clear();
    }

    /// Fires a timer that is due, or else delivers a line of input, or else waits for a timer.
    /// Says whether anything was left to do.
    pub(super) fn deliver(&self, vm: &mut Vm) -> Outcome<bool> {
        let events = self.events.borrow();
        let listens = !events.listeners.is_empty() && !events.has_input_ended;
        let due = events.timers.first_key_value().map(|(_, timer)| timer.due);
        drop(events);
        let left = |vm: &Vm, due: f64| {
            Duration::from_secs_f64((due - vm.host().now()).clamp(0.0, LONGEST_DELAY) / 1000.0)
        };
        let has_line = |wait: Duration| -> Outcome<bool> {
            Ok(!wait.is_zero() && vm.host().wait_for_input(wait)?)
        };
        match due {
            None if !listens => return Ok(false),
            Some(due) if !(listens && has_line(left(vm, due))?) => {
                vm.host().sleep(left(vm, due))?;
                self.fire_first_timer(vm)?;
            }
            _ => self.deliver_line(vm)?,
        }
        Ok(true)
    }

    fn fire_first_timer(&self, vm: &mut Vm) -> Outcome<()> {
        let mut events = self.events.borrow_mut();
        let Some(((planned, id), timer)) = events.timers.pop_first() else { return Ok(()) };
        events.planned_now = planned;
        let call = pair_in(&timer.call);
        if let Some(period) = timer.period {
            events.plan(id, period, Timer { due: timer.due + period, ..timer });
        } else {
            events.turns.remove(&id);
        }
        drop(events);
        call.map_or(Ok(()), |call| {
            call_with(vm, call.at(0), Value::UNDEFINED, call.at(1)).map(drop)
        })
    }

    /// `keydown a` is the event `{ type: "keydown", key: "a" }`.
    fn deliver_line(&self, vm: &mut Vm) -> Outcome<()> {
        let Some(line) = vm.host().read_line()? else {
            self.events.borrow_mut().has_input_ended = true;
            return Ok(());
        };
        let _room = vm.borrow_room(line.len())?;
        let line = line.trim_start();
        let (kind, key) =
            line.split_once(' ').map_or((line, None), |(kind, key)| (kind, Some(key)));
        let (kind, listeners) = (vm.new_string(kind)?, vm.new_array(&[])?);
        let found = self.events.borrow().listeners_of(vm, kind)?;
        found.into_iter().try_for_each(|(_, listener)| listeners.push(vm, listener))?;
        let key = key.map_or(Ok(Value::UNDEFINED), |key| string(vm, key))?;
        let event = vm.new_record(&[("type", kind.into()), ("key", key)])?.into();
        listeners.values().try_for_each(|listener| vm.call(listener, &[event]).map(drop))
    }
}
