//! What the tests of the built binary share: scratch folders, and real mounts on them.

#![allow(dead_code, reason = "each test binary uses a part of this")]

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

pub const ESOFS: &str = env!("CARGO_BIN_EXE_esofs");
/// Only a test that is failing waits this long.
pub const PATIENCE: Duration = Duration::from_secs(30);

/// How a command ended.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Ran {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
        let [stdout, stderr] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Self { status: output.status.code(), stdout, stderr }
    }

    /// The output of a command that must have succeeded.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.status, Some(0), "{self:?}");
        self.stdout
    }

    /// The diagnostics of a command that must have ended with this status.
    #[track_caller]
    pub fn failed(self, status: i32) -> String {
        assert_eq!(self.status, Some(status), "{self:?}");
        self.stderr
    }
}

/// A temporary folder with a state folder of its own, `state`. Commands start in it.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        let root = std::env::temp_dir().canonicalize().unwrap();
        Self(tempfile::Builder::new().prefix("esofs-test-").tempdir_in(root).unwrap())
    }

    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(path)
    }

    /// Makes the folders above it too.
    pub fn write(&self, path: &str, contents: impl AsRef<[u8]>) {
        write(&self.path(path), contents);
    }

    /// Any program, with the built `esofs` first on its PATH.
    pub fn command(&self, program: &str) -> Command {
        let inherited = std::env::var_os("PATH").unwrap_or_default();
        let folders = Path::new(ESOFS).parent().map(Path::to_owned);
        let path =
            std::env::join_paths(folders.into_iter().chain(std::env::split_paths(&inherited)));
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).stdin(Stdio::null()).env("PATH", path.unwrap());
        command
            .env("ESOFS_STATE_DIR", self.path("state"))
            .env("LC_ALL", "C")
            .env_remove("RUST_LOG");
        command
    }

    pub fn esofs(&self, args: &[&str]) -> Ran {
        Ran::of(self.command(ESOFS).args(args))
    }

    /// Runs a Bash script that stops at its first failure.
    pub fn bash(&self, script: &str) -> Ran {
        Ran::of(self.command("bash").args(["-euo", "pipefail", "-c", script]))
    }

    /// Mounts `mnt` in place, with these further arguments.
    pub fn mount(self, args: &[&str]) -> Mount {
        let server = serve(&self, args);
        Mount { server, scratch: self }
    }
}

impl Drop for Scratch {
    /// Whatever a test left mounted at `mnt` is taken down, or the folder could not be removed.
    fn drop(&mut self) {
        if is_mounted(&self.path("mnt")) && self.esofs(&["unmount", "mnt"]).status != Some(0) {
            let _ = Command::new("fusermount3").arg("-uz").arg(self.path("mnt")).status();
        }
    }
}

/// `esofs mount --foreground mnt` in a scratch folder, which logs to the file `log` there.
pub struct Mount {
    pub server: Running,
    pub scratch: Scratch,
}

impl Mount {
    /// Over the real folder `src`, so that a test can reach behind the mount.
    pub fn new(args: &[&str]) -> Self {
        let scratch = Scratch::new();
        fs::create_dir(scratch.path("src")).unwrap();
        scratch.mount(&[&["--source", "src"], args].concat())
    }

    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        self.scratch.path("mnt").join(path)
    }

    pub fn behind(&self, path: impl AsRef<Path>) -> PathBuf {
        self.scratch.path("src").join(path)
    }

    #[track_caller]
    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
    }

    /// Makes the folders above it too.
    #[track_caller]
    pub fn write(&self, path: &str, contents: impl AsRef<[u8]>) {
        write(&self.path(path), contents);
    }

    /// The names in a folder, sorted.
    #[track_caller]
    pub fn list(&self, path: &str) -> Vec<String> {
        list(&self.path(path))
    }

    /// Runs a Bash script in the mount's root.
    pub fn bash(&self, script: &str) -> Ran {
        self.scratch.bash(&format!("cd mnt\n{script}"))
    }

    /// The ids of the server's workers.
    pub fn workers(&self) -> Vec<u32> {
        let is_child = |pid: &u32| {
            let stat = fs::read_to_string(format!("/proc/{pid}/stat")).unwrap_or_default();
            let parent = stat.rsplit(") ").next().and_then(|rest| rest.split(' ').nth(1));
            stat.contains("(esofs-worker)") && parent == Some(&self.server.0.id().to_string())
        };
        let processes = fs::read_dir("/proc").unwrap().flatten();
        processes.filter_map(|it| it.file_name().to_str()?.parse().ok()).filter(is_child).collect()
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.scratch.path("log")).unwrap()
    }
}

/// A child process that does not outlive its test.
pub struct Running(pub Child);

impl Running {
    pub fn start(command: &mut Command) -> Self {
        Self(command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}")))
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.0), signal).unwrap();
    }

    #[track_caller]
    pub fn wait(&mut self) -> ExitStatus {
        eventually("the process ends", || self.0.try_wait().unwrap())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        for signal in [Signal::TERM, Signal::KILL] {
            if matches!(self.0.try_wait(), Ok(None)) {
                let _ = kill_process(Pid::from_child(&self.0), signal);
                poll(|| self.0.try_wait().ok().flatten());
            }
        }
    }
}

/// Starts a server for the scratch folder's `mnt`, and waits until it answers.
pub fn serve(scratch: &Scratch, args: &[&str]) -> Running {
    let log = File::options().append(true).create(true).open(scratch.path("log")).unwrap();
    let mut command = scratch.command(ESOFS);
    let mut server = Running::start(command.args(["mount", "-f", "mnt"]).args(args).stderr(log));
    eventually("the mount answers", || {
        let log = || fs::read_to_string(scratch.path("log")).unwrap();
        assert!(server.0.try_wait().unwrap().is_none(), "esofs could not mount:\n{}", log());
        let dir = scratch.path("mnt");
        (is_mounted(&dir) && rustix::fs::statvfs(&dir).is_ok()).then_some(())
    });
    server
}

pub fn is_mounted(dir: &Path) -> bool {
    let table = fs::read_to_string("/proc/self/mounts").unwrap();
    table.lines().any(|line| line.split(' ').nth(1).is_some_and(|point| Path::new(point) == dir))
}

/// Tries until `attempt` gives something.
#[track_caller]
pub fn eventually<T>(what: &str, attempt: impl FnMut() -> Option<T>) -> T {
    match poll(attempt) {
        Some(found) => found,
        None => panic!("waited in vain until {what}"),
    }
}

fn poll<T>(mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    let started = Instant::now();
    loop {
        match attempt() {
            None if started.elapsed() < PATIENCE => std::thread::sleep(Duration::from_millis(5)),
            found => return found,
        }
    }
}

#[track_caller]
pub fn write(path: &Path, contents: impl AsRef<[u8]>) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, contents).unwrap();
}

#[track_caller]
pub fn list(path: &Path) -> Vec<String> {
    let name = |entry: std::io::Result<fs::DirEntry>| entry.unwrap().file_name().into_string();
    let mut names: Vec<_> = fs::read_dir(path).unwrap().map(|entry| name(entry).unwrap()).collect();
    names.sort();
    names
}

/// Makes a Dirlang statement that prints `text`, as statement `number` of the program at `path`.
pub fn print_statement(path: &Path, number: usize, text: &str) {
    let call = path.join(format!("{number}/exec/call"));
    fs::create_dir_all(call.join("fn/var/print")).unwrap();
    fs::create_dir_all(call.join("args/1/str").join(text)).unwrap();
}
