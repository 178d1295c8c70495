//! The commands that need no mount.

#[path = "../support/mod.rs"]
mod support;

use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::sync::mpsc;

use support::{ESOFS, PATIENCE, Running, Scratch, print_statement};

const ECHO: &str = "mkdir -p echo/1/exec/call/{fn/var/print,args/1/call/fn/var/input}";
const ENDLESS: &str = "mkdir -p prog/999/while/{condition/bool/yes,commands}";

/// Starts esofs, and gives a function that waits until it has printed a line.
fn follow(scratch: &Scratch, args: &[&str]) -> (Running, impl Fn(&str) + use<>) {
    let mut command = scratch.command(ESOFS);
    let mut running =
        Running::start(command.args(args).stdout(Stdio::piped()).stderr(Stdio::null()));
    let (sender, lines) = mpsc::channel();
    let output = BufReader::new(running.0.stdout.take().unwrap());
    std::thread::spawn(move || output.lines().try_for_each(|line| sender.send(line.unwrap())));
    (running, move |wanted: &str| while lines.recv_timeout(PATIENCE).expect(wanted) != wanted {})
}

#[test]
fn run_takes_a_folder_a_file_a_link_or_standard_input() {
    let scratch = Scratch::new();
    print_statement(&scratch.path("prog"), 1, "hi");
    scratch.write("calc/main.strex", "1 + 2");
    let script =
        "esofs run prog/; (cd prog; esofs run .); esofs run calc; ln -s calc/main.strex link.strex
        esofs run link.strex; echo 4 | esofs run - --lang strex; esofs run --lang STREX <(echo 5)";
    assert_eq!(scratch.bash(script).ok(), "hi\nhi\n3\n3\n4\n5\n");
}

#[test]
fn bad_usage_ends_with_2_and_says_why() {
    let scratch = Scratch::new();
    for file in ["notes.txt", "two/a.strex", "two/b.strex"] {
        scratch.write(file, "1");
    }
    let cases = [
        ("run missing.db", "no such file"),
        ("run notes.txt", "--lang"),
        ("run -", "--lang"),
        ("run - --lang dirlang", "unpack"),
        ("run - --lang cobol", "dreamberd"),
        ("run two", "several programs"),
        ("run two/a.strex --timeout 0", "above 0"),
        ("run two/a.strex --memory lots", "64M"),
        ("run two/a.strex --watch --machine m.toml", "cannot be used with"),
        ("run two/a.strex --machine m.toml", "only BEANS"),
        ("run - --lang strex --watch", "cannot be watched"),
        ("view two/a.strex outline", "ast.json status.json watch"),
        ("view two/a.strex ast.jsn", "did you mean `ast.json`"),
        ("unpack missing out", "no such file"),
    ];
    for (line, complaint) in cases {
        let said = scratch.esofs(&line.split(' ').collect::<Vec<_>>()).failed(2);
        assert!(said.contains(complaint), "{line}: {said}");
    }
    assert!(scratch.bash("ESOFS_JIT=fast esofs run two/a.strex").failed(2).contains("eager"));
}

#[test]
fn check_reports_every_program_and_runs_none() {
    let scratch = Scratch::new();
    print_statement(&scratch.path("prog"), 1, "hi");
    assert_eq!(scratch.esofs(&["check", "prog"]).ok(), "");
    scratch.write("a.strex", "1 +");
    scratch.write("Thumbs.db", b"\xd0\xcf\x11\xe0\0\0\0\0");
    let said = scratch.esofs(&["check", "a.strex", "prog", "Thumbs.db"]).failed(1);
    assert!(said.contains("at a.strex:1:") && said.contains("Thumbs.db"), "{said}");
    assert!(!said.contains('\x1b'));
    assert!(scratch.esofs(&["check", "missing", "a.strex"]).failed(2).contains("a.strex:1:"));
}

#[test]
fn input_is_a_pipe_if_there_is_one_and_otherwise_the_input_file() {
    let script = format!(
        "{ECHO}; esofs run echo; echo file > echo/input; esofs run echo; echo pipe | esofs run echo
        true | esofs run echo"
    );
    assert_eq!(Scratch::new().bash(&script).ok(), "undefined\nfile\npipe\nfile\n");
}

#[test]
fn the_time_limit_holds_while_waiting_for_input() {
    let script = format!("{ECHO}; mkfifo silent; esofs run echo --timeout 0.1 <> silent");
    assert!(Scratch::new().bash(&script).failed(1).contains("time limit of 0.1 s"));
}

#[test]
fn output_streams_while_the_program_runs() {
    let scratch = Scratch::new();
    (1..=50).for_each(|number| print_statement(&scratch.path("prog"), number, &number.to_string()));
    scratch.bash(ENDLESS).ok();
    let (_running, await_line) = follow(&scratch, &["run", "prog"]);
    await_line("50");
}

#[test]
fn a_closed_pipe_ends_it_quietly_and_a_full_disk_does_not() {
    let scratch = Scratch::new();
    print_statement(&scratch.path("prog/999/while/commands"), 1, "y");
    let ran = scratch.bash(&format!("{ENDLESS}; esofs run prog | head -n 1"));
    assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (Some(0), "y\n", ""));
    assert!(scratch.bash("esofs run prog > /dev/full").failed(2).contains("No space left"));
}

#[test]
fn unpack_opens_line_folders_up_and_makes_nothing_of_faulty_code() {
    let scratch = Scratch::new();
    let opened =
        "mkdir -p 'prog/1: print(7 ÷ 2)'; esofs view prog code | esofs unpack --code - plain
        ls plain/1/exec/call/args/1/call/fn/var; esofs run plain";
    assert_eq!(scratch.bash(opened).ok(), "divide\n3.5\n");
    let faulty = "echo 'print(1' > bad; esofs unpack --code bad new 2>&1 | grep -c bad:1:6 || true
        test ! -e new";
    assert_eq!(scratch.bash(faulty).ok(), "1\n");
}

#[test]
fn unpack_reverses_an_outline_and_mixes_no_programs() {
    let scratch = Scratch::new();
    print_statement(&scratch.path("prog"), 1, " a b%2F ");
    scratch.bash("esofs view prog outline | esofs unpack - new/copy; diff -r prog new/copy").ok();
    let again = scratch.bash("esofs view prog outline > o; esofs unpack o new/copy");
    assert!(again.failed(2).contains("already holds"));
}

#[test]
fn the_deepest_trees_need_few_descriptors_and_little_stack() {
    let scratch = Scratch::new();
    let nested = |levels| format!("1/exec/{}num/1\n", "arr/1/".repeat(levels));
    scratch.write("deep", nested(450));
    let limited = "ulimit -n 60 -s 1024; esofs unpack deep prog; esofs run prog";
    assert_eq!(scratch.bash(limited).ok(), "");
    let script = "python3 -c 'import os
for name in [\"abyss\", \"1\", \"exec\"] + [\"a\"] * 10100: os.mkdir(name); os.chdir(name)'
        trap 'rm -r abyss' EXIT; (ulimit -n 60 -s 1024; esofs run abyss)";
    assert!(scratch.bash(script).failed(1).contains("nesting limit"));
}

#[test]
fn watch_runs_again_after_each_change_and_cancels_the_run_before() {
    let scratch = Scratch::new();
    print_statement(&scratch.path("prog"), 1, "first");
    scratch.bash(ENDLESS).ok();
    let (_running, await_line) = follow(&scratch, &["run", "--watch", "prog"]);
    await_line("first");
    print_statement(&scratch.path("prog"), 2, "second");
    await_line("second");
    std::fs::rename(scratch.path("prog"), scratch.path("old")).unwrap();
    print_statement(&scratch.path("prog"), 1, "replaced");
    await_line("replaced");
}

#[test]
fn watch_follows_a_file_through_saves_by_rename_and_errors() {
    let scratch = Scratch::new();
    scratch.write("a.strex", "1");
    let (_running, await_line) = follow(&scratch, &["view", "a.strex", "watch"]);
    await_line("1");
    scratch.bash("sed -i s/1/2/ a.strex").ok();
    await_line("2");
    scratch.bash("echo + + > a.strex; sleep 0.05; rm a.strex; sleep 0.05; echo 3 > a.strex").ok();
    await_line("3");
}

#[test]
fn forget_removes_one_stored_variable() {
    let scratch = Scratch::new();
    scratch.write("keep.db", "const const const a = 1!\nconst const const b = 2!\n");
    scratch.write("show.db", "print(a)!\nprint(b)!\n");
    let script = "esofs run keep.db; esofs forget a >/dev/null; esofs run show.db";
    assert_eq!(scratch.bash(script).ok(), "a\n2\n");
    assert!(scratch.esofs(&["forget", "a"]).failed(2).contains("no stored variable"));
}
