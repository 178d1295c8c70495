//! Machine files: the examples are right, and each mistake is refused with its place.

use esofs_grammar::Source;
use esofs_machine::{Machine, MachineFile, Options, Pace};

use crate::rig::source;

const SIMULATOR: &str = include_str!("../../examples/simulator.toml");
const FILES: &str = include_str!("../../examples/files.toml");
const FIRMATA: &str = include_str!("../../examples/firmata.toml");
const GAGGIMATE: &str = include_str!("../../examples/gaggimate.toml");

fn parsed(text: &str) -> String {
    format!("{:?}", MachineFile::parse(source("m.toml", text)).unwrap())
}

/// Makes one change in an example, and expects an error on the changed line.
#[track_caller]
fn assert_refused(example: &str, right: &str, wrong: &str, message: &str) {
    let line = example[..example.find(right).unwrap()].matches('\n').count() + 1;
    let errors =
        MachineFile::parse(source("m.toml", &example.replacen(right, wrong, 1))).unwrap_err();
    let said: String = errors.iter().map(|error| error.render(false)).collect();
    assert!(
        said.contains(message) && said.contains(&format!("m.toml:{line}:")),
        "line {line}:\n{said}"
    );
}

#[test]
fn the_examples_are_right_and_the_simulators_shows_the_defaults() {
    assert_eq!(parsed(SIMULATOR), format!("{:?}", MachineFile::default()));
    assert!(parsed(FILES).contains("maxim_thermocouple"));
    assert!(parsed(include_str!("../../examples/noisy.toml")).contains("ripple: 0.3"));
    assert!(parsed(GAGGIMATE).contains("gaggimate.local:80"));
    assert!(
        parsed(&GAGGIMATE.replace("\"gaggimate.local", "\"http://[::1]:81/")).contains("[::1]:81")
    );
    assert!(parsed(FIRMATA).contains("Analog(2)"));
}

#[test]
fn the_first_releases_files_still_open() {
    assert_eq!(parsed(include_str!("version_1/simulator.toml")), parsed(SIMULATOR));
    assert!(parsed(include_str!("version_1/files.toml")).contains("duty_cycle"));
    assert!(parsed(include_str!("version_1/firmata.toml")).contains("pwm: true"));
}

#[test]
fn a_file_saved_on_windows_reads_the_same() {
    let text = format!("\u{feff}{}", SIMULATOR.replace(" = ", "\u{a0}= ").replace('\n', "\r\n"));
    let bytes: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let file = MachineFile::parse(Source::decode("m.toml", &bytes).unwrap()).unwrap();
    assert_eq!(format!("{file:?}"), parsed(SIMULATOR));
}

#[test]
fn mistakes_in_the_common_tables_are_refused() {
    for (right, wrong, message) in [
        ("version = 1", "version = 2\nfuture = true", "is version 2, and esofs reads version 1"),
        ("version = 1", "version = \"1\"", "expected `version = 1`"),
        ("\"simulator\"", "\"simulater\"", "did you mean `simulator`?"),
        ("\"simulator\"", "“simulator”", "curly quote"),
        ("pressure_bar = 12", "presure_bar = 12", "did you mean `pressure_bar`?"),
        ("pressure_bar = 12", "pressure_bar = nan", "a finite number"),
        ("pressure_bar = 12", "pressure_bar = 120", "from 1 to 20, found 120"),
        ("pressure_bar = 12", "pressure_bar = \"12\"", "expected a number"),
        ("grind = 1.0", "grind = 0", "from 0.05 to 10"),
        ("[15, 0]", "[5, 0]", "rising pressure"),
        ("without = []", "without = [\"scale\"]", "unknown choice `scale`"),
        (
            "# [[simulator.faults]]",
            "[[simulator.faults]]\nkind = \"dead_sensor\"",
            "needs a `sensor`",
        ),
        ("[limits]", "[channels.pump]\n[limits]", "the simulator has no wiring"),
    ] {
        assert_refused(SIMULATOR, right, wrong, message);
    }
    let errors = MachineFile::parse(source("m.toml", "")).unwrap_err();
    assert_eq!(errors[0].message, "this machine file has no `version`");
}

#[test]
fn mistakes_in_the_wiring_are_refused() {
    for (example, right, wrong, message) in [
        (FIRMATA, "pin = 7", "pin = 9", "another channel uses this"),
        (FIRMATA, "pin = 7", "pin = 300", "a pin from 0 to 127"),
        (FIRMATA, "pin = 7", "pin = \"A4\"", "needs a pin's number"),
        (FIRMATA, "pin = \"A0\"", "pin = 3", "needs an analog input"),
        (FIRMATA, "pwm = false", "scale = -1", "low must mean off"),
        (FIRMATA, "scale = 0.014663", "scale = 0", "cannot be 0"),
        (FIRMATA, "scale = 0.014663", "scale = inf", "a finite number"),
        (FIRMATA, "[channels.valve]\npin = 7", "[channels.valve]", "has no `pin`"),
        (FIRMATA, "[channels.valve]", "[channels.steam]", "unknown key `steam`"),
        (FILES, "scale = 1\n", "scale = 0.5\n", "a whole number"),
        (FILES, "scale = 1\n", "pin = 9\n", "`pin` means nothing here"),
        (FILES, "scale = 1\n", "max = 1\n", "only a sensor has a range"),
        (FILES, "scale = 1\n", "max_age_seconds = 1\n", "it is for a sensor"),
        (FILES, "scale = 0.25", "interval_seconds = 5", "raise `silence_seconds`"),
        (FILES, "scale = 0.25", "pulses_per_ml = 2", "it is for `[channels.flow]`"),
        (FILES, "scale = 0.25", "program = 'a.beans'", "only `brew_switch`"),
        (FILES, "in_voltage0_scale = 0.1875", "'../x' = 1", "is not a setting"),
        (GAGGIMATE, "gaggimate.local", "https://gaggimate.local", "with no TLS"),
        (FILES, "leds/heater", "leds/valve", "another channel uses this"),
        (FILES, "backend = \"files\"", "backend = \"firmata\"", "serial port is not named"),
    ] {
        assert_refused(example, right, wrong, message);
    }
    let heater_alone = "version = 1\nbackend = 'files'\nchannels.heater.path = 'h'";
    let errors = MachineFile::parse(source("m.toml", heater_alone)).unwrap_err();
    let messages: Vec<_> = errors.iter().map(|error| error.message.as_str()).collect();
    assert_eq!(messages, ["this machine has no pump", "a heater needs a temperature probe"]);
}

#[test]
fn a_planned_fault_comes_in_every_shot_under_the_files_limits() {
    let text = "version = 1\nbackend = 'simulator'\nlimits.silence_seconds = 0.5\n\
        [[simulator.faults]]\nkind = 'dead_sensor'\nsensor = 'flow'\nat_seconds = 2\nfor_seconds = 1";
    let (backend, profile) = MachineFile::parse(source("m.toml", text)).unwrap().connect().unwrap();
    let machine = Machine::with_backend(backend, profile, Pace::Stepped, None).unwrap();
    for _ in 0..2 {
        let running =
            machine.start(machine.check(source("p", "CALL run_flow")).unwrap(), "p").unwrap();
        (0..100).for_each(|_| machine.step());
        assert!(
            running.finish().unwrap_err().message.ends_with("2.45 s: flow sensor silent for 0.5 s")
        );
        let mut ctl = machine.writer(esofs_machine::Node::Ctl);
        ctl.write(0, b"reset", &crate::rig::OneProgram("")).unwrap();
    }
}

#[test]
fn only_the_simulator_can_be_sped_up_and_only_so_far() {
    let refusal = |file: Option<&str>, speed| {
        let file = file.map(|text| source("m.toml", text));
        Machine::open(Options { file, sim_speed: Some(speed), ..Options::default() })
            .err()
            .unwrap()
            .remove(0)
            .message
    };
    let hardware = "version = 1\nbackend = 'files'\nchannels.pump.path = 'no-such-pump'";
    assert_eq!(refusal(Some(hardware), 2.0), "`--sim-speed` is only for the simulator");
    assert_eq!(refusal(None, 0.0), "`--sim-speed` takes 0.01 to 1000, not 0");
}
