//! What is a program, and what its `result` and views hold.

use std::fs::{self, File};
use std::io::Read;

use crate::support::{Mount, Scratch, eventually, list, print_statement};
use crate::{endless, status};

#[test]
fn folders_made_on_the_mount_run_and_outlive_it() {
    let mut mount = Scratch::new().mount(&[]);
    let script = "mkdir -p hi/1/exec/call/{fn/var/print,args/1/str/hello}; cat hi/result";
    assert_eq!(mount.bash(script).ok(), "hello\n");
    mount.scratch.esofs(&["unmount", "mnt"]).ok();
    assert!(mount.server.wait().success());
    assert_eq!(list(&mount.path("")), ["hi"]);
    assert_eq!(list(&mount.path("hi")), ["1"]);
    assert!(mount.path("hi/1/exec/call/args/1/str/hello").is_dir());
}

#[test]
fn only_programs_gain_a_result() {
    let mount = Mount::new(&[]);
    print_statement(&mount.path("lessons/01-hello"), 1, "hi");
    print_statement(&mount.path(".Trash-1000/files/old"), 1, "hi");
    fs::create_dir_all(mount.path("1/exec")).unwrap();
    for file in ["one/a.STREX", "two/a.strex", "two/b.strex", "main/main.strex", "main/b.strex"] {
        mount.write(file, "1 + 1");
    }
    for file in [".a.strex", "a.strex~", "#a.strex#", ".git/a.strex", "lessons/01-hello/1/a.strex"]
    {
        mount.write(file, "1 + 1");
    }
    let found = mount.bash("find . -name '*result*' | sort").ok();
    let expected = "./lessons/01-hello/result\n./main/b.strex.result\n./main/result\n\
                    ./one/a.STREX.result\n./one/result\n./two/a.strex.result\n./two/b.strex.result\n";
    assert_eq!(found, expected);
    assert_eq!(mount.read("main/main.strex.result"), "2\n");
    for absent in
        ["result", "lessons/result", "two/result", "lessons/01-hello/1/exec/call/args/result"]
    {
        assert!(!mount.path(absent).exists(), "{absent}");
    }
}

#[test]
fn ordinary_folders_and_databases_claim_no_names() {
    let mount = Mount::new(&[]);
    mount.write("Photos/2024/Holiday/a.jpg", "");
    mount.write("backups/2024-01-01/var/log/syslog", "");
    mount.write("Music/1: Intro (live)/a.mp3", "");
    mount.write("course/01-basics/hello/main.db", "print(1)!");
    for database in ["exp/app.db", "course/01-basics/hello/Thumbs.db"] {
        mount.write(database, "SQLite format 3\0\x10\0\x01");
    }
    assert_eq!(mount.bash("find . -name '*result*'").ok(), "./course/01-basics/hello/result\n");
    assert_eq!(mount.read("course/01-basics/hello/result"), "1\n");
    assert!(mount.read("exp/app.db.result").contains("binary file (an SQLite database)"));
    let script = "cd exp; echo mine > result; mv result final.txt; echo own > app.db.result
        cat final.txt app.db.result; ls";
    assert_eq!(mount.bash(script).ok(), "mine\nown\napp.db\napp.db.result\nfinal.txt\n");
}

#[test]
fn a_half_built_program_says_what_to_make_next() {
    let mount = Mount::new(&[]);
    fs::create_dir_all(mount.path("new/1")).unwrap();
    let result = mount.read("new/result");
    assert!(result.starts_with("error:") && result.contains("at new/1"), "{result}");
    assert!(result.contains("exec") && result.contains("while"), "{result}");
}

#[test]
fn views_open_by_name_and_are_never_listed() {
    let mount = Mount::new(&[]);
    print_statement(&mount.path("prog"), 1, "hi");
    mount.write("a.beans", "DEF x\n");
    assert_eq!(mount.list(""), ["a.beans", "a.beans.result", "dev", "prog"]);
    assert_eq!(mount.list("prog"), ["1", "result"]);
    assert_eq!(
        mount.list("prog/.views"),
        ["ast.json", "code", "compiled.js", "outline", "status.json", "watch"]
    );
    assert_eq!(
        mount.list("a.beans.views"),
        ["ast.json", "gaggimate.json", "shot.csv", "shot.svg", "status.json", "watch"]
    );
    for view in ["ast.json", "code", "compiled.js", "outline"] {
        let printed = mount.scratch.esofs(&["view", "src/prog", view]).ok();
        assert_eq!(
            mount.read(&format!("prog/.views/{view}")).replace("src/prog", "prog"),
            printed.replace("src/prog", "prog")
        );
    }
    assert!(fs::write(mount.path("prog/.views/outline"), "x").is_err());
}

#[test]
fn looking_runs_nothing_and_an_unchanged_program_runs_once() {
    let scratch = Scratch::new();
    scratch.write("mnt/a.strex", "6 * 7");
    let mount = scratch.mount(&[]);
    mount.bash("ls -lR >/dev/null; stat a.strex.result; cat a.strex.views/ast.json").ok();
    assert_eq!(status(&mount, "a.strex.views")["runs"], 0);
    for _ in 0..3 {
        assert_eq!(mount.read("a.strex.result"), "42\n");
    }
    let status = status(&mount, "a.strex.views");
    assert_eq!((&status["runs"], &status["ok"]), (&1.into(), &true.into()));
    assert_eq!((&status["language"], &status["output"]), (&"strex".into(), &"42\n".into()));
    assert_eq!(mount.path("a.strex.result").metadata().unwrap().len(), 3);
}

#[test]
fn a_failure_is_in_the_result_and_located_in_the_status() {
    let mount = Mount::new(&[]);
    mount.write("a.strex", "1\n2 $ 3");
    assert!(mount.read("a.strex.result").contains("at a.strex:2:3"));
    let status = status(&mount, "a.strex.views");
    let error = &status["error"];
    assert_eq!((&status["ok"], &error["path"]), (&false.into(), &"a.strex".into()));
    assert_eq!((&error["line"], &error["column"]), (&2.into(), &3.into()));
    assert!(mount.read("a.strex.views/ast.json").contains("at a.strex:2:3"));
}

#[test]
fn every_change_through_the_mount_shows_in_the_next_read() {
    let mount = Mount::new(&[]);
    print_statement(&mount.path("prog"), 1, "0");
    for round in 1..60 {
        let word = |n: u32| mount.path(format!("prog/1/exec/call/args/1/str/{n}"));
        fs::rename(word(round - 1), word(round)).unwrap();
        assert_eq!(mount.read("prog/result"), format!("{round}\n"));
        mount.write("a.strex", (round % 10).to_string());
        assert_eq!(mount.read("a.strex.result"), format!("{}\n", round % 10));
    }
    fs::rename(mount.path("prog"), mount.path("old")).unwrap();
    print_statement(&mount.path("prog"), 1, "new");
    assert_eq!(
        (mount.read("prog/result"), mount.read("old/result")),
        ("new\n".into(), "59\n".into())
    );
}

#[test]
fn a_change_by_a_hard_link_from_outside_shows() {
    let mount = Mount::new(&[]);
    mount.write("a.strex", "1");
    fs::hard_link(mount.behind("a.strex"), mount.scratch.path("outside")).unwrap();
    assert_eq!(mount.read("a.strex.result"), "1\n");
    mount.scratch.write("outside", "22");
    assert_eq!(mount.read("a.strex.result"), "22\n");
}

#[test]
fn one_open_sees_one_snapshot() {
    let mount = Mount::new(&[]);
    mount.write("a.strex", "123456");
    let mut first = File::open(mount.path("a.strex.result")).unwrap();
    assert_eq!(first.metadata().unwrap().len(), 7);
    mount.write("a.strex", "7");
    let second = File::open(mount.path("a.strex.result")).unwrap();
    assert_eq!(second.metadata().unwrap().len(), 2);
    fs::remove_file(mount.path("a.strex")).unwrap();
    let mut text = String::new();
    first.read_to_string(&mut text).unwrap();
    assert_eq!(text, "123456\n");
}

#[test]
fn chance_is_never_cached_unless_it_is_seeded() {
    let random = "mkdir -p dice/1/exec/call/{fn/var/print,args/1/call/fn/call/{fn/var/access,args/{1/var/math,2/str/random}}}";
    for (args, is_same) in [(&[][..], false), (&["--seed", "7"][..], true)] {
        let mount = Mount::new(args);
        mount.bash(random).ok();
        let (first, second) = (mount.read("dice/result"), mount.read("dice/result"));
        assert!(first.trim().parse::<f64>().is_ok(), "{first}");
        assert_eq!(first == second, is_same);
    }
}

#[test]
fn a_file_named_input_is_the_standard_input() {
    let mount = Mount::new(&[]);
    mount.bash("mkdir -p echo/1/exec/call/{fn/var/print,args/1/call/fn/var/input}").ok();
    assert_eq!(mount.read("echo/result"), "undefined\n");
    mount.write("echo/input", "first\r\nsecond\r\n");
    assert_eq!(mount.read("echo/result"), "first\n");
    fs::write(mount.behind("echo/input"), "behind").unwrap();
    assert_eq!(mount.read("echo/result"), "behind\n");
}

#[test]
fn a_limit_ends_the_run_keeps_its_output_and_spares_the_mount() {
    let mount = Mount::new(&["--timeout", "0.5"]);
    endless(&mount.path("loop"));
    let result = mount.read("loop/result");
    assert!(result.starts_with("started\nerror:") && result.contains("--timeout"), "{result}");

    let mount = Mount::new(&["--memory", "64M", "--timeout", "60"]);
    let script = "
        mkdir -p {hog,flood}/{1/var/{name/s,value/str/$(printf %0250d 1)},3/while/condition/bool/yes}
        mkdir -p hog/3/while/commands/1/var/{name/s,value/call/{fn/var/concat,args/{1,2}/var/s}}
        mkdir -p hog/3/while/commands/2/exec/call/{fn/var/parseInt,args/1/var/s}
        mkdir -p flood/3/while/commands/1/exec/call/{fn/var/print,args/{1..30}/var/s}
        mkdir -p deep/{1/var/{name/f,value/fn/commands/1/exec/call/fn/var/f},2/exec/call/fn/var/f}";
    mount.scratch.bash(&format!("cd src; {script}")).ok();
    eventually("they show", || mount.path("deep/result").exists().then_some(()));
    assert!(mount.read("hog/result").contains("memory limit of 64 MiB"));
    assert!(mount.read("deep/result").contains("call depth limit"));
    let flood = mount.read("flood/result");
    assert!(flood.starts_with("000") && flood[16 << 20..].contains("output limit of 16 MiB"));
}

#[test]
fn stored_variables_are_kept_by_reads_and_not_by_background_runs() {
    let mount = Mount::new(&[]);
    mount.write("use.db", "print(kept)!\n");
    assert_eq!(mount.read("use.db.result"), "kept\n");
    mount.write("keep.db", "const const const kept = 5!\nprint(kept)!\n");
    crate::await_output(&mount, "keep.db.views", "5\n");
    assert_eq!(mount.read("use.db.result"), "kept\n");
    assert_eq!(mount.read("keep.db.result"), "5\n");
    assert_eq!(mount.read("use.db.result"), "5\n");
    mount.scratch.esofs(&["forget", "kept"]).ok();
    assert_eq!(mount.read("use.db.result"), "kept\n");
}

#[test]
fn the_files_beside_main_are_part_of_its_program() {
    let mount = Mount::new(&[]);
    mount.write("app/main.db", "print(\"main\")!\n");
    mount.write("app/b.db", "print(\"b\")!\n");
    assert_eq!(mount.read("app/result"), "b\nmain\n");
    mount.write("app/a.db", "print(\"a\")!\n");
    crate::await_output(&mount, "app/.views", "a\nb\nmain\n");
    assert_eq!(mount.read("app/a.db.result"), "a\n");
}

#[test]
fn a_result_is_gone_as_soon_as_its_program_is() {
    use rustix::fs::{Access, access};
    use std::io::ErrorKind::NotFound;

    let mount = Mount::new(&[]);
    let result = mount.path("d/result");
    let orphan = || {
        mount.write("d/main.strex", "5");
        assert!(result.is_file());
        fs::remove_file(mount.path("d/main.strex")).unwrap();
        &result
    };
    assert_eq!(fs::read(orphan()).unwrap_err().kind(), NotFound);
    assert_eq!(fs::metadata(orphan()).unwrap_err().kind(), NotFound);
    assert_eq!(access(orphan(), Access::EXISTS).unwrap_err().kind(), NotFound);
    fs::create_dir(orphan()).unwrap();
    fs::remove_dir(&result).unwrap();
    fs::write(orphan(), "mine").unwrap();
    assert_eq!(mount.read("d/result"), "mine");
}

#[test]
fn a_result_whose_name_no_disk_could_hold_opens_but_is_not_copied() {
    let mount = Mount::new(&[]);
    let name = format!("d/{}.strex", "x".repeat(249));
    mount.write(&name, "5");
    assert_eq!(mount.read(&format!("{name}.result")), "5\n");
    assert_eq!(mount.bash("cp -r d copy; cat copy/result").ok(), "5\n");
}
