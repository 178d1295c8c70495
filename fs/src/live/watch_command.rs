//! `esofs run --watch`: the same re-running as on a mount, with output streamed to the terminal.

use std::io::{IsTerminal, Write};
use std::path::Path;
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use esofs_host::{Interrupt, Reason, Settings};
use notify::RecursiveMode;

use super::quiet::Burst;
use super::watcher::Watcher;
use crate::failure::Failure;
use crate::language::Language;
use crate::program::{Changes, Program, Target};
use crate::world::{DiskStore, Output, RunStore, Terminal, report};

/// How often to see whether the program's folder was replaced, which its own watch cannot tell.
const IDLE_CHECK: Duration = Duration::from_millis(250);

/// Runs the program now and after each change, until the output's reader leaves.
pub fn watch(
    path: &Path,
    language: Option<&'static Language>,
    settings: Settings,
) -> Result<(), Failure> {
    let mut runner = Runner { output: Output::default(), settings, running: None };
    let mut target = Target::find(path, language)?;
    while let Some(replacement) = follow(&target, || Target::find(path, language).ok(), &mut runner)
    {
        target = replacement;
    }
    Ok(())
}

/// Returns the new target once the path leads to another.
fn follow(
    target: &Target,
    find: impl Fn() -> Option<Target>,
    runner: &mut Runner,
) -> Option<Target> {
    let mode = match target.address.language.is_text() {
        true => RecursiveMode::NonRecursive,
        false => RecursiveMode::Recursive,
    };
    let mut watcher =
        Watcher::start(Arc::clone(&target.site), mode, mpsc::channel(), Arc::default());
    let mut loader = target.loader();
    let (mut changes, mut due) = (Changes::everything(), Some(Instant::now()));
    let mut burst = Burst::new(Instant::now());
    while !runner.output.reader_left() {
        for (path, progress) in watcher.next(due.or(Some(Instant::now() + IDLE_CHECK))) {
            if changes.note(&target.address, &path) {
                due = Some(burst.extend(progress, Instant::now()));
            }
        }
        if due.is_some_and(|due| Instant::now() < due) {
            continue;
        }
        if let Some(other) = find().filter(|other| !other.is_same_as(target)) {
            return Some(other);
        }
        if due.take().is_some() {
            burst.note_run();
            runner.run(loader.load(&std::mem::take(&mut changes)));
        }
    }
    None
}

struct Runner {
    output: Output,
    settings: Settings,
    running: Option<(Arc<Program>, Interrupt, JoinHandle<()>)>,
}

impl Runner {
    fn run(&mut self, program: Arc<Program>) {
        if self.running.as_ref().is_some_and(|(last, ..)| Arc::ptr_eq(last, &program)) {
            return;
        }
        if let Some((_, interrupt, thread)) = self.running.take() {
            interrupt.trip(Reason::Cancelled);
            let _ = thread.join();
            if std::io::stderr().is_terminal() {
                let now = jiff::ZonedDateTime::now();
                let _ = writeln!(std::io::stderr(), "\n--- changed at {}", now.strftime("%T"));
            }
        }
        let interrupt = Interrupt::default();
        let (output, settings) = (self.output.clone(), self.settings);
        let (running, stop) = (Arc::clone(&program), interrupt.clone());
        let thread = std::thread::spawn(move || {
            let store = RunStore::throwaway(DiskStore::in_state_dir());
            let world = Terminal::unattended(output.clone(), running.input(), store, stop.clone());
            let errors = running.run(world, settings, &stop).err().unwrap_or_default();
            let _ = output.flush();
            if stop.reason() != Some(Reason::Cancelled) && !output.reader_left() {
                report(&errors);
            }
        });
        self.running = Some((program, interrupt, thread));
    }
}
