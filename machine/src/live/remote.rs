//! A run that a GaggiMate brews by itself. esofs starts it, follows it, and stops it if need be.

use std::sync::Arc;

use esofs_profiles::Export;
use rustix::io::Errno;

use crate::Channel;
use crate::backend::gaggimate::{Link, Process, Status};
use crate::controller::Controller;
use crate::function::Function;
use crate::program::{Halt, Seat, call_line};

/// How long the machine may take to show that it has obeyed, in seconds.
const OBEYS_WITHIN: f32 = 5.0;
const HOT_ENOUGH_WITHIN: f32 = 1.0;

/// An uploaded profile. However its run ends, or if it never starts, the machine is given back.
pub(super) struct RemoteBrew {
    link: Arc<Link>,
    export: Export,
    has_finished: bool,
}

impl Drop for RemoteBrew {
    fn drop(&mut self) {
        self.link.give_back(!self.has_finished);
    }
}

impl RemoteBrew {
    pub fn upload(link: Arc<Link>, export: Export) -> Result<Self, (Errno, String)> {
        link.upload(&export.profile).map(|()| Self { link, export, has_finished: false })
    }

    pub fn perform(&mut self, seat: &mut impl Seat) -> Result<(), Halt> {
        seat.with(|_| ())?;
        self.link.select_own().map_err(Halt::Refused)?;
        let selected = |_: &mut _, status: &Status| Ok(status.is_ready_for_own().then_some(()));
        self.until(seat, OBEYS_WITHIN, "the GaggiMate did not select the upload", selected)?;
        let before = self.heat(seat)?;
        if !before.is_active() {
            // Under the controller's lock, so that no stop can come before it.
            seat.with(|controller| {
                controller.tare();
                self.link.start_brew();
            })?;
        }
        // A brew of under half a second is over before any status shows it.
        let started = |_: &mut _, status: &Status| {
            Ok((status.is_active()
                || (status.process.is_some() && status.process != before.process))
                .then_some(()))
        };
        self.until(seat, OBEYS_WITHIN, "the GaggiMate did not start", started)?;
        self.follow(seat)?;
        self.has_finished = true;
        Ok(())
    }

    /// Gives the status that ended the wait. A press of the machine's own button ends it too.
    fn heat<S: Seat>(&self, seat: &mut S) -> Result<Status, Halt> {
        let waits = self.export.waits_for_heat;
        let celsius = self.export.profile["temperature"].as_f64().unwrap_or(0.0) as f32;
        let patience = seat.with(|controller| {
            Function::named("heat").filter(|_| waits).inspect(|heat| controller.follow_stage(heat));
            controller.limits.idle_minutes * 60.0
        })?;
        let status =
            self.until(seat, patience, "the boiler did not reach its temperature", |_, status| {
                if !status.is_ready_for_own() {
                    self.link.let_go();
                    return Err(Halt::Refused(
                        "another profile or mode was chosen on the GaggiMate".to_owned(),
                    ));
                }
                let is_hot = status.readings[Channel::Temperature]
                    .is_some_and(|it| (it - celsius).abs() <= HOT_ENOUGH_WITHIN);
                Ok((is_hot || !waits || status.is_active()).then(|| status.clone()))
            })?;
        end_stage(
            seat,
            if status.is_active() { "started on the machine" } else { "temperature reached" },
        )?;
        Ok(status)
    }

    fn follow<S: Seat>(&self, seat: &mut S) -> Result<(), Halt> {
        let (stages, mut open) = (&self.export.stages, None::<usize>);
        let patience = self.export.most_seconds + stages.len() as f32 + OBEYS_WITHIN;
        self.until(
            seat,
            patience,
            "the GaggiMate went on past the profile's end",
            |seat, status| {
                let Some(Process { is_active: true, phase, .. }) = &status.process else {
                    return end_stage(seat, "ended on the machine").map(Some);
                };
                // Names can repeat, and a short phase can pass unseen.
                let named =
                    (open.unwrap_or(0)..stages.len()).find(|&index| stages[index].0 == *phase);
                if let Some(index) = named.filter(|_| named != open) {
                    end_stage(seat, "ended on the machine")?;
                    open = named;
                    seat.with(|controller| {
                        Function::named(stages[index].1)
                            .inspect(|function| controller.follow_stage(function));
                        controller.label_stage(phase);
                    })?;
                }
                Ok(None)
            },
        )
    }

    /// Looks at each tick's status until `look` gives something, for at most this many seconds.
    fn until<S: Seat, T>(
        &self,
        seat: &mut S,
        seconds: f32,
        otherwise: &str,
        mut look: impl FnMut(&mut S, &Status) -> Result<Option<T>, Halt>,
    ) -> Result<T, Halt> {
        let deadline = seat.with(time)? + seconds;
        while seat.with(time)? < deadline {
            seat.pass_tick()?;
            if let Some(found) =
                self.link.status().map_or(Ok(None), |status| look(seat, &status))?
            {
                return Ok(found);
            }
        }
        Err(Halt::Refused(otherwise.to_owned()))
    }
}

fn time(controller: &mut Controller) -> f32 {
    controller.read(Channel::Time)
}

fn end_stage(seat: &mut impl Seat, why: &str) -> Result<(), Halt> {
    let line = seat.with(|controller| {
        let function = controller.stage_name()?;
        controller.end_stage();
        Some(call_line(time(controller), function, why))
    })?;
    line.map_or(Ok(()), |line| seat.print(line))
}
