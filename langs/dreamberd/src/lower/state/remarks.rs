//! The errors and warnings that lowering finds.

use esofs_grammar::{Diagnostic, Report, Source, Span};

/// Finding a diagnostic's line and hint is slow, so a file of nothing but mistakes gets only these.
const MOST: usize = 100;

pub struct Remarks<'a> {
    source: &'a Source,
    /// Errors that stop the program from running, and warnings.
    pub report: Report,
    /// Errors that the program will meet if it gets to them.
    pub foreseen: Vec<Diagnostic>,
    count: usize,
    /// Set while code is lowered for a second time.
    pub is_muted: bool,
    /// Whether the source has been told that a declaration takes two words.
    pub knows_two_words: bool,
}

impl<'a> Remarks<'a> {
    pub fn new(source: &'a Source) -> Self {
        let (report, foreseen) = (Report::default(), Vec::new());
        Self { source, report, foreseen, count: 0, is_muted: false, knows_two_words: false }
    }

    pub fn turn_to(&mut self, source: &'a Source) {
        (self.source, self.knows_two_words) = (source, false);
    }

    /// Whether there is room for one more, or for the search that leads to one.
    pub fn may_add(&mut self) -> bool {
        self.count += usize::from(!self.is_muted);
        self.count <= MOST && !self.is_muted
    }

    /// An error that keeps the program from running at all.
    pub fn error(&mut self, span: Span, message: impl Into<String>, help: impl Into<String>) {
        self.report.add(|| self.source.error(span, message).help(help));
    }

    pub fn warn(&mut self, span: Span, message: impl Into<String>, help: impl Into<String>) {
        if self.may_add() {
            self.report.add(|| Diagnostic::warning(message).at(self.source.place(span)).help(help));
        }
    }

    pub fn foresee(&mut self, span: Span, message: &str, help: &str) {
        if self.may_add() {
            self.foreseen.push(self.source.error(span, message).help(help));
        }
    }
}
