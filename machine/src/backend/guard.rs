//! The guard: a second process that turns everything off when the first dies or hangs.
//!
//! It is this same program under another name, so `killall -9 esofs` misses it. Its standard input
//! is a pipe that brings its orders and then a byte at each tick. Its standard output is the locked
//! device, so nobody else can take the machine before it has done its work.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, ExitCode, Stdio};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use serde::{Deserialize, Serialize};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};

use super::LinkLost;
use super::hold::{send_patiently, write_value};
use super::websocket::Socket;

const NAME: &str = "machine-guard";
/// How long a write that hangs is waited for: by the holder as it ends, and by the guard after that.
const HOLDERS_WAIT: Duration = Duration::from_millis(500);
const GUARDS_WAIT: Duration = Duration::from_secs(60);

/// How to turn everything off.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) enum AllOff {
    /// Write each value to its file.
    Files(Vec<(PathBuf, i64)>),
    /// Send these bytes to the device.
    Serial(Vec<u8>),
    /// Send these messages to the host and port, trying again for as long as the guard waits.
    WebSocket(String, Vec<String>),
}

/// The writes that are under way. Each has a thread, so one that fails or hangs does not
/// keep the other outputs on.
#[derive(Default)]
struct Writes(Vec<(PathBuf, JoinHandle<()>)>);

impl Writes {
    fn start(&mut self, all_off: &AllOff, device: &File) {
        self.0.retain(|(_, write)| !write.is_finished());
        match all_off.clone() {
            AllOff::Files(values) => {
                for (path, off) in values {
                    self.start_one(path.clone(), move || drop(write_value(&path, off)));
                }
            }
            AllOff::Serial(bytes) => drop(send_patiently(device, &bytes)),
            AllOff::WebSocket(address, messages) => {
                self.start_one(PathBuf::from(&address), move || {
                    let started = Instant::now();
                    while Socket::deliver(&address, &messages).is_err()
                        && started.elapsed() < GUARDS_WAIT
                    {
                        std::thread::sleep(HOLDERS_WAIT);
                    }
                })
            }
        }
    }

    /// Does nothing while an earlier write to the same place still hangs.
    fn start_one(&mut self, place: PathBuf, write: impl FnOnce() + Clone + Send + 'static) {
        if self.0.iter().all(|(hung, _)| *hung != place) {
            match std::thread::Builder::new().spawn(write.clone()) {
                Ok(thread) => self.0.push((place, thread)),
                Err(_) => write(),
            }
        }
    }

    fn wait(&self, patience: Duration) {
        let started = Instant::now();
        while self.0.iter().any(|(_, it)| !it.is_finished()) && started.elapsed() < patience {
            std::thread::sleep(Duration::from_millis(1) + started.elapsed() / 10);
        }
    }
}

#[derive(Debug, Serialize, Deserialize)]
struct Orders {
    all_off: AllOff,
    /// How long the holder may be silent.
    patience: Duration,
}

/// The holder's side. Dropping it turns everything off.
pub(super) struct Guard {
    orders: Orders,
    device: File,
    process: Child,
}

impl Guard {
    /// A controller that misses `silence` faults. The guard waits longer, so the controller never
    /// carries on unaware after the guard has acted.
    pub fn post(all_off: AllOff, device: &File, silence: Duration) -> io::Result<Self> {
        let orders = Orders { all_off, patience: silence + silence / 2 };
        Ok(Self { process: spawn(&orders, device)?, device: device.try_clone()?, orders })
    }

    /// Ends it with nothing turned off.
    pub fn dismiss(mut self) {
        self.orders.all_off = AllOff::Files(Vec::new());
    }

    /// Lets it act as if its holder had died, and go on trying after that has ended.
    pub fn abandon(mut self) {
        drop(self.process.stdin.take());
        std::mem::forget(self);
    }

    /// Tells the guard that all is well, and replaces it if it has been killed.
    pub fn reassure(&mut self) -> Result<(), LinkLost> {
        if !matches!(self.process.try_wait(), Ok(None)) {
            self.process = spawn(&self.orders, &self.device)
                .map_err(|error| LinkLost(format!("the guard process cannot start: {error}")))?;
        }
        let _ = self.process.stdin.as_mut().map(|pipe| pipe.write(b"."));
        Ok(())
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        let mut writes = Writes::default();
        writes.start(&self.orders.all_off, &self.device);
        writes.wait(HOLDERS_WAIT);
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn spawn(orders: &Orders, device: &File) -> io::Result<Child> {
    let line = serde_json::to_string(orders)? + "\n";
    let mut process = Command::new("/proc/self/exe")
        .arg0(NAME)
        .current_dir("/")
        .process_group(0)
        .stdin(Stdio::piped())
        .stdout(device.try_clone()?)
        .stderr(Stdio::null())
        .spawn()?;
    if let Some(pipe) = &mut process.stdin {
        pipe.write_all(line.as_bytes())?;
        rustix::io::ioctl_fionbio(pipe, true)?;
    }
    Ok(process)
}

/// If this process was started as a guard, does that job. Call it first in `main`.
pub fn serve_as_guard() -> Option<ExitCode> {
    let is_guard = std::env::args_os().next().is_some_and(|name| name == NAME);
    is_guard.then(|| if stand_guard().is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn stand_guard() -> io::Result<()> {
    for signal in [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP] {
        signal_hook::flag::register(signal, Arc::default())?;
    }
    let _ = rustix::thread::set_name(c"machine-guard");
    let device = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    let mut holder = BufReader::new(File::from(io::stdin().as_fd().try_clone_to_owned()?));
    let mut line = String::new();
    holder.read_line(&mut line)?;
    let Orders { all_off, patience } = serde_json::from_str(&line)?;
    let patience = Timespec::try_from(patience).map_err(io::Error::other)?;
    let mut holder = holder.into_inner();
    let mut writes = Writes::default();
    loop {
        match poll(&mut [PollFd::new(&holder, PollFlags::IN)], Some(&patience)) {
            Ok(0) => writes.start(&all_off, &device),
            Err(rustix::io::Errno::INTR) => {}
            Ok(_) if holder.read(&mut [0; 256]).is_ok_and(|length| length > 0) => {}
            _ => {
                writes.start(&all_off, &device);
                writes.wait(GUARDS_WAIT);
                return Ok(());
            }
        }
    }
}
