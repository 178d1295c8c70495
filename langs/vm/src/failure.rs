//! How a run goes wrong. A program may catch its own mistakes and what it throws. It can never catch
//! what comes from the host as a [`Diagnostic`]: a limit, a cancel, or output that failed.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use esofs_grammar::Diagnostic;

use crate::heap::Root;
use crate::tree::{NOWHERE, Site};

pub type Outcome<T = crate::Value> = Result<T, Failure>;

/// What kind of mistake it was, so that a language can add a hint in its own terms.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    NotAFunction,
    /// A member of `undefined` or `null` was read or written.
    NoTarget,
    Other,
}

/// `Error` and its kin.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ErrorKind {
    Plain,
    Type,
    Range,
    Syntax,
    Reference,
    Eval,
    Uri,
    Aggregate,
}

/// What a `catch` makes of a failure.
#[derive(Debug)]
pub(crate) enum Payload {
    Fatal,
    Error(ErrorKind),
    Thrown(Root),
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
    payload: Payload,
}

impl Failure {
    /// A program catches it as a `TypeError`.
    #[cold]
    pub fn new(message: impl Into<String>) -> Self {
        Self::from(Diagnostic::error(message)).of_kind(ErrorKind::Type)
    }

    #[must_use]
    pub fn of_kind(self, kind: ErrorKind) -> Self {
        self.carrying(Payload::Error(kind))
    }

    /// Nothing catches it, and no `finally` runs for it.
    #[must_use]
    pub fn fatal(self) -> Self {
        self.carrying(Payload::Fatal)
    }

    pub fn is_fatal(&self) -> bool {
        matches!(self.0.payload, Payload::Fatal)
    }

    pub(crate) fn carrying(mut self, payload: Payload) -> Self {
        self.0.payload = payload;
        self
    }

    pub(crate) fn payload(&self) -> &Payload {
        &self.0.payload
    }

    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.diagnostic.help = Some(help.into());
        self
    }

    /// The innermost site stands.
    #[must_use]
    pub fn at(mut self, site: Site) -> Self {
        self.0.site = self.0.site.or((site != NOWHERE).then_some(site));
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
        Self(Box::new(Details {
            diagnostic,
            cause: Cause::Other,
            site: None,
            payload: Payload::Fatal,
        }))
    }
}

/// Turns a panic into a failure of the run. One that reached native code would abort the process.
#[inline(always)]
pub(crate) fn containing_panics<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    #[cold]
    #[inline(never)]
    fn explain(panic: Box<dyn Any + Send>) -> Failure {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let reason = text.or_else(|| panic.downcast_ref().copied()).unwrap_or("no reason is known");
        Failure::new(format!("the run stopped on an internal error: {reason}"))
            .help("this is a fault in esofs, not in the program")
            .fatal()
    }
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(explain(panic)))
}

/// For work that native code asks for and that changes nothing. A hole tells it to leave the work
/// to the interpreter, which will meet any failure again and say where.
#[inline(always)]
pub(crate) fn quietly(work: impl FnOnce() -> Outcome) -> crate::Value {
    containing_panics(work).unwrap_or(crate::Value::HOLE)
}
