//! BEANS through its public interface, on a machine made up for the tests.

mod execution;
mod generated;
mod kettle;
mod limits;
mod messages;
mod programs;

use esofs_beans::Program;
use esofs_grammar::{Diagnostic, Source};

use kettle::{Kettle, vocabulary};

fn source(text: &str) -> Source {
    Source::decode("test.beans", text.as_bytes()).unwrap()
}

fn compile(text: &str) -> Result<Program, Vec<Diagnostic>> {
    esofs_beans::compile(&source(text), &vocabulary())
}

fn rendered(diagnostics: &[Diagnostic]) -> String {
    diagnostics.iter().map(|diagnostic| diagnostic.render(false)).collect()
}

/// The machine's log and the variables, or else the errors.
fn result(text: &str) -> String {
    let mut program = match compile(text) {
        Ok(program) => program,
        Err(errors) => return rendered(&errors),
    };
    let mut kettle = Kettle::new(100_000);
    program.run(&mut kettle).unwrap();
    let listing = program.listing(|channel| kettle.channels[channel]);
    kettle.log + &listing
}
