//! A world that keeps a run's output in memory.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use esofs_grammar::Diagnostic;
use esofs_host::{Interrupt, Store, World};
use jiff::tz::TimeZone;

use super::RunStore;
use super::input::Input;

const MOST_WARNINGS: usize = 100;

#[derive(Default)]
pub(crate) struct Capture {
    pub output: String,
    pub warnings: Vec<Diagnostic>,
}

pub(crate) struct Captured {
    pub capture: Rc<RefCell<Capture>>,
    input: Input,
    store: RunStore,
    interrupt: Interrupt,
}

impl Captured {
    pub fn new(input: Option<Arc<str>>, store: RunStore, interrupt: Interrupt) -> Self {
        let input = Input::text(input.unwrap_or_default());
        Self { capture: Rc::default(), input, store, interrupt }
    }
}

impl World for Captured {
    fn write(&mut self, text: &str) -> std::io::Result<()> {
        self.capture.borrow_mut().output.push_str(text);
        Ok(())
    }

    fn warn(&mut self, warning: Diagnostic) {
        let warnings = &mut self.capture.borrow_mut().warnings;
        if warnings.len() < MOST_WARNINGS {
            warnings.push(warning);
        }
    }

    fn read_line(&mut self) -> Option<String> {
        self.input.next_line(&self.interrupt)
    }

    fn now(&mut self) -> f64 {
        super::now()
    }

    fn time_zone(&mut self) -> TimeZone {
        TimeZone::system()
    }

    fn sleep(&mut self, duration: Duration) {
        super::sleep(duration, &self.interrupt);
    }

    fn store(&mut self) -> &mut dyn Store {
        &mut self.store
    }
}
