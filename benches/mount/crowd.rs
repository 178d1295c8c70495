//! What others' programs cost a small one, and the machine's `stop`.

use std::fs;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use crate::mounts::{Mount, Running, Scratch};
use crate::support::{ESOFS, measure};
use crate::{large_program, median, row};

const ENDLESS: [&str; 3] = ["", "print(n)!", "all.push([n, n, n])!"];
const WATCHED_FOR: Duration = Duration::from_secs(20);

fn timed(work: impl FnOnce() -> Result<()>) -> Result<Duration> {
    let started = Instant::now();
    work().map(|()| started.elapsed())
}

fn edit_and_read(mount: &Mount, number: usize) -> Result<Duration> {
    timed(|| {
        fs::write(mount.path("small.db"), format!("print({number})!\n"))?;
        ensure!(mount.read("small.db.result") == format!("{number}\n"));
        Ok(())
    })
}

fn stop(mount: &Mount) -> Result<Duration> {
    timed(|| Ok(fs::write(mount.path("dev/machine/ctl"), "stop\n")?))
}

/// Resident MiB over the mount's process and its workers. Their shared code counts once for each.
fn family_size(mount: &Mount) -> u64 {
    let pages = |pid| {
        fs::read_to_string(format!("/proc/{pid}/statm"))
            .ok()?
            .split(' ')
            .nth(1)?
            .parse::<u64>()
            .ok()
    };
    let family = mount.workers().into_iter().chain([mount.server.0.id()]);
    (family.filter_map(pages).sum::<u64>() * rustix::param::page_size() as u64) >> 20
}

fn rows(case: &str, times: Vec<Duration>, target: &str) {
    row(&format!("{case}, median"), median(times.clone()), None, "");
    row(&format!("{case}, worst"), times.into_iter().max().unwrap_or_default(), None, target);
}

/// An edit and a read of a small program, against `esofs run` of it as a whole process.
pub fn edit() -> Result<()> {
    let mount = Mount::new(&[]);
    let (mut own, mut peer) = (Vec::new(), Vec::new());
    for number in 0..301 {
        own.push(edit_and_read(&mount, number)?);
        peer.push(measure(Command::new(ESOFS).arg("run").arg(mount.behind("small.db")))?.time);
    }
    row("edit and read", median(own), Some(median(peer)), "1x esofs run");
    Ok(())
}

/// Programs that spin, print and allocate without end, each with a reader.
pub fn crowd(programs: usize) -> Result<()> {
    let scratch = Scratch::new();
    for (number, body) in (0..programs).zip(ENDLESS.iter().cycle()) {
        let source = format!(
            "const var all = []!\nvar var n = 0!\nwhen (n >= 0) {{\n   n = n + 1! {body}\n}}\n"
        );
        scratch.write(&format!("mnt/{number}.db"), source);
    }
    let mount = scratch.mount(&[]);
    let at_rest = family_size(&mount);
    let read = |number| {
        let mut cat = Command::new("cat");
        Running::start(cat.arg(mount.path(format!("{number}.db.result"))).stdout(Stdio::null()))
    };
    let readers: Vec<_> = (0..programs).map(read).collect();
    let (started, mut peak, mut reads, mut stops) = (Instant::now(), 0, Vec::new(), Vec::new());
    while started.elapsed() < WATCHED_FOR {
        reads.push(edit_and_read(&mount, reads.len())?);
        stops.push(stop(&mount)?);
        for _ in 0..5 {
            peak = peak.max(family_size(&mount));
            std::thread::sleep(Duration::from_millis(20));
        }
    }
    readers.iter().for_each(|reader| reader.signal(rustix::process::Signal::TERM));
    drop(readers);
    mount.bash("rm *.db").ok();
    std::thread::sleep(Duration::from_secs(4));
    rows(&format!("one line among {programs} endless"), reads, "250 ms");
    rows(&format!("stop among {programs} endless"), stops, "20 ms");
    let after = family_size(&mount);
    println!("all processes: {at_rest} MiB before, {peak} at most, {after} after (target 2560)");
    Ok(())
}

/// `stop`, while a large program is being renamed, edited and read.
pub fn rename(folders: usize) -> Result<()> {
    let scratch = Scratch::new();
    large_program(&scratch.path("mnt/big"), folders)?;
    let (mount, is_over) = (scratch.mount(&[]), AtomicBool::new(false));
    let to_and_fro = |here: &str, there: &str| {
        while !is_over.load(Relaxed) {
            for (from, to) in [(here, there), (there, here)] {
                let _ = fs::rename(mount.path(from), mount.path(to));
                std::thread::sleep(Duration::from_millis(20));
            }
        }
    };
    let stops = std::thread::scope(|scope| {
        scope.spawn(|| to_and_fro("big", "moved"));
        scope.spawn(|| to_and_fro("big/2", "big/2 moved"));
        scope.spawn(|| {
            while !is_over.load(Relaxed) {
                if fs::read(mount.path("big/result")).is_err() {
                    std::thread::sleep(Duration::from_millis(5));
                }
            }
        });
        let paced = |_| stop(&mount).inspect(|_| std::thread::sleep(Duration::from_millis(10)));
        let stops: Result<Vec<_>> = (0..500).map(paced).collect();
        is_over.store(true, Relaxed);
        stops
    });
    rows(&format!("stop, renaming {folders} folders"), stops?, "20 ms");
    Ok(())
}
