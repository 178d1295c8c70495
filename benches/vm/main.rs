//! The VM against its peers, as whole processes: `cargo bench --bench vm [-- WORD...]`.
//!
//! Each outline in workloads/ runs under esofs, and its `compiled.js` under Node and Bun, of which
//! the quicker is the peer. A `.db` file of the same name is the same work in DreamBerd. All must
//! print the same.

#[path = "../support/mod.rs"]
mod support;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use support::{ESOFS, Measure, is_selected, measure, race};

const HERE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/vm");
const ROUNDS: usize = 5;
const ENGINES: [&str; 2] = ["node", "bun"];

/// A Dirlang program on disk, with its `compiled.js`.
struct Program {
    scratch: tempfile::TempDir,
}

impl Program {
    fn unpack(outline: &Path) -> Result<Self> {
        let program = Self { scratch: tempfile::tempdir()? };
        measure(Command::new(ESOFS).arg("unpack").arg(outline).arg(program.folder()))?;
        let view =
            measure(Command::new(ESOFS).arg("view").arg(program.folder()).arg("compiled.js"))?;
        fs::write(program.script(), view.output)?;
        Ok(program)
    }

    fn folder(&self) -> PathBuf {
        self.scratch.path().join("program")
    }

    fn script(&self) -> PathBuf {
        self.scratch.path().join("compiled.js")
    }
}

fn esofs(program: &Path) -> Command {
    let mut command = Command::new(ESOFS);
    command.arg("run").arg(program);
    command
}

fn peer(interpreter: &str, script: &Path) -> Command {
    let mut command = Command::new(interpreter);
    command.arg(script);
    command
}

/// Races the commands, which must agree on what they print.
fn compare<const N: usize>(
    name: &str,
    rounds: usize,
    mut commands: [Command; N],
) -> Result<[Measure; N]> {
    let runs = race(rounds, commands.each_mut())?;
    let outputs = runs.each_ref().map(|run| &run.output);
    let agree = outputs.iter().all(|output| !output.is_empty() && *output == outputs[0]);
    ensure!(agree, "{name}: the outputs differ: {outputs:?}");
    Ok(runs)
}

/// Prints the workload's row, and gives its time as a ratio to the quicker engine's.
fn against_engines(name: &str, outline: &Path, rounds: usize) -> Result<f64> {
    let program = Program::unpack(outline)?;
    let ours = esofs(&program.folder());
    let [node, bun] = ENGINES.map(|engine| peer(engine, &program.script()));
    let twin = outline.with_extension("db");
    let ([ours, node, bun], twin) = if twin.exists() {
        let [ours, node, bun, twin] = compare(name, rounds, [ours, node, bun, esofs(&twin)])?;
        ([ours, node, bun], Some(twin))
    } else {
        (compare(name, rounds, [ours, node, bun])?, None)
    };
    let ratio = ours.ratio_to(&node).max(ours.ratio_to(&bun));
    println!(
        "{name:<18}{:>8.1}{:>9.1}{:>8.1}{ratio:>7.2}x{:>11.1}{:>10.1} {}",
        ours.milliseconds(),
        node.milliseconds(),
        bun.milliseconds(),
        ours.peak_mib(),
        node.peak_mib(),
        twin.map(|twin| format!("{:>9.2}x", twin.ratio_to(&ours))).unwrap_or_default(),
    );
    Ok(ratio)
}

fn workloads(folder: &Path) -> Result<()> {
    let mut paths =
        fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    let mut ratios = Vec::new();
    for path in paths.iter().filter(|path| path.extension().is_some_and(|end| end == "outline")) {
        let name = path.file_stem().context("a workload has no name")?.to_string_lossy();
        if is_selected(&name) {
            ratios.push(against_engines(&name, path, ROUNDS)?);
        }
    }
    if let Some(worst) = ratios.iter().copied().reduce(f64::max) {
        let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
        println!("geometric mean {mean:.2}x of the quicker engine's time, worst {worst:.2}x");
    }
    Ok(())
}

fn interpreter_against_lua(here: &Path) -> Result<()> {
    let program = Program::unpack(&here.join("fib.outline"))?;
    let mut interpreter = esofs(&program.folder());
    interpreter.env("ESOFS_JIT", "off");
    let [ours, lua] = compare("fib", ROUNDS, [interpreter, peer("lua5.4", &here.join("fib.lua"))])?;
    println!(
        "fib(35) with ESOFS_JIT=off: {:.0} ms, lua5.4 {:.0} ms, {:.2}x",
        ours.milliseconds(),
        lua.milliseconds(),
        ours.ratio_to(&lua),
    );
    Ok(())
}

fn main() -> Result<()> {
    let here = Path::new(HERE);
    for engine in ENGINES {
        print!("{engine} {}", measure(Command::new(engine).arg("--version"))?.output);
    }
    println!(
        "workload          esofs ms  Node ms  Bun ms   ratio  esofs MiB  Node MiB  DreamBerd/Dirlang"
    );
    workloads(&here.join("workloads"))?;
    if is_selected("hello") {
        against_engines("hello", &here.join("hello.outline"), 21)?;
    }
    if is_selected("lua") {
        interpreter_against_lua(here)?;
    }
    Ok(())
}
