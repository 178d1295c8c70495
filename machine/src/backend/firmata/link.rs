//! One conversation with a board, from the greeting until it fails or is dropped.

use std::io;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use esofs_grammar::Diagnostic;

use super::board::Board;
use super::greeting::Greeting;
use super::pins::{InputPin, Pins};
use super::port::Port;
use super::protocol::{Command, Message, encode};
use crate::backend::guard::{AllOff, Guard};
use crate::backend::wire::Arrivals;
use crate::backend::{LinkLost, Outputs, Readings};

pub(super) struct Link {
    /// First, so that it sends its zeros before the port closes.
    guard: Guard,
    port: Port,
    pins: Pins,
    arrivals: Arrivals,
    last_heard: Instant,
}

impl Link {
    /// Takes as long as the board needs to start. When it returns, the outputs are off and each
    /// sensor has reported.
    pub fn open(board: &Board, cancelled: &AtomicBool) -> Result<Self, Diagnostic> {
        let greeting = Greeting::new(board, cancelled);
        let failed = |error| greeting.failed(&error);
        let mut port =
            Port::open(&board.port, board.baud).map_err(|error| error.at(board.place.clone()))?;
        let pins = greeting.learn_pins(&mut port)?;

        // Neither closing the port nor SYSTEM_RESET turns a board's outputs off: only zeros do.
        let all_off =
            encode([Command::Resynchronise].into_iter().chain(pins.writes(&Outputs::default())));
        let setup = [encode(pins.setup.iter().copied()), all_off.clone()].concat();
        let guard =
            Guard::post(AllOff::Serial(all_off), &port.file, board.silence).map_err(failed)?;
        let arrivals = Arrivals(vec![None; board.wiring.inputs.len()]);
        let mut link = Self { guard, port, pins, arrivals, last_heard: Instant::now() };
        greeting.insist(|is_time_to_ask| {
            if is_time_to_ask {
                link.port.send(&setup)?;
            }
            link.listen(board)?;
            Ok(link.arrivals.0.iter().all(Option::is_some).then_some(()))
        })?;
        Ok(link)
    }

    pub fn sense(&mut self, board: &Board) -> Result<Readings, LinkLost> {
        self.guard.reassure()?;
        self.listen(board).map_err(|error| board.lost(&error))?;
        // Sooner than the sensors' own limit, so that the fault names the link and not one of them.
        if self.last_heard.elapsed() >= board.silence.mul_f32(0.7) {
            return Err(board.lost(&io::Error::other("the board has stopped answering")));
        }
        let readings = self.arrivals.take(&board.wiring.inputs);
        for (wire, value) in board.wiring.inputs.iter().zip(&mut self.arrivals.0) {
            // A digital input only reports changes, so its value stays.
            if matches!(wire.address, InputPin::Digital(_)) {
                *value = readings[wire.role];
            }
        }
        Ok(readings)
    }

    /// Every output is sent every time, so a garbled byte is put right by the next tick. The
    /// question makes even a board with no sensor show that it is alive.
    pub fn drive(&mut self, board: &Board, outputs: &Outputs) -> Result<(), LinkLost> {
        let commands = self.pins.writes(outputs).into_iter().chain([Command::AskVersion]);
        self.port.send(&encode(commands)).map_err(|error| board.lost(&error))
    }

    fn listen(&mut self, board: &Board) -> io::Result<()> {
        for message in self.port.receive()? {
            if message == Message::Banner {
                return Err(io::Error::other("the board has restarted"));
            }
            self.last_heard = Instant::now();
            for (index, wire) in board.wiring.inputs.iter().enumerate() {
                let raw = match (wire.address, &message) {
                    (InputPin::Analog(mine), &Message::Analog { input, value })
                        if input == mine =>
                    {
                        value
                    }
                    (InputPin::Digital(pin), &Message::DigitalPort { port, levels })
                        if port == pin / 8 =>
                    {
                        u16::from(levels >> (pin % 8) & 1)
                    }
                    _ => continue,
                };
                self.arrivals.0[index] =
                    Some(wire.calibrate_below(raw.into(), self.pins.highest_counts[index]));
            }
        }
        Ok(())
    }
}
