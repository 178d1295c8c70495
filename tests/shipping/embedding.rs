//! The build script, in a package of its own beside a folder of examples that is mounted.

use std::fs;

use crate::PROJECT;
use crate::support::{Ran, Scratch};

const MANIFEST: &str = "[package]\nname = 'embedder'\nedition = '2024'\n[workspace]\n";
const MAIN: &str = r#"
const EXAMPLES: &[(&str, &[(&str, &[u8])])] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));
fn main() { println!("{EXAMPLES:?}") }
"#;

#[test]
fn a_mount_changes_neither_what_is_embedded_nor_whether_it_is_fresh() {
    let scratch = Scratch::new();
    scratch.write("Cargo.toml", MANIFEST);
    scratch.write("src/main.rs", MAIN);
    scratch.write("build.rs", fs::read(format!("{PROJECT}/build.rs")).unwrap());
    scratch.esofs(&["init", "mnt"]).ok();
    let target = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let build = |scratch: &Scratch| {
        let mut cargo = scratch.command(env!("CARGO"));
        let ran = Ran::of(cargo.args(["run", "--offline", "--target-dir"]).arg(target.path()));
        (ran.stderr.contains("Compiling"), ran.ok())
    };
    let (_, clean) = build(&scratch);
    assert!(clean.contains("tip.strex"));

    let mut mount = scratch.mount(&[]);
    mount.bash("cat prog/result; echo 1 > mine.strex").ok();
    assert_eq!(build(&mount.scratch), (false, clean.clone()));
    mount.scratch.bash("touch build.rs").ok();
    assert_eq!(build(&mount.scratch), (true, clean.clone()));

    mount.write("tip.strex", "2");
    let (_, edited) = build(&mount.scratch);
    assert!(edited.contains("(\"tip.strex\", [50])"));

    mount.server.signal(rustix::process::Signal::KILL);
    mount.server.wait();
    mount.scratch.bash("touch build.rs").ok();
    assert_eq!(build(&mount.scratch).1, edited);
}
