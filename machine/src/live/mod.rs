//! The live machine: a controller with a thread of its own, shared by a program and the nodes.
//!
//! One lock guards the controller. Whoever holds it does a few microseconds of arithmetic and
//! never waits for a disk, a reader or a program, so a `stop` takes effect in the writer's own call.

mod archive;
mod feed;
mod remote;
mod run;
mod shared;
mod status;
mod telemetry;
mod ticker;
mod warmth;

use std::path::PathBuf;
use std::sync::mpsc::channel;
use std::sync::{Arc, Mutex};
use std::thread::{Builder, JoinHandle};
use std::time::Duration;

use esofs_grammar::{Diagnostic, Source};
use esofs_host::Verdict;
pub use run::{Checked, Running};
use shared::{Core, Shared};
pub use status::{State, Status};
pub use telemetry::Telemetry;
pub use ticker::Pace;
use warmth::WarmthFile;

use crate::Profile;
use crate::backend::Backend;
use crate::backend::gaggimate::Link;
use crate::config::MachineFile;
use crate::controller::{Controller, RunEnding};
use crate::sync::lock;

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
        let warmth = warmth_file.as_ref().map(|_| (warmth, stored.map(|(warmth, _)| warmth)));
        let shared = Arc::new(Shared::new(controller, archive, warmth, gaggimate));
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
        self.shared().with(|controller| controller.end_run(RunEnding::Stopped));
        self.shared().gaggimate.iter().for_each(|link| link.stop());
    }

    /// As [`stop`](Self::stop), but what a GaggiMate's owner started on it goes on.
    pub fn release(&self) {
        self.shared().with(|controller| controller.end_run(RunEnding::Stopped));
        self.shared().gaggimate.iter().for_each(|link| link.rest());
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
