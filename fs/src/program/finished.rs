//! A finished run, kept whole: what `result` and `status.json` show.

use std::sync::Arc;
use std::time::Duration;

use esofs_grammar::Diagnostic;
use esofs_host::Reason;
use serde_json::{Value, json};

use crate::caller::Caller;
use crate::disk::Guards;
use crate::language::Language;
use crate::world::StoreUse;

const BYTES_IN_A_PLACE: usize = 512;

#[derive(Debug)]
pub(crate) struct FinishedRun {
    /// What the program printed, then its diagnostics if it failed.
    pub text: Arc<str>,
    /// How much of `text` is output. `None` once that has been let go.
    printed: Option<usize>,
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
    duration: Duration,
    pub stopped: Option<Reason>,
    /// Whether its process was ended before the program was.
    pub is_cut_short: bool,
    /// Whether the same source and stored variables would give the same again, and change nothing.
    pub repeatable: bool,
    pub store: StoreUse,
    guards: Guards,
}

impl FinishedRun {
    pub fn new(
        mut text: String,
        errors: Vec<Diagnostic>,
        warnings: Vec<Diagnostic>,
        stopped: Option<Reason>,
        repeatable: bool,
    ) -> Self {
        let printed = Some(text.len());
        if !errors.is_empty() && !text.is_empty() && !text.ends_with('\n') {
            text.push('\n');
        }
        text.extend(errors.iter().map(|error| error.render(false)));
        Self {
            text: text.into(),
            printed,
            errors,
            warnings,
            duration: Duration::ZERO,
            stopped,
            is_cut_short: stopped.is_some(),
            repeatable,
            store: StoreUse::default(),
            guards: Guards::default(),
        }
    }

    pub fn cut_short(output: String, error: Diagnostic, stopped: Option<Reason>) -> Self {
        Self { is_cut_short: true, ..Self::new(output, vec![error], Vec::new(), stopped, false) }
    }

    /// Adds what only the mount knows of the run.
    pub fn of(self, guards: Guards, store: StoreUse, duration: Duration) -> Self {
        let repeatable = self.repeatable && !store.changed;
        Self { repeatable, store, duration, guards, ..self }
    }

    pub fn error(&self) -> Option<&Diagnostic> {
        self.errors.iter().find(|error| error.is_error())
    }

    /// About how many bytes it takes.
    pub fn weight(&self) -> usize {
        let said =
            self.errors.iter().chain(&self.warnings).map(|it| it.message.len() + BYTES_IN_A_PLACE);
        let stored = self.store.found.iter().flatten().map(String::len);
        self.text.len() + said.chain(stored).sum::<usize>()
    }

    /// The little that `status.json` goes on showing when the result itself is let go.
    pub fn summary(&self) -> Self {
        let error = self.error().map(|error| {
            let message = &error.message[..error.message.floor_char_boundary(BYTES_IN_A_PLACE)];
            Diagnostic {
                message: message.to_owned(),
                place: error.place.clone(),
                ..Diagnostic::error("")
            }
        });
        let found = self.store.found.as_ref().map(|text| text.as_ref().map(|_| String::new()));
        Self {
            text: Arc::default(),
            printed: None,
            errors: error.into_iter().collect(),
            warnings: Vec::new(),
            repeatable: false,
            store: StoreUse { found, changed: self.store.changed },
            guards: self.guards.clone(),
            ..*self
        }
    }

    /// Stored variables are the owner's alone.
    pub fn is_open_to(&self, caller: &Caller) -> bool {
        self.guards.admit(caller) && !(caller.is_guest() && self.store.saw_variables())
    }
}

/// `advice` is a warning about where the program lies, which no run gives.
pub(crate) fn status_json(
    language: &Language,
    runs: u64,
    last: Option<&FinishedRun>,
    advice: Option<Diagnostic>,
) -> String {
    let warnings = last.iter().flat_map(|run| &run.warnings).chain(&advice);
    let status = json!({
        "language": language.name,
        "runs": runs,
        "ok": last.map(|run| run.errors.is_empty()),
        "output": last.and_then(|run| Some(&run.text[..run.printed?])),
        "duration_ms": last.map(|run| run.duration.as_micros() as f64 / 1000.0),
        "error": last.and_then(FinishedRun::error).map(describe),
        "warnings": warnings.map(describe).collect::<Value>(),
    });
    format!("{status:#}\n")
}

fn describe(diagnostic: &Diagnostic) -> Value {
    let place = diagnostic.place.as_deref();
    let (line, column) = place.and_then(|place| place.line_and_column()).unzip();
    json!({
        "message": diagnostic.message,
        "path": place.map(|place| place.path()),
        "line": line,
        "column": column,
    })
}
