//! A program's hold on the controller, and the record of its shot.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::{Controller, Event, Fault};
use crate::shot::{Sample, Shot};
use crate::{Channel, PerChannel};

/// How a run ended.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Outcome {
    Finished,
    Stopped,
    /// The program did something that it may not.
    Failed(String),
    Fault(Fault),
}

impl fmt::Display for Outcome {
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
pub(crate) struct Ticket(Arc<OnceLock<(Outcome, f32)>>);

impl Ticket {
    /// How the run ended and after how many seconds, if it has.
    pub fn outcome(&self) -> Option<&(Outcome, f32)> {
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

impl Controller {
    /// Starts a shot, with the water off and the scale tared. The machine must be idle.
    pub fn start_run(&mut self, program: &str, demands: Demands) -> Ticket {
        self.stop_water();
        self.apply();
        self.backend.prepare_shot();
        self.sense(0);
        self.tare();
        self.settings_at_tick = self.settings;
        (self.run_ticks, self.stage_ticks, self.press_ticks) = (0, 0, 0);
        (self.demands, self.idle_ticks, self.stage_volume) = (demands, 0, 0.0);
        self.shot = Arc::new(Shot::new(program));
        let ticket = Ticket::default();
        self.run = Some(ticket.clone());
        self.record();
        if let Some(fault) = self.fault.clone().or_else(|| self.standing_fault()) {
            self.trip(fault.clone());
            self.end_run(Outcome::Fault(fault));
        }
        ticket
    }

    /// Ends the run if there is one, and turns off all that this outcome calls for either way.
    pub fn end_run(&mut self, outcome: Outcome) {
        self.record();
        self.stop_water();
        if outcome != Outcome::Finished {
            self.settings = PerChannel::default();
        }
        self.stops += u64::from(outcome == Outcome::Stopped);
        (self.stage, self.modes) = (None, Default::default());
        self.idle_ticks = 0;
        if let Some(ticket) = self.run.take() {
            ticket.0.get_or_init(|| (outcome.clone(), self.read(Channel::Time)));
            Arc::make_mut(&mut self.shot).outcome = Some(outcome);
            self.events.push(Event::RunEnded(self.shot.clone()));
        }
        self.apply();
    }

    /// How many stops there have been.
    pub fn stops(&self) -> u64 {
        self.stops
    }

    /// The path of the program that is running.
    pub fn running(&self) -> Option<&Arc<str>> {
        self.run.as_ref().map(|_| &self.shot.program)
    }

    /// The current or last one.
    pub fn shot(&self) -> Arc<Shot> {
        self.shot.clone()
    }

    pub fn stage_name(&self) -> Option<&'static str> {
        self.stage.as_ref().map(|stage| stage.function.name)
    }

    /// Every channel that this machine has and can trust; NaN for the rest.
    pub fn values(&self) -> PerChannel<f32> {
        PerChannel::from_fn(|channel| {
            let is_known = self.lacks(channel).is_none() && self.trouble(channel).is_none();
            if is_known { self.read(channel) } else { f32::NAN }
        })
    }

    pub(super) fn record(&mut self) {
        if self.run.is_some() {
            let stage = self.stage_name().map(|name| (name, self.stages_begun));
            let sample = Sample { tick: self.run_ticks, values: self.values(), stage };
            Arc::make_mut(&mut self.shot).record(sample);
        }
    }
}
