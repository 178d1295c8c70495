//! The Firmata back end. All but the first two tests need the emulator: run `.ci/emulator`.

use std::io::{Read, Write};
use std::path::Path;

use rustix::process::Signal;

use crate::board::Board;
use crate::support::{Mount, Scratch, eventually, serve};

const EXAMPLE: &str = include_str!("../../machine/examples/firmata.toml");
const PUMP: usize = 9;
const VALVE: usize = 7;
const HEATER: usize = 8;
const HEARTBEAT: usize = 4;
const ON: [(usize, f32); 3] = [(PUMP, 0.4), (VALVE, 1.0), (HEATER, 1.0)];
const OFF: [(usize, f32); 3] = [(PUMP, 0.0), (VALVE, 0.0), (HEATER, 0.0)];
const MOUNT: [&str; 2] = ["--machine", "uno.toml"];
const RUN: [&str; 4] = ["run", "--machine", "uno.toml", "shot.beans"];

const PUMP_UNTIL_8_BAR: &str = "EXTERN PRESSURE EXTERN PUMP EXTERN VALVE EXTERN TARGET_TEMPERATURE
    TARGET_TEMPERATURE = 93 VALVE = 1 PUMP = 0.4
    CALL wait ( 100 ) WITH IF PRESSURE > 8 THEN RETURN FI END";

/// The shipped example, with time to spare for a busy computer.
fn scratch(port: &Path, boot_seconds: &str, edit: impl Fn(String) -> String) -> Scratch {
    let example = (EXAMPLE.replace("/dev/ttyACM0", port.to_str().unwrap()))
        .replace("pwm = false", "pwm = true")
        .replace("boot_seconds = 10", &format!("boot_seconds = {boot_seconds}"));
    let scratch = Scratch::new();
    scratch.write("uno.toml", edit(example + "[limits]\nsilence_seconds = 5\n"));
    scratch.write("shot.beans", PUMP_UNTIL_8_BAR);
    scratch
}

/// With 0 bar and 20 °C on its inputs.
fn board(firmware: &str) -> Board {
    let board = Board::start(firmware);
    board.tell("analog 0 0.5");
    board.tell("analog 1 1.35");
    board
}

fn brew(mount: &Mount, board: &Board) {
    mount.start(PUMP_UNTIL_8_BAR);
    board.await_pins(&ON);
}

#[test]
fn a_port_with_no_board_on_it_is_refused() {
    let (_cable, port) = crate::terminal();
    let said = scratch(&port, "0.2", |file| file).esofs(&RUN).failed(2);
    assert!(said.contains("no Firmata board answered") && said.contains("uno.toml:10:"), "{said}");
    let said = scratch(Path::new("shot.beans"), "1", |file| file).esofs(&RUN).failed(2);
    assert!(said.contains("shot.beans is not a serial port"), "{said}");
}

/// Answers the greeting as a board with this many pins, of which `missing` do nothing.
fn answer_as(mut cable: std::fs::File, pins: u8, missing: std::ops::Range<u8>) {
    let modes = |pin| if missing.contains(&pin) { vec![0x7F] } else { vec![0, 1, 1, 1, 0x7F] };
    let mut byte = [0];
    while cable.read_exact(&mut byte).is_ok() {
        let answer = match byte {
            [0xF9] => vec![0xF9, 2, 6],
            [0x6B] => [vec![0xF0, 0x6C], (0..pins).flat_map(modes).collect(), vec![0xF7]].concat(),
            [0x69] => [vec![0xF0, 0x6A], vec![0x7F; pins.into()], vec![0xF7]].concat(),
            _ => continue,
        };
        let _ = cable.write_all(&answer);
    }
}

#[test]
fn the_pin_that_pulses_at_boot_depends_on_the_board() {
    for (pins, missing, refused, accepted) in [(40, 6..12, 2, 13), (20, 0..2, 13, 2)] {
        let (cable, port) = crate::terminal();
        let _line = std::fs::File::open(&port).unwrap();
        std::thread::spawn(move || answer_as(cable, pins, missing));
        let run = |pin: u8| {
            let scratch = Scratch::new();
            let board = format!("firmata.port = {port:?}\nchannels.pump.pin = {pin}");
            scratch.write(
                "uno.toml",
                format!("version = 1\nbackend = 'firmata'\nlimits.silence_seconds = 30\n{board}"),
            );
            scratch.write("shot.beans", "CALL tare");
            scratch.esofs(&RUN)
        };
        assert!(run(refused).failed(2).contains(&format!("pin {refused} cannot be an output")));
        run(accepted).ok();
    }
}

#[test]
#[ignore = "needs the emulator: run .ci/emulator"]
fn standard_firmata_2_4() {
    drives_a_board("uno", [2, 4]);
}

#[test]
#[ignore = "needs the emulator: run .ci/emulator"]
fn standard_firmata_2_5() {
    drives_a_board("duemilanove328", [2, 5]);
}

fn drives_a_board(firmware: &str, version: [u8; 2]) {
    let board = board(firmware);
    let mut mount = scratch(&board.port, "30", |file| file).mount(&MOUNT);
    assert_eq!(board.version(), version);
    board.await_pins(&OFF);
    board.await_flips(HEARTBEAT);
    assert!(mount.scratch.esofs(&RUN).failed(2).contains("another process holds this machine"));

    // An analog input arrives, and ends the program.
    brew(&mount, &board);
    board.tell("analog 0 3.51");
    mount.await_node("state", "idle");
    mount.await_node("pressure", "9.0");
    board.await_pins(&[(PUMP, 0.0), (VALVE, 0.0), (HEATER, 1.0)]);
    board.tell("analog 0 0.51");
    mount.await_node("pressure", "0.0");
    board.tell("digital 2 1");
    mount.await_node("button", "1");

    brew(&mount, &board);
    mount.tell("ctl", "stop");
    board.await_pins(&OFF);

    brew(&mount, &board);
    mount.scratch.esofs(&["unmount", "mnt"]).ok();
    board.await_pins(&[&OFF[..], &[(HEARTBEAT, 0.0)]].concat());
    assert!(mount.server.wait().success());

    // The port is opened again: no banner, stale reports, and half a sysex in the board.
    board.tell("serial 240 113 1");
    mount.server = serve(&mount.scratch, &MOUNT);
    assert_eq!(mount.node("button"), "1");
    brew(&mount, &board);
    mount.server.signal(Signal::KILL);
    board.await_pins(&[&OFF[..], &[(HEARTBEAT, 0.0)]].concat());
}

#[test]
#[ignore = "needs the emulator: run .ci/emulator"]
fn a_cut_wire_a_cut_cable_or_a_restart_is_a_fault_that_can_be_recovered_from() {
    let board = board("duemilanove328");
    let mount = scratch(&board.port, "30", |file| file).mount(&MOUNT);
    brew(&mount, &board);
    board.tell("analog 0 0");
    mount.await_node("state", "fault pressure sensor out of range");
    board.await_pins(&[&OFF[..], &[(HEARTBEAT, 0.0)]].concat());
    board.tell("analog 0 0.5");
    eventually("the sensor is back", || mount.try_to_tell("ctl", "reset").ok());

    brew(&mount, &board);
    board.cut_cable(true);
    mount.await_node("state", "fault link lost");
    board.cut_cable(false);
    board.await_pins(&OFF);
    eventually("the link is back", || mount.try_to_tell("ctl", "reset").ok());

    // A restarted board has forgotten its pins' modes.
    brew(&mount, &board);
    board.tell("restart\nanalog 0 0.5\nanalog 1 1.35");
    mount.await_node("state", "fault link lost");
    eventually("the board is back", || mount.try_to_tell("ctl", "reset").ok());
    brew(&mount, &board);
}

#[test]
#[ignore = "needs the emulator: run .ci/emulator"]
fn a_pin_that_cannot_do_its_job_is_refused() {
    let board = board("uno");
    for (right, wrong, message) in [
        ("pin = 9", "pin = 12", "these pins can: 3 5 6 9 10 11"),
        ("pin = 7", "pin = 1", "pin 1 of this board cannot be a digital output"),
        ("pin = 7", "pin = 13", "pulses whenever the board starts"),
        ("pin = 7", "pin = 14", "this is pin 14, which another channel uses"),
        ("\"A2\"", "\"A9\"", "this board has no A9"),
    ] {
        let said =
            scratch(&board.port, "30", |file| file.replace(right, wrong)).esofs(&RUN).failed(2);
        assert!(said.contains(message), "{said}");
    }
}
