//! What stands behind the controller: the simulator, Linux files, a Firmata board or a
//! GaggiMate.

pub(crate) mod files;
pub mod firmata;
pub(crate) mod gaggimate;
pub(crate) mod guard;
mod hold;
pub mod simulator;
mod websocket;
pub(crate) mod wire;

use crate::{Channel, PerChannel};

/// What each sensor has newly reported, calibrated.
pub type Readings = PerChannel<Option<f32>>;

/// Why the hardware cannot be reached.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LinkLost(pub String);

/// All that the controller sends out. The default is everything off.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Outputs {
    /// From 0 to 1, as is `heater`.
    pub pump: f32,
    pub valve: bool,
    pub heater: f32,
    /// Flips at each tick while there is no fault.
    pub heartbeat: bool,
    /// The tick's number, by which an on/off output spreads a part drive over time.
    pub tick: u64,
}

/// The controller calls these under its lock, so none may wait on hardware.
/// A back end that holds hardware turns it off when it is dropped.
pub trait Backend: Send {
    /// Whether this sensor, or the pump, valve or heater, is fitted.
    fn has(&self, device: Channel) -> bool;

    /// What the sensors have said in the `seconds` since the last call. The first call has a
    /// reading from each.
    fn sense(&mut self, seconds: f32) -> Result<Readings, LinkLost>;

    /// Is called at every tick, even while the link is lost.
    fn drive(&mut self, outputs: Outputs) -> Result<(), LinkLost>;

    /// A program is about to start.
    fn prepare_shot(&mut self) {}
}
