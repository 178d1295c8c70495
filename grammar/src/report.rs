//! All that is wrong with one source, gathered so that it can be said in one go.

use crate::{Diagnostic, MAX_NESTING, Source, Span};

/// A file that is not a program at all would otherwise give an error for each word.
const MOST_ERRORS: usize = 100;

#[derive(Debug, Default)]
pub struct Report {
    diagnostics: Vec<Diagnostic>,
    errors: usize,
}

impl Report {
    /// Takes a closure because finding a line and a column is too slow to do for nothing.
    pub fn add(&mut self, make: impl FnOnce() -> Diagnostic) {
        if !self.is_full() {
            let diagnostic = make();
            self.errors += usize::from(diagnostic.is_error());
            self.diagnostics.push(diagnostic);
        }
    }

    pub fn is_full(&self) -> bool {
        self.errors >= MOST_ERRORS
    }

    /// The diagnostics in source order: as `Ok` if they are only warnings.
    pub fn finish(mut self) -> Result<Vec<Diagnostic>, Vec<Diagnostic>> {
        self.diagnostics.sort_by_key(|diagnostic| diagnostic.place.as_ref()?.line_and_column());
        self.diagnostics.dedup();
        if self.is_full() {
            let note = Diagnostic::warning(format!("stopped after {MOST_ERRORS} errors"));
            self.diagnostics.push(note);
        }
        if self.errors == 0 { Ok(self.diagnostics) } else { Err(self.diagnostics) }
    }
}

pub(crate) fn too_deep(source: &Source, span: Span) -> Diagnostic {
    source
        .error(span, format!("this is past the nesting limit of {MAX_NESTING} levels"))
        .help("work out the inner parts in steps of their own")
}
