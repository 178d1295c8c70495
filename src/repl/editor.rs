//! The line editor, with its history and Ctrl-C.

use std::path::PathBuf;

use esofs_fs::{DiskStore, state_dir};
use esofs_grammar::Diagnostic;
use esofs_host::{Interrupt, Reason};
use rustyline::config::Behavior;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{Completer, Config, Helper, Highlighter, Hinter};
use signal_hook::consts::SIGINT;
use signal_hook::iterator::Signals;

const HISTORY_ENTRIES: usize = 1000;

pub type IsComplete = fn(&str) -> bool;

pub struct Editor {
    editor: rustyline::Editor<Continuation, FileHistory>,
    prompt: String,
    /// Absent if there is no state folder: a REPL is still of use with no history on disk.
    history: Option<PathBuf>,
}

/// Makes Enter start a new line for as long as the entry has something open.
#[derive(Completer, Helper, Highlighter, Hinter)]
struct Continuation(IsComplete);

impl Validator for Continuation {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        let is_complete = self.0(context.input());
        Ok(if is_complete { ValidationResult::Valid(None) } else { ValidationResult::Incomplete })
    }
}

impl Editor {
    /// From here on, Ctrl-C during a run trips `interrupt` and leaves the process alive.
    pub fn open(
        language: &str,
        is_complete: IsComplete,
        interrupt: &Interrupt,
    ) -> Result<Self, Diagnostic> {
        let (mut signals, interrupt) =
            (Signals::new([SIGINT]).map_err(unusable)?, interrupt.clone());
        std::thread::spawn(move || {
            signals.forever().for_each(|_| interrupt.trip(Reason::Cancelled))
        });

        let config = Config::builder().max_history_size(HISTORY_ENTRIES).map_err(unusable)?;
        let config = config.auto_add_history(true).behavior(Behavior::PreferTerm).build();
        let mut editor = rustyline::Editor::with_config(config).map_err(unusable)?;
        editor.set_helper(Some(Continuation(is_complete)));
        let folder = state_dir().ok().filter(|folder| DiskStore::create_folder(folder).is_ok());
        let history = folder.map(|folder| folder.join(format!("{language}.history")));
        if let Some(history) = &history {
            let _ = editor.load_history(history);
        }
        eprintln!("Ctrl-C drops an entry or stops a run; Ctrl-D leaves.");
        Ok(Self { editor, prompt: format!("{language}> "), history })
    }

    /// `None` at Ctrl-D.
    pub fn read(&mut self) -> Result<Option<String>, Diagnostic> {
        let entry = loop {
            match self.editor.readline(&self.prompt) {
                Ok(entry) => break entry,
                Err(ReadlineError::Interrupted) => {}
                Err(ReadlineError::Eof) => return Ok(None),
                Err(error) => return Err(unusable(error)),
            }
        };
        // Saved at once, so that closing the terminal loses nothing.
        if let Some(history) = &self.history {
            let _ = self.editor.append_history(history);
        }
        Ok(Some(entry))
    }
}

fn unusable(error: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("the terminal cannot be used: {error}"))
}
