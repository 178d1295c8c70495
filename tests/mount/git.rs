//! `esofs keep`, and the warnings that lead to it.

use crate::support::{Mount, Scratch, eventually, print_statement};

const GIT: &str = "export GIT_CONFIG_GLOBAL=/dev/null
    git() { command git -c user.name=test -c user.email=test@example.org \"$@\"; }\n";

#[test]
fn kept_programs_survive_git_and_only_results_are_ignored() {
    let mount = Mount::new(&[]);
    print_statement(&mount.path("lessons/[1] *"), 1, "result");
    mount.write("calc/a.STREX", "1");
    mount.write("calc/b.strex", "2");
    mount.write("data/result", "mine\n");
    mount.write(".gitignore", "*.o");
    let script = "git init -qb main; esofs keep .; esofs keep .; git add -A; git commit -qm all
        git ls-files | grep -v /1/; touch new; git stash -qu; git stash pop > /dev/null; git status --porcelain
        git clone -q . ../clone; cat lessons/*/result; esofs run ../clone/lessons/*; head -n 1 .gitignore";
    let expected = "Found 3 programs; added 2 .keep files and 10 lines of .gitignore.\n\
        Found 3 programs; nothing was missing.\n\
        .gitignore\ncalc/a.STREX\ncalc/b.strex\ndata/result\n?? new\nresult\nresult\n*.o\n";
    assert_eq!(mount.bash(&format!("{GIT}{script}")).ok(), expected);
}

#[test]
fn a_program_that_git_would_break_is_warned_of_until_it_is_kept() {
    let mount = Mount::new(&[]);
    print_statement(&mount.path("prog"), 1, "hi");
    let warnings = || {
        let checked = mount.bash("esofs check prog").stderr;
        let status = crate::status(&mount, "prog/.views")["warnings"].as_array().unwrap().len();
        (checked.contains("run `esofs keep prog`"), status)
    };
    assert_eq!(warnings(), (false, 0));
    mount.bash("git init -qb main").ok();
    assert_eq!(warnings(), (true, 1));
    eventually("the log warns", || {
        mount.bash("mkdir -p prog/2/exec/num/1; cat prog/result; rm -r prog/2").ok();
        mount.log().contains("esofs keep prog").then_some(())
    });
    let kept = mount.bash("git add prog/result; esofs keep prog");
    assert!(kept.stderr.contains("git rm --cached prog/result"), "{kept:?}");
    assert_eq!(warnings(), (false, 0));
    assert_eq!(mount.log().matches("esofs keep").count(), 1);
}

#[test]
fn a_result_that_git_would_take_for_a_file_is_warned_of_only_on_a_mount() {
    let mount = Mount::new(&[]);
    mount.write("calc/a.strex", "1");
    mount.bash("git init -qb main").ok();
    let warned = |path| mount.scratch.esofs(&["check", path]).stderr;
    assert!(warned("mnt/calc").contains("at mnt/calc/result") && warned("src/calc").is_empty());
    mount.write(".git/info/exclude", "result\n");
    assert!(warned("mnt/calc/a.strex").contains("at mnt/calc/a.strex.result"));
    assert_eq!(crate::status(&mount, "calc/.views")["warnings"][0]["path"], "calc/a.strex.result");
    mount.bash("esofs keep .").ok();
    assert_eq!(warned("mnt/calc"), "");
}

#[test]
fn the_examples_come_kept() {
    let said = Scratch::new().bash("esofs init mnt > /dev/null; esofs keep mnt").ok();
    assert!(said.ends_with("nothing was missing.\n"), "{said}");
}
