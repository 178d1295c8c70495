//! The built binary on real mounts. These need FUSE, and fail without it.

#[path = "../support/seeds.rs"]
mod seeds;
#[path = "../support/mod.rs"]
mod support;

mod announcements;
mod clashes;
mod crowd;
mod git;
mod lifecycle;
mod live;
mod passthrough;
mod programs;
mod reference;
mod round_trips;
mod saved;
mod sight;
mod tools;
mod users;
mod waiting;
mod workers;

use std::fs::File;
use std::io::Read;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use serde_json::Value;
use support::{Mount, PATIENCE, eventually};

/// `views` is a program's folder of views.
fn status(mount: &Mount, views: &str) -> Value {
    serde_json::from_str(&mount.read(&format!("{views}/status.json"))).unwrap()
}

/// Waits for a run with this output, without starting one.
#[track_caller]
fn await_output(mount: &Mount, views: &str, output: &str) -> Value {
    eventually(&format!("{views} shows {output:?}"), || {
        let text = std::fs::read_to_string(mount.path(views).join("status.json")).ok()?;
        serde_json::from_str(&text).ok().filter(|status: &Value| status["output"] == output)
    })
}

/// Reads a stream until it has given `ending`, and returns all that came.
#[track_caller]
fn read_until(stream: &mut File, ending: &str) -> String {
    let mut text = String::new();
    while !text.ends_with(ending) {
        let patience = Timespec::try_from(PATIENCE).unwrap();
        let ready = poll(&mut [PollFd::new(stream, PollFlags::IN)], Some(&patience)).unwrap();
        assert_eq!(ready, 1, "waited for {ending:?} and got only {text:?}");
        let mut buffer = [0; 4096];
        let length = stream.read(&mut buffer).unwrap();
        text.push_str(str::from_utf8(&buffer[..length]).unwrap());
    }
    text
}

/// Makes a Dirlang program that prints `started` and then never ends.
fn endless(path: &std::path::Path) {
    support::print_statement(path, 1, "started");
    for leaf in ["2/while/commands", "2/while/condition/bool/yes"] {
        std::fs::create_dir_all(path.join(leaf)).unwrap();
    }
}

/// The names of the server's threads.
fn threads(mount: &Mount) -> Vec<String> {
    let tasks = std::fs::read_dir(format!("/proc/{}/task", mount.server.0.id())).unwrap();
    let names =
        tasks.filter_map(|task| std::fs::read_to_string(task.ok()?.path().join("comm")).ok());
    names.map(|name| name.trim_end().to_owned()).collect()
}

fn is_running_a_program(mount: &Mount) -> bool {
    threads(mount).iter().any(|name| name == "run" || name == "rerun")
}
