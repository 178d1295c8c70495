//! The world of the command line: the process's own input and output.

use std::sync::Arc;
use std::time::Duration;

use esofs_grammar::Diagnostic;
use esofs_host::{Interrupt, Store, World};
use jiff::tz::TimeZone;

use super::clock;
use super::input::Input;
use super::output::{Output, report};
use super::store::RunStore;

pub struct Terminal {
    output: Output,
    input: Input,
    store: RunStore,
    interrupt: Interrupt,
}

impl Terminal {
    /// `input` is the program's `input` file, if it has one. Flush `output` when the run has ended.
    pub fn new(
        output: Output,
        input: Option<Arc<str>>,
        store: RunStore,
        interrupt: Interrupt,
    ) -> Self {
        Self { output, input: Input::stdin_or(input), store, interrupt }
    }

    /// One that never reads standard input.
    pub(crate) fn unattended(
        output: Output,
        input: Option<Arc<str>>,
        store: RunStore,
        interrupt: Interrupt,
    ) -> Self {
        Self { output, input: Input::text(input.unwrap_or_default()), store, interrupt }
    }

    /// A failure keeps the bytes buffered, so the next write or the last flush reports it.
    fn catch_up(&self) {
        let _ = self.output.flush();
    }
}

impl World for Terminal {
    fn write(&mut self, text: &str) -> std::io::Result<()> {
        self.output.write(text)
    }

    fn warn(&mut self, warning: Diagnostic) {
        self.catch_up();
        report(&[warning]);
    }

    fn read_line(&mut self) -> Option<String> {
        if self.input.may_block() {
            self.catch_up();
        }
        self.input.next_line(&self.interrupt)
    }

    fn wait_for_input(&mut self, at_most: Duration) -> bool {
        if self.input.may_block() {
            self.catch_up();
        }
        self.input.wait(at_most, &self.interrupt)
    }

    fn now(&mut self) -> f64 {
        clock::now()
    }

    fn time_zone(&mut self) -> TimeZone {
        TimeZone::system()
    }

    fn sleep(&mut self, duration: Duration) {
        self.catch_up();
        clock::sleep(duration, &self.interrupt);
    }

    fn store(&mut self) -> &mut dyn Store {
        &mut self.store
    }
}
