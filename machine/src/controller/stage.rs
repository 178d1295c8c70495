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
    ramp_start: Option<f32>,
    /// The target by which it drives the pump, until the program stops the pump.
    held: Option<Channel>,
    pub is_pressed: bool,
}

impl Stage {
    pub fn release_pump(&mut self) {
        (self.ramp_start, self.held) = (None, None);
    }

    fn owns_pump(&self) -> bool {
        matches!(self.function.action, Action::Hold(_) | Action::Ramp { .. })
    }
}

impl Controller {
    /// The arguments have been vetted.
    pub fn begin_stage(&mut self, function: &'static Function, arguments: &[f32]) {
        let [goal, seconds] = [arguments.first(), arguments.last()].map(|n| *n.unwrap_or(&0.0));
        let mut stage =
            Stage { function, goal, seconds, ramp_start: None, held: None, is_pressed: false };
        stage.held = function.target().filter(|_| stage.owns_pump());
        match function.action {
            Action::Heat => {
                self.set(Channel::TargetTemperature, goal);
                self.idle_ticks = 0;
            }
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
        // A cap of 0 is no cap, but a stage that holds 0 must not leave the pump to its cap.
        if self.stage.as_ref().and_then(|stage| stage.held).is_some_and(|held| aims[held] == 0.0) {
            (aims[Channel::TargetPressure], aims[Channel::TargetFlow]) = (0.0, 0.0);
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

    /// The program ends a stage. If it is a whole tick late in that, the pump does not wait for it.
    pub(super) fn stop_pump_if_overdue(&mut self) {
        let ticks = self.stage_ticks;
        let is_overdue = |stage: &Stage| ticks > 1 && seconds(ticks - 1) >= stage.seconds;
        if self.stage.as_ref().is_some_and(|stage| stage.owns_pump() && is_overdue(stage)) {
            self.stop_pump();
        }
    }

    pub fn awaits_button(&self) -> bool {
        let is_waiting = |it: &Stage| it.function.action == Action::WaitForButton && !it.is_pressed;
        self.stage.as_ref().is_some_and(is_waiting)
    }

    /// The valve stays as it is, so a wait between two stages keeps the puck's pressure.
    pub fn end_stage(&mut self) {
        if self.stage.take().is_some_and(|stage| stage.owns_pump()) {
            self.stop_pump();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Controller;
    use crate::Profile;
    use crate::backend::simulator::Simulator;
    use crate::function::FUNCTIONS;

    #[test]
    fn the_pump_stops_a_tick_after_its_time_if_the_program_is_held_up() {
        for name in ["run_flow", "run_pressure", "ramp_flow", "ramp_pressure"] {
            let mut controller =
                Controller::new(Box::new(Simulator::default()), Profile::default());
            controller.start_run("starved", Default::default());
            let function = FUNCTIONS.iter().find(|it| it.name == name).unwrap();
            controller.begin_stage(function, &[2.0, 1.0]);
            (0..20).for_each(|_| controller.tick(1));
            assert!(controller.outputs.pump > 0.0, "{name}");
            controller.tick(1);
            assert_eq!(controller.outputs.pump, 0.0, "{name}");
        }
    }
}
