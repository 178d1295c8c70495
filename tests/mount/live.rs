//! Programs run again by themselves as they change.

use std::fs::{self, File};
use std::time::Duration;

use rustix::process::Signal;

use crate::support::{Mount, Scratch, eventually, print_statement};
use crate::{await_output, endless, is_running_a_program, read_until, status};

#[test]
fn a_change_through_the_mount_or_behind_it_runs_just_that_program() {
    let scratch = Scratch::new();
    scratch.write("src/a.strex", "1");
    scratch.write("src/b.strex", "2");
    print_statement(&scratch.path("src/lessons/01"), 1, "one");
    print_statement(&scratch.path("src/lessons/02"), 1, "two");
    let mount = scratch.mount(&["--source", "src"]);
    assert_eq!(mount.read("lessons/02/result"), "two\n");
    mount.write("lessons/02/notes.txt", "not code");
    mount.write("a.strex", "10");
    await_output(&mount, "a.strex.views", "10\n");
    fs::write(mount.behind("a.strex"), "11").unwrap();
    await_output(&mount, "a.strex.views", "11\n");
    print_statement(&mount.behind("lessons/01"), 2, "behind");
    await_output(&mount, "lessons/01/.views", "one\nbehind\n");
    assert_eq!(status(&mount, "b.strex.views")["runs"], 0);
    assert_eq!(status(&mount, "lessons/02/.views")["runs"], 1);
}

#[test]
fn a_burst_is_one_run() {
    let mount = Mount::new(&[]);
    print_statement(&mount.path("prog"), 1, "0");
    let runs = await_output(&mount, "prog/.views", "0\n")["runs"].as_u64().unwrap();
    // While the server is stopped, no pause in the burst can look like its end.
    mount.server.signal(Signal::STOP);
    (2..=9).for_each(|number| print_statement(&mount.behind("prog"), number, "x"));
    mount.server.signal(Signal::CONT);
    assert_eq!(
        await_output(&mount, "prog/.views", &format!("0\n{}", "x\n".repeat(8)))["runs"],
        runs + 1
    );
}

#[test]
fn a_newer_change_cancels_the_run_before_it() {
    let mount = Mount::new(&["--timeout", "600"]);
    endless(&mount.scratch.path("ready"));
    mount.scratch.bash("mv ready src/prog").ok();
    eventually("it runs", || is_running_a_program(&mount).then_some(()));
    mount.scratch.bash("mv src/prog/2 gone").ok();
    assert_eq!(await_output(&mount, "prog/.views", "started\n")["runs"], 1);
    eventually("it has stopped", || (!is_running_a_program(&mount)).then_some(()));
}

#[test]
fn watch_streams_the_result_now_and_after_each_change() {
    let mount = Mount::new(&[]);
    mount.write("a.strex", "1");
    let mut watchers = [(); 2].map(|()| File::open(mount.path("a.strex.views/watch")).unwrap());
    let mut expect = |text| watchers.iter_mut().for_each(|w| assert_eq!(read_until(w, text), text));
    expect("1\n");
    mount.bash("sed -i s/1/2/ a.strex").ok();
    expect("2\n");
    mount.scratch.bash("touch src/a.strex; cat mnt/a.strex.result; sed -i s/2/3/ src/a.strex").ok();
    expect("3\n");
    fs::remove_file(mount.path("a.strex")).unwrap();
    assert!(read_until(&mut watchers[0], "at a.strex\n").contains("no such file"));
    mount.write("a.strex", "4");
    read_until(&mut watchers[0], "4\n");
}

#[test]
fn an_idle_mount_does_nothing() {
    let mount = Mount::new(&[]);
    mount.write("a.strex", "1");
    assert_eq!(mount.read("a.strex.result"), "1\n");
    let switches = format!("cat /proc/{}/task/*/status | grep ctxt_switches", mount.server.0.id());
    eventually("no thread wakes for half a second", || {
        let before = mount.scratch.bash(&switches);
        std::thread::sleep(Duration::from_millis(500));
        (mount.scratch.bash(&switches) == before).then_some(())
    });
}

#[test]
fn an_overflowing_queue_is_warned_of_once_and_loses_nothing() {
    let mount = Mount::new(&[]);
    print_statement(&mount.path("prog"), 1, "old");
    assert_eq!(mount.read("prog/result"), "old\n");
    let setting = fs::read_to_string("/proc/sys/fs/inotify/max_queued_events").unwrap();
    let files = ["x", "y"].map(|name| File::create(mount.behind(name)).unwrap());
    for (number, expected) in [(2, "old\nnew\n"), (3, "old\nnew\nnew\n")] {
        mount.server.signal(Signal::STOP);
        // The kernel merges an event only with the one just before it.
        for file in files.iter().cycle().take(setting.trim().parse::<usize>().unwrap() + 5000) {
            std::os::unix::fs::FileExt::write_at(file, b".", 0).unwrap();
        }
        print_statement(&mount.behind("prog"), number, "new");
        mount.server.signal(Signal::CONT);
        await_output(&mount, "prog/.views", expected);
    }
    mount.scratch.bash("mv src/prog/3/exec/call/args/1/str/{new,watched}").ok();
    await_output(&mount, "prog/.views", "old\nnew\nwatched\n");
    assert_eq!(mount.log().matches("fs.inotify.max_queued_events").count(), 1, "{}", mount.log());
}

#[test]
fn running_out_of_watches_is_warned_of_once_and_loses_nothing() {
    let scratch = Scratch::new();
    print_statement(&scratch.path("src/prog"), 1, "old");
    let script = "
        echo 15 > /proc/sys/user/max_inotify_watches
        esofs mount mnt --source src; trap 'esofs unmount mnt' EXIT
        cat mnt/prog/result
        mkdir -p src/prog/{2..9}/exec/num/1 src/prog/10/exec/call/{fn/var/print,args/1/str/new}
        until grep -qF 'old\\nnew' mnt/prog/.views/status.json; do sleep 0.01; done
        until grep -q max_user_watches state/esofs.log; do sleep 0.01; done
        mv src/prog/10/exec/call/args/1/str/{new,newer}
        cat mnt/prog/result; grep -c fs.inotify.max_user_watches state/esofs.log";
    assert_eq!(crate::lifecycle::in_namespace(&scratch, script), "old\nold\nnewer\n1\n");
}
