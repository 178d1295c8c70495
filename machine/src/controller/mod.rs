//! The controller: the only thing that talks to a back end.
//!
//! It has no thread and no clock of its own. A dry run and the live machine both call
//! [`Controller::tick`], so they follow the same loops and the same safety rules.

mod event;
mod fault;
mod heat;
mod limits;
mod loops;
mod noise;
mod open_stage;
mod probe;
mod profile;
mod progress;
mod run;
mod safety;
mod scale;
mod sensor;
mod sensors;
mod stage;
mod switches;
mod ticket;
mod timers;
#[cfg(test)]
mod trials;

use std::sync::Arc;

pub(crate) use event::Event;
pub use fault::Fault;
pub use heat::Boiler;
use heat::HeatBudget;
pub(crate) use heat::Warmth;
pub use limits::Limits;
use loops::Loops;
pub use loops::{Gains, Tuning};
use open_stage::{Modes, Stage};
use probe::Probe;
pub use profile::Profile;
use scale::Scale;
pub(crate) use sensor::usual_range;
use sensors::Sensors;
use switches::{Flip, Switches};
pub(crate) use ticket::{Demands, RunEnding, Ticket};
use timers::Timers;

use crate::backend::{Backend, LinkLost, Outputs, Readings};
use crate::channel::{Role, rounded};
use crate::clock::seconds;
use crate::shot::Shot;
use crate::{Channel, PerChannel};

/// More would fill a serial line's buffer, and a stop would queue behind them.
const MOST_SENDS_IN_A_TICK: u32 = 4;

pub(crate) struct Controller {
    backend: Box<dyn Backend>,
    pub limits: Limits,
    estimate_flow: bool,
    sensors: Sensors,
    loops: Loops,
    timers: Timers,
    probe: Probe,
    budget: Option<HeatBudget>,
    scale: Scale,
    switches: Switches,
    /// The channels that can be written.
    settings: PerChannel<f32>,
    /// As they were at the last tick, so that a ramp can carry on from the stage before it.
    settings_at_tick: PerChannel<f32>,
    outputs: Outputs,
    sends_in_this_tick: u32,
    link_lost: Option<LinkLost>,
    fault: Option<Fault>,
    run: Option<Ticket>,
    /// Of the current or last run.
    demands: Demands,
    /// The boiler's target was set by the steam switch's program.
    is_steaming: bool,
    stage: Option<Stage>,
    modes: Modes,
    /// What a machine that drives itself last said of each channel.
    reported: Option<PerChannel<f32>>,
    shot: Arc<Shot>,
    events: Vec<Event>,
    ticks: u64,
    run_ticks: u64,
    stage_ticks: u64,
    idle_ticks: u64,
    stages_begun: u64,
    stops: u64,
    volume: f32,
    stage_volume: f32,
    /// A press of the `button` node, and how many more ticks it shows for.
    press_ticks: u8,
}

impl Controller {
    pub fn new(backend: Box<dyn Backend>, profile: Profile) -> Self {
        let Profile { limits, tuning, pump, estimate_flow, ranges, .. } = profile;
        let is_exact = profile.has_exact_sensors;
        let range = |channel: Channel| {
            let is_fitted = channel.role() == Role::Sensor && backend.has(channel);
            is_fitted.then(|| ranges[channel].clone().unwrap_or_else(|| usual_range(channel)))
        };
        let mut controller = Self {
            sensors: Sensors::new(range, limits, is_exact),
            estimate_flow: estimate_flow && !backend.has(Channel::Flow),
            backend,
            limits,
            loops: Loops::new(tuning, pump),
            timers: Timers::default(),
            probe: Probe::default(),
            budget: (!is_exact).then(|| HeatBudget::new(profile.boiler, &limits)),
            scale: Scale::default(),
            switches: Switches::new(profile.switch_programs),
            settings: PerChannel::default(),
            settings_at_tick: PerChannel::default(),
            outputs: Outputs::default(),
            sends_in_this_tick: 0,
            link_lost: None,
            fault: None,
            run: None,
            demands: Demands::default(),
            is_steaming: false,
            stage: None,
            modes: Modes::default(),
            reported: profile.drives_itself.then(PerChannel::default),
            shot: Arc::default(),
            events: Vec::new(),
            ticks: 0,
            run_ticks: 0,
            stage_ticks: 0,
            idle_ticks: 0,
            stages_begun: 0,
            stops: 0,
            volume: 0.0,
            stage_volume: 0.0,
            press_ticks: 0,
        };
        controller.tick(1);
        controller
    }

    /// Reads the sensors, applies the safety rules, and sets the outputs. `ticks` have passed:
    /// one, unless the caller is late.
    pub fn tick(&mut self, ticks: u64) {
        self.ticks += ticks;
        self.sense(ticks);
        if self.run.is_some() {
            self.run_ticks += ticks;
            self.stage_ticks += ticks;
            self.stop_pump_if_overdue();
            self.advance_ramp();
        }
        self.sleep_if_idle(ticks);
        let (sensors, estimate) = (&self.sensors, self.estimated_flow());
        let read = |channel| match (channel, estimate) {
            (Channel::Flow, Some(flow)) => flow,
            _ => sensors.value(channel),
        };
        self.loops.advance(read, &self.relieved_aims(), self.may_heat(), seconds(ticks));
        self.settings_at_tick = self.settings;
        if let Some(fault) = self.find_fault(ticks) {
            self.trip(fault);
        }
        self.end_if_hindered();
        self.obey_switches();
        self.sends_in_this_tick = 0;
        self.send(self.wanted_outputs());
        self.record();
    }

    fn sense(&mut self, ticks: u64) {
        let was_down = self.button_is_held();
        let sensed = self.backend.sense(seconds(ticks));
        self.sensors.update(sensed.as_ref().unwrap_or(&Readings::default()), ticks);
        if let (Some(reported), Ok(readings)) = (&mut self.reported, &sensed) {
            *reported = PerChannel::from_fn(|channel| readings[channel].unwrap_or(0.0));
        }
        self.link_lost = sensed.err();
        let pumped = self.flow().max(0.0) * seconds(ticks);
        (self.volume, self.stage_volume) = (self.volume + pumped, self.stage_volume + pumped);
        self.press_ticks = self.press_ticks.saturating_sub(1);
        if !was_down && self.button_is_held() {
            self.note_press();
        }
        let (is_running, is_pumping) = (self.run.is_some(), self.pump_is_wanted());
        let scale = self.sensors.get(Channel::Weight);
        let cup = scale.and_then(|sensor| self.scale.advance(sensor, is_running, is_pumping));
        self.scale.note(self.ticks, self.scale.grams(scale));
        self.events.extend(cup.map(Event::Cup));
    }

    fn obey_switches(&mut self) {
        for (switch, flip) in self.switches.flips(&self.sensors, self.fault.is_some()) {
            match flip {
                Some(Flip::On(program)) => {
                    self.events.push(Event::SwitchedOn(switch, program, self.stops));
                }
                Some(Flip::Off) if self.run.is_some() && self.demands.switch == Some(switch) => {
                    self.end_run(RunEnding::Stopped);
                }
                Some(Flip::Off) if switch == Channel::SteamSwitch && self.is_steaming => {
                    self.settings[Channel::TargetTemperature] = 0.0;
                }
                Some(Flip::Reset) => {
                    let cleared = self.reset();
                    self.events.push(Event::SwitchReset(cleared));
                }
                _ => {}
            }
        }
    }

    /// Each switch that has a program, and its path.
    pub fn bound_switches(&self) -> Vec<(Channel, Arc<str>)> {
        self.switches.bound().collect()
    }

    /// The first fault stands.
    fn trip(&mut self, fault: Fault) {
        if self.fault.is_none() {
            self.fault = Some(fault.clone());
            self.events.push(Event::Fault(fault.clone()));
            self.end_run(RunEnding::Fault(fault));
        }
    }

    fn wanted_outputs(&self) -> Outputs {
        if self.fault.is_some() {
            return Outputs::default();
        }
        Outputs {
            pump: self.pump_drive(),
            valve: self.settings[Channel::Valve] > 0.0,
            heater: self.heater_drive(),
            heartbeat: self.outputs.heartbeat ^ (self.outputs.tick != self.ticks),
            tick: self.ticks,
        }
    }

    fn pump_drive(&self) -> f32 {
        if self.sensors.is_on(Channel::TankLow) {
            0.0
        } else {
            self.loops.pump_drive(&self.relieved_aims())
        }
    }

    fn heater_drive(&self) -> f32 {
        if self.may_heat() { self.loops.heater_drive(&self.settings) } else { 0.0 }
    }

    /// Sends out what has changed since the tick, so that it need not wait for the next.
    pub fn apply(&mut self) {
        let (old, new) = (self.outputs, self.wanted_outputs());
        let turns_off = (old.pump > 0.0 && new.pump == 0.0)
            || (old.heater > 0.0 && new.heater == 0.0)
            || (old.valve && !new.valve);
        if turns_off || (new != old && self.sends_in_this_tick < MOST_SENDS_IN_A_TICK) {
            self.send(new);
        }
    }

    fn send(&mut self, outputs: Outputs) {
        self.outputs = outputs;
        self.sends_in_this_tick += 1;
        if let Err(lost) = self.backend.drive(outputs) {
            self.link_lost = Some(lost.clone());
            self.trip(Fault::LinkLost(lost.0));
        }
    }

    /// The device that `channel` needs and this machine does not have, if any.
    pub fn lacks(&self, channel: Channel) -> Option<Channel> {
        let is_there =
            |device| self.backend.has(device) || (device == Channel::Flow && self.estimate_flow);
        channel.needs().iter().copied().find(|&device| !is_there(device))
    }

    pub fn read(&self, channel: Channel) -> f32 {
        if let Some(reported) = &self.reported
            && (channel.role() == Role::Setting
                || matches!(channel, Channel::Heater | Channel::Weight))
        {
            return rounded(reported[channel]);
        }
        match channel {
            Channel::CupFlow => rounded(self.scale.flow()),
            Channel::StageVolume => rounded(self.stage_volume),
            Channel::Pressure | Channel::Temperature => rounded(self.sensors.value(channel)),
            Channel::Flow => rounded(self.flow()),
            Channel::Weight => rounded(self.scale.grams(self.sensors.get(channel))),
            Channel::BrewSwitch | Channel::SteamSwitch | Channel::TankLow => {
                self.sensors.value(channel)
            }
            Channel::Volume => rounded(self.volume),
            Channel::Time => seconds(self.run_ticks),
            Channel::StageTime => seconds(self.stage_ticks),
            Channel::Heater => rounded(self.heater_drive()),
            Channel::Button => f32::from(self.press_ticks > 0 || self.button_is_held()),
            Channel::Pump if self.settings[channel] == 0.0 => rounded(self.pump_drive()),
            _ => self.settings[channel],
        }
    }

    /// Why the sensor behind `channel` has no reading to trust, if so.
    pub fn trouble(&self, channel: Channel) -> Option<Fault> {
        self.sensors.trouble(if channel == Channel::CupFlow { Channel::Weight } else { channel })
    }

    fn flow(&self) -> f32 {
        self.estimated_flow().unwrap_or_else(|| self.sensors.value(Channel::Flow))
    }

    fn estimated_flow(&self) -> Option<f32> {
        self.estimate_flow.then(|| self.outputs.pump * self.loops.full_flow())
    }

    fn button_is_held(&self) -> bool {
        self.sensors.is_on(Channel::Button)
    }

    fn pump_is_wanted(&self) -> bool {
        let aims = self.aims();
        [Channel::Pump, Channel::TargetPressure, Channel::TargetFlow]
            .iter()
            .any(|&channel| aims[channel] > 0.0)
    }

    /// The value has been vetted. The pump follows either its own drive or its targets,
    /// whichever was written last.
    pub fn set(&mut self, channel: Channel, value: f32) {
        match channel {
            Channel::Pump => self.stop_pump(),
            Channel::TargetPressure | Channel::TargetFlow => self.settings[Channel::Pump] = 0.0,
            // Only the press that it waits for can wake the boiler.
            Channel::TargetTemperature if self.awaits_button() && self.has_idled() => return,
            Channel::TargetTemperature => {
                self.is_steaming =
                    self.run.is_some() && self.demands.switch == Some(Channel::SteamSwitch);
            }
            _ => {}
        }
        let is_new = std::mem::replace(&mut self.settings[channel], value + 0.0) != value;
        if self.run.is_none() || (is_new && !self.awaits_button()) {
            self.idle_ticks = 0;
        }
    }

    fn stop_pump(&mut self) {
        for channel in [Channel::Pump, Channel::TargetPressure, Channel::TargetFlow] {
            self.settings[channel] = 0.0;
        }
        if let Some(stage) = &mut self.stage {
            stage.release_pump();
        }
    }

    pub fn stop_water(&mut self) {
        self.stop_pump();
        self.settings[Channel::Valve] = 0.0;
    }

    pub fn tare(&mut self) {
        self.scale.tare(self.sensors.get(Channel::Weight));
        self.volume = 0.0;
    }

    /// It shows from now until the tick after next, so that a `WITH` block sees it exactly once.
    pub fn press(&mut self) {
        self.press_ticks = 2;
        self.note_press();
    }

    /// Makes a press outlast the next tick, for a program that has had no time to see it.
    pub fn prolong_press(&mut self) {
        if self.press_ticks > 0 {
            self.press_ticks = 2;
        }
    }

    fn note_press(&mut self) {
        self.idle_ticks = 0;
        if let Some(stage) = &mut self.stage {
            stage.is_pressed = true;
        }
    }

    /// Turns everything off, and clears a fault whose cause is gone.
    pub fn reset(&mut self) -> Result<(), Fault> {
        self.end_run(RunEnding::Stopped);
        if let Some(cause) = self.standing_fault() {
            return Err(cause);
        }
        if self.fault.take().is_some() {
            self.timers = Timers::default();
        }
        Ok(())
    }

    pub fn drives_itself(&self) -> bool {
        self.reported.is_some()
    }

    pub fn fault(&self) -> Option<&Fault> {
        self.fault.as_ref()
    }

    pub fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.events)
    }
}
