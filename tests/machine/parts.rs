//! The files back end with stand-ins for the parts that people buy, and for their drivers' habits.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::symlink;
use std::time::Instant;

use rustix::process::Signal;

use crate::files::{ALL_ON, MOUNT, OFF, ON, RUN, await_outputs, bench_with, file};
use crate::support::{Mount, Scratch, eventually, serve};

fn rewire(scratch: &Scratch, old: &str, new: &str) {
    let text = fs::read_to_string(scratch.path("pi/machine.toml")).unwrap();
    assert!(text.contains(old));
    scratch.write("pi/machine.toml", text.replace(old, new));
}

#[test]
fn a_probe_is_left_alone_between_readings() {
    use rustix::fs::inotify::{CreateFlags, Reader, WatchFlags, add_watch, init};
    let mount = bench_with(30, "").mount(&MOUNT);
    let (watcher, started) = (init(CreateFlags::CLOEXEC).unwrap(), Instant::now());
    add_watch(&watcher, mount.scratch.path("pi/w1_slave"), WatchFlags::OPEN).unwrap();
    let mut buffer = [std::mem::MaybeUninit::uninit(); 1024];
    let mut opens = Reader::new(&watcher, &mut buffer);
    (0..4).for_each(|_| assert!(opens.next().is_ok()));
    assert!(started.elapsed().as_millis() >= 750);
}

/// The valve's file is on a second mount, whose server is then suspended.
#[test]
fn a_write_that_hangs_keeps_no_other_output_on() {
    for is_killed in [false, true] {
        let (slow, scratch) = (Mount::new(&[]), bench_with(3, ""));
        slow.write("valve", "0");
        rewire(&scratch, "'valve'", &format!("{:?}", slow.path("valve")));
        let mount = scratch.mount(&MOUNT);
        mount.start(ALL_ON);
        await_outputs(&mount.scratch, ON);
        slow.server.signal(Signal::STOP);
        if is_killed {
            mount.server.signal(Signal::KILL);
        }
        let others = || ["duty", "heater"].map(|name| file(&mount.scratch, name));
        eventually("the pump and the heater are off", || (others() == ["0", "1"]).then_some(()));
        if !is_killed {
            assert!(mount.node("state").ends_with("a write to it hangs"));
        }
        slow.server.signal(Signal::CONT);
        eventually("the valve is off", || (slow.read("valve") == "0\n").then_some(()));
    }
}

#[test]
fn a_file_that_its_helper_has_left_goes_silent() {
    let scratch = bench_with(3, "");
    rewire(&scratch, "'adc',", "'adc', max_age_seconds = 5,");
    let mount = scratch.mount(&MOUNT);
    mount.await_node("state", "fault pressure sensor silent");
    mount.scratch.write("pi/adc", "150\n");
    eventually("it is fresh again", || mount.try_to_tell("ctl", "reset").ok());
}

#[test]
fn a_fifo_takes_lines_and_whole_writes_and_its_scale_may_be_asleep_at_first() {
    let scratch = bench_with(3, "weight = { path = 'scale', max_age_seconds = 60 }");
    scratch.bash("mkfifo pi/scale").ok();
    let mount = scratch.mount(&MOUNT);
    assert_eq!(mount.node("state"), "idle");
    let grams = || fs::read_to_string(mount.path("dev/machine/weight")).unwrap_or_default();
    let mut fifo = File::options().write(true).open(mount.scratch.path("pi/scale")).unwrap();
    for (pieces, expected) in [(["1", "8\r\n"], "18\n"), (["7\n3", "6\n"], "36\n")] {
        pieces.iter().for_each(|piece| fifo.write_all(piece.as_bytes()).unwrap());
        eventually("the line arrives", || (grams() == expected).then_some(()));
    }
    drop(fifo);
    mount.scratch.bash("printf 50 > pi/scale").ok();
    eventually("the write arrives", || (grams() == "50\n").then_some(()));
}

#[test]
fn two_cells_are_summed_and_pulses_are_counted() {
    let scratch = bench_with(
        30,
        "weight = { path = 'left', scale = 0.5 }
        weight_2 = { path = 'right', scale = 2, offset = -10 }
        flow = { path = 'count', pulses_per_ml = 2 }",
    );
    for (name, text) in [("pi/left", "40"), ("pi/right", "13"), ("pi/count", "5000")] {
        scratch.write(name, text);
    }
    let mount = scratch.mount(&MOUNT);
    assert_eq!([mount.node("weight"), mount.node("volume")], ["36", "0"]);
    mount.scratch.write("pi/count", "5040");
    let is_counted = || {
        (mount.node("volume").parse::<f32>().unwrap() - 20.0).abs() < 0.5
            && mount.node("flow").starts_with("0")
    };
    eventually("40 pulses are 20 ml", || is_counted().then_some(()));
}

#[test]
fn a_device_is_found_by_name_and_set_up_and_its_saturation_is_a_fault() {
    let scratch = bench_with(30, "");
    fs::create_dir(scratch.path("pi/iio")).unwrap();
    for (real, name) in
        [("spi0.0/iio:device0", "maxim_thermocouple"), ("1-0048/iio:device1", "ads1015")]
    {
        scratch.write(&format!("pi/{real}/name"), format!("{name}\n"));
        scratch.write(&format!("pi/{real}/in_voltage0_raw"), "250");
        scratch.write(&format!("pi/{real}/in_voltage0_scale"), "0.062500000");
        symlink(format!("../{real}"), scratch.path("pi/iio").join(&real[7..])).unwrap();
    }
    let wiring = "'iio/*/in_voltage0_raw', device = 'ads1115', settings.in_voltage0_scale = 0.1875, scale = 0.0001, offset = 0";
    rewire(&scratch, "'adc', scale = 0.01, offset = -1.5", wiring);
    let said = scratch.esofs(&RUN).failed(2);
    assert!(said.contains("is called `ads1115`") && said.contains("ads1015 or 1-0048"), "{said}");
    rewire(&scratch, "ads1115", "ads1015");
    let mount = scratch.mount(&MOUNT);
    assert_eq!(mount.node("pressure"), "0.025");
    assert_eq!(file(&mount.scratch, "iio/iio:device1/in_voltage0_scale"), "0.1875");
    mount.scratch.write("pi/iio/iio:device1/in_voltage0_raw", "32767");
    mount.await_node("state", "fault pressure sensor out of range");
}

#[test]
fn a_pwm_channel_that_is_not_ready_is_refused() {
    let scratch = bench_with(30, "");
    rewire(&scratch, "'duty'", "'pwm0/duty_cycle'");
    scratch.write("shot.beans", "CALL tare");
    let files =
        [("polarity", "inversed", "normal"), ("period", "20000", "1000"), ("enable", "0", "1")];
    scratch.write("pi/pwm0/duty_cycle", "1000");
    files.iter().for_each(|(name, wrong, _)| scratch.write(&format!("pi/pwm0/{name}"), wrong));
    for (name, _, right) in files {
        assert!(scratch.esofs(&RUN).failed(2).contains(&format!("`{name}`")), "{name}");
        assert_eq!([file(&scratch, "pwm0/duty_cycle"), file(&scratch, "heater")], ["1000", "1"]);
        scratch.write(&format!("pi/pwm0/{name}"), right);
    }
    scratch.esofs(&RUN).ok();
}

#[test]
fn starting_again_grants_no_second_budget_of_heat() {
    let scratch = bench_with(30, "");
    rewire(
        &scratch,
        "ml = 5000, watts = 1000 }",
        "ml = 100, watts = 20000 }\nlimits.heat_seconds = 1",
    );
    let mut mount = scratch.mount(&MOUNT);
    mount.start(ALL_ON);
    mount.await_node("state", "fault");
    assert!(mount.try_to_tell("ctl", "reset").is_err());
    mount.scratch.esofs(&["unmount", "mnt"]).ok();
    assert!(mount.server.wait().success());
    assert!(mount.scratch.esofs(&RUN).failed(2).contains("more min to cool"));

    // A record of version 1: from a clock that has since gone back, and from long ago.
    let record =
        fs::read_dir(mount.scratch.path("state/boilers")).unwrap().next().unwrap().unwrap();
    let old = r#"{"version":1,"at":AT,"ceiling":144.0,"seen":[20.5,20.5],"unshown_since":[44.0,44.0],"fall":"none","cooling":60.0}"#;
    fs::write(record.path(), old.replace("AT", "9999999999")).unwrap();
    assert!(mount.scratch.esofs(&RUN).failed(2).contains("more min to cool"));
    fs::write(record.path(), old.replace("AT", "1000000000")).unwrap();
    mount.server = serve(&mount.scratch, &MOUNT);
    assert_eq!(mount.node("state"), "idle");
    await_outputs(&mount.scratch, OFF);
}
