//! DreamBerd through the built binary: the store on disk, and programs of several files.

#[path = "../support/mod.rs"]
mod support;

use std::fs;
use std::process::Stdio;

use rustix::process::Signal;
use support::{Ran, Running, Scratch, eventually};

const STORE: &str = "state/variables.json";

fn run(scratch: &Scratch, program: &str) -> Ran {
    scratch.write("once.db", program);
    scratch.esofs(&["run", "once.db"])
}

fn start(scratch: &Scratch, name: &str, program: &str) -> Running {
    scratch.write(name, program);
    Running::start(scratch.command("esofs").args(["run", name]).stdout(Stdio::null()))
}

#[test]
fn a_variable_lasts_until_it_is_forgotten() {
    let scratch = Scratch::new();
    run(&scratch, "const const const blend = \"house\"!").ok();
    assert_eq!(run(&scratch, "print(blend)!").ok(), "house\n");
    assert!(run(&scratch, "const const const blend = 1!").failed(1).contains("esofs forget blend"));
    scratch.esofs(&["forget", "blend"]).ok();
    assert_eq!(run(&scratch, "print(blend)!").ok(), "blend\n");
    assert!(scratch.esofs(&["forget", "blend"]).failed(2).contains("no stored variable"));
}

#[test]
fn runs_that_store_at_once_lose_nothing() {
    let scratch = Scratch::new();
    let names = |run: usize| (0..15).map(move |index| format!("run{run}_{index}"));
    let writers = [0, 1, 2].map(|run| {
        let program: String =
            names(run).map(|name| format!("const const {name}<Infinity> = 1!\n")).collect();
        start(&scratch, &format!("{run}.db"), &program)
    });
    assert!(writers.map(|mut writer| writer.wait().success()) == [true; 3]);
    let sum = (0..3).flat_map(names).collect::<Vec<_>>().join(" + ");
    assert_eq!(run(&scratch, &format!("print({sum})!")).ok(), "45\n");
}

#[test]
fn a_run_that_is_killed_while_storing_loses_nothing() {
    let scratch = Scratch::new();
    run(
        &scratch,
        "const const kept<Infinity> = \"x\".repeat(50000)!\nvar var count<Infinity> = 0!",
    )
    .ok();
    let mut reached = 0;
    for _ in 0..5 {
        let before = fs::read(scratch.path(STORE)).unwrap();
        let mut writer = start(&scratch, "endless.db", "when (count >= 0) count++!");
        let has_changed = || (fs::read(scratch.path(STORE)).unwrap() != before).then_some(());
        eventually("a write to the store", has_changed);
        writer.signal(Signal::KILL);
        writer.wait();
        let printed = run(&scratch, "print(kept.length, count)!").ok();
        let count: u32 = printed.strip_prefix("50000 ").unwrap().trim().parse().unwrap();
        assert!(count > std::mem::replace(&mut reached, count));
    }
}

#[test]
fn a_damaged_store_is_reported_and_left_as_it_is() {
    let scratch = Scratch::new();
    for damaged in [&b"{ \"version\": 1, \"variab"[..], b"\xff\xfe\0"] {
        scratch.write(STORE, damaged);
        let said = run(&scratch, "const const a<Infinity> = 1!").failed(1);
        assert!(said.contains("variables.json") && said.contains("left as it is"), "{said}");
        assert!(scratch.esofs(&["forget", "a"]).failed(2).contains("variables.json"));
        let unaffected = run(&scratch, "print(1)!");
        assert!(unaffected.stderr.starts_with("warning: "), "{unaffected:?}");
        assert_eq!(unaffected.ok(), "1\n");
        assert_eq!(fs::read(scratch.path(STORE)).unwrap(), damaged);
    }
}

#[test]
fn a_folder_runs_its_other_files_first_by_name() {
    let scratch = Scratch::new();
    scratch.write("shop/main.db", "import price!\nprint(price)!\nprice = 1!");
    scratch.write("shop/z.db", "print(\"z\")!");
    scratch
        .write("shop/a.db", "print(\"a\")!\nconst const price = 3!\nexport price to \"main.db\"!");
    let ran = scratch.esofs(&["run", "shop"]);
    assert_eq!(ran.stdout, "a\nz\n3\n");
    assert!(ran.failed(1).contains("shop/main.db:3:1"));
}

#[test]
fn the_mount_gives_results_events_views_and_stored_variables() {
    let scratch = Scratch::new();
    scratch
        .write("mnt/keys.db", "addEventListener(\"keydown\", e => print(e.key, 1+1 * 2, cup))!\n");
    scratch.write("mnt/keys.db.input", "keydown a\n");
    scratch.write("mnt/set.db", "const const cup<Infinity> = \"blue\"!");
    let mount = scratch.mount(&[]);
    assert_eq!(mount.read("keys.db.result"), "a 4 cup\n");
    assert_eq!(mount.read("set.db.result"), "");
    assert_eq!(mount.read("keys.db.result"), "a 4 blue\n");
    assert!(mount.read("keys.db.views/grouping").contains("(1+1) * 2"));
}

#[test]
fn a_seed_fixes_how_maybe_falls() {
    let scratch = Scratch::new();
    scratch.write("toss.db", "if (maybe) print(1)!\nelse print(0)!\n".repeat(40));
    let toss = |seed| scratch.esofs(&["run", "toss.db", "--seed", seed]).ok();
    assert_eq!(toss("1"), toss("1"));
    assert_ne!(toss("1"), toss("2"));
}

#[test]
fn a_guessed_code_page_is_a_warning_in_every_text_language() {
    let scratch = Scratch::new();
    let comment = b" \xca\xee\xf4\xe5 \xe3\xee\xf2\xee\xe2 */\n";
    let programs = [("a.db", "print(1)! //"), ("b.strex", "1 //"), ("c.beans", "/*")];
    for (name, code) in programs {
        scratch.write(&format!("mnt/{name}"), [code.as_bytes(), comment].concat());
        for command in ["check", "run"] {
            let ran = scratch.esofs(&[command, &format!("mnt/{name}")]);
            assert!(ran.stderr.contains("windows-1251") && ran.stderr.contains("Кофе"), "{ran:?}");
            ran.ok();
        }
    }
    let mount = scratch.mount(&[]);
    let status_after_a_run = |name: &str| {
        mount.read(&format!("{name}.result"));
        mount.read(&format!("{name}.views/status.json"))
    };
    for (name, code) in programs {
        assert!(status_after_a_run(name).contains("windows-1251"), "{name}");
        mount.write(name, format!("{code} Кофе готов */\n"));
        assert!(!status_after_a_run(name).contains("windows-1251"), "{name}");
    }
}
