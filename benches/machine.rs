//! How late the controller's tick is while every core evaluates programs on the same mount, and
//! how long a dry run, an import and a chart take.
//!
//! The peer is a bare thread that sleeps to the same beat at the same time: no controller can be
//! woken much sooner than the kernel wakes that.

#[path = "../tests/support/mod.rs"]
mod mounts;
mod support;

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use esofs_machine::TICK;
use mounts::Scratch;
use support::{ESOFS, is_selected, race};

const TICKS: usize = 600;
/// Polls and computes without a pause, so the controller shares its lock with a greedy program.
const GREEDY: &str = "EXTERN PUMP EXTERN TIME DEF x : again PUMP = 0.3 x = TIME GOTO again";
const FILES: &str = "version = 1
backend = 'files'
channels.pump = { path = 'pump', scale = 1000 }
channels.pressure = { path = 'pressure' }";
const SHOT: &str = "CALL run_pressure ( 9 , 100 )";

fn main() -> Result<()> {
    if is_selected("lateness") {
        println!("lateness of {TICKS} ticks, ms      median     p99   worst");
        lateness("simulator", &[], SHOT)?;
        lateness("files", &["--machine", "files.toml"], GREEDY)?;
    }
    if is_selected("dry") {
        dry_run()?;
    }
    if is_selected("profiles") {
        profiles()?;
    }
    Ok(())
}

/// An import against a check of what it makes, and a chart of a log against one a tenth as long.
fn profiles() -> Result<()> {
    let scratch = Scratch::new();
    let esofs = |args: &[&str]| {
        let mut command = scratch.command(ESOFS);
        command.args(args);
        command
    };
    let step = "{name Pull pump pressure pressure 9 transition smooth seconds 5 temperature 93 volume 100}";
    scratch.write("p.tcl", format!("advanced_shot {{{}}}", [step; 20].join(" ")));
    scratch.write("p.beans", scratch.esofs(&["import", "p.tcl"]).ok());
    let [import, check] =
        race(101, [&mut esofs(&["import", "p.tcl"]), &mut esofs(&["check", "p.beans"])])?;
    println!(
        "import of 20 steps: {:.2} ms, {:.2}x check",
        import.milliseconds(),
        import.ratio_to(&check)
    );

    for (name, samples) in [("short", 20_000), ("long", 200_000)] {
        let series = |value: fn(u32) -> u32| {
            (0..samples).map(|it| format!("{}.5 ", value(it))).collect::<String>()
        };
        let (seconds, rough) = (series(|it| it), series(|it| it * 7 % 9));
        scratch.write(name, format!("espresso_elapsed {{{seconds}}}\nespresso_pressure {{{rough}}}\nespresso_flow {{{rough}}}"));
    }
    let [short, long] =
        race(11, [&mut esofs(&["chart", "short"]), &mut esofs(&["chart", "long"])])?;
    println!(
        "chart of 200,000 samples: {:.0} ms, {:.1}x that of 20,000",
        long.milliseconds(),
        long.ratio_to(&short)
    );
    Ok(())
}

fn lateness(name: &str, args: &[&str], program: &str) -> Result<()> {
    let scratch = Scratch::new();
    for (path, text) in [("files.toml", FILES), ("pump", "0"), ("pressure", "0")] {
        scratch.write(path, text);
    }
    let mount = scratch.mount(args);
    mount.write("shot.beans", program);
    let cores = std::thread::available_parallelism()?.get();
    let is_over = AtomicBool::new(false);
    let (controller, peer) = std::thread::scope(|scope| {
        for core in 0..cores {
            let (mount, is_over) = (&mount, &is_over);
            // Each is a new program, so that no result comes from the cache.
            scope.spawn(move || {
                for round in (0..).take_while(|_| !is_over.load(Ordering::Relaxed)) {
                    let busy = format!(
                        "DEF i DEF x x = {round} : on i = ( i + 1 ) IF i < 16000000 THEN GOTO on FI"
                    );
                    mount.write(&format!("busy{core}.beans"), busy);
                    assert!(
                        mount.read(&format!("busy{core}.beans.result")).starts_with("i = 16000000")
                    );
                }
            });
        }
        let peer = scope.spawn(sleep_to_the_beat);
        let controller = follow(&mount);
        let peer = peer.join().unwrap_or_default();
        is_over.store(true, Ordering::Relaxed);
        (controller, peer)
    });
    let (ours, theirs) = (report(name, controller?), report("  a bare sleeping thread", peer));
    println!("  p99 is {:.2}x the bare thread's; the aim is under 5 ms", ours / theirs);
    Ok(())
}

fn follow(mount: &mounts::Mount) -> Result<Vec<f64>> {
    std::fs::write(mount.path("dev/machine/run"), "shot.beans")?;
    let telemetry = BufReader::new(File::open(mount.path("dev/machine/telemetry"))?);
    let late_ms = |line: std::io::Result<String>| {
        let frame: serde_json::Value = serde_json::from_str(&line?)?;
        ensure!(frame["state"] == "running shot.beans", "the shot ended: {frame}");
        frame["late_ms"].as_f64().context("a frame has no lateness")
    };
    telemetry.lines().take(TICKS).map(late_ms).collect()
}

fn sleep_to_the_beat() -> Vec<f64> {
    let start = Instant::now();
    let late_ms = |tick: u32| {
        let due = start + TICK * tick;
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
        due.elapsed().div_duration_f64(Duration::from_millis(1))
    };
    (1..=TICKS as u32).map(late_ms).collect()
}

/// Gives the 99th percentile.
fn report(name: &str, mut late_ms: Vec<f64>) -> f64 {
    late_ms.sort_by(f64::total_cmp);
    let [median, p99, worst] =
        [50, 99, 100].map(|percent| late_ms[(late_ms.len() * percent).div_ceil(100) - 1]);
    println!("{name:<30} {median:7.3} {p99:7.3} {worst:7.3}");
    p99
}

fn dry_run() -> Result<()> {
    let espresso = concat!(env!("CARGO_MANIFEST_DIR"), "/mnt/espresso.beans");
    let [run, chart, node] = race(
        21,
        [
            Command::new(ESOFS).args(["run", espresso]),
            Command::new(ESOFS).args(["view", espresso, "shot.svg"]),
            Command::new("node").args(["-e", "0"]),
        ],
    )?;
    ensure!(run.output.contains("WEIGHT = 36.") && chart.output.starts_with("<svg"));
    for (name, measure) in [("dry run of espresso.beans", run), ("its chart", chart)] {
        let (time, ratio) = (measure.milliseconds(), measure.ratio_to(&node));
        println!("{name:<30} {time:7.1} ms, {ratio:.2}x `node -e 0`");
    }
    Ok(())
}
