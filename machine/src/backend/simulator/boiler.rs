//! A small boiler: an element that takes a moment to warm, and cold water that replaces what is drawn.

use super::Setup;

pub const ROOM: f32 = 20.0;
/// In joules for each degree and ml.
const WATER_HEAT_CAPACITY: f32 = 4.18;
/// The boiler's metal, in joules for each degree.
const BODY_HEAT_CAPACITY: f32 = 600.0;
/// In watts for each degree above the room.
pub const LOSS: f32 = 0.7;
const ELEMENT_LAG: f32 = 3.0;
const LOOSE_PROBE_COOLS_IN: f32 = 20.0;

#[derive(Debug, Clone)]
pub struct Boiler {
    /// What the probe reads, which is the water's temperature unless it has come loose.
    pub probe: f32,
    pub water: f32,
    watts: f32,
}

impl Boiler {
    pub fn at(celsius: f32) -> Self {
        Self { probe: celsius, water: celsius, watts: 0.0 }
    }

    pub fn advance(&mut self, setup: &Setup, drive: f32, flow: f32, loose: bool, seconds: f32) {
        self.watts += (drive * setup.heater_watts - self.watts) * seconds / ELEMENT_LAG;
        let cooling = (LOSS + flow * WATER_HEAT_CAPACITY) * (self.water - ROOM);
        let capacity = BODY_HEAT_CAPACITY + setup.boiler_ml * WATER_HEAT_CAPACITY;
        self.water += (self.watts - cooling) * seconds / capacity;
        self.probe = if loose {
            self.probe + (ROOM - self.probe) * seconds / LOOSE_PROBE_COOLS_IN
        } else {
            self.water
        };
    }
}
