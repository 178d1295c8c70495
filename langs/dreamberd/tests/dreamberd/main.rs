//! DreamBerd, run in memory.

mod generated;
mod limits;
mod messages;
mod node;
mod programs;
#[path = "../../../../tests/support/seeds.rs"]
mod seeds;
mod session;
mod store;
mod views;

use esofs_grammar::Source;
use esofs_host::{Host, Limits, Script, Settings, Verdict};
use seeds::seeds;

type Runner = fn(&[Source], &Host) -> Verdict;

const SETTINGS: Settings = Settings { seed: Some(1), ..Settings::new(Limits::MOUNT) };

fn source(text: &str) -> Source {
    Source::decode("main.db", text.as_bytes()).unwrap()
}

/// What the program printed, then its warnings and errors.
fn transcript(runner: Runner, sources: &[Source], script: &Script, settings: Settings) -> String {
    let errors = runner(sources, &script.host(settings)).err().unwrap_or_default();
    let warnings = std::mem::take(&mut script.transcript.borrow_mut().warnings);
    let said = warnings.iter().chain(&errors).map(|diagnostic| diagnostic.render(false));
    std::iter::once(script.take_output()).chain(said).collect()
}

fn run_in(script: &Script, text: &str) -> String {
    transcript(esofs_dreamberd::run, &[source(text)], script, SETTINGS)
}

fn run(text: &str) -> String {
    run_in(&Script::new(""), text)
}
