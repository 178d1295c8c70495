//! Each file in `programs/` is a test, with what it should do in its comments:
//!
//! | Comment | Means |
//! | --- | --- |
//! | `//> text` | the next line of output |
//! | `//< text` | a line of input |
//! | `//x text` | it fails on this line, with a message that contains the text |
//! | `//w text` | a warning on this line contains the text |
#![allow(clippy::disallowed_methods, reason = "the tests are files")]

use std::path::Path;

use esofs_grammar::Diagnostic;
use esofs_host::{Script, Settings, Tier};

use crate::{Runner, SETTINGS, source};

fn comments<'t>(text: &'t str, sign: &'t str) -> impl Iterator<Item = (usize, &'t str)> {
    let found = (1..).zip(text.lines()).filter_map(move |(number, line)| {
        line.split_once(sign).map(|(_, comment)| (number, comment))
    });
    found.map(|(number, comment)| (number, comment.strip_prefix(' ').unwrap_or(comment)))
}

fn lines(text: &str, sign: &str) -> String {
    comments(text, sign).flat_map(|(_, line)| [line, "\n"]).collect()
}

fn are_as_expected(said: &[Diagnostic], text: &str, sign: &str) -> bool {
    said.len() == comments(text, sign).count()
        && said.iter().zip(comments(text, sign)).all(|(diagnostic, (line, words))| {
            let place = diagnostic.place.as_ref().and_then(|place| place.line_and_column());
            diagnostic.message.contains(words) && place.is_some_and(|(at, _)| at == line)
        })
}

/// What the program did wrong, if anything.
fn fault(text: &str, runner: Runner, settings: Settings) -> Option<String> {
    let script = Script::new(&lines(text, "//<"));
    let errors = runner(&[source(text)], &script.host(settings)).err().unwrap_or_default();
    let (output, expected) = (script.take_output(), lines(text, "//>"));
    let warnings = &script.transcript.borrow().warnings;
    if !are_as_expected(&errors, text, "//x") || !are_as_expected(warnings, text, "//w") {
        let said: String = errors.iter().chain(warnings).map(|it| it.render(false)).collect();
        return Some(format!("it said:\n{said}"));
    }
    let ended = || std::iter::once("(the end)");
    let mut pairs = (1..).zip(output.lines().chain(ended()).zip(expected.lines().chain(ended())));
    let (number, (got, wanted)) = pairs.find(|(_, (got, wanted))| got != wanted)?;
    Some(format!("line {number} of its output is `{got}`, not `{wanted}`"))
}

fn run_all(runner: Runner, settings: Settings, skips: fn(&str) -> bool) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/dreamberd/programs");
    let (mut faults, mut count) = (Vec::new(), 0);
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let text = std::fs::read_to_string(&path).unwrap();
        assert!(text.contains("//>") || text.contains("//x"), "{path:?} expects nothing");
        if !skips(&text) {
            count += 1;
            let name = path.file_name().unwrap().display();
            faults.extend(fault(&text, runner, settings).map(|fault| format!("{name}: {fault}")));
        }
    }
    assert!(count > 50 && faults.is_empty(), "of {count} programs:\n{}", faults.join("\n"));
}

#[test]
fn interpreted() {
    run_all(esofs_dreamberd::run, Settings { tier: Tier::Off, ..SETTINGS }, |_| false);
}

#[test]
fn compiled_at_once() {
    run_all(esofs_dreamberd::run, Settings { tier: Tier::Eager, ..SETTINGS }, |_| false);
}

#[test]
fn collecting_at_every_allocation() {
    run_all(esofs_dreamberd::run, Settings { collect_always: true, ..SETTINGS }, |_| false);
}

#[test]
fn with_a_watcher_for_every_when() {
    let settings = Settings { collect_always: true, ..SETTINGS };
    run_all(esofs_dreamberd::run_watchfully, settings, |_| false);
}

#[test]
fn as_one_entry_of_a_session() {
    // The last line keeps a last expression that has no mark from being echoed.
    let enter: Runner = |sources, host| {
        let entry = source(&format!("{}=====", sources[0].text()));
        esofs_dreamberd::Session::new(host.clone()).enter(entry)
    };
    run_all(enter, SETTINGS, |text| text.contains("//<") || text.contains("//w"));
}
