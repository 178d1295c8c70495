//! What the benchmarks share: whole processes timed in turn, so that noise falls on all alike.

#![allow(dead_code, reason = "each benchmark uses a part of this")]

use std::io::{Read, Seek};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use wait4::Wait4;

pub const ESOFS: &str = env!("CARGO_BIN_EXE_esofs");

#[derive(Debug, Clone)]
pub struct Measure {
    pub time: Duration,
    pub peak_bytes: u64,
    pub output: String,
}

impl Measure {
    pub fn milliseconds(&self) -> f64 {
        self.time.as_secs_f64() * 1000.0
    }

    pub fn peak_mib(&self) -> f64 {
        self.peak_bytes as f64 / f64::from(1 << 20)
    }

    pub fn ratio_to(&self, peer: &Self) -> f64 {
        self.time.div_duration_f64(peer.time)
    }
}

/// Runs the command once. It must succeed.
pub fn measure(command: &mut Command) -> Result<Measure> {
    let mut captured = tempfile::tempfile()?;
    command.stdin(Stdio::null()).stdout(captured.try_clone()?);
    let start = Instant::now();
    let usage = command.spawn().with_context(|| format!("cannot start {command:?}"))?.wait4()?;
    let time = start.elapsed();
    ensure!(usage.status.success(), "{command:?} ended with {}", usage.status);
    let mut output = String::new();
    captured.rewind()?;
    captured.read_to_string(&mut output)?;
    Ok(Measure { time, peak_bytes: usage.rusage.maxrss, output })
}

/// Runs the commands in turn, `rounds` times, and gives each one's median run.
pub fn race<const N: usize>(
    rounds: usize,
    mut commands: [&mut Command; N],
) -> Result<[Measure; N]> {
    let mut runs: [Vec<Measure>; N] = std::array::from_fn(|_| Vec::new());
    for _ in 0..rounds {
        for (command, runs) in commands.iter_mut().zip(&mut runs) {
            runs.push(measure(command)?);
        }
    }
    Ok(runs.map(|mut runs| {
        runs.sort_by_key(|run| run.time);
        runs.swap_remove(rounds / 2)
    }))
}

/// Whether the command line picks this case: `cargo bench --bench NAME -- WORD...`.
pub fn is_selected(name: &str) -> bool {
    let words: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    words.is_empty() || words.iter().any(|word| name.contains(word))
}
