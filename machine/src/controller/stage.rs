//! A looping call, from its start to its end.

use std::sync::Arc;

use super::Controller;
use super::open_stage::{Ramp, Stage};
use crate::clock::seconds;
use crate::function::{Action, CARRY_ON, Function, Mode};
use crate::{Channel, PerChannel};

const HOT_ENOUGH_WITHIN: f32 = 1.0;
/// How long a stage that runs to its weight may take.
const LONGEST_STAGE: f32 = 300.0;
/// `relieve_pressure` holds this many bar under the limit.
const RELIEF_MARGIN: f32 = 0.5;

impl Controller {
    pub fn choose(&mut self, mode: Mode, arguments: &[f32]) {
        match mode {
            Mode::CheckOnEntry => self.modes.checks_on_entry = true,
            Mode::RelievePressure => {
                self.modes.relieves_pressure = self.lacks(Channel::Pressure).is_none()
            }
            Mode::RestPump => self.modes.rests_pump = true,
            Mode::RunToWeight => self.modes.runs_to_weight = true,
            Mode::RampBy(measure) => {
                self.modes.ramps_by =
                    arguments.first().filter(|&&it| it > 0.0).map(|&it| (measure, it));
            }
        }
    }

    pub fn checks_on_entry(&self) -> bool {
        self.modes.checks_on_entry
    }

    /// The arguments have been vetted.
    pub fn begin_stage(&mut self, function: &'static Function, arguments: &[f32]) {
        let argument = |index: usize, default| arguments.get(index).copied().unwrap_or(default);
        let (goal, along) = (argument(0, 0.0), self.modes.ramps_by.take());
        let mut stage =
            Stage { function, seconds: goal, ramp: None, held: None, is_pressed: false };
        match function.action {
            Action::Heat => {
                self.set(Channel::TargetTemperature, goal);
                self.idle_ticks = 0;
            }
            Action::Hold(target) => {
                (stage.seconds, stage.held) = (argument(1, 0.0), Some(target));
                self.take_pump(target, goal);
            }
            Action::Ramp { from, target, curve } => {
                let most = target.accepts(&self.limits).map_or(goal, |range| *range.end());
                let start = match (argument(3, CARRY_ON), self.settings_at_tick[target]) {
                    (CARRY_ON, 0.0) => self.read(from),
                    (CARRY_ON, handed_over) => handed_over,
                    (given, _) => given,
                };
                let (start, seconds) = (start.clamp(0.0, most), argument(1, 0.0));
                let along = along.map(|(measure, gain)| (measure, self.read(measure), gain));
                stage.ramp =
                    Some(Ramp { start, goal, seconds, curve, power: argument(4, 1.0), along });
                (stage.seconds, stage.held) = (seconds + argument(2, 0.0), Some(target));
                self.take_pump(target, if seconds > 0.0 || along.is_some() { start } else { goal });
            }
            Action::Vent => self.stop_water(),
            _ => {}
        }
        if std::mem::take(&mut self.modes.runs_to_weight) {
            stage.seconds = stage.seconds.max(LONGEST_STAGE);
        }
        self.open(stage);
    }

    /// A stage that the machine runs by itself, and that is only recorded here.
    pub fn follow_stage(&mut self, function: &'static Function) {
        self.open(Stage {
            function,
            seconds: f32::INFINITY,
            ramp: None,
            held: None,
            is_pressed: false,
        });
    }

    fn open(&mut self, stage: Stage) {
        self.stage = Some(stage);
        (self.stage_ticks, self.stage_volume) = (0, 0.0);
        self.stages_begun += 1;
    }

    /// Gives the open stage a name for the chart.
    pub fn label_stage(&mut self, label: &str) {
        Arc::make_mut(&mut self.shot).label(self.stages_begun, label);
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
        let Ramp { start, goal, seconds: length, curve, power, along } = *stage.ramp.as_ref()?;
        let share = match along {
            Some((measure, at_start, gain)) => ((self.read(measure) - at_start) / gain).max(0.0),
            None => (seconds(self.stage_ticks) + lead) / length,
        };
        let left = 1.0 - curve.at(share.min(1.0), power);
        Some((stage.function.target()?, goal + (start - goal) * left))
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
        if self.timers.pump_must_rest {
            (aims[Channel::Pump], aims[Channel::TargetPressure], aims[Channel::TargetFlow]) =
                (0.0, 0.0, 0.0);
        }
        aims
    }

    /// The same, under the cap that `relieve_pressure` asks for.
    pub(super) fn relieved_aims(&self) -> PerChannel<f32> {
        let mut aims = self.aims();
        if self.modes.relieves_pressure && self.pump_is_wanted() {
            let (bar, most) =
                (aims[Channel::TargetPressure], self.limits.pressure_bar - RELIEF_MARGIN);
            aims[Channel::TargetPressure] = if bar > 0.0 { bar.min(most) } else { most };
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
        // One that ends on entry still hands its targets on.
        if self.stage_ticks == 0 {
            self.settings_at_tick = self.settings;
        }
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
