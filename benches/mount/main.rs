//! The mount's speed, each case at its usual size and at ten times it.
//!
//! `cargo bench --bench mount -- [cat] [watch] [mkdir] [tree] [edit] [crowd] [rename]`. The word
//! `million` adds a program of a million folders, which needs fs.inotify.max_user_watches above
//! that. `tree` needs bindfs.

mod crowd;
#[path = "../../tests/support/mod.rs"]
mod mounts;
#[path = "../support/mod.rs"]
mod support;

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use mounts::{Mount, Scratch, print_statement};
use support::{is_selected, measure, race};

fn main() -> Result<()> {
    println!("{:<44}{:>11}{:>11}{:>8}  target", "", "esofs ms", "peer ms", "ratio");
    for scale in [1, 10] {
        if is_selected("cat") {
            cat(100 * scale)?;
        }
        if is_selected("watch") {
            watch(1000 * scale)?;
        }
        if is_selected("mkdir") {
            mkdir(10_000 * scale)?;
        }
        if is_selected("tree") {
            tree(1000 * scale)?;
        }
    }
    if is_selected("edit") {
        crowd::edit()?;
    }
    if is_selected("crowd") {
        crowd::crowd(200)?;
    }
    if is_selected("rename") {
        crowd::rename(48_000)?;
    }
    if std::env::args().any(|word| word == "million") {
        mkdir(1_000_000)?;
    }
    Ok(())
}

fn row(case: &str, own: Duration, peer: Option<Duration>, target: &str) {
    let milliseconds = |time: Duration| format!("{:.2}", time.as_secs_f64() * 1000.0);
    let ratio = peer.map(|peer| format!("{:.3}", own.div_duration_f64(peer))).unwrap_or_default();
    let (own, peer) = (milliseconds(own), peer.map(milliseconds).unwrap_or_default());
    println!("{case:<44}{own:>11}{peer:>11}{ratio:>8}  {target}");
}

fn median(mut times: Vec<Duration>) -> Duration {
    times.sort();
    times[times.len() / 2]
}

/// `cat` of an unchanged program's result, against `cat` of the same bytes in a plain file.
fn cat(statements: usize) -> Result<()> {
    let scratch = Scratch::new();
    for number in 1..=statements {
        print_statement(&scratch.path("mnt/prog"), number, &format!("line {number}"));
    }
    let mount = scratch.mount(&[]);
    mount.scratch.write("plain", mount.read("prog/result"));
    let [mut own, mut peer] =
        [mount.path("prog/result"), mount.scratch.path("plain")].map(|path| {
            let mut command = Command::new("cat");
            command.arg(path);
            command
        });
    let [own, peer] = race(501, [&mut own, &mut peer])?;
    ensure!(own.output == peer.output && own.output.lines().count() == statements);
    row(
        &format!("cat result, {statements} statements"),
        own.time,
        Some(peer.time),
        "1.2x plain file",
    );
    Ok(())
}

/// From the start of a save by rename, behind the mount, to the new output in `watch`.
fn watch(lines: usize) -> Result<()> {
    let mount = Mount::new(&[]);
    let save = |start: usize| {
        fs::write(mount.behind(".draft"), format!("{start}{}", "\n+ 1".repeat(lines)))?;
        fs::rename(mount.behind(".draft"), mount.behind("sum.strex"))
    };
    save(0)?;
    let mut stream = File::open(mount.path("sum.strex.views/watch"))?;
    let mut times = Vec::new();
    for round in 0..=51 {
        let started = Instant::now();
        save(round)?;
        let mut buffer = [0; 64];
        let length = stream.read(&mut buffer)?;
        times.extend((round > 0).then(|| started.elapsed()));
        ensure!(buffer[..length] == *format!("{}\n", round + lines).as_bytes());
    }
    row(&format!("save to watch, {lines} lines"), median(times), None, "5 ms");
    Ok(())
}

/// It prints whether `1/exec/call/args/1/bool` holds a folder.
fn large_program(program: &Path, folders: usize) -> Result<()> {
    const IN_A_STATEMENT: usize = 7;
    for number in 2..folders / IN_A_STATEMENT {
        fs::create_dir_all(program.join(format!("{number}/var/name/x{}", number % 100)))?;
        fs::create_dir_all(program.join(format!("{number}/var/value/num/{number}")))?;
    }
    fs::create_dir_all(program.join("1/exec/call/fn/var/print"))?;
    Ok(fs::create_dir_all(program.join("1/exec/call/args/1/bool"))?)
}

/// From one `mkdir` to the fresh result, against `find` over the same tree off the mount.
fn mkdir(folders: usize) -> Result<()> {
    let scratch = Scratch::new();
    let program = scratch.path("src/big");
    large_program(&program, folders)?;
    let mount = scratch.mount(&["--source", "src"]);
    let switch = mount.path("big/1/exec/call/args/1/bool/yes");
    let (mut own, mut peer) = (Vec::new(), Vec::new());
    for _ in 0..11 {
        ensure!(mount.read("big/result") == "false\n");
        peer.push(measure(Command::new("find").arg(&program).args(["-name", "absent"]))?.time);
        let started = Instant::now();
        fs::create_dir(&switch)?;
        ensure!(mount.read("big/result") == "true\n");
        own.push(started.elapsed());
        fs::remove_dir(&switch)?;
    }
    let note = if mount.log().contains("max_user_watches") { ", out of watches" } else { "" };
    let case = format!("mkdir to result, {folders} folders");
    row(&case, median(own), Some(median(peer)), &format!("0.1x find{note}"));
    Ok(())
}

/// Unpacking a source tree with `tar`, then walking it, against the same on bindfs.
fn tree(files: usize) -> Result<()> {
    let mount = Mount::new(&[]);
    let mut random = fastrand::Rng::with_seed(1);
    for file in 0..files {
        let path = format!("tree/part{}/module{}/file{file}.c", file / 200, file / 10);
        mount.scratch.write(&path, "int x;\n".repeat(1 << random.usize(4..13)));
    }
    mount.scratch.bash("tar cf tree.tar tree; mkdir bound bound.src").ok();
    let bound = Bindfs::mount(&mount.scratch)?;
    let steps = [
        ("unpack", "tar xf ../tree.tar"),
        ("walk", "find tree -type f -size +0 | wc -l"),
        ("search", "grep -rc needle tree | wc -l"),
    ];
    let mut times = [(); 3].map(|()| [Vec::new(), Vec::new()]);
    for _ in 0..5 {
        for (side, root) in [&mount.path(""), &bound.0].into_iter().enumerate() {
            for ((step, script), times) in steps.iter().zip(&mut times) {
                let run = measure(&mut shell(root, script))?;
                ensure!(*step == "unpack" || run.output.trim() == files.to_string());
                times[side].push(run.time);
            }
            measure(&mut shell(root, "rm -r tree"))?;
        }
    }
    for ((step, _), [own, peer]) in steps.into_iter().zip(times) {
        row(&format!("{step} {files} files"), median(own), Some(median(peer)), "1.2x bindfs");
    }
    Ok(())
}

fn shell(folder: &Path, script: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", script]).current_dir(folder);
    command
}

struct Bindfs(std::path::PathBuf);

impl Bindfs {
    fn mount(scratch: &Scratch) -> Result<Self> {
        measure(scratch.command("bindfs").args(["--no-allow-other", "bound.src", "bound"]))?;
        Ok(Self(scratch.path("bound")))
    }
}

impl Drop for Bindfs {
    fn drop(&mut self) {
        let _ = Command::new("fusermount3").arg("-uz").arg(&self.0).status();
    }
}
