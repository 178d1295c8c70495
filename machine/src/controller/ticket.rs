//! A program's hold on the controller, and how its run ends.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::fault::Fault;
use crate::Channel;

/// How a run ended.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum RunEnding {
    Finished,
    Stopped,
    /// The program did something that it may not.
    Failed(String),
    Fault(Fault),
}

impl fmt::Display for RunEnding {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Finished => out.write_str("finished"),
            Self::Stopped => out.write_str("stopped"),
            Self::Failed(why) => write!(out, "failed: {why}"),
            Self::Fault(fault) => write!(out, "fault: {fault}"),
        }
    }
}

/// A program may use the controller only while its ticket has no outcome. So one that has been
/// stopped cannot touch an output again, whatever has started since.
#[derive(Debug, Clone, Default)]
pub(crate) struct Ticket(Arc<OnceLock<(RunEnding, f32)>>);

impl Ticket {
    /// The first ending stands.
    pub(super) fn end(&self, outcome: RunEnding, seconds: f32) {
        self.0.get_or_init(|| (outcome, seconds));
    }

    /// How the run ended and after how many seconds, if it has.
    pub fn outcome(&self) -> Option<&(RunEnding, f32)> {
        self.0.get()
    }
}

/// What a run depends on.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Demands {
    pub scale: bool,
    pub pump: bool,
    /// The switch that started it.
    pub switch: Option<Channel>,
}
