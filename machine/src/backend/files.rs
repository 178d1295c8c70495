//! A machine whose channels are Linux files: IIO, hwmon, 1-Wire, PWM and the LED class.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use esofs_grammar::Diagnostic;

use super::guard::{AllOff, Guard};
use super::hold::{cannot_use, device_options, hold};
use super::wire::{Output, Wire, Wiring};
use super::{Backend, LinkLost, Outputs, Readings};
use crate::live::lock;
use crate::{Channel, TICK};

/// An unchanged output is written again this often, which shows that its file is still there.
const REFRESH: Duration = Duration::from_millis(500);
/// The time that a sensor gets for its first reading, on top of the silence that it is allowed.
const WARM_UP: Duration = Duration::from_secs(1);

/// What a sensor's thread has read since the controller last looked.
type Mailbox = Mutex<Option<io::Result<f64>>>;

pub(crate) struct Files {
    wiring: Wiring<PathBuf, PathBuf>,
    mailboxes: Vec<Arc<Mailbox>>,
    written: Vec<Option<(i64, Instant)>>,
    /// Before the locks, so that all is off before they are let go.
    guard: Guard,
    _locks: Vec<File>,
    write_failure: Option<LinkLost>,
}

impl Files {
    pub fn open(wiring: Wiring<PathBuf, PathBuf>, silence: Duration) -> Result<Self, Diagnostic> {
        let hold = |wire: &Wire<_, PathBuf>| {
            hold(&wire.address, device_options().write(true))
                .map_err(|it| it.at(wire.place.clone()))
        };
        let locks = wiring.outputs.iter().map(hold).collect::<Result<Vec<_>, _>>()?;
        let mut off = Vec::new();
        for wire in &wiring.outputs {
            let value = raw(wire, &Outputs::default());
            write_value(&wire.address, value).map_err(|error| unusable(wire, &error))?;
            off.push((wire.address.clone(), value));
        }
        let mailboxes = wiring.inputs.iter().map(watch).collect::<Result<Vec<_>, _>>()?;
        for (wire, mailbox) in wiring.inputs.iter().zip(&mailboxes) {
            await_first_reading(mailbox, silence + WARM_UP)
                .map_err(|error| unusable(wire, &error))?;
        }
        let guard = Guard::post(AllOff::Files(off), &locks[0], silence).map_err(|error| {
            Diagnostic::error(format!("the guard process cannot start: {error}"))
        })?;
        let written = vec![None; wiring.outputs.len()];
        Ok(Self { wiring, mailboxes, written, guard, _locks: locks, write_failure: None })
    }
}

impl Backend for Files {
    fn has(&self, device: Channel) -> bool {
        self.wiring.has(device)
    }

    fn sense(&mut self, _seconds: f32) -> Result<Readings, LinkLost> {
        self.guard.reassure()?;
        let mut readings = Readings::default();
        for (wire, mailbox) in self.wiring.inputs.iter().zip(&self.mailboxes) {
            readings[wire.role] =
                lock(mailbox).take().and_then(Result::ok).map(|raw| wire.calibrate(raw));
        }
        self.write_failure.clone().map_or(Ok(readings), Err)
    }

    fn drive(&mut self, outputs: Outputs) -> Result<(), LinkLost> {
        self.write_failure = None;
        for (wire, written) in self.wiring.outputs.iter().zip(&mut self.written) {
            let value = raw(wire, &outputs);
            if written.is_some_and(|(last, when)| last == value && when.elapsed() < REFRESH) {
                continue;
            }
            *written = match write_value(&wire.address, value) {
                Ok(()) => Some((value, Instant::now())),
                Err(error) => {
                    self.write_failure = Some(LinkLost(cannot_use(&wire.address, &error).message));
                    None
                }
            };
        }
        self.write_failure.clone().map_or(Ok(()), Err)
    }
}

fn unusable<Role>(wire: &Wire<Role, PathBuf>, error: &io::Error) -> Diagnostic {
    cannot_use(&wire.address, error).at(wire.place.clone())
}

/// `offset` is off, and `offset + scale` is full drive.
fn raw(wire: &Wire<Output, PathBuf>, outputs: &Outputs) -> i64 {
    let step = wire.role.step(outputs, wire.scale.abs() as u32);
    wire.offset as i64 + wire.scale.signum() as i64 * i64::from(step)
}

pub(super) fn write_value(path: &Path, value: i64) -> io::Result<()> {
    device_options()
        .write(true)
        .truncate(true)
        .open(path)?
        .write_all(format!("{value}\n").as_bytes())
}

/// Each sensor has a thread, as one read can take most of a second on 1-Wire, or never return.
fn watch(wire: &Wire<Channel, PathBuf>) -> Result<Arc<Mailbox>, Diagnostic> {
    let mailbox = Arc::default();
    let (path, weak): (_, Weak<Mailbox>) = (wire.address.clone(), Arc::downgrade(&mailbox));
    let keep_reading = move || {
        while let Some(mailbox) = weak.upgrade() {
            let reading = read_value(&path);
            let mut slot = lock(&mailbox);
            if reading.is_ok() || !matches!(*slot, Some(Ok(_))) {
                *slot = Some(reading);
            }
            drop(slot);
            std::thread::sleep(TICK / 2);
        }
    };
    let thread = std::thread::Builder::new().name(wire.role.node_name().to_owned());
    thread.spawn(keep_reading).map_err(|error| unusable(wire, &error))?;
    Ok(mailbox)
}

fn await_first_reading(mailbox: &Mailbox, patience: Duration) -> io::Result<()> {
    let started = Instant::now();
    loop {
        let is_over = started.elapsed() > patience;
        match &mut *lock(mailbox) {
            Some(Ok(_)) => return Ok(()),
            Some(Err(error)) if is_over || error.kind() == io::ErrorKind::NotFound => {
                return Err(io::Error::new(error.kind(), error.to_string()));
            }
            None if is_over => return Err(io::Error::other("it gives no reading")),
            _ => {}
        }
        std::thread::sleep(TICK / 10);
    }
}

fn read_value(path: &Path) -> io::Result<f64> {
    let mut text = String::new();
    device_options().read(true).open(path)?.take(4096).read_to_string(&mut text)?;
    parse_value(&text).ok_or_else(|| io::Error::other("it does not hold a number"))
}

/// One number, or a 1-Wire `w1_slave` report whose checksum was right.
fn parse_value(text: &str) -> Option<f64> {
    let number = match text.split_once(" YES\n") {
        Some((_, report)) => report.split_once(" t=")?.1,
        None => text,
    };
    number.trim().parse().ok()
}

#[cfg(test)]
mod tests {
    use super::parse_value;

    #[test]
    fn reads_plain_numbers_and_sound_one_wire_reports() {
        let report = |verdict| format!("d0 05 4b 46 : crc=2f {verdict}\nd0 05 4b 46 t=93000\n");
        assert_eq!(parse_value("-12.5\n"), Some(-12.5));
        assert_eq!(parse_value(&report("YES")), Some(93_000.0));
        assert_eq!(parse_value(&report("NO")), None);
        assert_eq!(parse_value(""), None);
    }
}
