//! A GaggiMate, over its WebSocket. It has its own loops and takes only whole profiles, so esofs
//! borrows it for a run: it uploads one, selects it, starts it, and gives the machine back.

mod connection;
mod link;
mod protocol;

pub(crate) use connection::GaggiMate;
pub(crate) use link::Link;
pub(crate) use protocol::{Process, Status};
