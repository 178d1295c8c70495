//! What is known of the looping call that is open, and of how the next is to run.

use crate::Channel;
use crate::function::{Action, Curve, Function};

#[derive(Debug)]
pub(super) struct Stage {
    pub function: &'static Function,
    pub seconds: f32,
    /// The program ends it by stopping the pump.
    pub ramp: Option<Ramp>,
    /// The target by which it drives the pump, until the program stops the pump.
    pub held: Option<Channel>,
    pub is_pressed: bool,
}

#[derive(Debug)]
pub(super) struct Ramp {
    pub start: f32,
    pub goal: f32,
    pub seconds: f32,
    pub curve: Curve,
    pub power: f32,
    /// In place of time: a channel, its value at the start, and how much it is to gain.
    pub along: Option<(Channel, f32, f32)>,
}

/// What the program has asked for, for the rest of its run or for its next stage.
#[derive(Debug, Default)]
pub(super) struct Modes {
    pub checks_on_entry: bool,
    pub relieves_pressure: bool,
    pub rests_pump: bool,
    pub runs_to_weight: bool,
    pub ramps_by: Option<(Channel, f32)>,
}

impl Stage {
    pub fn release_pump(&mut self) {
        (self.ramp, self.held) = (None, None);
    }

    pub fn owns_pump(&self) -> bool {
        matches!(self.function.action, Action::Hold(_) | Action::Ramp { .. })
    }
}
