//! Timers and listeners.

use std::collections::BTreeMap;

use esofs_vm::{Array, Outcome, Str, Value, Vm};
use foldhash::HashMap;

use super::held::Held;

/// When a timer is due in microseconds of planned time, then its id. Planned time moves only as
/// timers fire, so their order does not depend on how fast the machine is.
pub type Turn = (u64, u32);

pub struct Timer {
    /// The function, and an array of its arguments.
    pub call: Held,
    /// By the host's clock.
    pub due: f64,
    pub period: Option<f64>,
}

#[derive(Default)]
pub struct Events {
    pub timers: BTreeMap<Turn, Timer>,
    pub turns: HashMap<u32, Turn>,
    pub planned_now: u64,
    pub last_id: u32,
    /// Each is a kind of event and a function.
    pub listeners: Vec<Held>,
    pub has_input_ended: bool,
}

impl Events {
    pub fn plan(&mut self, id: u32, delay: f64, timer: Timer) {
        let turn = (self.planned_now + (delay * 1000.0) as u64, id);
        self.turns.insert(id, turn);
        self.timers.insert(turn, timer);
    }

    /// The listeners for this kind of event, each with its place among them all.
    pub fn listeners_of(&self, vm: &Vm, kind: Str) -> Outcome<Vec<(usize, Value)>> {
        let mut found = Vec::new();
        for (place, pair) in self.listeners.iter().filter_map(pair_in).enumerate() {
            vm.poll()?;
            found.extend((pair.at(0).as_string() == Some(kind)).then(|| (place, pair.at(1))));
        }
        Ok(found)
    }
}

pub fn hold_pair(vm: &mut Vm, pair: [Value; 2]) -> Outcome<Held> {
    let pair = vm.new_array(&pair)?;
    Held::new(vm, pair)
}

pub fn pair_in(held: &Held) -> Option<Array> {
    held.get().as_array()
}
