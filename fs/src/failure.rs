//! How a command fails.

use esofs_grammar::Diagnostic;

/// Why a command did not succeed.
#[derive(Debug)]
pub enum Failure {
    /// The program is wrong, or passed a limit.
    Program(Vec<Diagnostic>),
    /// The command is wrong, or the system cannot do it.
    Environment(Vec<Diagnostic>),
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Environment(vec![diagnostic])
    }
}
