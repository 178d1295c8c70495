//! A world in memory, with given input and a clock that moves only when the program sleeps.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::rc::Rc;
use std::time::Duration;

use esofs_grammar::Diagnostic;
use jiff::tz::TimeZone;

use crate::{Host, Interrupt, Settings, Store, World};

/// What runs have left in a [`Script`].
#[derive(Debug, Default)]
pub struct Transcript {
    pub output: String,
    pub warnings: Vec<Diagnostic>,
    pub stored: Option<String>,
}

/// Clones share one transcript, and so one store.
#[derive(Debug, Clone)]
pub struct Script {
    input: VecDeque<String>,
    now: f64,
    pub transcript: Rc<RefCell<Transcript>>,
}

impl Script {
    /// The clock's first reading: 2001-09-09 01:46:40 UTC.
    pub const START: f64 = 1e12;

    pub fn new(input: &str) -> Self {
        Self {
            input: input.lines().map(str::to_owned).collect(),
            now: Self::START,
            transcript: Rc::default(),
        }
    }

    pub fn host(&self, settings: Settings) -> Host {
        Host::new(self.clone(), settings, Interrupt::default())
    }

    /// The output since this was last called.
    pub fn take_output(&self) -> String {
        std::mem::take(&mut self.transcript.borrow_mut().output)
    }
}

impl World for Script {
    fn write(&mut self, text: &str) -> io::Result<()> {
        self.transcript.borrow_mut().output.push_str(text);
        Ok(())
    }

    fn warn(&mut self, warning: Diagnostic) {
        self.transcript.borrow_mut().warnings.push(warning);
    }

    fn read_line(&mut self) -> Option<String> {
        self.input.pop_front()
    }

    fn now(&mut self) -> f64 {
        self.now
    }

    fn time_zone(&mut self) -> TimeZone {
        TimeZone::UTC
    }

    fn sleep(&mut self, duration: Duration) {
        self.now += duration.as_secs_f64() * 1000.0;
    }

    fn store(&mut self) -> &mut dyn Store {
        self
    }
}

impl Store for Script {
    fn path(&self) -> String {
        "the store".to_owned()
    }

    fn load(&mut self) -> Result<Option<String>, Diagnostic> {
        Ok(self.transcript.borrow().stored.clone())
    }

    fn update(
        &mut self,
        change: &mut dyn FnMut(Option<&str>) -> Result<String, Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let changed = change(self.load()?.as_deref())?;
        self.transcript.borrow_mut().stored = Some(changed);
        Ok(())
    }
}
