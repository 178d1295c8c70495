//! Runs a BEANS program on a controller, dry or live.

pub(crate) mod dry;

use esofs_beans::{Address, Ending, Program, Progress, spell};
use esofs_grammar::{Diagnostic, Source, Span};
use esofs_host::{Host, Verdict};

use crate::controller::{Controller, RunEnding, Ticket};
use crate::function::{Action, FUNCTIONS, Function, vocabulary};
use crate::{Channel, Limits};

/// A program that does this much without a looping call waits for the next tick. So time passes
/// for one that polls a sensor with `GOTO`, and none can keep the live controller's lock.
const JUMPS_IN_A_TICK: u32 = 20_000;
/// What a call or a channel access costs, in jumps.
const COST_OF_ACCESS: u32 = 100;
/// A jump costs one more for each this many instructions in the program's longest loop. So a tick's
/// work is bounded, and a time limit or a stop is seen soon, however long a loop is.
const INSTRUCTIONS_IN_A_JUMP: u32 = 100;

/// Why a program cannot go on.
#[derive(Debug)]
pub(crate) enum Halt {
    /// Its ticket says why.
    Ended,
    /// The machine would not do as it asked, as with a value that is out of range.
    Refused(String),
    /// It passed one of its host's limits, or was cancelled.
    Host(Diagnostic),
}

/// Where a program sits: alone with a virtual clock, or beside the live controller's thread.
pub(crate) trait Seat {
    fn ticket(&self) -> &Ticket;

    /// Fails without doing `work` once the run has ended.
    fn with<T>(&mut self, work: impl FnOnce(&mut Controller) -> T) -> Result<T, Halt>;

    /// Sends out what the program has set, and returns after the next tick.
    fn pass_tick(&mut self) -> Result<(), Halt>;

    /// Takes a line of output, with its newline.
    fn print(&mut self, line: String) -> Result<(), Halt>;

    /// `wait_button` has begun.
    fn await_button(&mut self) {}
}

pub(crate) fn compile(source: &Source, limits: &Limits, host: &Host) -> Verdict<Program> {
    Program::default().followed_within(source, &vocabulary(limits), host)
}

/// An error for each channel and function in the program that needs a device which `lacks` names.
pub(crate) fn missing_devices(
    program: &Program,
    source: &Source,
    lacks: impl Fn(Channel) -> Option<Channel>,
) -> Vec<Diagnostic> {
    let channels = program.channels().iter().map(|&(index, span)| {
        let channel = Channel::ALL[index];
        (channel.name(), Some(channel), span)
    });
    let functions = (program.functions().iter())
        .map(|&(index, span)| (FUNCTIONS[index].name, FUNCTIONS[index].needs(), span));
    let refuse = |(name, channel, span): (&str, Option<Channel>, Span)| {
        let device = lacks(channel?)?;
        let mut help = format!("add `[channels.{}]` to the machine file", device.node_name());
        if device == Channel::Flow {
            help += ", or set `estimate_flow = true` under `[pump]`";
        }
        let message = format!("`{name}` needs a {}, and this machine has none", device.device());
        Some(source.error(span, message).help(help))
    };
    channels.chain(functions).filter_map(refuse).collect()
}

/// Runs the program to its last statement. If it gets no further, the run is ended for it.
pub(crate) fn perform(
    program: &mut Program,
    source: &Source,
    seat: &mut impl Seat,
) -> Result<(), Diagnostic> {
    let cost_of_jump = 1 + program.longest_loop() / INSTRUCTIONS_IN_A_JUMP;
    let labels = program.stage_labels().iter().map(|&(call, name)| (call, source.slice(name)));
    let mut performer = Performer {
        seat,
        allowance: JUMPS_IN_A_TICK,
        cost_of_jump,
        labels: labels.collect(),
        label: None,
        open_call: "",
        is_entering: false,
        outcome: None,
    };
    let Err(halted) = program.run(&mut performer) else { return Ok(()) };
    Err(fail(seat, halted.error).at(source.place(halted.span)))
}

/// Ends the run if it has not ended, and says why it could not go on.
pub(crate) fn fail(seat: &mut impl Seat, halt: Halt) -> Diagnostic {
    let failure = match halt {
        Halt::Ended => ended_early(seat.ticket()),
        Halt::Refused(why) => Diagnostic::error(why),
        Halt::Host(limit) => limit,
    };
    let _ = seat.with(|controller| controller.end_run(RunEnding::Failed(failure.message.clone())));
    failure
}

pub(crate) fn ended_early(ticket: &Ticket) -> Diagnostic {
    match ticket.outcome() {
        Some((RunEnding::Fault(fault), seconds)) => {
            Diagnostic::error(format!("the machine went into a fault after {seconds} s: {fault}"))
                .help(fault.advice())
        }
        Some((RunEnding::Failed(why), seconds)) => {
            Diagnostic::error(format!("the run was ended after {seconds} s: {why}"))
        }
        Some((_, seconds)) => Diagnostic::error(format!("the run was stopped after {seconds} s")),
        None => Diagnostic::error("the run was stopped"),
    }
}

pub(crate) fn call_line(seconds: f32, function: &str, why: &str) -> String {
    format!("{:<8} {function:<16} {why}\n", format!("{seconds:.2} s"))
}

/// The executor's view of the machine.
struct Performer<'a, S> {
    seat: &'a mut S,
    allowance: u32,
    cost_of_jump: u32,
    labels: Vec<(Address, &'a str)>,
    /// Of the looping call that has been reached.
    label: Option<&'a str>,
    open_call: &'static str,
    /// The open call's block is to run once before any time passes.
    is_entering: bool,
    /// Why the open call is over, as of its last tick.
    outcome: Option<&'static str>,
}

impl<S: Seat> Performer<'_, S> {
    #[cold]
    #[inline(never)]
    fn pass_tick(&mut self) -> Result<(), Halt> {
        self.allowance = JUMPS_IN_A_TICK;
        self.seat.pass_tick()
    }

    #[inline(never)]
    fn access<T>(&mut self, work: impl FnOnce(&mut Controller) -> T) -> Result<T, Halt> {
        match self.allowance.checked_sub(COST_OF_ACCESS) {
            Some(left) => self.allowance = left,
            None => self.pass_tick()?,
        }
        self.seat.with(work)
    }

    fn report(&mut self, seconds: f32, function: &str, why: &str) -> Result<(), Halt> {
        self.seat.print(call_line(seconds, function, why))
    }

    fn with_arguments<T>(
        &mut self,
        function: &Function,
        arguments: &[f32],
        work: impl FnOnce(&mut Controller) -> T,
    ) -> Result<T, Halt> {
        self.access(|controller| {
            function.vet(arguments, &controller.limits).map(|()| work(controller))
        })?
        .map_err(Halt::Refused)
    }
}

impl<S: Seat> esofs_beans::Machine for Performer<'_, S> {
    type Error = Halt;

    fn read(&mut self, channel: usize) -> Result<f32, Halt> {
        self.access(|controller| controller.read(Channel::ALL[channel]))
    }

    fn write(&mut self, channel: usize, value: f32) -> Result<(), Halt> {
        let channel = Channel::ALL[channel];
        self.access(|controller| {
            channel.vet(value, &controller.limits).map(|()| controller.set(channel, value))
        })?
        .map_err(Halt::Refused)
    }

    fn call(&mut self, function: usize, arguments: &[f32]) -> Result<(), Halt> {
        let function = &FUNCTIONS[function];
        let seconds = self.with_arguments(function, arguments, |controller| {
            match function.action {
                Action::Tare => controller.tare(),
                Action::Stop => controller.stop_water(),
                Action::Choose(mode) => controller.choose(mode, arguments),
                _ => {}
            }
            controller.read(Channel::Time)
        })?;
        let shown = arguments.first().map_or("done".to_owned(), |&value| spell(value).to_string());
        self.report(seconds, function.name, &shown)
    }

    fn reach(&mut self, call: Address) {
        let up_to = &self.labels[..self.labels.partition_point(|&(at, _)| at <= call)];
        self.label = up_to.last().filter(|&&(at, _)| at == call).map(|&(_, label)| label);
    }

    fn begin(&mut self, function: usize, arguments: &[f32]) -> Result<(), Halt> {
        let function = &FUNCTIONS[function];
        let label = self.label;
        self.is_entering = self.with_arguments(function, arguments, |controller| {
            controller.begin_stage(function, arguments);
            label.inspect(|label| controller.label_stage(&label.replace('_', " ")));
            controller.checks_on_entry()
        })?;
        self.open_call = function.name;
        if function.action == Action::WaitForButton {
            self.seat.await_button();
        }
        Ok(())
    }

    fn tick(&mut self) -> Result<Progress, Halt> {
        if !std::mem::take(&mut self.is_entering) {
            self.pass_tick()?;
        }
        self.outcome = self.seat.with(|controller| controller.stage_outcome())?;
        Ok(if self.outcome.is_some() { Progress::Finished } else { Progress::Running })
    }

    fn end(&mut self, why: Ending) -> Result<(), Halt> {
        let closed = self.seat.with(|controller| {
            controller.end_stage();
            controller.read(Channel::Time)
        });
        let (seconds, why) = match (self.seat.ticket().outcome(), why) {
            (Some(&(RunEnding::Fault(_), seconds)), _) => (seconds, "cut short by a fault"),
            (Some(&(_, seconds)), _) => (seconds, "stopped"),
            (None, Ending::Finished) => (closed?, self.outcome.unwrap_or("finished")),
            (None, Ending::Return) => (closed?, "left by RETURN"),
            (None, Ending::Goto) => (closed?, "left by GOTO"),
            (None, Ending::Halted) => (closed?, "cut short by an error"),
        };
        self.report(seconds, self.open_call, why)?;
        self.seat.with(|_| ())
    }

    #[inline]
    fn poll(&mut self) -> Result<(), Halt> {
        match self.allowance.checked_sub(self.cost_of_jump) {
            Some(left) => {
                self.allowance = left;
                Ok(())
            }
            None => self.pass_tick(),
        }
    }
}
