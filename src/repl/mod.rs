//! `esofs repl`: runs a text language entry by entry, from a line editor or from a pipe.

mod editor;

use std::io::{self, IsTerminal};

use esofs_fs::language::Language;
use esofs_fs::{DiskStore, Failure, Output, RunStore, Terminal, Watchdog, report};
use esofs_grammar::{Diagnostic, MAX_SOURCE_BYTES, Source};
use esofs_host::{Host, Interrupt, Limits, Verdict};

use crate::cli::LimitArgs;
use editor::Editor;

type IsComplete = fn(&str) -> bool;

/// One language's state, kept from entry to entry.
struct Session {
    is_complete: IsComplete,
    enter: Box<dyn FnMut(Source) -> Verdict>,
}

impl Session {
    fn open(language: &Language, host: Host) -> Result<Self, Diagnostic> {
        macro_rules! session {
            ($kind:ty) => {{
                let mut session = <$kind>::new(host);
                let enter = Box::new(move |source| session.enter(source));
                Ok(Self { is_complete: <$kind>::is_complete, enter })
            }};
        }
        match language.name {
            "dreamberd" => session!(esofs_dreamberd::Session),
            "strex" => session!(esofs_strex::Session),
            "beans" => session!(esofs_machine::Session),
            name => {
                Err(Diagnostic::error(format!("{name} is not written as text, so it has no REPL"))
                    .help(
                        "use dreamberd, strex or beans; for Dirlang, try `esofs run --watch DIR`",
                    ))
            }
        }
    }
}

/// From a pipe, it goes on after an entry that fails, and fails itself at the end.
pub fn run(language: &Language, limits: &LimitArgs) -> Result<(), Failure> {
    let settings = limits.settings(Limits::RUN)?;
    let (output, interrupt) = (Output::default(), Interrupt::default());
    let store = RunStore::lasting(DiskStore::in_state_dir());
    let world = Terminal::new(output.clone(), None, store, interrupt.clone());
    let host = Host::new(world, settings, interrupt.clone());
    let mut session = Session::open(language, host.clone())?;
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
