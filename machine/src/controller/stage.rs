//! A looping call, from its start to its end.

use super::Controller;
use crate::Channel;
use crate::clock::seconds;
use crate::function::{Action, Function};

const HOT_ENOUGH_WITHIN: f32 = 1.0;

#[derive(Debug)]
pub(super) struct Stage {
    pub function: &'static Function,
    /// Its first argument: what it holds, ramps to or heats to.
    goal: f32,
    /// Its last argument, where that is a time.
    seconds: f32,
    /// The reading that a ramp starts from. The program ends the ramp by stopping the pump.
    pub ramp_start: Option<f32>,
    pub is_pressed: bool,
}

impl Controller {
    /// The arguments have been vetted.
    pub fn begin_stage(&mut self, function: &'static Function, arguments: &[f32]) {
        let [goal, seconds] = [arguments.first(), arguments.last()].map(|n| *n.unwrap_or(&0.0));
        let mut stage = Stage { function, goal, seconds, ramp_start: None, is_pressed: false };
        match function.action {
            Action::Heat => self.set(Channel::TargetTemperature, goal),
            Action::Hold(target) => self.take_pump(target, goal),
            Action::Ramp { from, target } => {
                let most = target.accepts(&self.limits).map_or(goal, |range| *range.end());
                let start = self.read(from).clamp(0.0, most);
                stage.ramp_start = Some(start);
                self.take_pump(target, if seconds > 0.0 { start } else { goal });
            }
            Action::Vent => self.stop_water(),
            _ => {}
        }
        self.stage = Some(stage);
        self.stage_ticks = 0;
        self.stages_begun += 1;
    }

    fn take_pump(&mut self, target: Channel, value: f32) {
        self.settings[Channel::Pump] = 0.0;
        self.settings[Channel::Valve] = 1.0;
        self.settings[target] = value;
    }

    pub(super) fn advance_ramp(&mut self) {
        if let Some(stage) = &self.stage
            && let (Some(start), Some(target)) = (stage.ramp_start, stage.function.target())
        {
            let left = 1.0 - (seconds(self.stage_ticks) / stage.seconds).min(1.0);
            self.settings[target] = stage.goal + (start - stage.goal) * left;
        }
    }

    /// Why the open stage is over, if it is.
    pub fn stage_outcome(&self) -> Option<&'static str> {
        let stage = self.stage.as_ref()?;
        let time_is_up = seconds(self.stage_ticks) >= stage.seconds;
        match stage.function.action {
            Action::Heat => {
                let target = self.settings[Channel::TargetTemperature];
                let off_by = (self.read(Channel::Temperature) - target).abs();
                let is_off = (target == 0.0).then_some("heater turned off");
                is_off.or((off_by <= HOT_ENOUGH_WITHIN).then_some("temperature reached"))
            }
            Action::WaitForButton => stage.is_pressed.then_some("button pressed"),
            Action::Ramp { .. } => time_is_up.then_some("ramp finished"),
            _ => time_is_up.then_some("time is up"),
        }
    }

    /// The valve stays as it is, so a wait between two stages keeps the puck's pressure.
    pub fn end_stage(&mut self) {
        if let Some(stage) = self.stage.take()
            && matches!(stage.function.action, Action::Hold(_) | Action::Ramp { .. })
        {
            self.stop_pump();
        }
    }
}
