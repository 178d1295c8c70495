//! Dry runs: a private, preheated simulator on a virtual clock. Nothing real moves.

use std::sync::Arc;

use esofs_beans::Program;
use esofs_grammar::{Diagnostic, Place, Source};
use esofs_host::{Host, Verdict};

use super::{Halt, Seat, compile, perform};
use crate::backend::simulator::{Setup, Simulator};
use crate::controller::{Controller, Demands, RunEnding, Ticket};
use crate::function::vocabulary;
use crate::shot::{Shot, compare};
use crate::{Channel, Limits, Profile};

/// Every error and warning that can be found without running.
pub fn check(source: &Source) -> Vec<Diagnostic> {
    esofs_beans::compile(source, &vocabulary(&Limits::default()))
        .map_or_else(|errors| errors, |it| it.warnings().to_vec())
}

/// Prints a line for each call, then each variable.
pub fn dry_run(source: &Source, host: &Host) -> Verdict {
    let mut program = compile(source, &Limits::default(), host)?;
    program.warnings().iter().for_each(|warning| host.warn(warning.clone()));
    let mut seat = DrySeat::new(source.path(), host, true);
    perform(&mut program, source, &mut seat).map_err(|failure| vec![failure])?;
    let listing = program.listing(|channel| seat.controller.read(Channel::ALL[channel]));
    host.print(&listing).map_err(|limit| vec![limit])
}

/// The dry run's sensor trace.
pub fn shot_csv(source: &Source, host: &Host) -> Verdict<String> {
    match pull(source, host)? {
        (shot, None) => within_output_limit(shot.csv(), host),
        (_, Some(fault)) => Err(vec![fault]),
    }
}

/// The dry run's chart. A fault is written on it, as the chart is what explains one.
pub fn shot_svg(source: &Source, host: &Host) -> Verdict<String> {
    within_output_limit(pull(source, host)?.0.svg(), host)
}

/// The program as a GaggiMate's profile.
pub fn gaggimate_json(source: &Source, host: &Host) -> Verdict<String> {
    let program = compile(source, &Limits::default(), host)?;
    let export = esofs_profiles::export(source, &program, &vocabulary(&Limits::default()))?;
    export.warnings.into_iter().for_each(|warning| host.warn(warning));
    within_output_limit(format!("{:#}\n", export.profile), host)
}

/// One chart of the shots in these files, each a path and its bytes: a log, or a program to dry-run.
pub fn chart(files: &[(String, Vec<u8>)], host: &Host) -> Verdict<String> {
    let shot = |(path, bytes): &(String, Vec<u8>)| -> Verdict<Shot> {
        let name = path.rsplit('/').next().unwrap_or_default();
        if let Some(log) = esofs_profiles::read_log(path, bytes).map_err(|error| vec![error])? {
            return Ok(Shot::from_log(name, &log));
        }
        let source = Source::decode(path, bytes).map_err(|error| vec![error])?;
        let refuse = |why| vec![Diagnostic::error(why).at(Place::Path(path.clone()))];
        if !source.text().split_whitespace().any(|word| ["CALL", "EXTERN"].contains(&word)) {
            return Err(refuse(
                "this is no kept shot, BEANS program, or Decent, GaggiMate or Gaggiuino log",
            ));
        }
        Ok(Arc::unwrap_or_clone(pull(&source, host)?.0))
    };
    Ok(compare(&files.iter().map(shot).collect::<Verdict<Vec<_>>>()?))
}

/// A silent dry run's shot, with the fault that ended it if one did.
fn pull(source: &Source, host: &Host) -> Verdict<(Arc<Shot>, Option<Diagnostic>)> {
    let mut program = compile(source, &Limits::default(), host)?;
    let name = source.path().rsplit('/').next().unwrap_or_default();
    let mut seat = DrySeat::new(name, host, false);
    let failure = perform(&mut program, source, &mut seat).err();
    seat.controller.end_run(RunEnding::Finished);
    match (seat.controller.fault(), failure) {
        (None, Some(failure)) => Err(vec![failure]),
        (_, fault) => Ok((seat.controller.shot(), fault)),
    }
}

fn within_output_limit(view: String, host: &Host) -> Verdict<String> {
    match host.limits().output {
        Some(limit) if view.len() as u64 > limit => Err(vec![host.limits().too_much_output()]),
        _ => Ok(view),
    }
}

/// One long dry run that is typed an entry at a time. Variables and the machine carry over from
/// one to the next; an entry that fails while it runs leaves a fresh machine.
pub struct Session {
    program: Program,
    seat: DrySeat,
}

impl Session {
    pub fn new(host: Host) -> Self {
        Self { program: Program::default(), seat: DrySeat::new("", &host, true) }
    }

    /// Whether `text` leaves no block, bracket or comment open.
    pub fn is_complete(text: &str) -> bool {
        esofs_beans::is_complete(text)
    }

    /// Prints a line for each call, then the variables that have changed.
    pub fn enter(&mut self, source: Source) -> Verdict {
        let host = self.seat.host.clone();
        let mut next =
            self.program.followed_within(&source, &vocabulary(&Limits::default()), &host)?;
        next.warnings().iter().for_each(|warning| host.warn(warning.clone()));
        let performed = perform(&mut next, &source, &mut self.seat);
        let changes = next.changes_since(&self.program);
        self.program = next;
        if performed.is_err() {
            self.seat = DrySeat::new("", &host, true);
        }
        performed.and_then(|()| host.print(&changes)).map_err(|failure| vec![failure])
    }
}

struct DrySeat {
    controller: Controller,
    ticket: Ticket,
    host: Host,
    prints: bool,
}

impl DrySeat {
    fn new(program: &str, host: &Host, prints: bool) -> Self {
        // Nobody walks away from a dry run, so its boiler never sleeps.
        let limits = Limits { idle_minutes: f32::INFINITY, ..Limits::default() };
        let profile = Profile { limits, has_exact_sensors: true, ..Profile::default() };
        let mut controller = Controller::new(Box::new(Simulator::default()), profile);
        controller.set(Channel::TargetTemperature, Setup::default().start_celsius);
        let ticket = controller.start_run(program, Demands::default());
        Self { controller, ticket, host: host.clone(), prints }
    }
}

impl Seat for DrySeat {
    fn ticket(&self) -> &Ticket {
        &self.ticket
    }

    fn with<T>(&mut self, work: impl FnOnce(&mut Controller) -> T) -> Result<T, Halt> {
        if self.ticket.outcome().is_some() {
            Err(Halt::Ended)
        } else {
            Ok(work(&mut self.controller))
        }
    }

    fn pass_tick(&mut self) -> Result<(), Halt> {
        self.host.poll().map_err(Halt::Host)?;
        self.controller.apply();
        self.controller.tick(1);
        if self.controller.shot().memory() > self.host.limits().memory {
            return Err(Halt::Host(self.host.limits().out_of_memory()));
        }
        self.with(|_| ())
    }

    fn print(&mut self, line: String) -> Result<(), Halt> {
        if self.prints { self.host.print(&line).map_err(Halt::Host) } else { Ok(()) }
    }

    fn await_button(&mut self) {
        self.controller.press();
    }
}
