//! Timers, and the events that lines of input stand for.

use std::collections::BTreeMap;
use std::time::Duration;

use esofs_vm::{Call, Native, Outcome, Value, Vm};
use foldhash::HashMap;

use super::roots::Root;
use super::{Runtime, expect_function, string, text};

const FRAME_MILLISECONDS: f64 = 16.0;
/// As in JavaScript, the longest delay is a 32-bit number of milliseconds.
const LONGEST_DELAY: f64 = i32::MAX as f64;

/// When a timer is due in microseconds of planned time, then its id. Planned time moves only as
/// timers fire, so their order does not depend on how fast the machine is.
type Turn = (u64, u32);

struct Timer {
    /// An array of the function and its arguments.
    call: Root,
    /// By the host's clock.
    due: f64,
    period: Option<f64>,
}

#[derive(Default)]
pub struct Events {
    timers: BTreeMap<Turn, Timer>,
    turns: HashMap<u32, Turn>,
    planned_now: u64,
    last_id: u32,
    listeners: Vec<(String, Root)>,
    has_input_ended: bool,
}

impl Events {
    fn plan(&mut self, id: u32, delay: f64, timer: Timer) {
        let turn = (self.planned_now + (delay * 1000.0) as u64, id);
        self.turns.insert(id, turn);
        self.timers.insert(turn, timer);
    }
}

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
    Native::new("addEventListener", 2, |vm, call| {
        let (runtime, kind) = (Runtime::of(vm)?, text(vm, call, 0)?);
        let listener = expect_function(call.argument(1), "addEventListener")?;
        let root = runtime.roots.keep(vm, listener)?;
        runtime.events.borrow_mut().listeners.push((kind, root));
        Ok(Value::UNDEFINED)
    }),
    Native::new("removeEventListener", 2, |vm, call| {
        let (runtime, kind) = (Runtime::of(vm)?, text(vm, call, 0)?);
        let listeners = &mut runtime.events.borrow_mut().listeners;
        let is_it = |(its_kind, root): &mut (String, Root)| {
            *its_kind == kind && runtime.roots.get(*root) == call.argument(1)
        };
        listeners.extract_if(.., is_it).for_each(|(_, root)| _ = runtime.roots.release(root));
        Ok(Value::UNDEFINED)
    }),
];

fn timer(vm: &mut Vm, call: Call, name: &str, repeats: bool) -> Outcome {
    let runtime = Runtime::of(vm)?;
    let delay = vm.to_number(call.argument(1))?;
    let delay = if delay > 0.0 { delay.min(LONGEST_DELAY) } else { 0.0 };
    let parts = vm.new_array(call.arguments.get(2..).unwrap_or_default())?;
    parts.splice(vm, 0..0, &[expect_function(call.argument(0), name)?])?;
    let timer = Timer {
        call: runtime.roots.keep(vm, parts.into())?,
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
    if let Some(timer) = turn.and_then(|turn| events.timers.remove(&turn)) {
        runtime.roots.release(timer.call);
    }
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
        for timer in std::mem::take(&mut events.timers).into_values() {
            self.roots.release(timer.call);
        }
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
        let parts = self.roots.get(timer.call);
        if let Some(period) = timer.period {
            events.plan(id, period, Timer { due: timer.due + period, ..timer });
        } else {
            events.turns.remove(&id);
            self.roots.release(timer.call);
        }
        drop(events);
        let Some(parts) = parts.as_array() else { return Ok(()) };
        let result = vm.call(parts.at(0), &parts.values().skip(1).collect::<Vec<_>>());
        // It keeps the arguments alive.
        std::hint::black_box(parts);
        result.map(drop)
    }

    /// `keydown a` is the event `{ type: "keydown", key: "a" }`.
    fn deliver_line(&self, vm: &mut Vm) -> Outcome<()> {
        let Some(line) = vm.host().read_line()? else {
            self.events.borrow_mut().has_input_ended = true;
            return Ok(());
        };
        let line = line.trim_start();
        let (kind, key) =
            line.split_once(' ').map_or((line, None), |(kind, key)| (kind, Some(key)));
        let listeners = vm.new_array(&[])?;
        for (_, root) in self.events.borrow().listeners.iter().filter(|(its, _)| its == kind) {
            listeners.push(vm, self.roots.get(*root))?;
        }
        let kind = string(vm, kind)?;
        let key = key.map_or(Ok(Value::UNDEFINED), |key| string(vm, key))?;
        let event = vm.new_record(&[("type", kind), ("key", key)])?.into();
        listeners.values().try_for_each(|listener| vm.call(listener, &[event]).map(drop))
    }
}
