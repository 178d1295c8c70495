//! A machine made of arithmetic: a vibratory pump, a boiler, a puck and a scale.

mod boiler;
mod group;
mod sensor;
mod setup;

use boiler::Boiler;
use group::{Group, Path};
pub use sensor::Flaws;
use sensor::Sensor;
pub use setup::{Breakage, PlannedFault, SensorFlaws, Setup};

use super::{Backend, LinkLost, Outputs, Readings};
use crate::{Channel, PumpCurve};

const LONGEST_STEP: f32 = 0.025;
/// How long the pump takes to follow its drive, in seconds.
const PUMP_LAG: f32 = 0.1;
/// This many bar above its setting, the over-pressure valve takes all that the pump gives.
const OPV_SPAN: f32 = 0.5;
const CUP_GRAMS: f32 = 180.0;
const SENSORS: [Channel; 4] =
    [Channel::Pressure, Channel::Temperature, Channel::Flow, Channel::Weight];

/// How things really stand, whatever the sensors say.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Truth {
    pub bar: f32,
    pub celsius: f32,
    pub grams: f32,
}

#[derive(Debug, Clone)]
pub struct Simulator {
    setup: Setup,
    pump: PumpCurve,
    group: Group,
    boiler: Boiler,
    /// In the order of `SENSORS`.
    sensors: [Sensor; 4],
    /// Like a real board, it keeps these while the link is lost.
    outputs: Outputs,
    stroke: f32,
    /// The planned faults' clock, which starts with each shot.
    shot_seconds: Option<f64>,
    broken: Vec<Breakage>,
}

impl Default for Simulator {
    fn default() -> Self {
        Self::new(Setup::default(), PumpCurve::default())
    }
}

impl Simulator {
    /// What its boiler takes to stay at 93 °C.
    pub(crate) const HOLDING_WATTS: f32 = boiler::LOSS * (93.0 - boiler::ROOM);

    pub fn new(setup: Setup, pump: PumpCurve) -> Self {
        let SensorFlaws { pressure, temperature, flow, weight } = setup.sensors;
        let mut random = fastrand::Rng::with_seed(setup.seed);
        let sensors =
            [(pressure, 0.0), (temperature, setup.start_celsius), (flow, 0.0), (weight, 0.0)];
        Self {
            sensors: sensors.map(|(flaws, truth)| Sensor::new(flaws, truth, random.fork())),
            boiler: Boiler::at(setup.start_celsius),
            setup,
            pump,
            group: Group::default(),
            outputs: Outputs::default(),
            stroke: 0.0,
            shot_seconds: None,
            broken: Vec::new(),
        }
    }

    /// Breaks something until [`repair`](Self::repair).
    pub fn inject(&mut self, breakage: Breakage) {
        self.broken.push(breakage);
    }

    pub fn repair(&mut self) {
        self.broken.clear();
    }

    /// What the pump, the valve and the heater are really doing.
    pub fn outputs(&self) -> Outputs {
        self.outputs
    }

    pub fn truth(&self) -> Truth {
        Truth { bar: self.group.pressure, celsius: self.boiler.water, grams: self.group.in_cup }
    }

    pub fn suffers(&self, breakage: Breakage) -> bool {
        let is_due = |seconds| {
            self.setup
                .faults
                .iter()
                .any(|fault| fault.breakage == breakage && fault.covers(seconds))
        };
        self.broken.contains(&breakage) || self.shot_seconds.is_some_and(is_due)
    }

    /// Into the boiler, past the over-pressure valve.
    fn flow(&self) -> f32 {
        let (bar, opens_at) = (self.group.pressure, self.setup.opv_bar);
        let spilt =
            if opens_at > 0.0 { ((bar - opens_at) / OPV_SPAN).clamp(0.0, 1.0) } else { 0.0 };
        self.stroke * self.pump.flow_at(bar) * (1.0 - spilt)
    }

    fn on_scale(&self) -> f32 {
        match (self.suffers(Breakage::CupLifted), self.suffers(Breakage::CupPlaced)) {
            (true, _) => -CUP_GRAMS,
            (false, true) => self.group.in_cup + CUP_GRAMS,
            (false, false) => self.group.in_cup,
        }
    }

    fn advance(&mut self, seconds: f32) {
        let path = match (self.outputs.valve, self.outputs.pump > 0.0) {
            (true, _) if self.suffers(Breakage::BlockedBasket) => Path::Blocked,
            (true, _) => Path::ThroughPuck,
            (false, true) => Path::DeadEnd,
            (false, false) => Path::Drain,
        };
        let loose_probe = self.suffers(Breakage::DetachedProbe);
        let drive = if self.suffers(Breakage::EmptyTank) { 0.0 } else { self.outputs.pump };
        let steps = (seconds / LONGEST_STEP).ceil();
        for _ in 0..steps as u32 {
            let step = seconds / steps;
            self.stroke += (drive - self.stroke) * step / PUMP_LAG;
            let flow = self.flow();
            self.group.advance(&self.setup, path, flow, step);
            self.boiler.advance(&self.setup, self.outputs.heater, flow, loose_probe, step);
        }
        self.shot_seconds = self.shot_seconds.map(|so_far| so_far + f64::from(seconds));
    }

    fn link(&self) -> Result<(), LinkLost> {
        if self.suffers(Breakage::LostLink) {
            return Err(LinkLost("the simulated cable is pulled".to_owned()));
        }
        Ok(())
    }
}

impl Backend for Simulator {
    fn has(&self, device: Channel) -> bool {
        !device.is_contact() && !self.setup.without.contains(&device)
    }

    fn sense(&mut self, seconds: f32) -> Result<Readings, LinkLost> {
        self.advance(seconds);
        self.link()?;
        let mut readings = Readings::default();
        let truths = [self.group.pressure, self.boiler.probe, self.flow(), self.on_scale()];
        for (index, (channel, truth)) in SENSORS.into_iter().zip(truths).enumerate() {
            if !self.suffers(Breakage::StuckSensor(channel)) {
                self.sensors[index].feel(truth, seconds);
            }
            let reading = self.sensors[index].report(self.stroke, seconds);
            if self.has(channel) && !self.suffers(Breakage::DeadSensor(channel)) {
                let is_zeroed = self.suffers(Breakage::ZeroedSensor(channel));
                readings[channel] = reading.map(|value| if is_zeroed { 0.0 } else { value });
            }
        }
        Ok(readings)
    }

    fn drive(&mut self, outputs: Outputs) -> Result<(), LinkLost> {
        self.link()?;
        self.outputs = outputs;
        Ok(())
    }

    fn prepare_shot(&mut self) {
        self.group = Group::default();
        self.stroke = 0.0;
        for (sensor, channel) in self.sensors.iter_mut().zip(SENSORS) {
            if channel != Channel::Temperature {
                sensor.felt = 0.0;
            }
        }
        self.shot_seconds = Some(0.0);
    }
}
