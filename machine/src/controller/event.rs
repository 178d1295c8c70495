//! What has happened that someone may want to log or keep.

use std::sync::Arc;

use super::fault::Fault;
use crate::Channel;
use crate::shot::Shot;

#[derive(Debug)]
pub(crate) enum Event {
    Fault(Fault),
    BoilerSlept,
    HeaterRests,
    /// A cup of this many grams was tared, or if it is negative, lifted.
    Cup(f32),
    /// Why the pump was turned off outside a run.
    Hindered(String),
    /// A switch asks for its program, after this many stops.
    SwitchedOn(Channel, Arc<str>, u64),
    SwitchReset(Result<(), Fault>),
    RunEnded(Arc<Shot>),
}
