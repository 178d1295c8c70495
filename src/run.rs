//! The commands that work on a program with no mount.

use std::path::{Path, PathBuf};

use esofs_fs::language::{BEANS, Language};
use esofs_fs::{
    DiskStore, Failure, Output, Program, RunStore, STATUS_VIEW, Target, Terminal, WATCH_VIEW,
    report, state_dir,
};
use esofs_grammar::{Diagnostic, closest};
use esofs_host::{Interrupt, Limits, Settings, Verdict};

use crate::cli::{LimitArgs, RunArgs};
use crate::mount::{machine_file, start_logging};

pub fn run(args: &RunArgs) -> Result<(), Failure> {
    let settings = args.limits.settings(Limits::RUN)?;
    if args.watch {
        return watch(&args.path, args.language.chosen, settings);
    }
    let program = Target::read(&args.path, args.language.chosen)?;
    if let Some(machine) = &args.machine {
        return run_on_machine(machine, &program, settings);
    }
    let (output, interrupt) = (Output::default(), Interrupt::default());
    let store = RunStore::lasting(DiskStore::in_state_dir());
    let world = Terminal::new(output.clone(), program.input(), store, interrupt.clone());
    let verdict = program.run(world, settings, &interrupt);
    // The process is about to end, and freeing a large program takes time.
    std::mem::forget(program);
    finish(&output, verdict)
}

fn watch(
    path: &Path,
    language: Option<&'static Language>,
    settings: Settings,
) -> Result<(), Failure> {
    if path == "-" {
        return Err(Diagnostic::error("standard input cannot be watched: name a file").into());
    }
    start_logging("warn", true);
    esofs_fs::watch(path, language, settings)
}

fn run_on_machine(machine: &Path, program: &Program, settings: Settings) -> Result<(), Failure> {
    if *program.language != BEANS {
        let message = format!("only BEANS drives a machine, and this is {}", program.language.name);
        return Err(Diagnostic::error(message).help("leave out `--machine`").into());
    }
    let source = program.source().map_err(|error| Failure::Program(vec![error]))?;
    start_logging("error", true);
    crate::machine::run(machine_file(machine)?, source, settings.limits, state_dir().ok())
}

pub fn forget(name: &str) -> Result<(), Failure> {
    if esofs_dreamberd::forget(name, &mut DiskStore::in_state_dir())? {
        return Ok(());
    }
    let unknown = Diagnostic::error(format!("no stored variable is called `{name}`"))
        .help("only `const const const` and `<Infinity>` declarations store one");
    Err(unknown.into())
}

pub fn check(paths: &[PathBuf], language: Option<&'static Language>) -> Result<(), Failure> {
    let (mut wrong, mut unreadable) = (false, false);
    for path in paths {
        let found = match Target::read(path, language) {
            Ok(program) => {
                let advice = on_disk(path, language).and_then(|it| it.git_warning());
                program.check().into_iter().chain(advice).collect()
            }
            Err(Failure::Program(errors) | Failure::Environment(errors)) => {
                unreadable = true;
                errors
            }
        };
        wrong |= found.iter().any(Diagnostic::is_error);
        report(&found);
    }
    match (unreadable, wrong) {
        (true, _) => Err(Failure::Environment(Vec::new())),
        (false, true) => Err(Failure::Program(Vec::new())),
        (false, false) => Ok(()),
    }
}

fn on_disk(path: &Path, language: Option<&'static Language>) -> Option<Target> {
    (path != "-" && (path.is_dir() || path.is_file())).then(|| Target::find(path, language).ok())?
}

pub fn view(path: &Path, name: &str, language: Option<&'static Language>) -> Result<(), Failure> {
    let settings = LimitArgs::default().settings(Limits::RUN)?;
    if name == WATCH_VIEW {
        return watch(path, language, settings);
    }
    let program = Target::read(path, language)?;
    let status = (name == STATUS_VIEW).then(|| on_disk(path, language)).flatten();
    let Some(view) = status.map(|it| Ok(it.status())).or_else(|| program.view(name, settings))
    else {
        let names: Vec<_> = program.language.view_names().collect();
        let help = match closest(name, names.iter().copied()) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => format!("use one of: {}", names.join(" ")),
        };
        let message = format!("a {} program has no view named `{name}`", program.language.name);
        return Err(Diagnostic::error(message).help(help).into());
    };
    let output = Output::default();
    let written = output.write(&view.map_err(Failure::Program)?);
    finish(&output, written.map_err(|error| vec![unwritable(&error)]))
}

pub fn finish(output: &Output, verdict: Verdict) -> Result<(), Failure> {
    let flushed = output.flush();
    if output.reader_left() {
        return Ok(());
    }
    flushed.map_err(|error| unwritable(&error))?;
    verdict.map_err(Failure::Program)
}

pub fn unwritable(error: &std::io::Error) -> Diagnostic {
    Diagnostic::error(format!("the output could not be written: {error}"))
}
