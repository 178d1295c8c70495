//! A worker as the mount sees it. Nothing that it says is trusted to be small or well formed.

use std::fs::File;
use std::io::{self, BufReader};
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::fs::FileExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ExitStatus};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Once};
use std::time::{Duration, Instant};

use esofs_dirlang::Folder;
use esofs_host::{Limits, Reason, Settings, Store};
use parking_lot::Mutex;
use rustix::process::Pid;

use super::confine;
use super::order::{EndReason, Order};
use super::output::OutputReader;
use super::protocol::{self, Message, Request, WORKER_NAME, Zone};
use crate::program::{FinishedRun, Task};
use crate::world::{RunStore, StoreUse};

const LOW_NICENESS: i32 = 10;
/// Room in a message for diagnostics, however low the memory limit is.
const LEAST_MESSAGE: u64 = 16 << 20;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Usage {
    pub resident: u64,
    pub processor_time: Duration,
    pub is_awake: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Priority {
    Normal,
    Low,
    /// It runs only when nothing else would.
    Idle,
}

pub(super) struct Process {
    /// Taken to be waited for, after which its id could be another's.
    child: Mutex<Option<Child>>,
    socket: UnixStream,
    output: OutputReader,
    stat: File,
    has_stored: AtomicBool,
}

impl Process {
    pub fn start(settings: &Settings) -> io::Result<Self> {
        let ((socket, theirs), output) =
            (UnixStream::pair()?, OutputReader::new(&settings.limits)?);
        let mut child = crate::child::command(WORKER_NAME)
            .stdin(OwnedFd::from(theirs))
            .stdout(output.share()?)
            .stderr(output.share()?)
            .spawn()?;
        let stat = protocol::send(&socket, settings).and_then(|()| open_stat(&child));
        let stat = stat.inspect_err(|_| drop(child.kill().and_then(|()| child.wait())))?;
        Ok(Self { child: Mutex::new(Some(child)), socket, output, stat, has_stored: false.into() })
    }

    pub fn usage(&self) -> Option<Usage> {
        let mut line = [0; 512];
        let length = self.stat.read_at(&mut line, 0).ok()?;
        let line = String::from_utf8_lossy(&line[..length]);
        let fields: Vec<_> = line.rsplit_once(") ")?.1.split(' ').collect();
        let number = |at: usize| fields.get(at)?.parse::<u64>().ok();
        let milliseconds =
            (number(11)? + number(12)?) * 1000 / rustix::param::clock_ticks_per_second();
        Some(Usage {
            resident: number(21)? * rustix::param::page_size() as u64,
            processor_time: Duration::from_millis(milliseconds),
            is_awake: matches!(fields[0], "R" | "D"),
        })
    }

    /// Whether its run has changed the stored variables, so that starting it again would show.
    pub fn has_stored(&self) -> bool {
        self.has_stored.load(Relaxed)
    }

    pub fn set_priority(&self, priority: Priority) {
        match (self.child.lock().as_ref().map(Pid::from_child), priority) {
            (Some(pid), Priority::Idle) => confine::run_only_when_idle(pid),
            (Some(pid), Priority::Low) => {
                let _ = rustix::process::setpriority_process(Some(pid), LOW_NICENESS);
            }
            _ => {}
        }
    }

    /// Its thread hears of it at once, though a worker of low priority can be slow to die.
    pub fn kill(&self) {
        let _ = self.child.lock().as_mut().map(Child::kill);
        let _ = self.socket.shutdown(Shutdown::Both);
    }

    /// Kills it, and waits for it. A worker that was already dying keeps its own status.
    pub fn end(&self) -> Option<ExitStatus> {
        let mut child = self.child.lock().take()?;
        child.kill().ok()?;
        confine::release_memory_of(Pid::from_child(&child));
        child.wait().ok()
    }

    /// For one that the mount did not end.
    pub fn end_reason(&self) -> EndReason {
        let (status, errors) = (self.end(), self.output.errors());
        let signal = status.and_then(|status| status.signal());
        if signal == Some(libc::SIGALRM) {
            return EndReason::OutOfTime;
        }
        if errors.contains("memory allocation of") {
            return EndReason::OutOfMemory;
        }
        let how = match (signal, status) {
            (Some(signal), _) => {
                let name = signal_hook::low_level::signal_name(signal);
                format!("was killed by {}", name.map_or(format!("signal {signal}"), str::to_owned))
            }
            (None, status) => format!("ended with {}", status.unwrap_or_default()),
        };
        tracing::warn!("a worker {how}. {}", errors.trim());
        EndReason::Crashed(how)
    }
}

/// `/proc` may number processes otherwise than this PID namespace does, and a pidfd says how.
fn open_stat(child: &Child) -> io::Result<File> {
    let in_proc = || {
        let pidfd = rustix::process::pidfd_open(
            Pid::from_child(child),
            rustix::process::PidfdFlags::empty(),
        )
        .ok()?;
        let about = format!("/proc/self/fdinfo/{}", std::os::fd::AsRawFd::as_raw_fd(&pidfd));
        let about = std::fs::read_to_string(about).ok()?;
        about.lines().find_map(|line| line.strip_prefix("Pid:")?.trim().parse().ok())
    };
    File::open(format!("/proc/{}/stat", in_proc().unwrap_or(child.id())))
}

/// A run whose worker stopped answering.
pub(super) struct Unfinished {
    pub has_begun: bool,
    pub store: StoreUse,
    pub duration: Duration,
    shows_output: bool,
}

impl Unfinished {
    pub fn output(&self, process: &Process) -> String {
        if self.has_begun && self.shows_output {
            process.output.take_output()
        } else {
            String::new()
        }
    }
}

/// What the mount remembers of its exchanges with one worker.
pub(super) struct Session<'a> {
    process: &'a Process,
    reader: BufReader<&'a UnixStream>,
    largest_message: u64,
    runs: u64,
    /// The tree that the worker still has.
    tree: Option<Arc<Folder>>,
    is_sound: bool,
}

impl<'a> Session<'a> {
    pub fn new(process: &'a Process, limits: Limits) -> Self {
        let (reader, largest_message) =
            (BufReader::new(&process.socket), limits.memory.max(LEAST_MESSAGE));
        Self { process, reader, largest_message, runs: 0, tree: None, is_sound: true }
    }

    pub fn may_go_on(&self) -> bool {
        self.is_sound
    }

    pub fn exchange(&mut self, order: &Order) -> Result<FinishedRun, Unfinished> {
        let (started, mut store) = (Instant::now(), order.storage.open());
        self.runs += 1;
        self.process.has_stored.store(false, Relaxed);
        let outcome = self.serve_messages(order, &mut store);
        let (store, duration) = (store.into_usage(), started.elapsed());
        self.is_sound &= outcome.as_ref().is_ok_and(|outcome| outcome.stopped.is_none());
        match outcome {
            Ok(outcome) => Ok(outcome.of(order.program.guards.clone(), store, duration)),
            Err(_) => {
                let has_begun = self.process.output.runs_begun() == self.runs;
                Err(Unfinished {
                    has_begun,
                    store,
                    duration,
                    shows_output: order.task == Task::Run,
                })
            }
        }
    }

    fn serve_messages(&mut self, order: &Order, store: &mut RunStore) -> io::Result<FinishedRun> {
        let socket = &self.process.socket;
        protocol::send(
            socket,
            &Request::new(&order.program, &order.task, store.path(), self.tree.as_deref()),
        )?;
        self.tree = order.program.tree().cloned().or(self.tree.take());
        let report = loop {
            match protocol::parse(&protocol::receive(&mut self.reader, self.largest_message)?)? {
                Message::Done(report) => break report,
                Message::Zone => protocol::send(socket, &Zone::of_system())?,
                Message::Load => protocol::send(socket, &store.load())?,
                Message::Swap { old, new } => {
                    self.process
                        .has_stored
                        .fetch_or(order.lasts() && old.as_ref() != Some(&new), Relaxed);
                    protocol::send(socket, &store.swap(old.as_deref(), &new))?;
                }
            }
        };
        if let Some(reason) = &report.not_confined {
            static WARNED: Once = Once::new();
            WARNED.call_once(|| {
                tracing::warn!(
                    "the kernel cannot keep programs from files and the network: {reason}"
                );
            });
        }
        let complaints =
            if report.errors.is_empty() { String::new() } else { self.process.output.errors() };
        if !complaints.is_empty() {
            tracing::error!("a worker failed: {}", complaints.trim());
            self.is_sound = false;
        }
        let printed = self.process.output.take_output();
        let output = if order.task == Task::Run { printed } else { report.view };
        let stopped = report.is_out_of_time.then_some(Reason::OutOfTime);
        Ok(FinishedRun::new(output, report.errors, report.warnings, stopped, report.is_repeatable))
    }
}
