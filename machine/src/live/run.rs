//! A program on the live machine. It has its own thread, and holds the controller's lock only for
//! one access at a time.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::JoinHandle;

use esofs_beans::Program;
use esofs_grammar::{Diagnostic, Source};
use esofs_host::{Host, Limits, Script, Settings, Verdict};
use esofs_profiles::Export;

use super::remote::RemoteBrew;
use super::{Machine, Shared};
use crate::controller::{Controller, Demands, RunEnding, Ticket};
use crate::function::{Action, FUNCTIONS, vocabulary};
use crate::nodes::Refusal;
use crate::program::{Halt, Seat, compile, ended_early, fail, missing_devices, perform};
use crate::sync::lock;
use crate::{Channel, PerChannel};

/// Output that nobody takes is dropped after this many lines: a program never waits for a reader.
const MOST_UNREAD_LINES: usize = 10_000;

/// A program that has been checked against the machine that is to run it.
pub struct Checked {
    program: Program,
    source: Source,
    /// For a machine that takes only whole profiles.
    export: Option<Export>,
    warnings: Vec<Diagnostic>,
}

impl Checked {
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    pub fn reads_button(&self) -> bool {
        self.names(Channel::Button)
    }

    fn names(&self, channel: Channel) -> bool {
        self.program.channels().iter().any(|&(index, _)| Channel::ALL[index] == channel)
    }

    fn demands(&self, switch: Option<Channel>) -> Demands {
        let pumps = |&(index, _): &(usize, _)| {
            matches!(FUNCTIONS[index].target(), Some(Channel::TargetPressure | Channel::TargetFlow))
        };
        let pump = self.program.functions().iter().any(pumps);
        let weighs = |&(index, _): &(usize, _)| FUNCTIONS[index].needs() == Some(Channel::Weight);
        let scale = self.names(Channel::Weight)
            || self.names(Channel::CupFlow)
            || self.program.functions().iter().any(weighs);
        Demands { scale, pump, switch }
    }

    pub fn waits_for_button(&self) -> bool {
        let waits = |&(index, _): &(usize, _)| FUNCTIONS[index].action == Action::WaitForButton;
        self.program.functions().iter().any(waits)
    }
}

/// A started program. Dropping this does not stop it.
pub struct Running {
    /// A line for each call. It disconnects when the program has ended.
    pub calls: Receiver<String>,
    thread: JoinHandle<Result<String, Diagnostic>>,
}

impl Running {
    /// Waits for the end, and gives the `name = value` lines.
    pub fn finish(self) -> Result<String, Diagnostic> {
        self.thread
            .join()
            .unwrap_or_else(|_| Err(Diagnostic::error("the program's thread crashed")))
    }
}

impl Machine {
    /// Finds all that is wrong with a program, with this machine's limits and devices in mind.
    pub fn check(&self, source: Source) -> Verdict<Checked> {
        self.check_within(source, &Script::new("").host(Settings::new(Limits::MOUNT)))
    }

    /// As [`check`](Self::check), under this host's limits instead of a mount's limit on memory.
    pub fn check_within(&self, source: Source, host: &Host) -> Verdict<Checked> {
        let (limits, lacking) = (self.shared().limits, &self.shared().lacking);
        let program = compile(&source, &limits, host)?;
        let errors = missing_devices(&program, &source, |channel| lacking[channel]);
        if !errors.is_empty() {
            return Err(errors);
        }
        let export = |_| esofs_profiles::export(&source, &program, &vocabulary(&limits));
        let export = self.shared().gaggimate.as_ref().map(export).transpose()?;
        let warnings = program.warnings().iter().chain(export.iter().flat_map(|it| &it.warnings));
        Ok(Checked { warnings: warnings.cloned().collect(), program, source, export })
    }

    /// `name` is what `state` and the shot call it.
    pub fn start(&self, checked: Checked, name: &str) -> Result<Running, Refusal> {
        self.start_if(checked, name, None, |_| Ok(()))
    }

    /// `is_still_wanted` is asked under the lock that starts it.
    pub(crate) fn start_if(
        &self,
        mut checked: Checked,
        name: &str,
        switch: Option<Channel>,
        is_still_wanted: impl Fn(&Controller) -> Result<(), Refusal>,
    ) -> Result<Running, Refusal> {
        let (shared, demands) = (self.shared(), checked.demands(switch));
        let may_start = |controller: &Controller| {
            Refusal::unless_idle(controller)?;
            is_still_wanted(controller)?;
            Refusal::if_hindered(controller, demands.scale, demands.pump)
        };
        let upload = |(link, export)| {
            shared.look(may_start).ok_or_else(Refusal::closed)??;
            RemoteBrew::upload(link, export).map_err(|(errno, why)| Refusal::new(errno, why))
        };
        let remote = shared.gaggimate.clone().zip(checked.export.take()).map(upload).transpose()?;
        let ticket = {
            let mut core = lock(&shared.core);
            let controller = core.controller.as_mut().ok_or_else(Refusal::closed)?;
            may_start(controller)?;
            shared.note(format!("{name}: started"));
            let ticket = controller.start_run(name, demands);
            (core.is_in_use, core.program_has_turn) = (true, true);
            shared.changed.notify_all();
            shared.publish(&mut core);
            ticket
        };
        let (lines, calls) = sync_channel(MOST_UNREAD_LINES);
        let seat = LiveSeat { shared: shared.clone(), ticket, lines };
        let thread = std::thread::Builder::new().name("beans".to_owned());
        let thread = thread.spawn(move || seat.run(checked, remote)).map_err(Refusal::no_thread)?;
        Ok(Running { calls, thread })
    }
}

struct LiveSeat {
    shared: Arc<Shared>,
    ticket: Ticket,
    lines: SyncSender<String>,
}

impl LiveSeat {
    fn run(
        mut self,
        checked: Checked,
        mut remote: Option<RemoteBrew>,
    ) -> Result<String, Diagnostic> {
        let Checked { mut program, source, .. } = checked;
        let performed = match &mut remote {
            Some(remote) => remote.perform(&mut self).map_err(|halt| fail(&mut self, halt)),
            None => perform(&mut program, &source, &mut self),
        };
        let has_variables = remote.take().is_none();
        performed.inspect_err(|failure| {
            if !matches!(self.ticket.outcome(), Some((RunEnding::Stopped, _))) {
                self.shared.note(failure.to_string());
            }
        })?;
        let last_values = self.with(|controller| {
            let values = PerChannel::from_fn(|channel| controller.read(channel));
            controller.stop_water();
            controller.apply();
            values
        });
        let values = last_values.map_err(|_| ended_early(&self.ticket))?;
        let listing = program.listing(|channel| values[Channel::ALL[channel]]);
        // The machine has run a profile and not the program, so only its channels have values.
        let is_channel =
            |line: &&str| Channel::ALL.iter().any(|it| line.split(' ').next() == Some(it.name()));
        let listing: String =
            listing.split_inclusive('\n').filter(|it| has_variables || is_channel(it)).collect();
        listing.lines().for_each(|line| self.shared.note(line));
        let _ = self.with(|controller| controller.end_run(RunEnding::Finished));
        match self.ticket.outcome() {
            Some((RunEnding::Finished, _)) => Ok(listing),
            _ => Err(ended_early(&self.ticket)),
        }
    }
}

/// However the thread ends, or if it never starts, its run does not outlive it.
impl Drop for LiveSeat {
    fn drop(&mut self) {
        let crashed = || RunEnding::Failed("the program's thread ended".to_owned());
        let _ = self.with(|controller| controller.end_run(crashed()));
    }
}

impl Seat for LiveSeat {
    fn ticket(&self) -> &Ticket {
        &self.ticket
    }

    fn with<T>(&mut self, work: impl FnOnce(&mut Controller) -> T) -> Result<T, Halt> {
        let has_ended = || self.ticket.outcome().is_some();
        self.shared
            .with(|controller| (!has_ended()).then(|| work(controller)))
            .flatten()
            .ok_or(Halt::Ended)
    }

    fn pass_tick(&mut self) -> Result<(), Halt> {
        self.with(Controller::apply)?;
        let is_on = || self.ticket.outcome().is_none();
        let mut core = lock(&self.shared.core);
        if is_on() {
            core.program_has_turn = false;
            self.shared.changed.notify_all();
            drop(self.shared.wait_while(core, |core| !core.program_has_turn && is_on()));
        }
        if is_on() { Ok(()) } else { Err(Halt::Ended) }
    }

    fn print(&mut self, line: String) -> Result<(), Halt> {
        self.shared.note(line.trim_end());
        let _ = self.lines.try_send(line);
        Ok(())
    }
}
