//! What is wrong with a text. The caller knows whether that is a file or a folder's name.

use crate::{Diagnostic, Span};

#[derive(Debug)]
pub struct Mistake {
    pub span: Span,
    /// It has no place yet.
    pub diagnostic: Diagnostic,
}

impl Mistake {
    pub fn new(span: Span, message: impl Into<String>, help: impl Into<String>) -> Box<Self> {
        Box::new(Self { span, diagnostic: Diagnostic::error(message).help(help) })
    }
}
