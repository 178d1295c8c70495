//! How a run goes wrong. Neither language can catch a failure, so one always ends the run.

use esofs_grammar::Diagnostic;

use crate::tree::Site;

pub type Outcome<T = crate::Value> = Result<T, Failure>;

/// What kind of mistake it was, so that a language can add a hint in its own terms.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    NotAFunction,
    /// A member of `undefined` or `null` was read or written.
    NoTarget,
    Other,
}

/// Boxed, so that an `Outcome` fits in two registers.
#[derive(Debug)]
#[repr(transparent)]
pub struct Failure(Box<Details>);

#[derive(Debug)]
struct Details {
    diagnostic: Diagnostic,
    cause: Cause,
    site: Option<Site>,
}

impl Failure {
    #[cold]
    pub fn new(message: impl Into<String>) -> Self {
        Diagnostic::error(message).into()
    }

    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.diagnostic.help = Some(help.into());
        self
    }

    /// The innermost site stands.
    #[must_use]
    pub fn at(mut self, site: Site) -> Self {
        self.0.site.get_or_insert(site);
        self
    }

    #[must_use]
    pub(crate) fn because(mut self, cause: Cause) -> Self {
        self.0.cause = cause;
        self
    }

    pub fn cause(&self) -> Cause {
        self.0.cause
    }

    pub fn site(&self) -> Option<Site> {
        self.0.site
    }

    /// The language turns [`site`](Self::site) into the diagnostic's place.
    pub fn into_diagnostic(self) -> Diagnostic {
        self.0.diagnostic
    }
}

impl From<Diagnostic> for Failure {
    #[cold]
    fn from(diagnostic: Diagnostic) -> Self {
        Self(Box::new(Details { diagnostic, cause: Cause::Other, site: None }))
    }
}
