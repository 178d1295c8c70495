use std::fs;

use crate::support::Scratch;
use crate::{PROJECT, piped};

#[test]
fn completions_and_the_man_page_cover_the_subcommands_and_flags() {
    let scratch = Scratch::new();
    for command in ["completions bash", "completions zsh", "completions fish", "man"] {
        let text = scratch.bash(&format!("esofs {command}")).ok().replace('\\', "");
        for word in ["unmount", "unpack", "repl", "allow-other", "timeout"] {
            assert!(text.contains(word), "{command} lacks {word}");
        }
    }
    assert!(scratch.esofs(&["man"]).ok().contains("  esofs init mnt && esofs mount mnt\n"));
}

#[test]
fn each_languages_page_opens_with_a_program_and_its_true_output() {
    for language in ["strex", "beans"] {
        let page = fs::read_to_string(format!("{PROJECT}/docs/{language}.md")).unwrap();
        let block = |kind: &str| page.split(&format!("```{kind}\n")).nth(1)?.split("```").next();
        let output = piped(&["run", "-", "--lang", language], block(language).unwrap()).ok();
        assert_eq!(Some(&*output), block("text"));
    }
}

#[test]
fn the_systemd_unit_has_a_valid_command() {
    let unit = fs::read_to_string(format!("{PROJECT}/packaging/esofs.service")).unwrap();
    let command = unit.lines().find_map(|line| line.strip_prefix("ExecStart=/usr/bin/"));
    Scratch::new().bash(&format!("{} --help", command.unwrap())).ok();
}
