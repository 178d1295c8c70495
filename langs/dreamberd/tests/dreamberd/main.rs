//! DreamBerd, run in memory.

mod generated;
mod limits;
mod messages;
mod node;
mod programs;
mod session;
mod store;
mod views;

use esofs_grammar::Source;
use esofs_host::{Host, Limits, Script, Settings, Verdict};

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

/// `ESOFS_SEEDS=0..5000` tries others.
#[allow(clippy::disallowed_methods, reason = "a longer search is asked for from outside")]
fn seeds(usual: u64) -> std::ops::Range<u64> {
    let Ok(range) = std::env::var("ESOFS_SEEDS") else { return 0..usual };
    let (first, end) = range.split_once("..").expect("ESOFS_SEEDS is a range");
    first.parse().unwrap()..end.parse().unwrap()
}
