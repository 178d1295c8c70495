//! A world with nobody at a terminal. By itself it drops all output and stores nothing.

use std::cell::LazyCell;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use esofs_grammar::Diagnostic;
use esofs_host::{Interrupt, Store, World};
use jiff::tz::TimeZone;

use super::clock;
use super::input::Input;
use super::store::Storage;

type Writer = Box<dyn FnMut(&str) -> io::Result<()>>;

pub(crate) struct Unattended {
    pub write: Writer,
    pub warn: Box<dyn FnMut(Diagnostic)>,
    pub store: Box<dyn Store>,
    time_zone: LazyCell<TimeZone, Box<dyn FnOnce() -> TimeZone>>,
    input: Input,
    interrupt: Interrupt,
}

impl Unattended {
    pub fn new(input: Option<Arc<str>>, interrupt: Interrupt) -> Self {
        Self {
            write: Box::new(|_| Ok(())),
            warn: Box::new(drop),
            store: Box::new(Storage::None.open()),
            time_zone: LazyCell::new(Box::new(TimeZone::system)),
            input: Input::text(input.unwrap_or_default()),
            interrupt,
        }
    }

    pub fn set_time_zone(&mut self, find: impl FnOnce() -> TimeZone + 'static) {
        self.time_zone = LazyCell::new(Box::new(find));
    }
}

impl World for Unattended {
    fn write(&mut self, text: &str) -> io::Result<()> {
        (self.write)(text)
    }

    fn warn(&mut self, warning: Diagnostic) {
        (self.warn)(warning);
    }

    fn read_line(&mut self) -> Option<String> {
        self.input.next_line(&self.interrupt)
    }

    fn now(&mut self) -> f64 {
        clock::now()
    }

    fn time_zone(&mut self) -> TimeZone {
        self.time_zone.clone()
    }

    fn sleep(&mut self, duration: Duration) {
        clock::sleep(duration, &self.interrupt);
    }

    fn store(&mut self) -> &mut dyn Store {
        &mut *self.store
    }
}
