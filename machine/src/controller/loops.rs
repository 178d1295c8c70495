//! The closed loops: from targets and readings to the pump's and the heater's drive.
//!
//! Both pump loops ask for a flow, and the pump's curve turns the lower one into a drive. A loop's
//! integral grows only while that loop is in charge and below full drive, and it starts from
//! nothing. So the seconds of filling an empty basket, or of preinfusion, store up no overshoot.

use serde::Deserialize;

use crate::number::{not_negative, positive};
use crate::{Channel, PerChannel, PumpCurve};

/// How much of a flow error is made up each second.
const FLOW_TRIM_RATE: f32 = 0.5;
/// Keeps a drive finite where the pump's curve reaches zero, in ml/s.
const LEAST_PUMP_FLOW: f32 = 0.1;
/// The time that a reading and its slope are smoothed over, as a share of the loop's lag.
const READING_SMOOTHING: f32 = 0.2;
const SLOPE_SMOOTHING: f32 = 0.3;
/// An overshoot beyond this many bar is more than noise, and empties the integral this many times
/// as fast.
const PRESSURE_NOISE: f32 = 0.1;
const SHEDDING: f32 = 15.0;

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Gains {
    /// The output for each unit of error: ml/s for each bar, or heater drive for each degree.
    #[serde(deserialize_with = "positive")]
    pub gain: f32,
    /// The time in which the loop closes what error is left.
    #[serde(deserialize_with = "positive")]
    pub settle_seconds: f32,
    /// The time by which the reading lags the output.
    #[serde(deserialize_with = "not_negative")]
    pub lag_seconds: f32,
}

/// The `[tuning]` table of a machine file.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tuning {
    pub pressure: Gains,
    pub temperature: Gains,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            pressure: Gains { gain: 3.0, settle_seconds: 0.7, lag_seconds: 0.15 },
            temperature: Gains { gain: 0.2, settle_seconds: 20.0, lag_seconds: 3.0 },
        }
    }
}

/// A PID loop whose integral holds still while the reading is already on its way to the target.
#[derive(Debug)]
struct Loop {
    gains: Gains,
    reading: Option<f32>,
    /// Of the reading, for each second, smoothed.
    slope: f32,
    integral: f32,
}

impl Loop {
    fn new(gains: Gains) -> Self {
        Self { gains, reading: None, slope: 0.0, integral: 0.0 }
    }

    fn error_after(&self, seconds: f32, target: f32) -> f32 {
        target - self.reading.unwrap_or(target) - self.slope * seconds
    }

    fn output(&self, target: f32) -> f32 {
        self.gains.gain * self.error_after(self.gains.lag_seconds, target) + self.integral
    }

    /// `granted` is the most of its output that takes effect.
    fn advance(&mut self, reading: f32, target: f32, granted: f32, seconds: f32) {
        // Noise that reached the output would be clipped there, and pull the loop off its target.
        let weight = |smoothing: f32| seconds / (seconds + smoothing * self.gains.lag_seconds);
        let last = self.reading.unwrap_or(reading);
        let step = (reading - last) * weight(READING_SMOOTHING);
        self.slope += (step / seconds - self.slope) * weight(SLOPE_SMOOTHING);
        self.reading = Some(last + step);
        let Gains { gain, settle_seconds, .. } = self.gains;
        let change = gain * self.error_after(settle_seconds, target) * seconds / settle_seconds;
        if target == 0.0 {
            self.integral = 0.0;
        } else if change < 0.0 || self.output(target) < granted {
            self.integral = (self.integral + change).min(granted).max(0.0);
        }
    }

    /// A low pressure is reached while the headspace still takes a fast flow. That need is gone
    /// within a second of its filling, and the integral has to follow.
    fn shed_overshoot(&mut self, target: f32, seconds: f32) {
        let Gains { gain, settle_seconds, .. } = self.gains;
        let lasting = -self.error_after(0.0, target).max(self.error_after(settle_seconds, target));
        let excess = (lasting - PRESSURE_NOISE).max(0.0);
        self.integral =
            (self.integral - SHEDDING * gain * excess * seconds / settle_seconds).max(0.0);
    }
}

#[derive(Debug)]
pub(super) struct Loops {
    pump: PumpCurve,
    pressure: Loop,
    temperature: Loop,
    /// What is added to the flow target to make up for a pump that strays from its curve.
    flow_trim: f32,
}

impl Loops {
    pub fn new(tuning: Tuning, pump: PumpCurve) -> Self {
        let (pressure, temperature) = (Loop::new(tuning.pressure), Loop::new(tuning.temperature));
        Self { pump, pressure, temperature, flow_trim: 0.0 }
    }

    pub fn pressure_settle_seconds(&self) -> f32 {
        self.pressure.gains.settle_seconds
    }

    pub fn flow_at(&self, bar: f32) -> f32 {
        self.pump.flow_at(bar)
    }

    /// The flow at full drive against the present pressure.
    pub fn full_flow(&self) -> f32 {
        self.pump.flow_at(self.pressure.reading.unwrap_or(0.0)).max(LEAST_PUMP_FLOW)
    }

    pub fn advance(
        &mut self,
        read: impl Fn(Channel) -> f32,
        set: &PerChannel<f32>,
        may_heat: bool,
        seconds: f32,
    ) {
        let (for_pressure, for_flow) = self.asked_flows(set);
        let full =
            self.full_flow() * if set[Channel::Pump] > 0.0 { set[Channel::Pump] } else { 1.0 };
        let (bar, celsius) = (read(Channel::Pressure), read(Channel::Temperature));
        self.pressure.advance(bar, set[Channel::TargetPressure], for_flow.min(full), seconds);
        self.pressure.shed_overshoot(set[Channel::TargetPressure], seconds);
        self.temperature.advance(
            celsius,
            set[Channel::TargetTemperature],
            may_heat.into(),
            seconds,
        );

        let target = set[Channel::TargetFlow];
        let change = (target - read(Channel::Flow)) * FLOW_TRIM_RATE * seconds;
        if change < 0.0 || for_flow < for_pressure.min(full) {
            self.flow_trim += change;
        }
        self.flow_trim = self.flow_trim.clamp(-target / 2.0, target / 2.0);
    }

    pub fn pump_drive(&self, set: &PerChannel<f32>) -> f32 {
        let (for_pressure, for_flow) = self.asked_flows(set);
        match for_pressure.min(for_flow) {
            f32::INFINITY => set[Channel::Pump],
            // A drive and a target are both set only where the target is a cap.
            flow if set[Channel::Pump] > 0.0 => {
                (flow / self.full_flow()).clamp(0.0, set[Channel::Pump])
            }
            flow => (flow / self.full_flow()).clamp(0.0, 1.0),
        }
    }

    pub fn heater_drive(&self, set: &PerChannel<f32>) -> f32 {
        match set[Channel::TargetTemperature] {
            0.0 => 0.0,
            target => self.temperature.output(target).clamp(0.0, 1.0),
        }
    }

    /// What the pressure loop and the flow loop ask for. One that is off sets no bound.
    fn asked_flows(&self, set: &PerChannel<f32>) -> (f32, f32) {
        let (bar, flow) = (set[Channel::TargetPressure], set[Channel::TargetFlow]);
        (
            if bar > 0.0 { self.pressure.output(bar) } else { f32::INFINITY },
            if flow > 0.0 { flow + self.flow_trim } else { f32::INFINITY },
        )
    }
}
