//! The brew switch and the steam switch, which start and stop programs.

use std::sync::Arc;

use super::sensors::Sensors;
use crate::{Channel, PerChannel};

const SWITCHES: [Channel; 2] = [Channel::BrewSwitch, Channel::SteamSwitch];

#[derive(Debug)]
pub(super) enum Flip {
    /// With the path of its program.
    On(Arc<str>),
    Off,
    /// Off again, after it was turned on in a fault.
    Reset,
}

#[derive(Debug, Default)]
pub(super) struct Switches {
    programs: PerChannel<Option<Arc<str>>>,
    /// `None` until it has been read, so a switch that is found on starts nothing.
    was_on: PerChannel<Option<bool>>,
    met_a_fault: PerChannel<bool>,
}

impl Switches {
    pub fn new(programs: PerChannel<Option<Arc<str>>>) -> Self {
        Self { programs, ..Self::default() }
    }

    pub fn bound(&self) -> impl Iterator<Item = (Channel, Arc<str>)> {
        SWITCHES.into_iter().filter_map(|switch| Some((switch, self.programs[switch].clone()?)))
    }

    pub fn flips(&mut self, sensors: &Sensors, is_in_fault: bool) -> [(Channel, Option<Flip>); 2] {
        SWITCHES.map(|switch| (switch, self.flip(switch, sensors, is_in_fault)))
    }

    fn flip(&mut self, switch: Channel, sensors: &Sensors, is_in_fault: bool) -> Option<Flip> {
        let program = self.programs[switch].as_ref()?;
        let sensor = sensors.get(switch)?;
        if sensors.trouble(switch).is_some() {
            self.was_on[switch] = None;
            return None;
        }
        let is_on = sensors.is_on(switch);
        if sensor.is_in_doubt() || self.was_on[switch].replace(is_on)? == is_on {
            return None;
        }
        let met_a_fault = std::mem::replace(&mut self.met_a_fault[switch], is_on && is_in_fault);
        Some(match is_on {
            true => Flip::On(program.clone()),
            false if met_a_fault && is_in_fault => Flip::Reset,
            false => Flip::Off,
        })
    }
}
