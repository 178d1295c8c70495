//! How a machine file ties channels to hardware, and what both real back ends do with that.

use esofs_grammar::{Diagnostic, Place};

use super::{Outputs, Readings};
use crate::Channel;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Output {
    Pump,
    Valve,
    Heater,
    Heartbeat,
}

impl Output {
    pub fn channel(self) -> Option<Channel> {
        match self {
            Self::Pump => Some(Channel::Pump),
            Self::Valve => Some(Channel::Valve),
            Self::Heater => Some(Channel::Heater),
            Self::Heartbeat => None,
        }
    }

    /// Its drive, from 0 to 1, on hardware that has this many steps above off.
    ///
    /// A drive between two steps takes each for its share of the ticks. That is how a relay, which
    /// has one step, gives part power. Multiples of the golden ratio spread those ticks evenly.
    pub fn step(self, outputs: &Outputs, steps: u32) -> u32 {
        let drive = match self {
            Self::Pump => outputs.pump,
            Self::Valve => f32::from(outputs.valve),
            Self::Heater => outputs.heater,
            Self::Heartbeat => f32::from(outputs.heartbeat),
        };
        const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;
        let dither = (outputs.tick as f64 * GOLDEN_RATIO).fract();
        ((f64::from(drive) * f64::from(steps) + dither) as u32).min(steps)
    }
}

/// One `[channels.*]` table: what `role` is wired to, and its calibration.
#[derive(Debug, Clone)]
pub(crate) struct Wire<Role, Address> {
    pub role: Role,
    pub address: Address,
    pub scale: f64,
    pub offset: f64,
    /// Of the address in the machine file.
    pub place: Place,
}

impl<Role, Address> Wire<Role, Address> {
    pub fn calibrate(&self, raw: f64) -> f32 {
        (raw * self.scale + self.offset) as f32
    }

    /// A converter at its `highest` count has saturated, and the truth may be anywhere beyond.
    pub fn calibrate_below(&self, raw: f64, highest: Option<f64>) -> f32 {
        if highest.is_some_and(|highest| raw >= highest) {
            f32::INFINITY
        } else {
            self.calibrate(raw)
        }
    }

    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.place.clone())
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Wiring<In, Out> {
    pub inputs: Vec<Wire<Channel, In>>,
    /// The pump is the first.
    pub outputs: Vec<Wire<Output, Out>>,
}

impl<In, Out> Wiring<In, Out> {
    pub fn has(&self, device: Channel) -> bool {
        self.inputs.iter().any(|wire| wire.role == device)
            || self.outputs.iter().any(|wire| wire.role.channel() == Some(device))
    }
}

/// For each input, the calibrated value that has arrived and not been passed on.
#[derive(Debug)]
pub(super) struct Arrivals(pub Vec<Option<f32>>);

impl Arrivals {
    /// Takes each channel whose wires have all reported. A scale on two cells reads their sum.
    pub fn take<In>(&mut self, inputs: &[Wire<Channel, In>]) -> Readings {
        let of = |channel| inputs.iter().zip(&self.0).filter(move |(wire, _)| wire.role == channel);
        let mut readings = Readings::default();
        for wire in inputs {
            readings[wire.role] = of(wire.role).map(|(_, value)| *value).sum();
        }
        for (wire, value) in inputs.iter().zip(&mut self.0) {
            value.take_if(|_| readings[wire.role].is_some());
        }
        readings
    }
}
