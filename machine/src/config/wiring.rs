//! Checks the `[channels.*]` tables, and turns them into a back end's wiring.

use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};

use esofs_grammar::{Diagnostic, Source, Span};
use toml::Spanned;

use super::schema::{Channels, Entry};
use crate::backend::firmata::{InputPin, OutputPin};
use crate::backend::wire::{Output, Wire, Wiring};
use crate::controller::usual_range;
use crate::{Channel, PerChannel};

/// The bootloader and Firmata both blink it.
const LED_PIN: u8 = 13;

type Table = Spanned<Entry>;

impl Channels {
    fn inputs(&self) -> impl Iterator<Item = (Channel, &Table)> {
        present([
            (Channel::Pressure, &self.pressure),
            (Channel::Temperature, &self.temperature),
            (Channel::Flow, &self.flow),
            (Channel::Weight, &self.weight),
            (Channel::Button, &self.button),
        ])
    }

    fn outputs(&self) -> impl Iterator<Item = (Output, &Table)> {
        present([
            (Output::Pump, &self.pump),
            (Output::Valve, &self.valve),
            (Output::Heater, &self.heater),
            (Output::Heartbeat, &self.heartbeat),
        ])
    }

    pub fn tables(&self) -> impl Iterator<Item = &Table> {
        self.inputs().map(|(_, table)| table).chain(self.outputs().map(|(_, table)| table))
    }
}

fn present<Role, const N: usize>(
    all: [(Role, &Option<Table>); N],
) -> impl Iterator<Item = (Role, &Table)> {
    all.into_iter().filter_map(|(role, table)| Some((role, table.as_ref()?)))
}

/// Gathers every error, so that one reading of the file shows them all.
pub(super) struct Checker<'a> {
    pub source: &'a Source,
    pub errors: Vec<Diagnostic>,
}

impl Checker<'_> {
    pub fn refuse(&mut self, at: Range<usize>, message: impl Into<String>, help: &str) {
        self.errors.push(self.source.error(Span::new(at.start, at.end), message).help(help));
    }

    pub fn forbid<T>(&mut self, value: &Option<Spanned<T>>, key: &str, help: &str) {
        if let Some(value) = value {
            self.refuse(value.span(), format!("`{key}` means nothing here"), help);
        }
    }

    /// Relative to the machine file, and absolute, as the guard and a daemon work from `/`.
    pub fn resolve(&self, path: &str) -> PathBuf {
        let path = Path::new(self.source.path()).parent().unwrap_or(Path::new("")).join(path);
        std::path::absolute(&path).unwrap_or(path)
    }

    pub fn files(&mut self, channels: &Channels) -> Wiring<PathBuf, PathBuf> {
        let mut taken = Vec::new();
        for table in channels.tables() {
            let help = r#"with `backend = "files"` a channel has a `path`"#;
            self.forbid(&table.get_ref().pin, "pin", help);
            self.forbid(&table.get_ref().pwm, "pwm", "set `scale` to the PWM period instead");
            if let Some(path) = self.required(table, &table.get_ref().path, "path") {
                self.claim(&mut taken, self.resolve(path.get_ref()), path.span());
            }
        }
        for (_, table) in channels.outputs() {
            for number in [&table.get_ref().scale, &table.get_ref().offset].into_iter().flatten() {
                if number.get_ref().fract() != 0.0 || number.get_ref().abs() > u32::MAX.into() {
                    let help = "`offset` is written for off, and `offset + scale` for full drive";
                    self.refuse(number.span(), "an output takes a whole number below 2^32", help);
                }
            }
        }
        let path = |checker: &Self, entry: &Entry| {
            entry.path.as_ref().map(|path| (checker.resolve(path.get_ref()), path.span()))
        };
        Wiring {
            inputs: self.wires(channels.inputs(), path),
            outputs: self.wires(channels.outputs(), path),
        }
    }

    pub fn firmata(&mut self, channels: &Channels) -> Wiring<InputPin, OutputPin> {
        let mut taken = Vec::new();
        for table in channels.tables() {
            self.forbid(
                &table.get_ref().path,
                "path",
                r#"with `backend = "firmata"` a channel has a `pin`"#,
            );
            if let Some(pin) = self.required(table, &table.get_ref().pin, "pin") {
                self.claim(&mut taken, *pin.get_ref(), pin.span());
            }
        }
        for (sensor, table) in channels.inputs() {
            self.forbid(&table.get_ref().pwm, "pwm", "only an output can use PWM");
            if let Some(pin) = &table.get_ref().pin
                && matches!(pin.get_ref(), InputPin::Digital(_))
                && sensor != Channel::Button
            {
                let why = format!("a {} needs an analog input", sensor.device());
                self.refuse(pin.span(), why, r#"name one, as in `pin = "A0"`"#);
            }
        }
        channels.outputs().for_each(|(_, table)| self.check_output_pin(table.get_ref()));
        let input =
            |_: &Self, entry: &Entry| entry.pin.as_ref().map(|pin| (*pin.get_ref(), pin.span()));
        let output = |checker: &Self, entry: &Entry| {
            let (InputPin::Digital(number), span) = input(checker, entry)? else { return None };
            Some((
                OutputPin { number, pwm: entry.pwm.as_ref().is_some_and(|pwm| *pwm.get_ref()) },
                span,
            ))
        };
        Wiring {
            inputs: self.wires(channels.inputs(), input),
            outputs: self.wires(channels.outputs(), output),
        }
    }

    fn check_output_pin(&mut self, entry: &Entry) {
        let help = "a board starts with its pins low, so low must mean off";
        self.forbid(&entry.scale, "scale", help);
        self.forbid(&entry.offset, "offset", help);
        match entry.pin.as_ref().map(|pin| (*pin.get_ref(), pin.span())) {
            Some((InputPin::Digital(LED_PIN), span)) => self.refuse(
                span,
                "pin 13 cannot be an output, as it pulses whenever the board starts",
                "move the wire to another pin",
            ),
            Some((InputPin::Analog(_), span)) => {
                self.refuse(span, "an output needs a pin's number", "on an Uno, A0 is pin 14");
            }
            _ => {}
        }
    }

    /// What each sensor reads while it works.
    pub fn ranges(&mut self, channels: &Channels) -> PerChannel<Option<RangeInclusive<f32>>> {
        for (_, table) in channels.outputs() {
            self.forbid(&table.get_ref().min, "min", "only a sensor has a range");
            self.forbid(&table.get_ref().max, "max", "only a sensor has a range");
        }
        let mut ranges = PerChannel::default();
        for (sensor, table) in channels.inputs() {
            let (Entry { min, max, .. }, usual) = (table.get_ref(), usual_range(sensor));
            let least = self.number(min, (*usual.start()).into()) as f32;
            let most = self.number(max, (*usual.end()).into()) as f32;
            if least >= most {
                let why = format!("`min` ({least}) is not below `max` ({most})");
                self.refuse(table.span(), why, "they bound what a working sensor reads");
            }
            ranges[sensor] = Some(least..=most);
        }
        ranges
    }

    fn wires<'t, Role, Address>(
        &mut self,
        tables: impl Iterator<Item = (Role, &'t Table)>,
        address: impl Fn(&Self, &Entry) -> Option<(Address, Range<usize>)>,
    ) -> Vec<Wire<Role, Address>> {
        let wire = |(role, table): (Role, &Table)| {
            let entry = table.get_ref();
            let (scale, offset) = (self.number(&entry.scale, 1.0), self.number(&entry.offset, 0.0));
            if let Some(zero) = entry.scale.as_ref().filter(|_| scale == 0.0) {
                self.refuse(zero.span(), "`scale` cannot be 0", "the channel would never change");
            }
            let (address, span) = address(self, entry)?;
            let place = self.source.place(Span::new(span.start, span.end));
            Some(Wire { role, address, scale, offset, place })
        };
        tables.filter_map(wire).collect()
    }

    fn number(&mut self, given: &Option<Spanned<f64>>, default: f64) -> f64 {
        match given {
            Some(number) if (*number.get_ref() as f32).is_finite() => return *number.get_ref(),
            Some(number) => {
                self.refuse(number.span(), "expected a finite number", "write one such as 0.5")
            }
            None => {}
        }
        default
    }

    fn required<'t, T>(&mut self, table: &Table, value: &'t Option<T>, key: &str) -> Option<&'t T> {
        if value.is_none() {
            self.refuse(
                table.span(),
                format!("this channel has no `{key}`"),
                "say what it is wired to",
            );
        }
        value.as_ref()
    }

    fn claim<T: PartialEq>(&mut self, taken: &mut Vec<T>, address: T, at: Range<usize>) {
        if taken.contains(&address) {
            self.refuse(at, "another channel uses this already", "give each channel its own");
        }
        taken.push(address);
    }
}
