//! Strex through its public interface.

mod arithmetic;
mod limits;
mod messages;
mod programs;
mod tree;

use esofs_grammar::{Diagnostic, Source};
use esofs_host::{Limits, Script, Settings};

fn source(text: &str) -> Source {
    Source::decode("test.strex", text.as_bytes()).unwrap()
}

fn rendered(diagnostics: &[Diagnostic]) -> String {
    diagnostics.iter().map(|diagnostic| diagnostic.render(false)).collect()
}

/// What the program prints, then its errors.
fn result_within(limits: Limits, text: &str) -> String {
    let script = Script::new("");
    let verdict = esofs_strex::run(&source(text), &script.host(Settings::new(limits)));
    script.take_output() + &rendered(&verdict.err().unwrap_or_default())
}

fn result(text: &str) -> String {
    result_within(Limits::RUN, text)
}
