//! What the passes and the grammar report, and the depth that they keep to.

use crate::{Diagnostic, MAX_NESTING, Source, Span};

/// One level of a program's nesting can be several of its tree: a statement, a call, a function.
pub const MAX_HEIGHT: usize = 4 * MAX_NESTING;

/// An error whose source is not at hand.
#[derive(Debug)]
pub struct Mistake {
    span: Span,
    message: String,
    help: String,
}

impl Mistake {
    pub(super) fn new(span: Span, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { span, message: message.into(), help: help.into() }
    }

    pub(super) fn too_deep(span: Span) -> Self {
        let message = format!("this goes past the nesting limit of {MAX_NESTING} levels");
        Self::new(span, message, "move the inner parts into variables or functions of their own")
    }

    pub(super) fn in_source(self, source: &Source) -> Diagnostic {
        source.error(self.span, self.message).help(self.help)
    }
}
