//! A machine made of arithmetic: a vibratory pump, a boiler, a puck and a scale.

mod boiler;
mod group;
mod setup;

use boiler::Boiler;
use group::{Group, Path};
pub use setup::{Breakage, PlannedFault, Setup};

use super::{Backend, LinkLost, Outputs, Readings};
use crate::{Channel, PumpCurve};

const LONGEST_STEP: f32 = 0.025;
/// How long the pump takes to follow its drive, in seconds.
const PUMP_LAG: f32 = 0.1;

#[derive(Debug, Clone)]
pub struct Simulator {
    setup: Setup,
    pump: PumpCurve,
    group: Group,
    boiler: Boiler,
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
    pub fn new(setup: Setup, pump: PumpCurve) -> Self {
        Self {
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

    pub fn suffers(&self, breakage: Breakage) -> bool {
        let is_due = |seconds| {
            self.setup
                .faults
                .iter()
                .any(|fault| fault.breakage == breakage && fault.covers(seconds))
        };
        self.broken.contains(&breakage) || self.shot_seconds.is_some_and(is_due)
    }

    fn flow(&self) -> f32 {
        self.stroke * self.pump.flow_at(self.group.pressure)
    }

    fn advance(&mut self, seconds: f32) {
        let path = match (self.outputs.valve, self.outputs.pump > 0.0) {
            (true, _) if self.suffers(Breakage::BlockedBasket) => Path::Blocked,
            (true, _) => Path::ThroughPuck,
            (false, true) => Path::DeadEnd,
            (false, false) => Path::Drain,
        };
        let loose_probe = self.suffers(Breakage::DetachedProbe);
        let steps = (seconds / LONGEST_STEP).ceil();
        for _ in 0..steps as u32 {
            let step = seconds / steps;
            self.stroke += (self.outputs.pump - self.stroke) * step / PUMP_LAG;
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
        device != Channel::Button && !self.setup.without.contains(&device)
    }

    fn sense(&mut self, seconds: f32) -> Result<Readings, LinkLost> {
        self.advance(seconds);
        self.link()?;
        let mut readings = Readings::default();
        for (sensor, value) in [
            (Channel::Pressure, self.group.pressure),
            (Channel::Temperature, self.boiler.probe),
            (Channel::Flow, self.flow()),
            (Channel::Weight, self.group.in_cup),
        ] {
            if self.has(sensor) && !self.suffers(Breakage::DeadSensor(sensor)) {
                readings[sensor] = Some(value);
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
        self.shot_seconds = Some(0.0);
    }
}
