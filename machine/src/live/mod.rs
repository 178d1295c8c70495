//! The live machine: a controller with a thread of its own, shared by a program and the nodes.
//!
//! One lock guards the controller. Whoever holds it does a few microseconds of arithmetic and
//! never waits for a disk, a reader or a program, so a `stop` takes effect in the writer's own call.

mod archive;
mod feed;
mod remote;
mod run;
mod status;
mod ticker;
mod warmth;

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{Builder, JoinHandle};
use std::time::Duration;

use esofs_grammar::{Diagnostic, Source};
use esofs_host::Verdict;
use feed::Feed;
use jiff::Timestamp;
use jiff::tz::TimeZone;
pub use run::{Checked, Running};
use status::Frame;
pub use status::{State, Status, Telemetry};
use warmth::{WarmthFile, is_worth_storing};

use crate::backend::Backend;
use crate::backend::gaggimate::Link;
use crate::config::MachineFile;
use crate::controller::{Controller, Event, Outcome, Warmth};
use crate::shot::Shot;
use crate::sync::lock;
use crate::{Channel, Limits, PerChannel, Profile};

const LOG_ENTRIES: usize = 1000;
const TELEMETRY_FRAMES: usize = 1200;
const SIM_SPEEDS: std::ops::RangeInclusive<f64> = 0.01..=1000.0;

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The machine file. Without one the machine is the simulator with its defaults.
    pub file: Option<Source>,
    pub sim_speed: Option<f64>,
    /// Shots are kept in `shots/` under it.
    pub state_dir: Option<PathBuf>,
    /// The full path of a folder that this process is about to mount over.
    pub mount_point: Option<PathBuf>,
}

/// What makes the ticks come.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Pace {
    Real,
    /// This many times as fast as real time.
    Simulated(f64),
    /// Only [`Machine::step`].
    Stepped,
}

/// Clones are one machine, which is shut down when the last is dropped.
#[derive(Clone)]
pub struct Machine(Arc<Owner>);

struct Owner {
    shared: Arc<Shared>,
    threads: Mutex<Vec<JoinHandle<()>>>,
}

impl Owner {
    fn shut_down(&self) {
        self.shared.close();
        for thread in lock(&self.threads).drain(..) {
            let _ = thread.join();
        }
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        self.shut_down();
    }
}

impl Machine {
    /// Checks the machine file, takes hold of its hardware, and starts the controller with
    /// everything off. A process that opens hardware must answer to [`serve_as_guard`](crate::serve_as_guard).
    pub fn open(options: Options) -> Verdict<Self> {
        let file = options.file.map_or_else(|| Ok(MachineFile::default()), MachineFile::parse)?;
        if let Some(mount_point) = &options.mount_point {
            file.keep_clear_of(mount_point)?;
        }
        let refuse = |why: String| Err(vec![Diagnostic::error(why)]);
        let pace = match (file.is_simulator(), options.sim_speed.unwrap_or(1.0)) {
            (true, speed) if SIM_SPEEDS.contains(&speed) => Pace::Simulated(speed),
            (true, speed) => {
                let (least, most) = SIM_SPEEDS.into_inner();
                return refuse(format!("`--sim-speed` takes {least} to {most}, not {speed}"));
            }
            (false, 1.0) => Pace::Real,
            (false, _) => return refuse("`--sim-speed` is only for the simulator".to_owned()),
        };
        let warmth = file.heater().zip(options.state_dir.as_deref());
        let warmth = warmth.map(|(heater, state_dir)| WarmthFile::of(heater, state_dir));
        let (backend, profile, link) = file.connect_all().map_err(|error| vec![error])?;
        Self::around(Controller::new(backend, profile), pace, options.state_dir, warmth, link)
            .or_else(|error| refuse(format!("the controller's thread could not start: {error}")))
    }

    pub fn with_backend(
        backend: Box<dyn Backend>,
        profile: Profile,
        pace: Pace,
        state_dir: Option<PathBuf>,
    ) -> std::io::Result<Self> {
        Self::around(Controller::new(backend, profile), pace, state_dir, None, None)
    }

    fn around(
        mut controller: Controller,
        pace: Pace,
        state_dir: Option<PathBuf>,
        warmth_file: Option<WarmthFile>,
        gaggimate: Option<Arc<Link>>,
    ) -> std::io::Result<Self> {
        let stored = warmth_file.as_ref().and_then(WarmthFile::load);
        if let Some((warmth, age)) = stored {
            controller.resume(warmth, age);
        }
        let (warmth, updates) = channel();
        let (archive, shots) = channel();
        let shared = Arc::new(Shared {
            limits: controller.limits,
            lacking: PerChannel::from_fn(|channel| controller.lacks(channel)),
            gaggimate,
            core: Mutex::new(Core {
                controller: Some(controller),
                archive: Some(archive),
                warmth: warmth_file.as_ref().map(|_| (warmth, stored.map(|(warmth, _)| warmth))),
                switches: None,
                ticks: 0,
                is_in_use: false,
                program_has_turn: false,
            }),
            changed: Condvar::new(),
            closed: Condvar::new(),
            log: Feed::new(LOG_ENTRIES),
            telemetry: Feed::new(TELEMETRY_FRAMES),
        });
        let owner = Owner { shared: shared.clone(), threads: Mutex::default() };
        if let Some(folder) = state_dir {
            let shared = Arc::downgrade(&shared);
            let keep = move || archive::keep_shots(shots, folder.join("shots"), &shared);
            lock(&owner.threads).push(Builder::new().name("shots".to_owned()).spawn(keep)?);
        }
        if let Some(file) = warmth_file {
            let keep = move || file.keep(&updates);
            lock(&owner.threads).push(Builder::new().name("warmth".to_owned()).spawn(keep)?);
        }
        let keep_time = move || ticker::keep_time(&shared, pace);
        lock(&owner.threads).push(Builder::new().name("controller".to_owned()).spawn(keep_time)?);
        Ok(Self(Arc::new(owner)))
    }

    /// Turns everything off, lets go of the hardware, ends the streams and keeps the last shot.
    pub fn shut_down(&self) {
        self.0.shut_down();
    }

    /// Ends any run, and zeroes every output and target.
    pub fn stop(&self) {
        self.shared().with(|controller| controller.end_run(Outcome::Stopped));
        self.shared().gaggimate.iter().for_each(|link| link.stop());
    }

    pub fn press_button(&self) {
        self.shared().with(Controller::press);
    }

    /// Returns once a `wait_button` is open and has not been pressed, or nothing is running.
    pub fn await_wait_button(&self) {
        let is_elsewhere = |it: &Controller| it.running().is_some() && !it.awaits_button();
        let keeps_on = |core: &Core| core.controller.as_ref().is_some_and(is_elsewhere);
        drop(self.shared().wait_while(lock(&self.shared().core), keeps_on));
    }

    /// `None` once it has been shut down.
    pub fn status(&self) -> Option<Status> {
        self.shared().look(Status::of)
    }

    pub fn telemetry(&self) -> Telemetry {
        let telemetry = Telemetry::new(self.shared().clone());
        self.shared().wake();
        telemetry
    }

    /// Waits until the program, if one is running, has done all that it does before the next tick.
    pub fn settle(&self) {
        drop(self.shared().wait_while(lock(&self.shared().core), Core::program_is_busy));
    }

    /// Lets one tick pass on a [`Pace::Stepped`] machine, and lets the program answer it.
    pub fn step(&self) {
        self.settle();
        self.shared().tick(&mut lock(&self.shared().core), 1, Duration::ZERO);
        self.settle();
    }

    /// Gives the machine for as long as someone else keeps it.
    pub(crate) fn downgrade(&self) -> impl Fn() -> Option<Self> + Send + use<> {
        let owner = Arc::downgrade(&self.0);
        move || owner.upgrade().map(Self)
    }

    pub(crate) fn shared(&self) -> &Arc<Shared> {
        &self.0.shared
    }
}

pub(crate) struct Shared {
    pub limits: Limits,
    /// The device that each channel would need.
    pub lacking: PerChannel<Option<Channel>>,
    gaggimate: Option<Arc<Link>>,
    core: Mutex<Core>,
    changed: Condvar,
    closed: Condvar,
    log: Feed<(Timestamp, Arc<str>)>,
    telemetry: Feed<Frame>,
}

/// A switch that has been turned on, its program, and how many stops there had been by then.
type SwitchedOn = (Channel, Arc<str>, u64);

struct Core {
    /// `None` once it has been shut down.
    controller: Option<Controller>,
    archive: Option<Sender<Arc<Shot>>>,
    /// The way to the boiler's record, and what that holds.
    warmth: Option<(Sender<Option<Warmth>>, Option<Warmth>)>,
    switches: Option<Sender<SwitchedOn>>,
    ticks: u64,
    is_in_use: bool,
    /// Set by each tick, and cleared by the program when it waits for the next.
    program_has_turn: bool,
}

impl Core {
    fn program_is_busy(&self) -> bool {
        self.program_has_turn && self.controller.as_ref().is_some_and(|it| it.running().is_some())
    }
}

impl Shared {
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

    fn tick(&self, core: &mut Core, ticks: u64, late: Duration) {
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
    fn publish(&self, core: &mut Core) {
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
    fn wait_while<'a>(
        &self,
        core: MutexGuard<'a, Core>,
        condition: impl Fn(&Core) -> bool,
    ) -> MutexGuard<'a, Core> {
        let waited =
            self.changed.wait_while(core, |core| core.controller.is_some() && condition(core));
        waited.unwrap_or_else(PoisonError::into_inner)
    }

    fn close(&self) {
        let mut core = lock(&self.core);
        if let Some(controller) = &mut core.controller {
            controller.end_run(Outcome::Stopped);
        }
        self.publish(&mut core);
        (core.controller, core.archive, core.warmth, core.switches) = (None, None, None, None);
        self.telemetry.close();
        self.changed.notify_all();
        self.closed.notify_all();
    }
}
