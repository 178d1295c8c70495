//! Mounting, unmounting, and coming back from the worst.

use std::fs::{self, File};
use std::io::Write;

use rustix::process::Signal;

use crate::support::{Mount, Ran, Running, Scratch, is_mounted, serve};

/// Runs a script as root of its own user and mount namespaces, where limits can be changed.
pub fn in_namespace(scratch: &Scratch, script: &str) -> String {
    let shell = ["300", "unshare", "--map-root-user", "--mount", "bash", "-euc", script];
    Ran::of(scratch.command("timeout").args(shell)).ok()
}

#[test]
fn a_background_mount_answers_at_once_and_refuses_a_second() {
    let scratch = Scratch::new();
    let script = "esofs mount mnt; echo 1 + 1 > mnt/a.strex; cat mnt/a.strex.result";
    assert_eq!(scratch.bash(script).ok(), "2\n");
    assert!(scratch.esofs(&["mount", "./mnt/"]).failed(2).contains("already mounted"));
    assert!(scratch.path("state/esofs.log").exists());
    scratch.esofs(&["unmount", "mnt"]).ok();
    assert!(scratch.esofs(&["unmount", "mnt"]).failed(2).contains("not mounted"));
    assert!(scratch.path("mnt/a.strex").exists());
}

#[test]
fn bad_folders_are_refused() {
    let scratch = Scratch::new();
    scratch.write("outer/inner/file", "");
    scratch.bash("ln -s outer link").ok();
    let cases: [(&[&str], &str); 6] = [
        (&["link/new/mnt", "--source", "outer"], "nested"),
        (&["outer/inner", "--source", "outer"], "nested"),
        (&["outer", "--source", "outer/inner"], "nested"),
        (&["outer/inner/file"], "not a directory"),
        (&["outer/new", "--source", "missing"], "no such file"),
        (&["mnt", "--machine", "missing.toml"], "missing.toml"),
    ];
    for (args, complaint) in cases {
        let said = scratch.esofs(&[&["mount"], args].concat()).failed(2);
        assert!(said.contains(complaint), "{args:?}: {said}");
    }
    assert!(!scratch.path("outer/new").exists());
}

#[test]
fn without_fuse_it_says_what_to_install() {
    let script = "mount -t tmpfs none /dev; esofs mount -f mnt 2>&1 || echo status $?";
    let said = in_namespace(&Scratch::new(), script);
    assert!(said.contains("install fuse3") && said.contains("`esofs run` needs neither"), "{said}");
    assert!(said.ends_with("status 2\n"), "{said}");
}

#[test]
fn a_busy_mount_names_who_holds_it() {
    let mount = Scratch::new().mount(&[]);
    let holder =
        Running::start(mount.scratch.command("sleep").arg("600").current_dir(mount.path("")));
    let said = mount.scratch.esofs(&["unmount", "mnt"]).failed(2);
    assert!(said.contains(&format!("held by sleep (pid {},", holder.0.id())), "{said}");
    assert_eq!(mount.list(""), ["dev"]);
}

#[test]
fn signals_unmount_cleanly_even_with_a_file_open() {
    for signal in [Signal::INT, Signal::TERM, Signal::HUP] {
        let mut mount = Scratch::new().mount(&[]);
        let mut file = File::create(mount.path("a")).unwrap();
        file.write_all(b"kept").unwrap();
        mount.server.signal(signal);
        assert!(mount.server.wait().success(), "{}", mount.log());
        assert!(!is_mounted(&mount.scratch.path("mnt")));
        assert_eq!(mount.read("a"), "kept");
    }
}

#[test]
fn after_kill_9_all_that_was_synced_is_there_and_it_mounts_again() {
    let Mount { mut server, scratch } = Scratch::new().mount(&[]);
    let mut file = File::create(scratch.path("mnt/log")).unwrap();
    let (sender, synced) = std::sync::mpsc::channel();
    let writer = std::thread::spawn(move || {
        let lines = (0..).map(|number| format!("{number}\n"));
        let mut write =
            |line: &String| file.write_all(line.as_bytes()).and_then(|()| file.sync_data());
        lines.take_while(|line| write(line).is_ok()).inspect(|_| sender.send(()).unwrap()).collect()
    });
    assert_eq!(synced.iter().take(10).count(), 10);
    server.signal(Signal::KILL);
    server.wait();
    let acknowledged: String = writer.join().unwrap();
    let _server = serve(&scratch, &[]);
    assert!(fs::read_to_string(scratch.path("mnt/log")).unwrap().starts_with(&acknowledged));
}

#[test]
fn a_dead_mount_can_be_unmounted() {
    let mut mount = Mount::new(&[]);
    mount.server.signal(Signal::KILL);
    mount.server.wait();
    mount.scratch.esofs(&["unmount", "mnt/"]).ok();
    assert!(!is_mounted(&mount.scratch.path("mnt")));
}

#[test]
fn a_full_disk_is_the_writers_error() {
    let script = "mkdir src; mount -t tmpfs -o size=256k none src
        esofs mount mnt --source src; trap 'esofs unmount mnt' EXIT
        echo 5 > mnt/a.strex
        if head -c 1M /dev/zero 2>said > mnt/big; then exit 1; fi
        grep -o 'No space left on device' said; cat mnt/a.strex.result";
    assert_eq!(in_namespace(&Scratch::new(), script), "No space left on device\n5\n");
}

#[test]
fn the_state_folder_may_lie_under_the_mount() {
    let script = "export ESOFS_STATE_DIR=mnt/.state; esofs mount mnt
        echo 'const const const x = 4! print(x)!' > mnt/a.db; cat mnt/a.db.result
        esofs unmount mnt; esofs forget x >/dev/null";
    assert_eq!(Scratch::new().bash(script).ok(), "4\n");
}
