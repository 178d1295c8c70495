//! Strex and BEANS as whole processes, against the time that Node takes to do nothing.

mod support;

use std::fmt::Write;
use std::process::Command;

use anyhow::{Result, ensure};
use support::{ESOFS, is_selected, race};

struct Case {
    name: &'static str,
    file: &'static str,
    /// The usual size; each case also runs at ten times this.
    size: usize,
    unit: &'static str,
    /// The source, and the last line that it prints.
    make: fn(usize) -> (String, String),
    /// The most time that the usual size should take, as a multiple of Node's.
    target: Option<f64>,
}

const CASES: [Case; 3] = [
    Case {
        name: "strex",
        file: "a.strex",
        size: 100_000,
        unit: "lines",
        make: strex,
        target: Some(1.2),
    },
    Case {
        name: "beans loop",
        file: "a.beans",
        size: 50_000_000,
        unit: "rounds",
        make: beans_loop,
        target: Some(9.0),
    },
    Case {
        name: "beans source",
        file: "a.beans",
        size: 100_000,
        unit: "lines",
        make: beans_source,
        target: None,
    },
];

/// Every operator, ifs and prints, on a value that has all of its 20 digits. Each group of ten
/// lines ends where it began, but for rounding, so the last line can test the answer.
fn strex(lines: usize) -> (String, String) {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut text = String::from("1000 / 7\n");
    for _ in 0..lines / 10 {
        let [a, b, c] = [(); 3].map(|()| f64::from(rng.u32(101..10_000)) / 100.0);
        let _ = write!(
            text,
            "+ {a} * 3\n* {b}\n> 0 & < 99999 | = {c} ? - {c} : + 1\n/ ({a} + {c}) / 2\n\n\
             * ({a} + {c}) / 2\n< -1000 ? 0 : + {c}\n/ {b}\n- {a} + 2 * {a}\n= 0 ? + 1\n"
        );
    }
    (text + "- 1000 / 7\n> -0.000001 & < 0.000001 ? 1 : 0\n", "1".to_owned())
}

/// Two assignments, a test and a GOTO in each round. A float counts no further than 2^24, so
/// there is an outer loop too.
fn beans_loop(rounds: usize) -> (String, String) {
    let laps = rounds / 10_000_000;
    let text = format!(
        "DEF i DEF sum DEF laps
         : lap
         i = 0
         : round
         i = ( i + 1 )
         sum = ( sum + 0.5 )
         IF i < 10000000 THEN GOTO round FI
         laps = ( laps + 1 )
         IF laps < {laps} THEN GOTO lap FI"
    );
    (text, format!("laps = {laps}"))
}

fn beans_source(lines: usize) -> (String, String) {
    let mut text = String::from("DEF last DEF count\n");
    for n in 0..lines / 4 {
        let _ = write!(
            text,
            "last = ( {n} * 2 )\nIF last < 0 THEN GOTO part{n} FI\ncount = ( count + 1 )\n: part{n}\n"
        );
    }
    (text, format!("count = {}", lines / 4))
}

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    println!("{:<32}{:>10}{:>10}{:>12}{:>8}", "", "ms", "peak MiB", "x node -e 0", "target");
    for case in CASES.iter().filter(|case| is_selected(case.name)) {
        for (size, target) in [(case.size, case.target), (case.size * 10, None)] {
            let path = folder.path().join(case.file);
            let (text, last_line) = (case.make)(size);
            std::fs::write(&path, text)?;
            let (mut esofs, mut node) = (Command::new(ESOFS), Command::new("node"));
            let [ours, idle] = race(7, [esofs.arg("run").arg(&path), node.args(["-e", "0"])])?;
            ensure!(ours.output.lines().last() == Some(&last_line), "{} is wrong", case.name);
            println!(
                "{:<32}{:>10.1}{:>10.1}{:>12.2}{:>8}",
                format!("{}, {size} {}", case.name, case.unit),
                ours.milliseconds(),
                ours.peak_mib(),
                ours.ratio_to(&idle),
                target.map(|target| target.to_string()).unwrap_or_default(),
            );
        }
    }
    Ok(())
}
