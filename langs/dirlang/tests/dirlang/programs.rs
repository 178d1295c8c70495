//! Each file in programs/ is a test, written in the shorthand. A line that starts with `#>` is one
//! that it must print, in every mode and under Node, and one that starts with `#<` is input.

use std::fs;

use crate::harness::{COLLECTING, TIERS, difference, javascript, mode, node, run};
use crate::shorthand;

/// A program with this line is too long-running to collect at every allocation.
const HOT: &str = "# hot\n";

fn marked_lines(text: &str, mark: &str) -> String {
    let lines = text.lines().filter_map(|line| line.strip_prefix(mark));
    lines.map(|line| format!("{}\n", line.strip_prefix(' ').unwrap_or(line))).collect()
}

#[test]
fn each_program_prints_what_it_says() {
    let (mut faults, mut programs) = (Vec::new(), 0);
    for entry in
        fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/dirlang/programs")).unwrap()
    {
        let path = entry.unwrap().path();
        programs += 1;
        let text = fs::read_to_string(&path).unwrap();
        let (program, input, expected) =
            (shorthand::program(&text), marked_lines(&text, "#<"), marked_lines(&text, "#>"));
        assert!(!expected.is_empty(), "{} expects nothing", path.display());
        let mut compare = |runner: &str, printed: &str| {
            faults.extend(
                difference(printed, &expected)
                    .map(|fault| format!("{} ({runner}): {fault}", path.display())),
            );
        };
        compare("Node", &node(&javascript(&program), &input));
        for settings in
            TIERS.into_iter().chain(COLLECTING.into_iter().filter(|_| !text.contains(HOT)))
        {
            let (output, errors) = run(&program, &input, settings);
            compare(&mode(&settings), &(output + &errors));
        }
    }
    assert!(programs > 0);
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
