//! The water's way from the pump to the cup.
//!
//! Pumped water first fills the headspace, and only then builds much pressure, by stretching the
//! water path. Pressure pushes it through the puck, which keeps the first of it and gives way as
//! its coffee dissolves.

use super::Setup;

/// The flow into an empty headspace for each bar, in ml/s.
const FILL_CONDUCTANCE: f32 = 8.0;
/// What a fresh puck of the usual dose and grind needs for each ml/s, in bar.
const USUAL_RESISTANCE: f32 = 5.6;
const USUAL_DOSE: f32 = 18.0;
/// The flow out of a resting group's drain for each bar, in ml/s.
const DRAIN_CONDUCTANCE: f32 = 6.0;
const HEADSPACE_DRAINS_IN: f32 = 2.0;
/// How long coffee takes from the basket to the scale, in seconds.
const FALL_TIME: f32 = 0.1;

/// Which way the water may go.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Path {
    /// The valve is open.
    ThroughPuck,
    /// The valve is open, but the basket lets nothing through.
    Blocked,
    /// The valve is closed and the pump pushes against it.
    DeadEnd,
    /// The valve is closed and the pump is at rest.
    Drain,
}

/// The default is a dry puck over an empty cup. Volumes are in ml, which are as good as grams.
#[derive(Debug, Clone, Default)]
pub struct Group {
    pub pressure: f32,
    pub in_cup: f32,
    in_headspace: f32,
    in_puck: f32,
    falling: f32,
}

impl Group {
    /// Takes in `flow` for `seconds`, which should be a few hundredths at most.
    pub fn advance(&mut self, setup: &Setup, path: Path, flow: f32, seconds: f32) {
        let filled = (self.in_headspace / setup.headspace_ml).min(1.0);
        let filling = FILL_CONDUCTANCE * (1.0 - filled);
        let (to_headspace, to_puck, to_drain) = match path {
            Path::ThroughPuck => (filling, self.puck_conductance(setup) * filled.powi(8), 0.0),
            Path::Blocked => (filling, 0.0, 0.0),
            Path::DeadEnd => (0.0, 0.0, 0.0),
            Path::Drain => (0.0, 0.0, DRAIN_CONDUCTANCE),
        };
        // An implicit step, which is stable however stiff the water path is.
        let stretch = setup.compliance_ml_per_bar;
        self.pressure = (self.pressure * stretch + flow * seconds)
            / (stretch + (to_headspace + to_puck + to_drain) * seconds);
        self.in_headspace += to_headspace * self.pressure * seconds;
        if matches!(path, Path::DeadEnd | Path::Drain) {
            self.in_headspace -= self.in_headspace * seconds / HEADSPACE_DRAINS_IN;
        }

        let wetting = to_puck * self.pressure * seconds;
        let soaked = wetting * (1.0 - self.in_puck / (setup.retention * setup.dose_g)).max(0.0);
        self.in_puck += soaked;
        self.falling += wetting - soaked;
        let landed = self.falling * (seconds / FALL_TIME).min(1.0);
        self.falling -= landed;
        self.in_cup += landed;
    }

    /// By Darcy's law it goes with the square of the grain size, and against the bed's depth.
    fn puck_conductance(&self, setup: &Setup) -> f32 {
        let fresh = setup.grind.powi(2) * USUAL_DOSE / (setup.dose_g * USUAL_RESISTANCE);
        let dissolved = 1.0 - (-self.in_cup / (2.0 * setup.dose_g)).exp();
        fresh * (1.0 + setup.erosion * dissolved)
    }
}
