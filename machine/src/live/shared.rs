//! What the controller's thread, a program and the nodes share, behind one lock.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::feed::Feed;
use super::status::{Frame, Status};
use super::warmth::is_worth_storing;
use crate::backend::gaggimate::Link;
use crate::controller::{Controller, Event, RunEnding, Warmth};
use crate::shot::Shot;
use crate::sync::lock;
use crate::{Channel, Limits, PerChannel};

const LOG_ENTRIES: usize = 1000;
const TELEMETRY_FRAMES: usize = 1200;

pub(crate) struct Shared {
    pub limits: Limits,
    /// The device that each channel would need.
    pub lacking: PerChannel<Option<Channel>>,
    pub(super) gaggimate: Option<Arc<Link>>,
    pub(super) core: Mutex<Core>,
    pub(super) changed: Condvar,
    pub(super) closed: Condvar,
    log: Feed<(Timestamp, Arc<str>)>,
    pub(super) telemetry: Feed<Frame>,
}

/// A switch that has been turned on, its program, and how many stops there had been by then.
type SwitchedOn = (Channel, Arc<str>, u64);
/// The way to the boiler's record, and what that holds.
type WarmthRecord = (Sender<Option<Warmth>>, Option<Warmth>);

pub(super) struct Core {
    /// `None` once it has been shut down.
    pub(super) controller: Option<Controller>,
    archive: Option<Sender<Arc<Shot>>>,
    warmth: Option<WarmthRecord>,
    switches: Option<Sender<SwitchedOn>>,
    ticks: u64,
    pub(super) is_in_use: bool,
    /// Set by each tick, and cleared by the program when it waits for the next.
    pub(super) program_has_turn: bool,
}

impl Core {
    pub(super) fn program_is_busy(&self) -> bool {
        self.program_has_turn && self.controller.as_ref().is_some_and(|it| it.running().is_some())
    }
}

impl Shared {
    pub(super) fn new(
        controller: Controller,
        archive: Sender<Arc<Shot>>,
        warmth: Option<WarmthRecord>,
        gaggimate: Option<Arc<Link>>,
    ) -> Self {
        Self {
            limits: controller.limits,
            lacking: PerChannel::from_fn(|channel| controller.lacks(channel)),
            gaggimate,
            core: Mutex::new(Core {
                controller: Some(controller),
                archive: Some(archive),
                warmth,
                switches: None,
                ticks: 0,
                is_in_use: false,
                program_has_turn: false,
            }),
            changed: Condvar::new(),
            closed: Condvar::new(),
            log: Feed::new(LOG_ENTRIES),
            telemetry: Feed::new(TELEMETRY_FRAMES),
        }
    }

    /// `None` once it has been shut down, as with [`look`](Self::look).
    pub fn with<T>(&self, work: impl FnOnce(&mut Controller) -> T) -> Option<T> {
        let mut core = lock(&self.core);
        let result = core.controller.as_mut().map(work);
        self.publish(&mut core);
        result
    }

    pub fn look<T>(&self, work: impl FnOnce(&Controller) -> T) -> Option<T> {
        lock(&self.core).controller.as_ref().map(work)
    }

    /// Starts a simulator's clock.
    pub fn wake(&self) {
        lock(&self.core).is_in_use = true;
        self.changed.notify_all();
    }

    /// It disconnects when the machine is shut down.
    pub fn listen_to_switches(&self) -> Receiver<SwitchedOn> {
        let (sender, receiver) = channel();
        let mut core = lock(&self.core);
        core.switches = core.controller.as_ref().map(|_| sender);
        receiver
    }

    pub fn note(&self, entry: impl Into<Arc<str>>) {
        self.log.push((Timestamp::now(), entry.into()));
    }

    pub fn log_text(&self) -> String {
        let zone = TimeZone::system();
        let line = |(time, entry): (Timestamp, Arc<str>)| {
            format!("{}  {entry}\n", zone.to_datetime(time).strftime("%F %T"))
        };
        self.log.take_from(&mut 0, Duration::ZERO).into_iter().flatten().map(line).collect()
    }

    pub(super) fn tick(&self, core: &mut Core, ticks: u64, late: Duration) {
        let program_is_late = core.program_is_busy();
        let Some(controller) = &mut core.controller else { return };
        if program_is_late {
            controller.prolong_press();
        }
        controller.tick(ticks);
        if let Some((file, stored)) = &mut core.warmth
            && is_worth_storing(*stored, controller.warmth())
        {
            *stored = controller.warmth();
            let _ = file.send(*stored);
        }
        core.ticks += ticks;
        core.program_has_turn = true;
        self.telemetry.push(Frame { tick: core.ticks, late, status: Status::of(controller) });
        self.publish(core);
        self.changed.notify_all();
    }

    /// Logs and keeps what the controller has to tell.
    pub(super) fn publish(&self, core: &mut Core) {
        for event in core.controller.iter_mut().flat_map(Controller::take_events) {
            match event {
                Event::Fault(fault) => self.note(format!("fault: {fault}")),
                Event::BoilerSlept => self.note(format!(
                    "the boiler is off after {} idle minutes",
                    self.limits.idle_minutes
                )),
                Event::HeaterRests => {
                    self.note("the heater has used its budget, and rests until the probe moves");
                }
                Event::Cup(grams) if grams > 0.0 => {
                    self.note(format!("a cup of {grams:.0} g was put down, and has been tared"));
                }
                Event::Cup(grams) => self.note(format!("a cup of {:.0} g was lifted", -grams)),
                Event::Hindered(why) => self.note(format!("everything is off: {why}")),
                Event::SwitchedOn(switch, program, stops) => {
                    let _ = core.switches.as_ref().map(|it| it.send((switch, program, stops)));
                }
                Event::SwitchReset(Ok(())) => self.note("a switch has cleared the fault"),
                Event::SwitchReset(Err(cause)) => {
                    self.note(format!("a switch could not clear the fault: {cause}"));
                }
                Event::RunEnded(shot) => {
                    if let Some(outcome) = &shot.outcome {
                        self.note(format!("{}: {outcome}", shot.program));
                    }
                    let _ = core.archive.as_ref().map(|archive| archive.send(shot));
                    self.changed.notify_all();
                }
            }
        }
    }

    /// Also returns once the machine has been shut down.
    pub(super) fn wait_while<'a>(
        &self,
        core: MutexGuard<'a, Core>,
        condition: impl Fn(&Core) -> bool,
    ) -> MutexGuard<'a, Core> {
        let waited =
            self.changed.wait_while(core, |core| core.controller.is_some() && condition(core));
        waited.unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn close(&self) {
        let mut core = lock(&self.core);
        if let Some(controller) = &mut core.controller {
            controller.end_run(RunEnding::Stopped);
        }
        self.publish(&mut core);
        (core.controller, core.archive, core.warmth, core.switches) = (None, None, None, None);
        self.telemetry.close();
        self.changed.notify_all();
        self.closed.notify_all();
    }
}
