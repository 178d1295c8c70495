//! BEANS: a language for coffee machines.
//!
//! This crate knows no particular machine. The compiler learns the channels and functions from a
//! [`Vocabulary`], and a running [`Program`] reaches them through [`Machine`].

mod compiler;
mod hints;
mod program;
mod spelling;
mod vocabulary;

use esofs_grammar::{Source, beans};
use esofs_host::{Verdict, on_deep_stack};

pub use esofs_beans_executor::{Address, Ending, Machine, Progress};
pub use esofs_grammar::beans::is_complete;
pub use program::{Halted, Program};
pub use spelling::spell;
pub use vocabulary::{Channel, Function, Parameter, Vocabulary};

/// Fails with every error that can be found without running, and the warnings beside them.
pub fn compile(source: &Source, vocabulary: &Vocabulary) -> Verdict<Program> {
    Program::default().followed_by(source, vocabulary)
}

/// Needs only the syntax to be right, not the names.
pub fn ast_json(source: &Source) -> Verdict<String> {
    on_deep_stack(|| {
        let parsed = beans::parse(source);
        parsed.report.finish()?;
        beans::json(&parsed.program, source).map_err(|error| vec![error])
    })
}
