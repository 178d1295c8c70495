//! A run's handle on the world: it enforces the output limit and notes what makes a run unrepeatable.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use esofs_grammar::Diagnostic;
use jiff::tz::TimeZone;

use crate::{Interrupt, Limits, Reason, Settings, Store, World};

/// Clones are the same run.
#[derive(Clone)]
pub struct Host(Rc<Run>);

struct Run {
    world: RefCell<Box<dyn World>>,
    settings: Settings,
    interrupt: Interrupt,
    written: Cell<u64>,
    random: RefCell<fastrand::Rng>,
    repeatable: Cell<bool>,
}

impl Host {
    pub fn new(world: impl World + 'static, settings: Settings, interrupt: Interrupt) -> Self {
        Self(Rc::new(Run {
            world: RefCell::new(Box::new(world)),
            settings,
            interrupt,
            written: Cell::new(0),
            random: RefCell::new(
                settings.seed.map_or_else(fastrand::Rng::new, fastrand::Rng::with_seed),
            ),
            repeatable: Cell::new(true),
        }))
    }

    pub fn settings(&self) -> &Settings {
        &self.0.settings
    }

    pub fn limits(&self) -> &Limits {
        &self.0.settings.limits
    }

    #[inline]
    pub fn interrupt(&self) -> &Interrupt {
        &self.0.interrupt
    }

    /// Fails once the run is cancelled or out of time. Every loop of unbounded length calls it.
    #[inline]
    pub fn poll(&self) -> Result<(), Diagnostic> {
        match self.0.interrupt.reason() {
            None => Ok(()),
            Some(Reason::OutOfTime) => Err(self.limits().out_of_time()),
            Some(Reason::Cancelled) => Err(Diagnostic::error("the run was cancelled")),
        }
    }

    /// Writes output. At the limit it writes what fits, then fails.
    pub fn print(&self, text: &str) -> Result<(), Diagnostic> {
        let room = self.limits().output.map_or(u64::MAX, |limit| limit - self.0.written.get());
        let fits = &text[..text.floor_char_boundary(room.try_into().unwrap_or(usize::MAX))];
        self.0.written.set(self.0.written.get() + fits.len() as u64);
        let written = self.0.world.borrow_mut().write(fits);
        written.map_err(|error| {
            Diagnostic::error(format!("the output could not be written: {error}"))
        })?;
        if fits.len() < text.len() { Err(self.limits().too_much_output()) } else { Ok(()) }
    }

    pub fn warn(&self, warning: Diagnostic) {
        self.0.world.borrow_mut().warn(warning);
    }

    pub fn read_line(&self) -> Result<Option<String>, Diagnostic> {
        let line = self.0.world.borrow_mut().read_line();
        self.poll().map(|()| line)
    }

    /// Whether [`read_line`](Self::read_line) would now answer at once.
    pub fn wait_for_input(&self, at_most: Duration) -> Result<bool, Diagnostic> {
        let is_ready = self.0.world.borrow_mut().wait_for_input(at_most);
        self.poll().map(|()| is_ready)
    }

    /// Milliseconds since 1970.
    pub fn now(&self) -> f64 {
        self.0.repeatable.set(false);
        self.0.world.borrow_mut().now()
    }

    pub fn time_zone(&self) -> TimeZone {
        self.0.repeatable.set(false);
        self.0.world.borrow_mut().time_zone()
    }

    pub fn sleep(&self, duration: Duration) -> Result<(), Diagnostic> {
        self.0.world.borrow_mut().sleep(duration);
        self.poll()
    }

    /// A number from 0 up to, but not including, 1.
    pub fn random(&self) -> f64 {
        if self.0.settings.seed.is_none() {
            self.0.repeatable.set(false);
        }
        self.0.random.borrow_mut().f64()
    }

    pub fn with_store<T>(&self, work: impl FnOnce(&mut dyn Store) -> T) -> T {
        work(self.0.world.borrow_mut().store())
    }

    /// Whether the same source, input and store would give the same run again.
    pub fn is_repeatable(&self) -> bool {
        self.0.repeatable.get() && self.0.interrupt.reason().is_none()
    }
}
