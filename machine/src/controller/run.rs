//! A run's start and its end, and the record of its shot.

use std::sync::Arc;

use super::{Controller, Demands, Event, RunEnding, Ticket};
use crate::shot::{Sample, Shot};
use crate::{Channel, PerChannel};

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
            self.end_run(RunEnding::Fault(fault));
        }
        ticket
    }

    /// Ends the run if there is one, and turns off all that this outcome calls for either way.
    pub fn end_run(&mut self, outcome: RunEnding) {
        self.record();
        self.stop_water();
        if outcome != RunEnding::Finished {
            self.settings = PerChannel::default();
        }
        self.stops += u64::from(outcome == RunEnding::Stopped);
        (self.stage, self.modes) = (None, Default::default());
        self.idle_ticks = 0;
        if let Some(ticket) = self.run.take() {
            ticket.end(outcome.clone(), self.read(Channel::Time));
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
