//! The transcripts in the README and the manual are true.
//!
//! A page's `console` blocks are one Bash session, in a folder that has the examples in `mnt`.
//! `$ ` starts a command and `> ` continues it; the other lines are what it prints, where `...`
//! stands for any text. `cargo run --release --` stands for the built binary.

#[path = "../support/mod.rs"]
mod support;

use support::{Ran, Scratch};

/// Printed after each command, to tell their outputs apart.
const SEPARATOR: char = '\u{1e}';

struct Step {
    command: String,
    output: String,
}

fn steps(page: &str) -> Vec<Step> {
    let mut steps: Vec<Step> = Vec::new();
    let blocks = page.split("```console\n").skip(1).filter_map(|rest| rest.split("```").next());
    for line in blocks.flat_map(str::lines) {
        if let Some(command) = line.strip_prefix("$ ") {
            let command = command.replace("cargo run --release --", "esofs");
            steps.push(Step { command, output: String::new() });
            continue;
        }
        let step = steps.last_mut().expect("a console block starts with a command");
        match line.strip_prefix("> ").filter(|_| step.output.is_empty()) {
            Some(more) => step.command.extend(["\n", more]),
            None if line == "..." => step.output.push_str(line),
            None => step.output.extend([line, "\n"]),
        }
    }
    steps
}

fn matches(printed: &str, expected: &str) -> bool {
    let Some((start, rest)) = expected.split_once("...") else { return printed == expected };
    printed.strip_prefix(start).is_some_and(|printed| {
        (0..=printed.len())
            .filter_map(|skipped| printed.get(skipped..))
            .any(|tail| matches(tail, rest))
    })
}

fn follow(path: &str) {
    let page = std::fs::read_to_string(format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let steps = steps(&page);
    assert!(!steps.is_empty(), "{path} has no transcript");
    let scratch = Scratch::new();
    scratch.esofs(&["init", "mnt"]).ok();
    let commands = steps.iter().map(|step| format!("{}\nprintf {SEPARATOR}\n", step.command));
    let script = format!("exec 2>&1\n{}", commands.collect::<String>());
    let session = Ran::of(scratch.command("bash").args(["-c", &script])).ok();
    let outputs: Vec<&str> = session.split_terminator(SEPARATOR).collect();
    for (step, printed) in steps.iter().zip(&outputs) {
        let Step { command, output } = step;
        assert!(
            matches(printed, output),
            "{path}: `{command}` printed\n{printed}\nand not\n{output}"
        );
    }
    assert_eq!(outputs.len(), steps.len(), "{path}: the shell ended early");
}

#[test]
fn the_readme() {
    follow("README.md");
}

#[test]
fn the_tutorial() {
    follow("docs/tutorial.md");
}

#[test]
fn the_page_on_real_files() {
    follow("docs/real-files.md");
}

#[test]
fn only_dots_excuse_a_difference() {
    assert!(matches("took 12 ms\n", "took ... ms\n"));
    assert!(!matches("took 12 s\n", "took ... ms\n"));
    assert!(!matches("one\ntwo\n", "one\n"));
}
