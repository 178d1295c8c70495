//! `dev/machine` over the simulator, with the tools that people write to it with.

use std::fs::File;
use std::io::{BufRead, BufReader};

use crate::support::{Mount, Ran, eventually, list};

const ESPRESSO: &str = include_str!("../../mnt/espresso.beans");

#[test]
fn a_shot_can_be_started_followed_and_looked_at_afterwards() {
    let mount = Mount::new(&["--sim-speed", "30"]);
    mount.write("espresso.beans", ESPRESSO);
    let telemetry = BufReader::new(File::open(mount.path("dev/machine/telemetry")).unwrap());
    mount.bash("echo espresso.beans > dev/machine/run").ok();

    let parse = |line: std::io::Result<String>| serde_json::from_str(&line.unwrap()).unwrap();
    let frames = telemetry.lines().take(1_000_000).map(parse);
    let is_running = |frame: &serde_json::Value| frame["state"] == "running espresso.beans";
    let shot: Vec<_> = frames.skip_while(|it| !is_running(it)).take_while(is_running).collect();
    assert!(shot.iter().any(|frame| frame["pressure"].as_f64().unwrap() > 8.9));
    assert!(shot.iter().any(|frame| frame["stage"] == "ramp_pressure"));

    assert!((36.0..36.5).contains(&mount.node("weight").parse::<f32>().unwrap()));
    assert_eq!(
        [mount.node("pump"), mount.node("valve"), mount.node("target_temperature")],
        ["0", "0", "93"]
    );
    assert!(mount.node("shot.svg").contains("peak 9.0 bar"));
    assert!(mount.node("log").contains("espresso.beans: finished"));
    let kept = eventually("the shot is kept", || {
        let folder = Some(mount.scratch.path("state/shots")).filter(|it| it.exists())?;
        list(&folder)
            .into_iter()
            .find(|name| name.ends_with("-espresso.csv"))
            .map(|it| folder.join(it))
    });
    assert!(std::fs::read_to_string(kept).unwrap().ends_with(&mount.read("dev/machine/shot.csv")));
}

/// Commands that write `$1` to the file `$2`.
const WRITERS: [&str; 7] = [
    r#"echo "$1" > "$2""#,
    r#"echo "$1" >> "$2""#,
    r#"printf %s "$1" > "$2""#,
    r#"echo "$1" | tee "$2""#,
    r#"{ printf %s "${1:0:1}" && printf '%s\r\n' "${1:1}"; } > "$2""#,
    r#"python3 -c 'import sys; f = open(sys.argv[2], "w"); f.write(sys.argv[1]); f.close()' "$@""#,
    r#"python3 -c 'import sys; open(sys.argv[2], "wb", 0).write(sys.argv[1].encode())' "$@""#,
];

#[test]
fn every_tool_can_write_and_sees_a_refusal() {
    let mount = Mount::new(&[]);
    mount.write("wait.beans", "CALL wait_button");
    mount.write("wrong.beans", "CALL brew");
    for writer in WRITERS {
        let write = |text: &str, node: &str| {
            let node = mount.path("dev/machine").join(node);
            Ran::of(mount.scratch.command("bash").args(["-c", writer, "bash", text]).arg(node))
        };
        write("92.5", "target_temperature").ok();
        assert_eq!(mount.node("target_temperature"), "92.5", "{writer}");
        assert!(write("2", "pump").failed(1).contains("Invalid argument"), "{writer}");
        assert!(write("wrong.beans", "run").failed(1).contains("Invalid argument"), "{writer}");
        assert!(write("9", "pressure").failed(1).contains("Permission denied"), "{writer}");
        write("wait.beans", "run").ok();
        assert_eq!(mount.node("state"), "running wait.beans", "{writer}");
        assert!(write("1", "valve").failed(1).contains("busy"), "{writer}");
        write("stop", "ctl").ok();
        assert_eq!([mount.node("state"), mount.node("target_temperature")], ["idle", "0"]);
    }
    assert!(mount.node("log").contains("wrong.beans:1:6"));
}

#[test]
fn a_fault_refuses_writes_until_it_is_reset() {
    let mount = Mount::new(&["--sim-speed", "50"]);
    mount.tell("pump", "1");
    mount.await_node("state", "fault pressure over 12 bar");
    assert!(mount.bash("echo 1 > dev/machine/pump").failed(1).contains("Input/output error"));
    eventually("the pressure has gone", || mount.try_to_tell("ctl", "reset").ok());
    assert_eq!([mount.node("state"), mount.node("pump")], ["idle", "0"]);
}

#[test]
fn a_run_outlasts_the_mounts_time_limit() {
    let mount = Mount::new(&["--timeout", "0.05"]);
    mount.start("CALL wait ( 0.5 )");
    mount.await_node("state", "idle");
    assert!(mount.node("log").contains("shot.beans: finished"));
}

#[test]
fn looking_moves_nothing() {
    let mount = Mount::new(&[]);
    mount.write("espresso.beans", ESPRESSO);
    assert!(mount.read("espresso.beans.result").contains("WEIGHT = 36."));
    mount.bash("cat espresso.beans.views/shot.* dev/machine/* && grep -R idle dev && cp -r dev ../copy").ok();
    assert_eq!([mount.node("state"), mount.node("volume"), mount.node("log")], ["idle", "0", ""]);
}
