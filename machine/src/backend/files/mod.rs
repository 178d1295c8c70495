//! A machine whose channels are Linux files: IIO, hwmon, 1-Wire, counters, PWM and the LED class.
//!
//! Any read or write of such a file can hang, so each file has a thread of its own.

mod input;
mod output;
mod pulses;
mod sysfs;

use std::io;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use esofs_grammar::Diagnostic;
use input::Input;
pub(crate) use input::SensorFile;
use output::OutputFile;
use pulses::Pulses;

use super::guard::{AllOff, Guard};
use super::hold::{cannot_use, device_options, hold};
use super::wire::{Arrivals, Output, Wire, Wiring};
use super::{Backend, LinkLost, Outputs, Readings};
use crate::Channel;

/// The time that a sensor gets for its first reading, on top of the silence that it is allowed.
const WARM_UP: Duration = Duration::from_secs(1);
/// How long a stop waits for its writes, so that they are done when its own write returns.
const STOP_WAIT: Duration = Duration::from_millis(10);

pub(crate) struct Files {
    wiring: Wiring<SensorFile, PathBuf>,
    sensors: Vec<Sensor>,
    arrivals: Arrivals,
    sent: Outputs,
    silence: Duration,
    /// Before the guard, so that no write follows its last.
    outputs: Vec<OutputFile>,
    guard: Guard,
}

struct Sensor {
    input: Input,
    highest_count: Option<f64>,
    pulses: Option<Pulses>,
}

impl Files {
    pub fn open(
        wiring: Wiring<SensorFile, PathBuf>,
        silence: Duration,
    ) -> Result<Self, Diagnostic> {
        let hold = |wire: &Wire<_, PathBuf>| {
            hold(&wire.address, device_options().write(true))
                .map_err(|it| it.at(wire.place.clone()))
        };
        let locks = wiring.outputs.iter().map(hold).collect::<Result<Vec<_>, _>>()?;
        let no_guard =
            |error| Diagnostic::error(format!("the guard process cannot start: {error}"));
        let device = locks[0].try_clone().map_err(no_guard)?;
        // All are tried before any failure counts, so that whatever can be off is.
        let start = |(wire, lock): (&Wire<Output, PathBuf>, _)| {
            sysfs::check_pwm(wire)?;
            OutputFile::start(&wire.address, lock, raw(wire, &Outputs::default()))
                .map_err(|error| cannot_use(&wire.address, &error).at(wire.place.clone()))
        };
        let outputs: Vec<_> = wiring.outputs.iter().zip(locks).map(start).collect();
        let outputs = outputs.into_iter().collect::<Result<Vec<_>, _>>()?;
        let deadline = Instant::now() + silence + WARM_UP;
        for (wire, output) in wiring.outputs.iter().zip(&outputs) {
            output.settle(deadline);
            if let Some(error) = output.failure(silence) {
                return Err(cannot_use(&wire.address, &error).at(wire.place.clone()));
            }
        }
        let sensors = wiring.inputs.iter().map(Sensor::open).collect::<Result<Vec<_>, _>>()?;
        for (wire, sensor) in wiring.inputs.iter().zip(&sensors) {
            match sensor.input.await_first_reading(deadline) {
                // A scale may be asleep.
                Err(error)
                    if wire.role == Channel::Weight && error.kind() != io::ErrorKind::NotFound => {}
                outcome => outcome
                    .map_err(|it| cannot_use(&wire.address.path, &it).at(wire.place.clone()))?,
            }
        }
        let off =
            wiring.outputs.iter().map(|it| (it.address.clone(), raw(it, &Outputs::default())));
        let guard =
            Guard::post(AllOff::Files(off.collect()), &device, silence).map_err(no_guard)?;
        let arrivals = Arrivals(vec![None; sensors.len()]);
        Ok(Self { wiring, sensors, arrivals, sent: Outputs::default(), silence, outputs, guard })
    }

    fn link(&self) -> Result<(), LinkLost> {
        let failure = |(wire, output): (&Wire<_, PathBuf>, &OutputFile)| {
            Some(LinkLost(cannot_use(&wire.address, &output.failure(self.silence)?).message))
        };
        self.wiring.outputs.iter().zip(&self.outputs).find_map(failure).map_or(Ok(()), Err)
    }
}

impl Sensor {
    fn open(wire: &Wire<Channel, SensorFile>) -> Result<Self, Diagnostic> {
        let placed = |error: Diagnostic| error.at(wire.place.clone());
        let SensorFile { path, device, settings, counts_pulses, .. } = &wire.address;
        let path = sysfs::find(path, device.as_deref()).map_err(placed)?;
        sysfs::apply(settings, &path).map_err(placed)?;
        let input = Input::watch(
            SensorFile { path: path.clone(), ..wire.address.clone() },
            wire.role.node_name(),
        )
        .map_err(|error| placed(cannot_use(&path, &error)))?;
        let highest_count = sysfs::highest_count(&path);
        Ok(Self { input, highest_count, pulses: counts_pulses.then(Pulses::default) })
    }
}

impl Backend for Files {
    fn has(&self, device: Channel) -> bool {
        self.wiring.has(device)
    }

    fn sense(&mut self, seconds: f32) -> Result<Readings, LinkLost> {
        self.guard.reassure()?;
        let sensors = self.wiring.inputs.iter().zip(&mut self.sensors);
        for ((wire, sensor), arrived) in sensors.zip(&mut self.arrivals.0) {
            let raw = sensor.input.take();
            let raw = sensor.pulses.as_mut().map_or(raw, |pulses| pulses.rate(raw, seconds));
            *arrived = raw.map(|raw| wire.calibrate_below(raw, sensor.highest_count)).or(*arrived);
        }
        self.link().map(|()| self.arrivals.take(&self.wiring.inputs))
    }

    fn drive(&mut self, outputs: Outputs) -> Result<(), LinkLost> {
        for (wire, output) in self.wiring.outputs.iter().zip(&self.outputs) {
            output.set(raw(wire, &outputs));
        }
        let is_on = |it: Outputs| it.pump > 0.0 || it.valve || it.heater > 0.0;
        let before = std::mem::replace(&mut self.sent, outputs);
        if before.tick == outputs.tick && is_on(before) && !is_on(outputs) {
            let deadline = Instant::now() + STOP_WAIT;
            self.outputs.iter().for_each(|output| output.settle(deadline));
        }
        self.link()
    }
}

/// `offset` is off, and `offset + scale` is full drive.
fn raw(wire: &Wire<Output, PathBuf>, outputs: &Outputs) -> i64 {
    let step = wire.role.step(outputs, wire.scale.abs() as u32);
    wire.offset as i64 + wire.scale.signum() as i64 * i64::from(step)
}
