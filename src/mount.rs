//! `esofs mount`: the serving process, in the foreground or started in the background.

use std::fs::File;
use std::io::{IsTerminal, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::process::{Command, Stdio};

use esofs_fs::{DiskStore, Failure, Mount, MountOptions, io_error, read_source, state_dir};
use esofs_grammar::{Diagnostic, Source};
use esofs_host::Limits;
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::iterator::Signals;
use tracing_subscriber::EnvFilter;

use crate::cli::MountArgs;

/// Set for the copy of esofs that a background mount starts.
const SERVER_MARK: &str = "ESOFS_SERVE_IN_BACKGROUND";
const LOG: &str = "esofs.log";
const LARGEST_LOG: u64 = 4 << 20;

pub fn mount(args: &MountArgs) -> Result<(), Failure> {
    let is_server = std::env::var_os(SERVER_MARK).is_some();
    if !args.foreground && !is_server {
        return start_server(&args.dir);
    }
    start_logging(if is_server { "warn" } else { "warn,esofs=info" }, !is_server);
    let log = is_server.then(open_log).flatten();
    let mut signals = Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM])
        .map_err(|error| io_error("catch signals", &args.dir, error))?;
    let options = MountOptions {
        dir: args.dir.clone(),
        source: args.source.clone(),
        allow_other: args.allow_other,
        settings: args.limits.settings(Limits::MOUNT)?,
        machine_file: args.machine.as_deref().map(machine_file).transpose()?,
        sim_speed: args.sim_speed,
    };
    let totals = args.totals.totals(&options.settings.limits);
    let mut mount = Mount::with_totals(options, totals)?;
    let stopper = mount.stopper();
    std::thread::spawn(move || {
        let signal = signals.forever().next();
        tracing::info!(signal, "unmounting");
        let stopped =
            stopper.stop().inspect_err(|error| tracing::error!("cannot unmount: {error}"));
        // Files that are still open would otherwise keep the process alive.
        std::process::exit(if stopped.is_ok() { 0 } else { 2 });
    });
    if is_server {
        detach(log).map_err(|error| io_error("go into the background", &args.dir, error))?;
    }
    tracing::info!("mounted at {}", mount.dir.display());
    Ok(mount.serve()?)
}

/// The machine file is the environment's, so even one that is not text is not the program's fault.
pub fn machine_file(path: &Path) -> Result<Source, Failure> {
    read_source(path).map_err(|(Failure::Program(errors) | Failure::Environment(errors))| {
        Failure::Environment(errors)
    })
}

/// `RUST_LOG` overrides the filter.
pub fn start_logging(filter: &str, may_colour: bool) {
    let quiet = || EnvFilter::new(format!("{filter},fuser=error,notify=error"));
    let _ = tracing_subscriber::fmt()
        .with_env_filter(EnvFilter::try_from_default_env().unwrap_or_else(|_| quiet()))
        .with_ansi(may_colour && std::io::stderr().is_terminal())
        .with_writer(std::io::stderr)
        .log_internal_errors(false)
        .try_init();
}

/// Runs this same command again, and returns once that copy's mount answers. Until then the copy
/// reports its own errors, on the standard error that they share.
fn start_server(dir: &Path) -> Result<(), Failure> {
    let failed = |error| io_error("start the mount's process", dir, error);
    let mut server = Command::new(std::env::current_exe().map_err(failed)?)
        .args(std::env::args_os().skip(1))
        .env(SERVER_MARK, "1")
        .stdout(Stdio::piped())
        .spawn()
        .map_err(failed)?;
    let is_mounted = server.stdout.take().is_some_and(|mut pipe| pipe.read_exact(&mut [0]).is_ok());
    if is_mounted {
        rustix::fs::statvfs(dir).map_err(|error| io_error("reach the new mount", dir, error))?;
        return Ok(());
    }
    match server.wait().map_err(failed)? {
        status if status.code() == Some(2) => Err(Failure::Environment(Vec::new())),
        status => Err(Diagnostic::error(format!("the mount's process ended with {status}")).into()),
    }
}

/// Leaves the terminal and the working folder, and tells the waiting command that all is well.
fn detach(log: Option<File>) -> std::io::Result<()> {
    let nothing = File::options().read(true).write(true).open("/dev/null")?;
    rustix::process::setsid()?;
    std::env::set_current_dir("/")?;
    rustix::stdio::dup2_stdin(&nothing)?;
    rustix::stdio::dup2_stderr(log.as_ref().unwrap_or(&nothing))?;
    let mut stdout = std::io::stdout();
    stdout.write_all(b"\n").and_then(|()| stdout.flush())?;
    Ok(rustix::stdio::dup2_stdout(&nothing)?)
}

/// A mount works without a log, so a failure is only a warning.
fn open_log() -> Option<File> {
    let folder = state_dir().ok()?;
    let path = folder.join(LOG);
    if path.metadata().is_ok_and(|log| log.len() > LARGEST_LOG) {
        let _ = std::fs::rename(&path, path.with_extension("log.old"));
    }
    let opened = DiskStore::create_folder(&folder)
        .and_then(|()| File::options().append(true).create(true).mode(0o600).open(&path));
    opened.inspect_err(|error| tracing::warn!("cannot log to {}: {error}", path.display())).ok()
}
