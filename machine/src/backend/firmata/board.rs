//! A board as its machine file describes it.

use std::path::PathBuf;
use std::time::Duration;

use esofs_grammar::Place;

use super::pins::{InputPin, OutputPin};
use crate::backend::LinkLost;
use crate::backend::wire::Wiring;

#[derive(Debug, Clone)]
pub(crate) struct Board {
    pub port: PathBuf,
    /// Of `port` in the machine file.
    pub place: Place,
    pub baud: u32,
    pub boot_time: Duration,
    pub silence: Duration,
    pub wiring: Wiring<InputPin, OutputPin>,
}

impl Board {
    pub(super) fn lost(&self, error: &std::io::Error) -> LinkLost {
        LinkLost(format!("{}: {error}", self.port.display()))
    }
}
