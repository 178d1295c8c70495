//! The wiring, checked against what the board says that its pins can do.

use std::collections::BTreeMap;

use esofs_grammar::Diagnostic;

use super::model::Model;
use super::protocol::{Capabilities, Command, Mode};
use crate::Channel;
use crate::backend::Outputs;
use crate::backend::wire::{Output, Wire, Wiring};

/// Three bytes of seven bits carry a duty.
const MOST_PWM_BITS: u8 = 21;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum InputPin {
    Digital(u8),
    /// `A0` is 0.
    Analog(u8),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct OutputPin {
    pub number: u8,
    pub pwm: bool,
}

pub(super) struct Pins {
    /// Sets each pin's mode and starts the reports.
    pub setup: Vec<Command>,
    /// For each input, the count at which it saturates, if a limit depends on it.
    pub highest_counts: Vec<Option<f64>>,
    /// Each with its highest duty, if it uses PWM.
    outputs: Vec<(Output, u8, Option<u32>)>,
}

impl Pins {
    /// A board silently ignores PWM on a pin without it, so every use is checked here.
    pub fn assign(
        wiring: &Wiring<InputPin, OutputPin>,
        board: &[Capabilities],
        analog_map: &[Option<u8>],
    ) -> Result<Self, Diagnostic> {
        let mut claims = Claims { board, taken: Vec::new(), setup: Vec::new() };
        let (mut outputs, mut highest_counts) = (Vec::new(), Vec::new());
        let model = Model::recognise(board, analog_map);
        for wire in &wiring.outputs {
            let OutputPin { number, pwm } = wire.address;
            if number == model.boot_pin {
                let name = model.name;
                let why = format!(
                    "pin {number} cannot be an output, as it pulses whenever {name} starts"
                );
                return Err(wire.error(why).help("move the wire to another pin"));
            }
            let bits = claims.claim(wire, number, if pwm { Mode::Pwm } else { Mode::Output })?;
            outputs.push((wire.role, number, pwm.then(|| (1 << bits.min(MOST_PWM_BITS)) - 1)));
        }
        for wire in &wiring.inputs {
            let (report, bits) = match wire.address {
                InputPin::Digital(pin) => {
                    claims.claim(wire, pin, Mode::Input)?;
                    (Command::ReportPort { port: pin / 8 }, None)
                }
                InputPin::Analog(input) => {
                    let pin = analog_map.iter().take(128).position(|&it| it == Some(input));
                    let pin =
                        pin.ok_or_else(|| wire.error(format!("this board has no A{input}")))?;
                    let bits = claims.claim(wire, pin as u8, Mode::Analog)?;
                    (Command::ReportAnalog { input }, Some(bits))
                }
            };
            claims.setup.push(report);
            let has_limit = matches!(wire.role, Channel::Pressure | Channel::Temperature);
            highest_counts
                .push(bits.filter(|_| has_limit).map(|bits| f64::from(bits).exp2() - 1.0));
        }
        Ok(Self { setup: claims.setup, highest_counts, outputs })
    }

    pub fn writes(&self, outputs: &Outputs) -> Vec<Command> {
        let mut ports = BTreeMap::<u8, u8>::new();
        let mut commands = Vec::new();
        for &(role, pin, highest_duty) in &self.outputs {
            match highest_duty {
                Some(steps) => {
                    commands.push(Command::WritePwm { pin, duty: role.step(outputs, steps) })
                }
                None => {
                    *ports.entry(pin / 8).or_default() |= (role.step(outputs, 1) as u8) << (pin % 8)
                }
            }
        }
        commands
            .extend(ports.into_iter().map(|(port, levels)| Command::WritePort { port, levels }));
        commands
    }
}

struct Claims<'a> {
    board: &'a [Capabilities],
    taken: Vec<u8>,
    setup: Vec<Command>,
}

impl Claims<'_> {
    /// Gives the pin's resolution in that mode.
    fn claim<R, A>(&mut self, wire: &Wire<R, A>, pin: u8, mode: Mode) -> Result<u8, Diagnostic> {
        let Some(bits) = self.board.get(usize::from(pin)).and_then(|offers| offers.bits(mode))
        else {
            let able =
                self.board.iter().enumerate().filter(|(_, offers)| offers.bits(mode).is_some());
            let able: Vec<String> = able.map(|(pin, _)| pin.to_string()).collect();
            let job = match mode {
                Mode::Input => "a digital input",
                Mode::Output => "a digital output",
                Mode::Analog => "an analog input",
                Mode::Pwm => "a PWM output",
            };
            let error = wire.error(format!("pin {pin} of this board cannot be {job}"));
            return Err(error.help(format!("these pins can: {}", able.join(" "))));
        };
        if self.taken.contains(&pin) {
            return Err(wire.error(format!("this is pin {pin}, which another channel uses")));
        }
        self.taken.push(pin);
        self.setup.push(Command::SetMode { pin, mode });
        Ok(bits)
    }
}
