//! A slow program holds up nobody else, and its reader can always leave.

use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use rustix::process::Signal;

use crate::support::{Mount, Running, Scratch, eventually};
use crate::{endless, is_running_a_program, threads};

fn mount_with_endless_program() -> Mount {
    let scratch = Scratch::new();
    endless(&scratch.path("mnt/loop"));
    scratch.mount(&["--timeout", "600"])
}

fn cat(mount: &Mount, path: &str) -> Running {
    Running::start(mount.scratch.command("cat").arg(mount.path(path)).stdout(Stdio::piped()))
}

fn await_waiters(mount: &Mount, count: usize) {
    let waiting = || threads(mount).iter().filter(|name| *name == "reply").count();
    eventually("the readers wait", || (waiting() == count).then_some(()));
}

#[test]
fn a_signal_frees_a_reader_and_the_last_one_takes_the_run_with_it() {
    let mount = mount_with_endless_program();
    let signals = [Signal::TERM, Signal::KILL].repeat(4);
    let readers: Vec<_> = signals.iter().map(|_| cat(&mount, "loop/result")).collect();
    await_waiters(&mount, readers.len());
    mount.write("a.strex", "1");
    assert_eq!(mount.read("a.strex.result"), "1\n");
    for (mut reader, signal) in readers.into_iter().zip(signals) {
        assert!(is_running_a_program(&mount));
        reader.signal(signal);
        assert_eq!(reader.wait().signal(), Some(signal.as_raw()));
    }
    eventually("the run is cancelled", || (!is_running_a_program(&mount)).then_some(()));
}

#[test]
fn a_signal_frees_a_reader_of_watch() {
    let mount = mount_with_endless_program();
    let mut reader = cat(&mount, "loop/.views/watch");
    eventually("it runs", || is_running_a_program(&mount).then_some(()));
    reader.signal(Signal::TERM);
    reader.wait();
    eventually("the run is cancelled", || (!is_running_a_program(&mount)).then_some(()));
}

#[test]
fn mending_the_program_answers_its_waiting_reader() {
    let mount = mount_with_endless_program();
    let mut reader = cat(&mount, "loop/result");
    await_waiters(&mount, 1);
    mount.bash("mv loop/2 gone").ok();
    assert!(reader.wait().success());
    assert_eq!(std::io::read_to_string(reader.0.stdout.take().unwrap()).unwrap(), "started\n");
}
