//! No program can end the mount, or crowd out the others.

use std::fs;
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{Mount, Running, Scratch, eventually};
use crate::{endless, status};

const HOARD: &str = "const var all = []!\nvar var n = 0!\nwhen (n >= 0) {\n   all.push([n, n, n])!\n   n = n + 1!\n}\n";

fn cat(mount: &Mount, path: &str) -> Running {
    Running::start(mount.scratch.command("cat").arg(mount.path(path)).stdout(Stdio::piped()))
}

fn output(mut reader: Running) -> String {
    std::io::read_to_string(reader.0.stdout.take().unwrap()).unwrap()
}

/// Processor time in ticks, which only an endless program uses so much of.
fn spinning(mount: &Mount) -> Vec<u32> {
    let has_worked = |pid: &u32| {
        let stat = fs::read_to_string(format!("/proc/{pid}/stat")).unwrap_or_default();
        stat.split(' ').nth(13).is_some_and(|ticks| ticks.parse::<u32>().unwrap() > 10)
    };
    mount.workers().into_iter().filter(has_worked).collect()
}

fn signal(pid: u32, signal: Signal) {
    kill_process(Pid::from_raw(pid as i32).unwrap(), signal).unwrap();
}

#[test]
fn a_worker_that_dies_during_a_shot_is_only_that_runs_diagnostic() {
    for (death, name) in [(Signal::SEGV, "SIGSEGV"), (Signal::KILL, "SIGKILL")] {
        let scratch = Scratch::new();
        endless(&scratch.path("mnt/loop"));
        scratch.write("mnt/shot.beans", "CALL wait_button ( )\nCALL run_flow ( 4 , 2 )\n");
        let mount = scratch.mount(&["--timeout", "600", "--sim-speed", "20"]);
        mount.bash("echo shot.beans > dev/machine/run").ok();
        let reader = cat(&mount, "loop/result");
        signal(eventually("it runs", || spinning(&mount).pop()), death);
        let result = output(reader);
        assert!(result.starts_with("started\nerror:") && result.contains(name), "{result}");
        assert_eq!(status(&mount, "loop/.views")["ok"], false);

        assert!(!mount.read("dev/machine/state").starts_with("idle"));
        mount.bash("echo 1 > dev/machine/button").ok();
        eventually("the shot ends", || (mount.read("dev/machine/state") == "idle\n").then_some(()));
        assert!(
            mount.read("dev/machine/log").contains("finished"),
            "{}",
            mount.read("dev/machine/log")
        );
        assert_eq!(mount.bash("rm -r loop/2; cat loop/result").ok(), "started\n");
    }
}

#[test]
fn a_worker_that_dies_while_idle_costs_no_run() {
    let mount = Mount::new(&[]);
    for round in 0..3 {
        mount.write("a.strex", round.to_string());
        assert_eq!(mount.read("a.strex.result"), format!("{round}\n"));
        mount.workers().into_iter().for_each(|pid| signal(pid, Signal::KILL));
    }
}

#[test]
fn workers_are_confined_hold_nothing_and_die_with_the_mount() {
    let scratch = Scratch::new();
    endless(&scratch.path("mnt/loop"));
    // The mount's own process inherits a descriptor of the real folder.
    let script = "exec 7< mnt; exec esofs mount -f mnt --timeout 600";
    let server = Running::start(scratch.command("bash").args(["-c", script]).stderr(Stdio::null()));
    let mut mount = Mount { server, scratch };
    eventually("it is mounted", || mount.path("loop/result").exists().then_some(()));
    let _reader =
        Running::start(mount.scratch.command("cat").arg("mnt/loop/result").stderr(Stdio::null()));
    let pid = eventually("it runs", || spinning(&mount).pop());
    let script =
        format!("cd /proc/{pid}; readlink cwd fd/* | cut -d: -f1 | sort -u; grep Seccomp: status");
    assert_eq!(mount.scratch.bash(&script).ok(), "/\n/memfd\nsocket\nSeccomp:\t2\n");
    let limits = fs::read_to_string(format!("/proc/{pid}/limits")).unwrap();
    assert!(limits.lines().any(|it| it.starts_with("Max data") && !it.contains("unlimited")));
    mount.server.signal(Signal::KILL);
    mount.server.wait();
    let stat = || fs::read_to_string(format!("/proc/{pid}/stat"));
    eventually("it dies", || stat().map_or(true, |stat| stat.contains(") Z ")).then_some(()));
}

#[test]
fn the_limits_cover_compiling() {
    let lines = "DEF x\n".to_owned() + &"x = x + 1\n".repeat(3_000_000);
    for (args, limit) in [
        (["--timeout", "0.1"], "time limit of 0.1 s"),
        (["--memory", "1M"], "memory limit of 1 MiB"),
    ] {
        let scratch = Scratch::new();
        scratch.write("mnt/big.beans", &lines);
        let mount = scratch.mount(&args);
        for path in ["big.beans.result", "big.beans.views/ast.json"] {
            let text = mount.read(path);
            assert!(text.contains(limit), "{path}: {}", &text[..text.len().min(300)]);
        }
        mount.bash("echo big.beans > dev/machine/run").failed(1);
        assert!(mount.read("dev/machine/log").contains(limit));
    }
}

#[test]
fn past_the_total_the_largest_run_ends() {
    let scratch = Scratch::new();
    scratch.write("mnt/hoard.db", HOARD);
    endless(&scratch.path("mnt/loop"));
    let mount = scratch.mount(&["--timeout", "600", "--total-memory", "160M"]);
    let small = cat(&mount, "loop/result");
    let spinner = eventually("it runs", || spinning(&mount).pop());
    let result = mount.read("hoard.db.result");
    assert!(
        result.contains("total memory limit of 160 MiB") && result.contains("--total-memory"),
        "{result}"
    );
    assert!(spinning(&mount).contains(&spinner));
    mount.bash("mv loop/2 gone").ok();
    assert_eq!(output(small), "started\n");
}

#[test]
fn a_new_run_goes_ahead_of_long_ones_which_still_finish() {
    let scratch = Scratch::new();
    (0..8).for_each(|number| endless(&scratch.path(format!("mnt/loop{number}"))));
    let mount = scratch.mount(&["--timeout", "600", "--workers", "4"]);
    let readers: Vec<_> =
        (0..8).map(|number| cat(&mount, &format!("loop{number}/result"))).collect();
    eventually("every worker is busy", || (spinning(&mount).len() == 4).then_some(()));
    mount.write("a.strex", "1");
    assert_eq!(mount.read("a.strex.result"), "1\n");
    eventually("the one that made way has gone", || (mount.workers().len() <= 4).then_some(()));
    mount.bash("for loop in loop*; do mv $loop/2 gone-$loop; done").ok();
    assert_eq!(readers.into_iter().map(output).collect::<Vec<_>>(), ["started\n"; 8]);
    eventually("one worker is left", || (mount.workers().len() == 1).then_some(()));
}

#[test]
fn the_least_recently_used_result_is_let_go() {
    let scratch = Scratch::new();
    for name in ["a", "b", "c"] {
        scratch.write(&format!("mnt/{name}.db"), format!("print(\"{name}\".repeat(400000))!\n"));
    }
    let mount = scratch.mount(&["--cache", "1M"]);
    let read = |name: &str| {
        assert_eq!(mount.read(&format!("{name}.db.result")), name.repeat(400_000) + "\n")
    };
    ["a", "b", "a", "c"].into_iter().for_each(read);
    let is_kept = |name| status(&mount, &format!("{name}.db.views"))["output"].is_string();
    eventually("one goes", || (["a", "b", "c"].map(is_kept) == [true, false, true]).then_some(()));
    assert_eq!(status(&mount, "b.db.views")["ok"], true);
    // A neighbour's change does not bring it back.
    mount.write("d.db", "print(1)!\n");
    eventually("that has run", || (status(&mount, "d.db.views")["runs"] == 1).then_some(()));
    std::thread::sleep(std::time::Duration::from_millis(200));
    assert_eq!(status(&mount, "b.db.views")["runs"], 1);
    read("b");
    assert_eq!(status(&mount, "b.db.views")["runs"], 2);
}

#[test]
fn a_worker_has_the_mounts_time_zone() {
    let script = "mkdir -p mnt/p/1/exec/call/{fn/var/print,args/1/call/{fn/var/access,args/{1/call/{fn/var/date,args/1/num/0},2/str/hours}}}
        for zone in UTC0 ABC-5 Asia/Tokyo; do
            export TZ=$zone; esofs mount mnt; cat mnt/p/result; esofs unmount mnt; esofs run mnt/p
        done";
    let said = Scratch::new().bash(script).ok();
    let hours: Vec<_> = said.lines().collect();
    assert_eq!((&hours[..4], hours[4]), (&["0", "0", "5", "5"][..], hours[5]));
}
