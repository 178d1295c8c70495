//! What can be done with a program: check it, run it, or show it in another form.

use std::cell::LazyCell;
use std::io;

use esofs_grammar::{Diagnostic, Place};
use esofs_host::{Host, Verdict, on_deep_stack};
use esofs_vm::{Cause, Failure, Vm, library};

use crate::javascript::JavaScript;
use crate::lower::lower;
use crate::report::Report;
use crate::scope::{self, Resolution};
use crate::{Folder, parse, syntax};

/// A program that can start.
struct Checked<'a> {
    syntax: syntax::Function<'a>,
    resolution: Resolution<'a>,
    /// Warnings, and errors that matter only if the program reaches them.
    remarks: Vec<Diagnostic>,
    report: Report<'a>,
}

/// The trees are deep, so they are made, used and dropped on a deep stack.
fn with_checked<T>(
    program: &Folder,
    path: &str,
    work: impl FnOnce(Checked) -> Verdict<T>,
) -> Verdict<T> {
    on_deep_stack(|| {
        let mut report = Report::new(program, path);
        let mut syntax = parse::program(&mut report);
        let resolution = scope::resolve(&mut syntax, &mut report);
        let remarks = report.verdict()?;
        work(Checked { syntax, resolution, remarks, report })
    })
}

/// Every error and warning that can be found without running. `path` is how they name the program.
pub fn check(program: &Folder, path: &str) -> Vec<Diagnostic> {
    with_checked(program, path, |checked| Ok(checked.remarks)).unwrap_or_else(|errors| errors)
}

pub fn run(program: &Folder, path: &str, host: &Host) -> Verdict {
    with_checked(program, path, |Checked { syntax, resolution, remarks, report }| {
        let (latent, warnings): (Vec<_>, _) = remarks.into_iter().partition(Diagnostic::is_error);
        warnings.into_iter().for_each(|warning| host.warn(warning));
        let main = lower(&syntax, resolution).main;
        drop(syntax);
        let outcome = Vm::new(host.clone(), library::JAVASCRIPT).and_then(|mut vm| {
            let program = program.clone();
            let script = LazyCell::new(move || javascript(&program, "").ok());
            vm.set_function_text(move |site| {
                script.as_ref().map_or("", |script| script.function_text(site)).to_owned()
            });
            vm.enter(|vm| library::install(vm).and_then(|()| vm.run(&main)))
        });
        outcome.map(drop).map_err(|failure| vec![explain(failure, &report, latent)])
    })
}

fn explain(failure: Failure, report: &Report, latent: Vec<Diagnostic>) -> Diagnostic {
    let site = failure.site().unwrap_or_default();
    let (place, is_in_line) = (report.place(site), report.is_in_line(site));
    let help = match failure.cause() {
        Cause::NotAFunction if is_in_line => {
            Some("check its spelling, and that it is assigned before this line runs")
        }
        Cause::NoTarget if is_in_line => Some("check what comes before each `.` and `[`"),
        Cause::NotAFunction => Some("check what its `fn` gives: a misspelt method is `undefined`"),
        Cause::NoTarget => Some("check the first argument, and each key before this one"),
        _ => None,
    };
    let mut diagnostic = failure.into_diagnostic().at(place);
    diagnostic.help = diagnostic.help.or(help.map(str::to_owned));
    let is_same =
        |known: &Diagnostic| known.place == diagnostic.place && known.message == diagnostic.message;
    latent.into_iter().find(is_same).unwrap_or(diagnostic)
}

/// The `ast.json` view.
pub fn ast_json(program: &Folder, path: &str) -> Verdict<String> {
    on_deep_stack(|| {
        let mut report = Report::new(program, path);
        let commands = parse::program(&mut report).commands;
        report.verdict()?;
        let mut json = Capped(Vec::new());
        serde_json::to_writer_pretty(&mut json, &syntax::Program { commands }).map_err(
            |error| vec![Diagnostic::error(error.to_string()).at(Place::Path(path.to_owned()))],
        )?;
        Ok(String::from_utf8_lossy(&json.0).into_owned() + "\n")
    })
}

/// Indented, a wide list that is deep in a tree can be thousands of times larger than its source.
struct Capped(Vec<u8>);

impl io::Write for Capped {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        const LIMIT_MIB: usize = 256;
        if self.0.len() > LIMIT_MIB << 20 {
            return Err(io::Error::other(format!(
                "`ast.json` is past its limit of {LIMIT_MIB} MiB"
            )));
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The `compiled.js` view.
pub fn compiled_js(program: &Folder, path: &str) -> Verdict<String> {
    javascript(program, path).map(|javascript| javascript.script())
}

fn javascript(program: &Folder, path: &str) -> Verdict<JavaScript> {
    with_checked(program, path, |checked| {
        Ok(JavaScript::new(&lower(&checked.syntax, checked.resolution)))
    })
}
