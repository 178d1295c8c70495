//! A finished run, kept whole: what `result` and `status.json` show.

use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use esofs_grammar::Diagnostic;
use esofs_host::{Host, Interrupt, Reason, Settings};
use serde_json::{Value, json};

use super::Program;
use crate::caller::Caller;
use crate::disk::Guards;
use crate::language::Language;
use crate::world::{Captured, RunStore, StoreUse};

#[derive(Debug)]
pub(crate) struct Outcome {
    /// What the program printed, then its diagnostics if it failed.
    pub text: Arc<str>,
    printed: usize,
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
    duration: Duration,
    pub stopped: Option<Reason>,
    /// Whether the same source and stored variables would give the same again, and change nothing.
    pub repeatable: bool,
    pub store: StoreUse,
    guards: Guards,
}

impl Outcome {
    pub fn of(program: &Program, store: RunStore, settings: Settings, stop: &Interrupt) -> Self {
        let started = Instant::now();
        let usage = store.usage();
        let world = Captured::new(program.input(), store, stop.clone());
        let capture = Rc::clone(&world.capture);
        let host = Host::new(world, settings, stop.clone());
        let errors = program.hosted(&host, program.language.run).err().unwrap_or_default();
        let (capture, store) = (capture.take(), usage.take());
        let mut text = capture.output;
        let printed = text.len();
        if !errors.is_empty() && !text.is_empty() && !text.ends_with('\n') {
            text.push('\n');
        }
        text.extend(errors.iter().map(|error| error.render(false)));
        Self {
            text: text.into(),
            printed,
            errors,
            warnings: capture.warnings,
            duration: started.elapsed(),
            stopped: stop.reason(),
            repeatable: host.is_repeatable() && !store.changed,
            store,
            guards: program.guards.clone(),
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
    last: Option<&Outcome>,
    advice: Option<Diagnostic>,
) -> String {
    let warnings = last.iter().flat_map(|run| &run.warnings).chain(&advice);
    let status = json!({
        "language": language.name,
        "runs": runs,
        "ok": last.map(|run| run.errors.is_empty()),
        "output": last.map(|run| &run.text[..run.printed]),
        "duration_ms": last.map(|run| run.duration.as_micros() as f64 / 1000.0),
        "error": last.and_then(|run| run.errors.iter().find(|e| e.is_error())).map(describe),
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
