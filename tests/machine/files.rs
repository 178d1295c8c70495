//! The Linux-files back end, with plain files standing in for sysfs.

use std::fs;
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{ESOFS, Mount, Running, Scratch, eventually};

pub const ALL_ON: &str = "EXTERN PUMP EXTERN VALVE EXTERN TARGET_TEMPERATURE
    TARGET_TEMPERATURE = 93 VALVE = 1 PUMP = 0.25 CALL wait ( 100 )";
/// The pump's duty, the valve, and the heater, whose relay is on when its pin is low.
pub const ON: [&str; 3] = ["250", "1", "0"];
pub const OFF: [&str; 3] = ["0", "0", "1"];
pub const RUN: [&str; 4] = ["run", "--machine", "pi/machine.toml", "shot.beans"];

/// The outputs start on, as after a power cut. `silence` is long where a busy computer must not trip it.
fn bench(silence: u32) -> Scratch {
    bench_with(silence, "")
}

/// With more lines under `[channels]`. Its boiler is so large that no test can use up its budget.
pub fn bench_with(silence: u32, more: &str) -> Scratch {
    let scratch = Scratch::new();
    let machine = format!(
        "version = 1
        backend = 'files'
        limits.silence_seconds = {silence}
        boiler = {{ ml = 5000, watts = 1000 }}
        [channels]
        pressure = {{ path = 'adc', scale = 0.01, offset = -1.5 }}
        temperature = {{ path = 'w1_slave', scale = 0.001 }}
        button = {{ path = 'button' }}
        pump = {{ path = 'duty', scale = 1000 }}
        valve = {{ path = 'valve' }}
        heater = {{ path = 'heater', scale = -1, offset = 1 }}
        heartbeat = {{ path = 'beat' }}
        {more}"
    );
    scratch.write("pi/machine.toml", machine);
    scratch.write("pi/w1_slave", "40 01 : crc=2f YES\n40 01 t=20500\n");
    for (file, value) in
        [("adc", 150), ("button", 0), ("duty", 999), ("valve", 1), ("heater", 0), ("beat", 0)]
    {
        scratch.write(&format!("pi/{file}"), format!("{value}\n"));
    }
    scratch.write("shot.beans", ALL_ON);
    scratch
}

pub const MOUNT: [&str; 2] = ["--machine", "pi/machine.toml"];

fn mount(silence: u32) -> Mount {
    bench(silence).mount(&MOUNT)
}

fn brewing(silence: u32) -> Mount {
    let mount = mount(silence);
    mount.start(ALL_ON);
    await_outputs(&mount.scratch, ON);
    mount
}

pub fn file(scratch: &Scratch, name: &str) -> String {
    fs::read_to_string(scratch.path("pi").join(name)).unwrap().trim_end().to_owned()
}

#[track_caller]
pub fn await_outputs(scratch: &Scratch, expected: [&str; 3]) {
    let outputs = || ["duty", "valve", "heater"].map(|name| file(scratch, name));
    eventually(&format!("the outputs are {expected:?}"), || (outputs() == expected).then_some(()));
}

/// The guard among the children of this test's own server.
fn guard_of(server: &Running) -> Pid {
    let parent = format!("\nPPid:\t{}\n", server.0.id());
    eventually("a guard stands", || {
        fs::read_dir("/proc").unwrap().flatten().find_map(|process| {
            let status = fs::read_to_string(process.path().join("status")).ok()?;
            let is_guard =
                status.starts_with("Name:\tmachine-guard\n") && !status.contains("zombie");
            let pid = Pid::from_raw(process.file_name().to_str()?.parse().ok()?);
            pid.filter(|_| is_guard && status.contains(&parent))
        })
    })
}

#[test]
fn sensors_are_calibrated_and_outputs_start_off() {
    let mount = mount(30);
    await_outputs(&mount.scratch, OFF);
    assert_eq!([mount.node("pressure"), mount.node("temperature")], ["0", "20.5"]);
    mount.scratch.write("pi/adc", "1050\n");
    mount.await_node("pressure", "9");
    assert!(!mount.list("dev/machine").contains(&"weight".to_owned()));
    for level in ["1", "0", "1"] {
        eventually("the heartbeat flips", || (file(&mount.scratch, "beat") == level).then_some(()));
    }
    mount.start("CALL wait_button");
    eventually("the program waits", || {
        mount.node("shot.csv").contains("wait_button").then_some(())
    });
    mount.scratch.write("pi/button", "1\n");
    mount.await_node("state", "idle");
}

#[test]
fn stop_and_unmount_turn_everything_off() {
    let mut mount = brewing(30);
    mount.tell("ctl", "stop");
    await_outputs(&mount.scratch, OFF);
    mount.start(ALL_ON);
    await_outputs(&mount.scratch, ON);
    mount.scratch.esofs(&["unmount", "mnt"]).ok();
    assert!(mount.server.wait().success());
    await_outputs(&mount.scratch, OFF);
}

#[test]
fn a_lazy_unmount_turns_everything_off_while_a_file_is_still_open() {
    let mut mount = brewing(30);
    let still_open = fs::File::open(mount.path("shot.beans")).unwrap();
    mount.scratch.bash("fusermount3 -uz mnt").ok();
    await_outputs(&mount.scratch, OFF);
    drop(still_open);
    assert!(mount.server.wait().success());
}

#[test]
fn hardware_that_the_mount_would_cover_is_refused() {
    let scratch = bench(30);
    let said = scratch.esofs(&["mount", "pi", "--machine", "pi/machine.toml"]).failed(2);
    assert!(
        said.contains("the mount would cover the way to") && said.contains("pi/duty"),
        "{said}"
    );
}

#[test]
fn every_signal_turns_everything_off() {
    for signal in [Signal::INT, Signal::TERM, Signal::HUP, Signal::TSTP, Signal::KILL] {
        let scratch = bench(60);
        let mut command = scratch.command(ESOFS);
        let mut esofs =
            Running::start(command.args(RUN).stdout(Stdio::null()).stderr(Stdio::null()));
        await_outputs(&scratch, ON);
        esofs.signal(signal);
        assert_eq!(esofs.wait().code(), (signal != Signal::KILL).then_some(1));
        await_outputs(&scratch, OFF);
    }
}

#[test]
fn a_killed_guard_is_replaced_and_the_new_one_acts_after_kill_9() {
    let mount = brewing(60);
    let first = guard_of(&mount.server);
    kill_process(first, Signal::KILL).unwrap();
    eventually("another guard stands", || (guard_of(&mount.server) != first).then_some(()));
    mount.server.signal(Signal::KILL);
    await_outputs(&mount.scratch, OFF);
    mount.scratch.write("shot.beans", "CALL tare");
    mount.scratch.esofs(&RUN).ok();
}

#[test]
fn a_suspended_holder_loses_its_outputs_and_wakes_in_a_fault() {
    let mount = brewing(3);
    mount.server.signal(Signal::STOP);
    await_outputs(&mount.scratch, OFF);
    mount.server.signal(Signal::CONT);
    mount.await_node("state", "fault controller stalled");
    await_outputs(&mount.scratch, OFF);
}

#[test]
fn a_sensor_or_an_output_that_goes_away_is_a_fault() {
    let mount = brewing(3);
    fs::remove_file(mount.scratch.path("pi/adc")).unwrap();
    mount.await_node("state", "fault pressure sensor silent");
    await_outputs(&mount.scratch, OFF);
    mount.scratch.write("pi/adc", "150\n");
    eventually("the sensor is back", || mount.try_to_tell("ctl", "reset").ok());

    mount.start(ALL_ON);
    await_outputs(&mount.scratch, ON);
    fs::remove_file(mount.scratch.path("pi/valve")).unwrap();
    mount.await_node("state", "fault link lost");
    mount.scratch.write("pi/valve", "1\n");
    await_outputs(&mount.scratch, OFF);
}

#[test]
fn only_one_process_holds_a_machine_whatever_file_describes_it() {
    let mount = brewing(30);
    mount
        .scratch
        .write("other.toml", "version = 1\nbackend = 'files'\nchannels.pump.path = 'pi/duty'");
    let second = mount.scratch.esofs(&["run", "--machine", "other.toml", "shot.beans"]);
    assert!(second.failed(2).contains("another process holds this machine"));
    assert_eq!(mount.node("state"), "running shot.beans");
    await_outputs(&mount.scratch, ON);
}

#[test]
fn a_missing_file_is_named_with_its_line() {
    let scratch = bench(30);
    fs::remove_file(scratch.path("pi/adc")).unwrap();
    let said = scratch.esofs(&RUN).failed(2);
    assert!(said.contains("pi/adc: No such file") && said.contains("pi/machine.toml:6:"), "{said}");
}
