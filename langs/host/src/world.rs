//! The outside world, as the caller of a run provides it.

use std::io;
use std::time::Duration;

use esofs_grammar::Diagnostic;
use jiff::tz::TimeZone;

/// A method that waits returns early once the run's [`Interrupt`](crate::Interrupt) trips.
pub trait World {
    fn write(&mut self, text: &str) -> io::Result<()>;
    /// Says something that is not output and does not end the run.
    fn warn(&mut self, warning: Diagnostic);
    /// The next line of input without its line end, or `None` at the end.
    fn read_line(&mut self) -> Option<String>;
    /// Waits up to `at_most` for a line or the end of input, and says whether one has come.
    /// Input that is already all there, as a file is, needs no other answer than this one.
    fn wait_for_input(&mut self, _at_most: Duration) -> bool {
        true
    }
    /// Milliseconds since 1970.
    fn now(&mut self) -> f64;
    fn time_zone(&mut self) -> TimeZone;
    fn sleep(&mut self, duration: Duration);
    fn store(&mut self) -> &mut dyn Store;
}

/// One text that outlives runs. The language that uses it owns its format.
pub trait Store {
    /// How a diagnostic names the store.
    fn path(&self) -> String;
    /// `None` if nothing was ever stored.
    fn load(&mut self) -> Result<Option<String>, Diagnostic>;
    /// Replaces the text with what `change` makes of it, as one step that no other run can split.
    /// If `change` fails, the store stays as it was. It is called again if another run came first.
    fn update(
        &mut self,
        change: &mut dyn FnMut(Option<&str>) -> Result<String, Diagnostic>,
    ) -> Result<(), Diagnostic>;
}
