//! `when` against its peers, as whole processes: `cargo bench --bench when [-- WORD...]`.
//!
//! Each program in workloads/ races the script of the same name, which does the same work with the
//! `alien-signals` package under Node. Those in sorts/ race one another. All must print the same.

#[path = "../support/mod.rs"]
mod support;

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use support::{ESOFS, is_selected, measure, race};

const HERE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/when");
const PACKAGE: &str = "alien-signals@3.2.1";
const ROUNDS: usize = 5;

fn esofs(program: &Path) -> Command {
    let mut command = Command::new(ESOFS);
    command.arg("run").arg(program);
    command
}

fn compare(name: &str, mut ours: Command, mut peer: Command) -> Result<()> {
    let [ours, peer] = race(ROUNDS, [&mut ours, &mut peer])?;
    let outputs = [&ours.output, &peer.output];
    ensure!(!ours.output.is_empty() && ours.output == peer.output, "{name}: {outputs:?} differ");
    let (ours_ms, peer_ms, ratio) =
        (ours.milliseconds(), peer.milliseconds(), ours.ratio_to(&peer));
    println!("{name:<28}{ours_ms:>9.0}{peer_ms:>9.0}{ratio:>7.2}x");
    Ok(())
}

fn against_alien_signals(workloads: &Path) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    measure(
        Command::new("npm").args(["install", "--silent", PACKAGE, "--prefix"]).arg(scratch.path()),
    )?;
    let mut paths =
        fs::read_dir(workloads)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    for path in paths.iter().filter(|path| path.extension().is_some_and(|end| end == "db")) {
        let name = path.file_stem().context("a workload has no name")?.to_string_lossy();
        if is_selected(&name) {
            let (script, mut node) = (scratch.path().join("script.mjs"), Command::new("node"));
            fs::copy(path.with_extension("mjs"), &script)?;
            node.arg(script);
            compare(&name, esofs(path), node)?;
        }
    }
    Ok(())
}

/// A sort against itself with the `inline` statements moved into a function. If that is called
/// by its name, the `when`s stay loops with copies. Called as a value, it makes them watchers.
fn against_itself(
    name: &str,
    sorts: &Path,
    inline: &str,
    [function, arguments]: [&str; 2],
) -> Result<()> {
    let (plain, scratch) = (sorts.join(name).with_extension("db"), tempfile::tempdir()?);
    let (text, changed) = (fs::read_to_string(&plain)?, scratch.path().join("changed.db"));
    ensure!(text.contains(inline), "{name} has no `{inline}`");
    for (how, callee) in [("by name", function), ("as a value", "helper")] {
        let text = text.replace(inline, &format!("{callee}({arguments})!"));
        fs::write(&changed, format!("const const helper = {function}!\n{text}"))?;
        if is_selected(name) {
            compare(&format!("{name}, {how}"), esofs(&changed), esofs(&plain))?;
        }
    }
    Ok(())
}

fn main() -> Result<()> {
    let (here, sorts) = (Path::new(HERE), Path::new(HERE).join("sorts"));
    println!("workload                     esofs ms  peer ms   ratio");
    against_alien_signals(&here.join("workloads"))?;
    let swap = "const const held = items[i]! items[i] = items[j]! items[j] = held!";
    against_itself("quicksort", &sorts, swap, ["swap", "items, i, j"])?;
    against_itself("insertion_sort", &sorts, "items[j + 1] = key!", ["put", "items, j + 1, key"])
}
