//! One holder for each machine. The lock is on the hardware's own file, so two machine files that
//! describe one machine exclude each other too, and a dead process leaves nothing stale.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::time::{Duration, Instant};

use esofs_grammar::Diagnostic;
use rustix::fs::OFlags;

/// The guard of a killed holder keeps the lock until it has turned everything off.
const PATIENCE: Duration = Duration::from_millis(500);
/// How long last words may wait for room in a port's buffer.
const LAST_WORDS: Duration = Duration::from_secs(1);

/// Options that never wait for a device, and never make it this process's terminal.
pub(super) fn device_options() -> OpenOptions {
    let mut options = OpenOptions::new();
    options.custom_flags((OFlags::NONBLOCK | OFlags::NOCTTY).bits() as i32);
    options
}

/// Opens and locks the file, and changes nothing.
pub(super) fn hold(path: &Path, options: &OpenOptions) -> Result<File, Diagnostic> {
    let file = options.open(path).map_err(|error| cannot_use(path, &error))?;
    let started = Instant::now();
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(file),
            Err(TryLockError::Error(error)) => return Err(cannot_use(path, &error)),
            Err(TryLockError::WouldBlock) if started.elapsed() < PATIENCE => {
                std::thread::sleep(PATIENCE / 25);
            }
            Err(TryLockError::WouldBlock) => {
                let why =
                    format!("another process holds this machine: {} is in use", path.display());
                return Err(Diagnostic::error(why)
                    .help("unmount or stop the other esofs, or write to its `dev/machine/run`"));
            }
        }
    }
}

pub(super) fn cannot_use(path: &Path, error: &io::Error) -> Diagnostic {
    let failure = Diagnostic::error(format!("cannot use {}: {error}", path.display()));
    match error.kind() {
        io::ErrorKind::NotFound => failure.help("check the path, the cable and the driver"),
        io::ErrorKind::PermissionDenied => {
            failure.help("join the group that owns it, such as `dialout` or `gpio`")
        }
        _ => failure,
    }
}

pub(super) fn write_value(path: &Path, value: impl std::fmt::Display) -> io::Result<()> {
    let mut file = device_options().write(true).truncate(true).open(path)?;
    file.write_all(format!("{value}\n").as_bytes())
}

pub(super) fn is_passing(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted)
}

pub(super) fn send_patiently(mut port: &File, mut bytes: &[u8]) -> io::Result<()> {
    let started = Instant::now();
    while !bytes.is_empty() {
        match port.write(bytes) {
            Ok(length) => bytes = &bytes[length..],
            Err(error) if is_passing(&error) && started.elapsed() < LAST_WORDS => {
                std::thread::sleep(LAST_WORDS / 100);
            }
            Err(error) => return Err(error),
        }
    }
    Ok(())
}
