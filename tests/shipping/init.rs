use std::fs;
use std::path::{Path, PathBuf};

use crate::PROJECT;
use crate::support::Scratch;

fn files(dir: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

#[test]
fn writes_the_projects_examples_and_each_one_runs() {
    let scratch = Scratch::new();
    scratch.esofs(&["init", "new/mnt"]).ok();
    let mnt = scratch.path("new/mnt");
    for file in files(&mnt) {
        let original = Path::new(PROJECT).join("mnt").join(file.strip_prefix(&mnt).unwrap());
        assert_eq!(fs::read(&file).unwrap(), fs::read(original).unwrap(), "{file:?}");
        assert!(!file.to_string_lossy().ends_with("result"), "{file:?} is virtual");
    }
    let output = |name: &str| scratch.esofs(&["run", &format!("new/mnt/{name}")]).ok();
    for entry in fs::read_dir(&mnt).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        assert!(name == "README.md" || name == ".gitignore" || !output(&name).is_empty(), "{name}");
    }
    assert_eq!(output("tip.strex"), "10.9\n12.535\n4.1783333333333333333\n");
    assert!(output("collatz.beans").ends_with("steps = 111\nhighest = 9232\n"));
}

#[test]
fn the_first_three_commands_work_in_an_empty_folder() {
    let scratch = Scratch::new();
    let output = scratch.bash("esofs init mnt && esofs mount mnt && cat mnt/prog/result").ok();
    assert!(output.ends_with("fib(20) = 6765\n"), "{output}");
    let again = "rm -r mnt/prog; esofs init mnt; cat mnt/prog/result mnt/tip.strex.result";
    assert!(scratch.bash(again).ok().contains("fib(20) = 6765\n10.9\n"));
}

#[test]
fn leaves_alone_whatever_has_an_examples_name() {
    let scratch = Scratch::new();
    scratch.bash("mkdir prog; echo mine > tip.strex; ln -s elsewhere collatz.beans").ok();
    assert!(scratch.esofs(&["init", "."]).ok().contains("kept your prog, "));
    assert_eq!(scratch.bash("ls -A prog; cat tip.strex").ok(), "mine\n");
    assert!(!scratch.path("elsewhere").exists() && scratch.path("README.md").exists());
    assert!(scratch.esofs(&["init", "."]).ok().contains("nothing was changed"));
}

#[test]
fn a_file_in_place_of_the_folder_is_named() {
    let scratch = Scratch::new();
    scratch.write("notes", "");
    assert!(scratch.esofs(&["init", "notes"]).failed(2).contains("at notes"));
}
