//! What the nodes hold, take and refuse.

use std::time::Duration;

use esofs_machine::backend::simulator::Simulator;
use esofs_machine::{Machine, Node, Pace, Profile};
use rustix::io::Errno;

use crate::rig::{OneProgram, Rig, source};

/// Writes the pieces down one open file, and gives what each write and then the flush said.
fn in_pieces(rig: &Rig, node: &str, pieces: &[&str]) -> Vec<Result<(), Errno>> {
    let mut writer = rig.machine.writer(rig.machine.node(node).unwrap());
    let mut offset = 0;
    let mut results = Vec::new();
    for piece in pieces {
        results.push(writer.write(offset, piece.as_bytes(), &OneProgram("CALL wait ( 9 )")));
        offset += piece.len() as u64;
    }
    results.push(writer.flush());
    results.into_iter().map(|result| result.map_err(|refusal| refusal.errno)).collect()
}

#[test]
fn every_node_but_the_stream_is_listed() {
    let rig = Rig::new();
    let names: Vec<_> = rig.machine.nodes().into_iter().map(Node::name).collect();
    assert_eq!(
        names.join(" "),
        "pressure temperature flow weight volume time stage_time heater button pump valve \
         target_pressure target_flow target_temperature cup_flow stage_volume run ctl state log shot.csv shot.svg"
    );
    assert_eq!(rig.machine.node("telemetry"), Some(Node::Telemetry));
    assert_eq!(rig.machine.read(rig.machine.node("pump").unwrap()).unwrap(), b"0\n");
}

#[test]
fn a_wrong_write_is_refused_and_logged_and_moves_nothing() {
    let rig = Rig::new();
    for (node, text, errno, why) in [
        ("pump", "1.5", Errno::INVAL, "PUMP takes 0 to 1, not 1.5"),
        ("pump", "0,5", Errno::INVAL, "found `0,5`"),
        ("pump", "nan", Errno::INVAL, "not NaN"),
        ("pump", "", Errno::INVAL, "found nothing"),
        ("pump", &"0".repeat(5000), Errno::INVAL, "over 4096 bytes"),
        ("valve", "0.5", Errno::INVAL, "VALVE takes 0 or 1"),
        ("button", "2", Errno::INVAL, "BUTTON takes 0 or 1"),
        ("target_pressure", "13", Errno::INVAL, "0 to 12 bar, not 13"),
        ("target_flow", "-1", Errno::INVAL, "not -1"),
        ("ctl", "halt", Errno::INVAL, "found `halt`"),
        ("run", "gone.beans", Errno::INVAL, "there is no gone.beans"),
        ("pressure", "9", Errno::ACCESS, "`pressure`: it can only be read"),
        ("heater", "1", Errno::ACCESS, "`heater`: it can only be read"),
        ("state", "idle", Errno::ACCESS, "`state`: it can only be read"),
    ] {
        assert_eq!(rig.write(node, text), Err(errno), "{node} {text}");
        assert!(rig.read("log").contains(why), "{why} in {}", rig.read("log"));
        rig.assert_all_off();
    }
    assert_eq!(rig.start("CALL run_flow ( 2 , 1 )\nCALL run_pressure ( 13 )"), Err(Errno::INVAL));
    assert!(rig.read("log").contains("shot.beans:2:"));
    rig.assert_all_off();
}

#[test]
fn only_stop_reset_and_the_button_get_through_while_a_program_runs() {
    let rig = Rig::new();
    rig.start("CALL wait_button").unwrap();
    for (node, text) in
        [("pump", "0"), ("target_temperature", "90"), ("ctl", "tare"), ("run", "shot.beans")]
    {
        assert_eq!(rig.write(node, text), Err(Errno::BUSY), "{node}");
    }
    rig.pass(5);
    rig.write("button", "1").unwrap();
    assert_eq!(rig.pass_until("idle"), 0.05);
    assert!(rig.read("log").contains("5.05 s   wait_button      button pressed"));
}

#[test]
fn a_with_block_sees_a_press_once() {
    let rig = Rig::new();
    rig.start("EXTERN BUTTON DEF n CALL wait ( 2 ) WITH n = ( n + BUTTON ) END").unwrap();
    rig.pass(1);
    rig.write("button", "1").unwrap();
    rig.pass_until("idle");
    assert!(rig.read("log").contains("n = 1\n"));
}

#[test]
fn a_value_may_come_in_pieces_and_with_any_line_end() {
    for pieces in [
        &["10.5"][..],
        &["10.5\r\n"],
        &["\u{feff} 10.5 \n\n"],
        &["1", "0", ".", "5"],
        &["10.5", "\n"],
        &[" ", "10", ".5\n"],
        &["3\n", "10.5\n"],
        &["3\n1", "0.5"],
    ] {
        let rig = Rig::new();
        assert!(in_pieces(&rig, "target_pressure", pieces).iter().all(Result::is_ok), "{pieces:?}");
        assert_eq!(rig.read("target_pressure"), "10.5", "{pieces:?}");
    }
}

#[test]
fn a_number_that_grows_wrong_leaves_its_channel_off() {
    let rig = Rig::new();
    assert_eq!(in_pieces(&rig, "pump", &["1", ".5"]), [Ok(()), Err(Errno::INVAL), Ok(())]);
    rig.assert_all_off();
    assert_eq!(in_pieces(&rig, "valve", &["1", "0", "1", "0"]), [Ok(()); 5]);
    rig.assert_all_off();
}

#[test]
fn commands_and_paths_may_come_in_pieces() {
    let rig = Rig::new();
    for path in [&["shot.beans"][..], &["shot", ".bea", "ns"], &["shot.beans", "\n"]] {
        for stop in [&["stop"][..], &["st", "op", "\n"], &["STOP\r\n"]] {
            assert!(in_pieces(&rig, "run", path).iter().all(Result::is_ok), "{path:?}");
            assert_eq!(rig.read("state"), "running shot.beans");
            assert!(in_pieces(&rig, "ctl", stop).iter().all(Result::is_ok), "{stop:?}");
            assert_eq!(rig.read("state"), "idle");
        }
    }
}

#[test]
fn text_with_no_newline_fails_as_soon_as_it_cannot_come_right() {
    let rig = Rig::new();
    for (node, text) in [("pump", "on"), ("ctl", "go"), ("run", "nonsense")] {
        assert_eq!(in_pieces(&rig, node, &[text]), [Err(Errno::INVAL), Ok(())], "{node}");
    }
    assert_eq!(in_pieces(&rig, "ctl", &["sto"]), [Ok(()), Err(Errno::INVAL)]);
}

#[test]
fn the_pump_follows_whichever_of_its_drive_and_its_targets_came_last() {
    let rig = Rig::new();
    rig.write("target_flow", "2").unwrap();
    rig.write("pump", "0.7").unwrap();
    assert_eq!((rig.outputs().pump, rig.number("target_flow")), (0.7, 0.0));
    rig.write("target_flow", "2").unwrap();
    rig.write("target_flow", "0").unwrap();
    rig.assert_all_off();
}

#[test]
fn a_flood_of_writes_is_not_passed_on_but_off_always_is() {
    let rig = Rig::new();
    let before = rig.hardware().sends;
    (1..=500).for_each(|step| rig.write("pump", &format!("0.{step}")).unwrap());
    assert!(rig.hardware().sends - before <= 4);
    rig.write("pump", "0").unwrap();
    rig.assert_all_off();
}

#[test]
fn tare_zeroes_the_weight_and_the_volume() {
    let rig = Rig::new();
    assert!(rig.trace("CALL run_pressure ( 9 , 15 ) CALL purge", "weight_g").pop().unwrap() > 5.0);
    rig.write("ctl", "tare").unwrap();
    assert_eq!([rig.read("weight"), rig.read("volume")], ["0", "0"]);
}

#[test]
fn telemetry_is_a_json_line_for_each_tick_and_a_slow_reader_only_misses_lines() {
    let rig = Rig::new();
    let (mut stream, mut neglected) = (rig.machine.telemetry(), rig.machine.telemetry());
    assert_eq!(stream.read(100, Duration::ZERO), None);
    rig.start("CALL run_flow ( 2 , 1 )").unwrap();
    rig.pass(1);
    let bytes: Vec<u8> = std::iter::from_fn(|| stream.read(7, Duration::ZERO)).flatten().collect();
    let parse = |line: &str| serde_json::from_str::<serde_json::Value>(line).unwrap();
    let lines: Vec<_> = str::from_utf8(&bytes).unwrap().lines().map(parse).collect();
    assert_eq!(lines.len(), 20);
    assert_eq!(lines[9]["state"], "running shot.beans");
    assert_eq!(lines[9]["stage"], "run_flow");
    assert_eq!((&lines[9]["time"], &lines[9]["target_flow"]), (&0.5.into(), &2.into()));

    rig.pass(100);
    rig.machine.shut_down();
    let kept = neglected.read(usize::MAX, Duration::ZERO).unwrap();
    assert_eq!(parse(str::from_utf8(&kept).unwrap())["tick"], 821);
    (1..1200).for_each(|_| {
        assert!(neglected.read(usize::MAX, Duration::ZERO).unwrap().ends_with(b"}\n"))
    });
    assert_eq!(neglected.read(100, Duration::MAX), Some(Vec::new()));
}

#[test]
fn every_shot_is_kept_with_its_version() {
    let state = tempfile::tempdir().unwrap();
    let backend = Box::new(Simulator::default());
    let folder = Some(state.path().to_owned());
    let machine =
        Machine::with_backend(backend, Profile::default(), Pace::Simulated(1000.0), folder)
            .unwrap();
    let start =
        |text| machine.start(machine.check(source("", text)).unwrap(), "a/b.beans").unwrap();
    start("CALL run_flow ( 2 , 1 )").finish().unwrap();
    start("CALL wait_button");
    machine.shut_down();

    let mut files: Vec<_> =
        state.path().join("shots").read_dir().unwrap().map(|it| it.unwrap().path()).collect();
    files.sort();
    let texts: Vec<_> = files.iter().map(|file| std::fs::read_to_string(file).unwrap()).collect();
    assert_eq!(texts.len(), 4);
    assert!(texts[0].starts_with("# esofs shot, version 1\n# program: a/b.beans\n"));
    assert!(texts[0].contains("# outcome: finished\ntime_s,") && texts[0].contains("\n1,"));
    let headings = |text: &str| text.lines().nth(4).unwrap().to_owned();
    assert_eq!(headings(&texts[0]), headings(include_str!("version_1/shot.csv")));
    assert!(texts[1].starts_with("<svg") && texts[2].contains("# outcome: stopped"));
}

#[test]
fn stop_and_the_sensors_answer_while_a_program_loads_and_the_stop_cancels_it() {
    struct Slow<'a>(&'a Rig);
    impl esofs_machine::Programs for Slow<'_> {
        fn load(&self, path: &str) -> Result<esofs_grammar::Source, esofs_grammar::Diagnostic> {
            assert_eq!(self.0.read("pressure"), "0");
            self.0.machine.step();
            self.0.write("ctl", "stop").unwrap();
            Ok(source(path, "CALL run_flow"))
        }

        fn begins_a_path(&self, _start: &str) -> bool {
            false
        }
    }
    let rig = Rig::new();
    let written = rig.machine.writer(Node::Run).write(0, b"shot.beans\n", &Slow(&rig));
    assert_eq!(written.unwrap_err().errno, Errno::CANCELED);
    assert_eq!(rig.read("state"), "idle");
    rig.assert_all_off();
}
