//! Checks the `[channels.*]` tables, and turns them into a back end's wiring.

use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use esofs_grammar::{Diagnostic, Source, Span};
use toml::Spanned;

use super::schema::{Channels, Entry};
use crate::backend::files::SensorFile;
use crate::backend::firmata::{InputPin, OutputPin};
use crate::backend::wire::{Output, Wire, Wiring};
use crate::controller::usual_range;
use crate::{Channel, PerChannel};

/// A read restarts a MAX6675's conversion, which takes 220 ms.
const PROBE_INTERVAL: f64 = 0.25;
/// Twice a tick, so that no tick goes without.
const USUAL_INTERVAL: f64 = 0.025;

type Table = Spanned<Entry>;

impl Channels {
    fn inputs(&self) -> impl Iterator<Item = (Channel, &Table)> {
        present([
            (Channel::Pressure, &self.pressure),
            (Channel::Temperature, &self.temperature),
            (Channel::Flow, &self.flow),
            (Channel::Weight, &self.weight),
            (Channel::Weight, &self.weight_2),
            (Channel::Button, &self.button),
            (Channel::BrewSwitch, &self.brew_switch),
            (Channel::SteamSwitch, &self.steam_switch),
            (Channel::TankLow, &self.tank_low),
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

    pub fn files(&mut self, channels: &Channels, silence: f32) -> Wiring<SensorFile, PathBuf> {
        let mut taken = Vec::new();
        for table in channels.tables() {
            let help = r#"with `backend = "files"` a channel has a `path`"#;
            self.forbid(&table.get_ref().pin, "pin", help);
            self.forbid(&table.get_ref().pwm, "pwm", "set `scale` to the PWM period instead");
            if let Some(path) = self.required(table, &table.get_ref().path, "path") {
                let device = table.get_ref().device.as_ref().map(Spanned::get_ref);
                self.claim(&mut taken, (self.resolve(path.get_ref()), device), path.span());
            }
        }
        for (_, table) in channels.outputs() {
            self.forbid_file_keys(table.get_ref(), "it is for a sensor");
            for number in [&table.get_ref().scale, &table.get_ref().offset].into_iter().flatten() {
                if number.get_ref().fract() != 0.0 || number.get_ref().abs() > u32::MAX.into() {
                    let help = "`offset` is written for off, and `offset + scale` for full drive";
                    self.refuse(number.span(), "an output takes a whole number below 2^32", help);
                }
            }
        }
        let path = |checker: &mut Self, _, entry: &Entry| {
            entry.path.as_ref().map(|path| (checker.resolve(path.get_ref()), path.span()))
        };
        let sensor =
            |checker: &mut Self, role, entry: &Entry| checker.sensor_file(role, entry, silence);
        Wiring {
            inputs: self.wires(channels.inputs(), sensor),
            outputs: self.wires(channels.outputs(), path),
        }
    }

    fn sensor_file(
        &mut self,
        sensor: Channel,
        entry: &Entry,
        silence: f32,
    ) -> Option<(SensorFile, Range<usize>)> {
        if sensor != Channel::Flow {
            self.forbid(&entry.pulses_per_ml, "pulses_per_ml", "it is for `[channels.flow]`");
        } else if entry.pulses_per_ml.is_some() {
            self.forbid(&entry.scale, "scale", "`pulses_per_ml` is the calibration");
            self.forbid(&entry.offset, "offset", "`pulses_per_ml` is the calibration");
        }
        let slowest = f64::from(silence) * 0.8;
        let usual = if sensor == Channel::Temperature { PROBE_INTERVAL } else { USUAL_INTERVAL };
        let help = "for a slower sensor, raise `silence_seconds` under `[limits]` too";
        let interval = self.within(&entry.interval_seconds, 0.005..=slowest, help);
        let help = "give a little more than the time between two writes";
        let max_age = self.within(&entry.max_age_seconds, 0.05..=1e9, help);
        let path = entry.path.as_ref()?;
        match (&entry.device, path.get_ref().split('/').any(|name| name == "*")) {
            (None, true) => self.refuse(
                path.span(),
                "nothing says which device `*` is",
                r#"add its name, as in `device = "ads1015"`"#,
            ),
            (Some(device), false) => self.refuse(
                device.span(),
                "the path has no `*` for this device's folder",
                "write it as in `/sys/bus/iio/devices/*/in_voltage0_raw`",
            ),
            _ => {}
        }
        let spell = |value: &toml::Value| match value {
            toml::Value::String(text) => Some(text.clone()),
            toml::Value::Integer(number) => Some(number.to_string()),
            toml::Value::Float(number) => Some(number.to_string()),
            _ => None,
        };
        let mut settings = Vec::new();
        if let Some(table) = &entry.settings {
            for (name, value) in table.get_ref() {
                match spell(value).filter(|_| !name.contains('/')) {
                    Some(value) => settings.push((name.clone(), value)),
                    None => self.refuse(
                        table.span(),
                        format!("`{name}` is not a setting"),
                        "name a file beside the sensor's, and give a number or a string",
                    ),
                }
            }
        }
        let file = SensorFile {
            path: self.resolve(path.get_ref()),
            device: entry.device.as_ref().map(|name| name.get_ref().clone()),
            settings,
            interval: Duration::from_secs_f64(interval.unwrap_or(usual.min(slowest))),
            max_age: max_age.map(Duration::from_secs_f64),
            counts_pulses: entry.pulses_per_ml.is_some(),
        };
        Some((file, path.span()))
    }

    fn forbid_file_keys(&mut self, entry: &Entry, help: &str) {
        self.forbid(&entry.device, "device", help);
        self.forbid(&entry.settings, "settings", help);
        self.forbid(&entry.interval_seconds, "interval_seconds", help);
        self.forbid(&entry.max_age_seconds, "max_age_seconds", help);
        self.forbid(&entry.pulses_per_ml, "pulses_per_ml", help);
    }

    fn within(
        &mut self,
        given: &Option<Spanned<f64>>,
        range: RangeInclusive<f64>,
        help: &str,
    ) -> Option<f64> {
        let number = given.as_ref()?;
        if range.contains(number.get_ref()) {
            return Some(*number.get_ref());
        }
        let (least, most) = (*range.start() as f32, *range.end() as f32);
        self.refuse(number.span(), format!("expected a number from {least} to {most}"), help);
        None
    }

    /// The program that each switch starts.
    pub fn switch_programs(&mut self, channels: &Channels) -> PerChannel<Option<Arc<str>>> {
        let help = "only `brew_switch` and `steam_switch` start a program";
        channels.outputs().for_each(|(_, it)| self.forbid(&it.get_ref().program, "program", help));
        let mut programs = PerChannel::default();
        for (sensor, table) in channels.inputs() {
            let program = &table.get_ref().program;
            if matches!(sensor, Channel::BrewSwitch | Channel::SteamSwitch) {
                programs[sensor] = program.as_ref().map(|path| path.get_ref().as_str().into());
            } else {
                self.forbid(program, "program", help);
            }
        }
        programs
    }

    pub fn firmata(&mut self, channels: &Channels) -> Wiring<InputPin, OutputPin> {
        let mut taken = Vec::new();
        for table in channels.tables() {
            self.forbid(
                &table.get_ref().path,
                "path",
                r#"with `backend = "firmata"` a channel has a `pin`"#,
            );
            self.forbid_file_keys(table.get_ref(), r#"it goes with `backend = "files"`"#);
            if let Some(pin) = self.required(table, &table.get_ref().pin, "pin") {
                self.claim(&mut taken, *pin.get_ref(), pin.span());
            }
        }
        for (sensor, table) in channels.inputs() {
            self.forbid(&table.get_ref().pwm, "pwm", "only an output can use PWM");
            if let Some(pin) = &table.get_ref().pin
                && matches!(pin.get_ref(), InputPin::Digital(_))
                && !sensor.is_contact()
            {
                let why = format!("a {} needs an analog input", sensor.device());
                self.refuse(pin.span(), why, r#"name one, as in `pin = "A0"`"#);
            }
        }
        channels.outputs().for_each(|(_, table)| self.check_output_pin(table.get_ref()));
        let pin = |entry: &Entry| entry.pin.as_ref().map(|pin| (*pin.get_ref(), pin.span()));
        let input = |_: &mut Self, _, entry: &Entry| pin(entry);
        let output = |_: &mut Self, _, entry: &Entry| {
            let (InputPin::Digital(number), span) = pin(entry)? else { return None };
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
        if let Some(pin) =
            entry.pin.as_ref().filter(|it| matches!(it.get_ref(), InputPin::Analog(_)))
        {
            self.refuse(pin.span(), "an output needs a pin's number", "on an Uno, A0 is pin 14");
        }
    }

    /// What each sensor reads while it works.
    pub fn ranges(&mut self, channels: &Channels) -> PerChannel<Option<RangeInclusive<f32>>> {
        for (_, table) in channels.outputs() {
            self.forbid(&table.get_ref().min, "min", "only a sensor has a range");
            self.forbid(&table.get_ref().max, "max", "only a sensor has a range");
        }
        let mut ranges = PerChannel::<Option<_>>::default();
        if let Some(second) = &channels.weight_2 {
            let help = "`[channels.weight]` has the range of the sum";
            self.forbid(&second.get_ref().min, "min", help);
            self.forbid(&second.get_ref().max, "max", help);
            if channels.weight.is_none() {
                self.refuse(
                    second.span(),
                    "this is a second cell with no first",
                    "add `[channels.weight]`",
                );
            }
        }
        for (sensor, table) in channels.inputs() {
            let (Entry { min, max, .. }, usual) = (table.get_ref(), usual_range(sensor));
            let least = self.number(min, (*usual.start()).into()) as f32;
            let most = self.number(max, (*usual.end()).into()) as f32;
            if least >= most {
                let why = format!("`min` ({least}) is not below `max` ({most})");
                self.refuse(table.span(), why, "they bound what a working sensor reads");
            }
            ranges[sensor].get_or_insert(least..=most);
        }
        ranges
    }

    fn wires<'t, Role: Copy, Address>(
        &mut self,
        tables: impl Iterator<Item = (Role, &'t Table)>,
        address: impl Fn(&mut Self, Role, &Entry) -> Option<(Address, Range<usize>)>,
    ) -> Vec<Wire<Role, Address>> {
        let wire = |(role, table): (Role, &Table)| {
            let entry = table.get_ref();
            let pulses = self.within(
                &entry.pulses_per_ml,
                0.001..=1e5,
                "count the pulses for a weighed cup",
            );
            let (scale, offset) = (
                self.number(&entry.scale, 1.0 / pulses.unwrap_or(1.0)),
                self.number(&entry.offset, 0.0),
            );
            if let Some(zero) = entry.scale.as_ref().filter(|_| scale == 0.0) {
                self.refuse(zero.span(), "`scale` cannot be 0", "the channel would never change");
            }
            let (address, span) = address(self, role, entry)?;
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
