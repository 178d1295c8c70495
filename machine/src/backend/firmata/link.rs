//! One conversation with a board, from the greeting until it fails or is dropped.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use esofs_grammar::Diagnostic;

use super::Board;
use super::pins::{InputPin, Pins};
use super::port::Port;
use super::protocol::{Command, Message, encode};
use crate::TICK;
use crate::backend::guard::{AllOff, Guard};
use crate::backend::{LinkLost, Outputs, Readings};

/// A board that is still starting misses a question, so it is asked again this often.
const ASK_EVERY: Duration = Duration::from_secs(1);
const OLDEST_PROTOCOL: (u8, u8) = (2, 3);

pub(super) struct Link {
    /// First, so that it sends its zeros before the port closes.
    guard: Guard,
    port: Port,
    pins: Pins,
    /// What has arrived and not been passed on. A digital input only reports changes, so it stays.
    readings: Readings,
    last_heard: Instant,
}

impl Link {
    /// Takes as long as the board needs to start. When it returns, the outputs are off and each
    /// sensor has reported.
    pub fn open(board: &Board, cancelled: &AtomicBool) -> Result<Self, Diagnostic> {
        let at_port = |error: Diagnostic| error.at(board.place.clone());
        let failed = |error| at_port(Diagnostic::error(lost(board, &error).0));
        let deadline = Instant::now() + board.boot_time;
        let pause = || {
            std::thread::sleep(TICK / 5);
            if Instant::now() < deadline && !cancelled.load(Ordering::Relaxed) {
                return Ok(());
            }
            let (port, seconds) = (board.port.display(), board.boot_time.as_secs_f32());
            let why = format!("no Firmata board answered on {port} within {seconds} s");
            Err(at_port(Diagnostic::error(why).help("upload StandardFirmata, and check `baud`")))
        };

        let mut port = Port::open(&board.port, board.baud).map_err(at_port)?;
        let (mut version, mut capabilities, mut analog_map) = (None, None, None);
        let mut asked: Option<Instant> = None;
        let pins = loop {
            if asked.is_none_or(|when| when.elapsed() >= ASK_EVERY) {
                use Command::{AskAnalogMap, AskCapabilities, AskVersion, Resynchronise};
                let questions = [Resynchronise, AskVersion, AskCapabilities, AskAnalogMap];
                port.send(&encode(questions)).map_err(failed)?;
                asked = Some(Instant::now());
            }
            for message in port.receive().map_err(failed)? {
                match message {
                    Message::Version { major, minor } => version = Some((major, minor)),
                    Message::Capabilities(pins) => capabilities = Some(pins),
                    Message::AnalogMap(inputs) => analog_map = Some(inputs),
                    // Answers from before a restart say nothing about whether it is ready now.
                    Message::Banner => (capabilities, analog_map) = (None, None),
                    _ => {}
                }
            }
            match (version, &capabilities, &analog_map) {
                (Some((major, minor)), ..) if (major, minor) < OLDEST_PROTOCOL => {
                    let why = format!("the board speaks Firmata {major}.{minor}, which is too old");
                    return Err(at_port(
                        Diagnostic::error(why).help("upload a newer StandardFirmata"),
                    ));
                }
                (Some(_), Some(pins), Some(inputs)) => {
                    break Pins::assign(&board.wiring, pins, inputs)?;
                }
                _ => pause()?,
            }
        };

        // Neither closing the port nor SYSTEM_RESET turns a board's outputs off: only zeros do.
        let all_off =
            encode([Command::Resynchronise].into_iter().chain(pins.writes(&Outputs::default())));
        port.send(&[encode(pins.setup.iter().copied()), all_off.clone()].concat())
            .map_err(failed)?;
        let guard =
            Guard::post(AllOff::Serial(all_off), &port.file, board.silence).map_err(failed)?;
        let mut link =
            Self { guard, port, pins, readings: Readings::default(), last_heard: Instant::now() };
        while board.wiring.inputs.iter().any(|wire| link.readings[wire.role].is_none()) {
            pause()?;
            link.listen(board).map_err(failed)?;
        }
        Ok(link)
    }

    pub fn sense(&mut self, board: &Board) -> Result<Readings, LinkLost> {
        self.guard.reassure()?;
        self.listen(board).map_err(|error| lost(board, &error))?;
        if self.last_heard.elapsed() >= board.silence {
            return Err(lost(board, &io::Error::other("the board has stopped answering")));
        }
        let readings = self.readings;
        for wire in
            board.wiring.inputs.iter().filter(|it| matches!(it.address, InputPin::Analog(_)))
        {
            self.readings[wire.role] = None;
        }
        Ok(readings)
    }

    /// Every output is sent every time, so a garbled byte is put right by the next tick. The
    /// question makes even a board with no sensor show that it is alive.
    pub fn drive(&mut self, board: &Board, outputs: &Outputs) -> Result<(), LinkLost> {
        let commands = self.pins.writes(outputs).into_iter().chain([Command::AskVersion]);
        self.port.send(&encode(commands)).map_err(|error| lost(board, &error))
    }

    fn listen(&mut self, board: &Board) -> io::Result<()> {
        for message in self.port.receive()? {
            if message == Message::Banner {
                return Err(io::Error::other("the board has restarted"));
            }
            self.last_heard = Instant::now();
            for wire in &board.wiring.inputs {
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
                self.readings[wire.role] = Some(wire.calibrate(raw.into()));
            }
        }
        Ok(())
    }
}

fn lost(board: &Board, error: &io::Error) -> LinkLost {
    LinkLost(format!("{}: {error}", board.port.display()))
}
