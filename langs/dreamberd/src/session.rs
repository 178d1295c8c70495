//! A REPL's state: each entry goes on from the last, as if they were one file.

use esofs_grammar::{Source, dreamberd};
use esofs_host::{Host, Verdict, on_deep_stack};

use crate::engine::Engine;
use crate::facts::Outlook;

pub struct Session {
    engine: Verdict<Engine>,
}

impl Session {
    pub fn new(host: Host) -> Self {
        Self { engine: Engine::new(&host, Outlook::Open) }
    }

    /// Whether the text can be run as it is, or stops inside a block, a list or an operation.
    pub fn is_complete(text: &str) -> bool {
        let source = Source::decode("", text.as_bytes());
        !source.is_ok_and(|source| on_deep_stack(|| dreamberd::is_unfinished(&source)))
    }

    /// Runs an entry and its timers. If it ends in an expression with no mark, prints its value.
    pub fn enter(&mut self, source: Source) -> Verdict {
        self.engine.as_mut().map_err(|errors| errors.clone())?.run(&[source])
    }
}
