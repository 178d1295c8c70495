//! Why a read or a write failed: an errno for the shell, and words for the log.

use std::fmt::{self, Display};

use rustix::io::Errno;

use crate::controller::Controller;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Refusal {
    pub errno: Errno,
    pub message: String,
}

impl Refusal {
    pub(crate) fn new(errno: Errno, message: impl Display) -> Self {
        Self { errno, message: message.to_string() }
    }

    pub(crate) fn invalid(message: impl Display) -> Self {
        Self::new(Errno::INVAL, message)
    }

    pub(crate) fn closed() -> Self {
        Self::new(Errno::NODEV, "the machine has been shut down")
    }

    pub(crate) fn no_thread(error: std::io::Error) -> Self {
        Self::new(Errno::AGAIN, format!("the program's thread could not start: {error}"))
    }

    pub(crate) fn in_a_fault(controller: &Controller) -> Result<(), Self> {
        controller.fault().map_or(Ok(()), |fault| {
            let why = format!("the machine is in a fault ({fault}); write `reset` to `ctl`");
            Err(Self::new(Errno::IO, why))
        })
    }

    /// A `stop` also stops a program that is still being loaded.
    pub(crate) fn called_off() -> Self {
        Self::new(Errno::CANCELED, "it was stopped before it could start")
    }

    pub(crate) fn if_hindered(
        controller: &Controller,
        scale: bool,
        pump: bool,
    ) -> Result<(), Self> {
        controller.hindrance(scale, pump).map_or(Ok(()), |why| Err(Self::new(Errno::IO, why)))
    }

    pub(crate) fn if_it_drives_itself(controller: &Controller) -> Result<(), Self> {
        if !controller.drives_itself() {
            return Ok(());
        }
        let why = "a GaggiMate runs whole profiles, and has no live control; write a program's path to `run`";
        Err(Self::new(Errno::OPNOTSUPP, why))
    }

    pub(crate) fn unless_idle(controller: &Controller) -> Result<(), Self> {
        Self::in_a_fault(controller)?;
        controller.running().map_or(Ok(()), |program| {
            Err(Self::new(Errno::BUSY, format!("{program} is running; write `stop` to `ctl`")))
        })
    }
}

impl Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.message)
    }
}

impl std::error::Error for Refusal {}
