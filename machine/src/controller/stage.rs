//! A looping call, from its start to its end.

use super::Controller;
use crate::clock::seconds;
use crate::function::{Action, Function};
use crate::{Channel, PerChannel};

const HOT_ENOUGH_WITHIN: f32 = 1.0;

#[derive(Debug)]
pub(super) struct Stage {
    pub function: &'static Function,
    /// Its first argument: what it holds, ramps to or heats to.
    goal: f32,
    /// Its last argument, where that is a time.
    seconds: f32,
    /// Where a ramp starts. The program ends the ramp by stopping the pump.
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
                let start = match self.settings_at_tick[target] {
                    0.0 => self.read(from).clamp(0.0, most),
                    handed_over => handed_over,
                };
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
        if let Some((target, value)) = self.ramp_after(0.0) {
            self.settings[target] = value;
        }
    }

    /// The target that is being ramped, and its value this many seconds from now.
    fn ramp_after(&self, lead: f32) -> Option<(Channel, f32)> {
        let stage = self.stage.as_ref()?;
        let left = 1.0 - ((seconds(self.stage_ticks) + lead) / stage.seconds).min(1.0);
        Some((stage.function.target()?, stage.goal + (stage.ramp_start? - stage.goal) * left))
    }

    /// The settings as the loops see them. The pressure loop trails a ramp by its settling time,
    /// so it aims that far ahead, though never past the ramp's end.
    pub(super) fn aims(&self) -> PerChannel<f32> {
        let mut aims = self.settings;
        let target = Channel::TargetPressure;
        if self.ramp_after(0.0) == Some((target, aims[target]))
            && let Some((_, ahead)) = self.ramp_after(self.loops.pressure_settle_seconds())
        {
            // Zero would turn the loop off, and leave the pump to a flow target.
            aims[target] = if ahead > 0.0 { ahead } else { aims[target] };
        }
        aims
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
