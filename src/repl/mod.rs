//! `esofs repl`: runs a text language entry by entry, from a line editor or from a pipe.

mod editor;

use std::io::{self, IsTerminal};

use editor::{Editor, IsComplete};
use esofs_fs::language::{Language, Repl};
use esofs_fs::{DiskStore, Failure, Output, RunStore, Terminal, Watchdog, report};
use esofs_grammar::{Diagnostic, MAX_SOURCE_BYTES, Source};
use esofs_host::{Host, Interrupt, Limits};

use crate::cli::{LimitArgs, language_names};

fn open(language: &Language, host: Host) -> Result<Repl, Diagnostic> {
    language.repl.map(|open| open(host)).ok_or_else(|| {
        let others = language_names(|other| other.repl.is_some());
        let reason = if language.is_text() { "" } else { " is not written as text, so it" };
        Diagnostic::error(format!("{}{reason} has no REPL", language.name))
            .help(format!("use {others}; for {}, try `esofs run --watch PATH`", language.title))
    })
}

/// From a pipe, it goes on after an entry that fails, and fails itself at the end.
pub fn run(language: &Language, limits: &LimitArgs) -> Result<(), Failure> {
    let settings = limits.settings(Limits::RUN)?;
    let (output, interrupt) = (Output::default(), Interrupt::default());
    let store = RunStore::lasting(DiskStore::in_state_dir());
    let world = Terminal::new(output.clone(), None, store, interrupt.clone());
    let host = Host::new(world, settings, interrupt.clone());
    let mut session = open(language, host.clone())?;
    let mut editor = (io::stdin().is_terminal())
        .then(|| Editor::open(language.name, session.is_complete, &interrupt))
        .transpose()?;
    let mut any_failed = false;
    for number in 1_u64.. {
        interrupt.clear();
        let entry = match &mut editor {
            Some(editor) => editor.read()?,
            None => read_piped(&host, session.is_complete)?,
        };
        let Some(entry) = entry else { break };
        if entry.trim().is_empty() {
            continue;
        }
        interrupt.clear();
        let watchdog = Watchdog::start(settings.limits.time, &interrupt);
        let source = Source::decode(format!("entry {number}"), entry.as_bytes());
        let verdict = source.map_err(|error| vec![error]).and_then(&mut session.enter);
        drop(watchdog);
        match crate::run::finish(&output, verdict) {
            _ if output.reader_left() => break,
            Err(Failure::Program(errors)) => {
                any_failed = true;
                report(&errors);
            }
            other => other?,
        }
    }
    if any_failed && editor.is_none() { Err(Failure::Program(Vec::new())) } else { Ok(()) }
}

/// Reads through the host, so that a program which asks for input gets the line after its entry.
fn read_piped(host: &Host, is_complete: IsComplete) -> Result<Option<String>, Diagnostic> {
    /// Asking after each line of a longer entry would take time in the square of its length.
    const ASKED_AT_EACH_LINE: usize = 1 << 16;
    let Some(mut entry) = host.read_line()? else { return Ok(None) };
    while entry.len() <= MAX_SOURCE_BYTES
        && (entry.len() > ASKED_AT_EACH_LINE && entry.contains('\n') || !is_complete(&entry))
        && let Some(line) = host.read_line()?
    {
        entry.extend(["\n", &line]);
    }
    Ok(Some(entry))
}
