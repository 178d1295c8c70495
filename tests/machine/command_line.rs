//! `esofs run --machine` on the simulator.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Stdio;

use crate::support::{ESOFS, Running, Scratch};

const RUN: [&str; 4] = ["run", "--machine", "machine.toml", "shot.beans"];

fn scratch(simulator: &str, program: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("machine.toml", format!("version = 1\nbackend = 'simulator'\n{simulator}"));
    scratch.write("shot.beans", program);
    scratch
}

#[test]
fn it_prints_what_a_dry_run_prints_and_keeps_the_shot() {
    let scratch = scratch("", "EXTERN VOLUME CALL run_flow ( 2 , 0.3 ) CALL print ( VOLUME )");
    let ran = scratch.esofs(&RUN);
    assert_eq!(ran.stderr, "");
    // In real time a busy computer can make a call a tick longer.
    let words = |output: String| {
        output.replace(|it: char| it.is_ascii_digit() || it == '.' || it == ' ', "")
    };
    assert_eq!(words(ran.ok()), words(scratch.esofs(&["run", "shot.beans"]).ok()));
    assert_eq!(scratch.path("state/shots").read_dir().unwrap().count(), 2);
}

#[test]
fn a_terminal_gets_a_live_line_and_enter_is_the_button() {
    let scratch = scratch("", "CALL wait_button");
    let (mut screen, path) = crate::terminal();
    let mut command = scratch.command(ESOFS);
    command.args(RUN).stdin(Stdio::piped()).stdout(Stdio::null());
    let mut esofs = Running::start(command.stderr(File::options().write(true).open(path).unwrap()));
    drop(command);
    let mut shown = Vec::new();
    while !shown.ends_with(b"press Enter") {
        let mut byte = [0];
        screen.read_exact(&mut byte).unwrap();
        shown.extend(byte);
    }
    assert!(String::from_utf8(shown).unwrap().contains("0.0 bar    0.0 ml/s    0.0 g"));
    esofs.0.stdin.as_ref().unwrap().write_all(b"\n").unwrap();
    assert!(esofs.wait().success());
}

#[test]
fn piped_lines_are_kept_for_each_wait_button() {
    let scratch = scratch("", "CALL wait ( 0.2 ) CALL wait_button CALL wait_button");
    let printed =
        scratch.bash(&format!("printf '\\n\\n' | esofs {} --timeout 30", RUN.join(" "))).ok();
    assert_eq!(printed.matches("button pressed").count(), 2, "{printed}");
}

#[test]
fn a_wrong_program_a_fault_and_the_time_limit_end_with_1() {
    let no_scale = scratch("simulator.without = ['weight']", "EXTERN WEIGHT CALL run_flow");
    assert!(no_scale.esofs(&RUN).failed(1).contains("`WEIGHT` needs a scale"));
    assert!(!no_scale.path("state/shots").exists());

    let cut =
        scratch("simulator.faults = [{ kind = 'lost_link', at_seconds = 0.2 }]", "CALL run_flow");
    assert!(cut.esofs(&RUN).failed(1).contains("link lost"));

    let slow = scratch("", "CALL wait_button");
    assert!(
        slow.esofs(&[&RUN[..], &["--timeout", "0.2"]].concat()).failed(1).contains("time limit")
    );
}

#[test]
fn a_wrong_machine_file_ends_with_2() {
    let scratch = scratch("[simulator]\ngrnd = 1", "CALL run_flow");
    assert!(scratch.esofs(&RUN).failed(2).contains("machine.toml:4:1"));
    let mounted = scratch.esofs(&["mount", "mnt", "--machine", "machine.toml"]);
    assert!(mounted.failed(2).contains("did you mean `grind`?"));
}

#[test]
fn a_profile_is_imported_charted_and_exported_again() {
    let scratch = Scratch::new();
    let phase = r#"{"name": "Pull", "valve": 1, "duration": 9, "pump": {"target": "pressure", "pressure": 15}}"#;
    scratch.write(
        "p.json",
        format!(r#"[{{}}, {{"label": "Two", "temperature": 93, "phases": [{phase}]}}]"#),
    );
    assert!(scratch.esofs(&["import", "p.json"]).failed(1).contains("holds 2 profiles"));
    assert!(scratch.esofs(&["import", "gone.json"]).failed(2).contains("cannot read"));
    let imported = scratch.esofs(&["import", "p.json", "--pick", "two"]);
    assert!(imported.stderr.starts_with("warning: in `Pull`, 15 bar"));
    scratch.write("p.beans", imported.ok());
    assert!(scratch.esofs(&["chart", "p.beans"]).ok().contains("\nPull\n"));
    assert!(
        scratch.esofs(&["view", "p.beans", "gaggimate.json"]).ok().contains(r#""label": "Two""#)
    );
    scratch.esofs(&[&["chart"][..], &["p.beans"; 7]].concat()).failed(2);
}
