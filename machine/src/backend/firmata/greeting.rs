//! The first questions to a board that may still be starting.
//!
//! An Uno holds 64 unread bytes and drops the rest, so each question waits for the answer to the
//! one before, and only the shortest is repeated while the board boots.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use esofs_grammar::Diagnostic;

use super::board::Board;
use super::pins::Pins;
use super::port::Port;
use super::protocol::{Command, Message, encode};

const ASK_EVERY: Duration = Duration::from_secs(1);
const LISTEN_EVERY: Duration = Duration::from_millis(10);
const OLDEST_PROTOCOL: (u8, u8) = (2, 3);

pub(super) struct Greeting<'a> {
    board: &'a Board,
    cancelled: &'a AtomicBool,
    deadline: Instant,
}

impl<'a> Greeting<'a> {
    pub fn new(board: &'a Board, cancelled: &'a AtomicBool) -> Self {
        Self { board, cancelled, deadline: Instant::now() + board.boot_time }
    }

    pub fn learn_pins(&self, port: &mut Port) -> Result<Pins, Diagnostic> {
        let (major, minor) = self.ask(port, Command::AskVersion, |answer| match answer {
            Message::Version { major, minor } => Some((major, minor)),
            _ => None,
        })?;
        if (major, minor) < OLDEST_PROTOCOL {
            let why = format!("the board speaks Firmata {major}.{minor}, which is too old");
            return Err(self.error(why).help("upload a newer StandardFirmata"));
        }
        let capabilities = self.ask(port, Command::AskCapabilities, |answer| match answer {
            Message::Capabilities(pins) => Some(pins),
            _ => None,
        })?;
        let analog_map = self.ask(port, Command::AskAnalogMap, |answer| match answer {
            Message::AnalogMap(inputs) => Some(inputs),
            _ => None,
        })?;
        Pins::assign(&self.board.wiring, &capabilities, &analog_map)
    }

    fn ask<T>(
        &self,
        port: &mut Port,
        question: Command,
        pick: fn(Message) -> Option<T>,
    ) -> Result<T, Diagnostic> {
        self.insist(|is_time_to_ask| {
            if is_time_to_ask {
                port.send(&encode([Command::Resynchronise, question]))?;
            }
            Ok(port.receive()?.into_iter().find_map(pick))
        })
    }

    /// Tries until `attempt` gives something. It is told when to send its question again.
    pub fn insist<T>(
        &self,
        mut attempt: impl FnMut(bool) -> io::Result<Option<T>>,
    ) -> Result<T, Diagnostic> {
        let mut next_asking = Instant::now();
        while Instant::now() < self.deadline && !self.cancelled.load(Ordering::Relaxed) {
            let is_time_to_ask = Instant::now() >= next_asking;
            if is_time_to_ask {
                next_asking = Instant::now() + ASK_EVERY;
            }
            match attempt(is_time_to_ask).map_err(|error| self.failed(&error))? {
                Some(answer) => return Ok(answer),
                None => std::thread::sleep(LISTEN_EVERY),
            }
        }
        let (port, seconds) = (self.board.port.display(), self.board.boot_time.as_secs_f32());
        let why = format!("no Firmata board answered on {port} within {seconds} s");
        Err(self.error(why).help("upload StandardFirmata, and check `baud`"))
    }

    pub fn failed(&self, error: &io::Error) -> Diagnostic {
        self.error(self.board.lost(error).0)
    }

    fn error(&self, message: String) -> Diagnostic {
        Diagnostic::error(message).at(self.board.place.clone())
    }
}
