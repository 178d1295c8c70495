//! All that a running program knows of the world.

use crate::op::{Address, Ending};

/// What a looping function says after a tick.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Running,
    Finished,
}

/// A channel or a function is its position in the tables that the program was compiled against.
/// Arguments come complete, with defaults filled in, but a computed one may be any `f32`.
///
/// Any error ends the run. At most one looping call is open at a time.
pub trait Machine {
    type Error;

    fn read(&mut self, channel: usize) -> Result<f32, Self::Error>;

    fn write(&mut self, channel: usize, value: f32) -> Result<(), Self::Error>;

    /// Runs a function that does not loop. This may happen while a looping call is open.
    fn call(&mut self, function: usize, arguments: &[f32]) -> Result<(), Self::Error>;

    /// Opens a looping call. If this succeeds, [`end`](Self::end) follows exactly once.
    fn begin(&mut self, function: usize, arguments: &[f32]) -> Result<(), Self::Error>;

    /// Is told where each looping call stands in the code, just before it is opened.
    fn reach(&mut self, _call: Address) {}

    /// Lets one tick of the open call pass. The `WITH` block runs after each, the last included.
    fn tick(&mut self) -> Result<Progress, Self::Error>;

    /// Closes the open call.
    fn end(&mut self, why: Ending) -> Result<(), Self::Error>;

    /// Called at every `GOTO` that is taken, so each loop passes through this or
    /// [`tick`](Self::tick), and can be stopped. It is on the hottest path: keep it small.
    fn poll(&mut self) -> Result<(), Self::Error>;
}
