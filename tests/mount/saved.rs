//! The virtual name always wins, and nothing is hidden or lost.

use std::fs;

use crate::support::{Mount, eventually, list, print_statement};

fn mount_with_program() -> Mount {
    let mount = Mount::new(&[]);
    print_statement(&mount.path("prog"), 1, "hi");
    mount
}

#[test]
fn a_file_found_there_shows_as_saved_and_is_not_moved() {
    let mount = mount_with_program();
    fs::write(mount.behind("prog/result"), "mine").unwrap();
    assert_eq!(mount.list("prog"), ["1", "result", "result.saved"]);
    assert_eq!(
        (mount.read("prog/result"), mount.read("prog/result.saved")),
        ("hi\n".into(), "mine".into())
    );
    fs::write(mount.behind("prog/result.saved"), "also mine").unwrap();
    assert_eq!(mount.read("prog/result.saved"), "also mine");
    assert_eq!(mount.read("prog/result.saved.1"), "mine");
    assert_eq!(list(&mount.behind("prog")), ["1", "result", "result.saved"]);
    mount.bash("rm -r prog").ok();
}

#[test]
fn what_is_written_or_renamed_onto_it_is_all_kept() {
    let mount = mount_with_program();
    let script = "cd prog; touch result
        echo one > result; echo two > result; echo more >> result
        echo three > notes; cat notes >/dev/null; mv notes result; grep . result*";
    let expected = "result:hi\nresult.saved:three\nresult.saved.1:one\nresult.saved.2:two\nresult.saved.2:more\n";
    assert_eq!(mount.bash(script).ok(), expected);
}

#[test]
fn a_file_gives_way_when_its_folder_becomes_a_program_and_comes_back() {
    let mount = Mount::new(&[]);
    mount.write("d/result", "mine");
    assert_eq!(mount.read("d/result"), "mine");
    mount.write("d/main.strex", "5");
    assert_eq!(
        (mount.read("d/result"), mount.read("d/result.saved")),
        ("5\n".into(), "mine".into())
    );
    fs::remove_file(mount.path("d/main.strex")).unwrap();
    assert_eq!(mount.read("d/result"), "mine");
}

#[test]
fn a_copy_of_the_output_is_dropped_and_displaces_nothing() {
    let mount = mount_with_program();
    mount.bash("cd prog; cp result ../copy; echo mine > result; cp ../copy result; cp result result.kept").ok();
    eventually("the copy goes", || {
        (mount.list("prog") == ["1", "result", "result.kept", "result.saved"]).then_some(())
    });
    mount.bash("mv copy prog/result").ok();
    assert_eq!(mount.read("prog/result.saved"), "mine\n");
    assert_eq!(list(&mount.behind("prog")), ["1", "result", "result.kept"]);
}

#[test]
fn unlinking_it_does_nothing_and_moving_it_makes_a_copy() {
    let mount = mount_with_program();
    fs::remove_file(mount.path("prog/result")).unwrap();
    assert_eq!(mount.read("prog/result"), "hi\n");
    assert_eq!(mount.bash("mv prog/result out; cat out prog/result").ok(), "hi\nhi\n");
}

#[test]
fn a_real_folder_of_views_is_not_hidden() {
    let mount = mount_with_program();
    crate::support::write(&mount.behind("prog/.views/mine"), "x");
    assert_eq!(mount.list("prog"), [".views.saved", "1", "result"]);
    assert_eq!(mount.read("prog/.views.saved/mine"), "x");
}

#[test]
fn a_file_that_is_still_being_written_is_no_copy() {
    let mount = mount_with_program();
    mount.bash("exec 3> draft; cat prog/result >&3; mv draft prog/result; echo more >&3").ok();
    assert_eq!(mount.read("prog/result.saved"), "hi\nmore\n");
}

#[test]
fn a_displaced_file_keeps_its_name_when_an_earlier_one_is_freed() {
    let mount = mount_with_program();
    let editors_saves = ["mv result.saved ../backup", "rm result.saved"];
    for free_the_name in editors_saves {
        let script = format!(
            "cd prog; echo old > result.saved; echo mine > result
            {free_the_name}; echo new > result.saved
            grep . result.*; rm result.saved result.saved.1"
        );
        assert_eq!(mount.bash(&script).ok(), "result.saved:new\nresult.saved.1:mine\n");
    }
}

#[test]
fn a_write_is_kept_when_another_writer_closes_or_the_program_goes() {
    let mount = mount_with_program();
    let script = "cd prog; cat result; exec 3>> result 4>> result
        printf h >&3; echo i >&4; exec 4>&-; ls > /dev/null; echo more >&3; cat result.saved";
    assert_eq!(mount.bash(script).ok(), "hi\nhi\nmore\n");
    let script = "mkdir d; cd d; touch a.strex; exec 3> result; rm a.strex; echo late >&3; cat *";
    assert_eq!(mount.bash(script).ok(), "late\n");
}

#[test]
fn a_private_file_moved_onto_it_from_elsewhere_stays_private() {
    let mount = mount_with_program();
    let script = "echo secret > ../notes; chmod 600 ../notes; mv ../notes prog/result
        cat prog/result.saved; stat -c %a prog/result.saved";
    assert_eq!(mount.bash(script).ok(), "secret\n600\n");
}

/// What the files in `rescued/` hold, sorted.
fn rescued(mount: &Mount) -> String {
    mount.scratch.bash("find state -path '*/rescued/*' -exec cat {} + | sort").ok()
}

#[test]
fn the_output_of_another_program_is_kept() {
    let mount = mount_with_program();
    let script = r"cat prog/result; mkdir database other edited
        for folder in *e/ other/ edited/; do echo hi > $folder/result; done
        printf 'SQLite format 3\0\20\0\1' > database/app.db; echo 1 > other/a.strex
        echo 'print(1)!' > edited/a.db; ls edited; echo 'print(hi)!' > edited/a.db
        cat database/result other/result.saved edited/result edited/result.saved";
    let expected = "hi\na.db\na.db.result\nresult\nresult.saved\nhi\nhi\nhi\nhi\n";
    assert_eq!(mount.bash(script).ok(), expected);
}

#[test]
fn a_restore_leaves_no_litter_on_a_mount_that_never_ran_it() {
    let first = mount_with_program();
    first.write("prog/1/exec/call/args/1/str/hi/.keep", "");
    first.write("prog/1/exec/call/fn/var/print/.keep", "");
    first.write("calc/a.strex", "6 * 7");
    let backup = first.scratch.path("backup").display().to_string();
    first
        .bash(&format!(
            "mkdir {backup}; cp -r prog calc {backup}; zip -qr {backup}/a.zip prog calc"
        ))
        .ok();
    let mut mount = Mount::new(&[]);
    let script = format!(
        "export GIT_CONFIG_GLOBAL=/dev/null; cp -r {backup} copied; unzip -q {backup}/a.zip -d unzipped
        (cd {backup}; git init -qb main; git add prog calc; git -c user.name=test -c user.email=test@example.org commit -qm all)
        git clone -q {backup} cloned 2>/dev/null; mkdir empty; touch empty/result; echo 1 > empty/a.strex
        cd ..; esofs unmount mnt; find src state -name '*result*'"
    );
    assert_eq!(mount.bash(&script).ok(), "");
    assert!(mount.server.wait().success());
}

#[test]
fn a_file_that_matched_only_a_part_of_its_program_is_rescued() {
    let mount = Mount::new(&[]);
    mount.write("prog/result", "one\n");
    print_statement(&mount.path("prog"), 1, "one");
    assert_eq!(mount.list("prog"), ["1", "result"]);
    print_statement(&mount.path("prog"), 2, "two");
    assert_eq!(rescued(&mount), "one\n");
}

#[test]
fn the_same_bytes_are_saved_once() {
    let mount = mount_with_program();
    let script = "mkdir ../own; echo mine > ../own/result
        for round in 1 2 3; do rsync -a ../own/ prog; echo other > prog/result; done; cat prog/result.*";
    assert_eq!(mount.bash(script).ok(), "other\nmine\n");
}

#[test]
fn a_displaced_file_is_rescued_before_it_is_overwritten_or_removed() {
    let mount = mount_with_program();
    let script = "cd prog; displace() { echo $1 > ../../src/prog/result; }
        displace a; echo new > result.saved
        displace b; echo -n B 1<> result.saved
        displace c; truncate -s 1 result.saved
        displace d; echo new > ../draft; mv ../draft result.saved
        displace e; echo appended >> result.saved; mv result.saved ../kept; rm ../kept
        displace f; rm result.saved
        displace g; echo h > result; rsync -a --delete-after --exclude /1 $(mktemp -dp ../..)/ .
        mkdir ../../src/prog/result; echo i > result.saved/inner; rm -r result.saved
        displace j; rm -r *; ls";
    assert_eq!(mount.bash(script).ok(), "");
    assert_eq!(rescued(&mount), "a\nb\nc\nd\nf\ng\nh\ni\nj\n");
    let folder = mount.scratch.path("state/rescued");
    assert_eq!(mount.log().matches(folder.to_str().unwrap()).count(), 9, "{}", mount.log());
}

#[test]
fn what_cannot_be_rescued_is_refused() {
    let mount = mount_with_program();
    mount.scratch.write("state/rescued", "in the way");
    mount.bash("echo mine > prog/result; echo new > draft").ok();
    for script in ["rm prog/result.saved", "echo > prog/result.saved", "mv draft prog/result.saved"]
    {
        mount.bash(script).failed(1);
        assert_eq!(mount.read("prog/result.saved"), "mine\n");
    }
    assert!(mount.log().contains("refused to change prog/result"), "{}", mount.log());
}

#[test]
fn a_copy_onto_it_keeps_its_mode_and_time() {
    let mount = mount_with_program();
    let script = "echo secret > ../notes; chmod 600 ../notes; touch -d @5 ../notes
        cp -p ../notes prog/result; stat -c '%a %Y' prog/result.saved";
    assert_eq!(mount.bash(script).ok(), "600 5\n");
}

#[test]
fn a_match_that_may_be_by_chance_is_rescued() {
    let mount = Mount::new(&[]);
    let script =
        "mkdir early second added; echo 1 > early/result; sleep 0.7; echo 1 > early/a.strex
        echo 2 > second/a.strex; echo 2 > second/result; ls early second; echo 5 > second/b.strex
        echo 3 > added/a.strex; echo 3 > added/result; ls added; echo more >> added/result";
    mount.bash(script).ok();
    assert_eq!(rescued(&mount), "1\n2\n3\n");
}

#[test]
fn what_is_appended_is_never_a_copy() {
    let mount = mount_with_program();
    let script =
        "cd prog; for line in hi more; do echo $line >> result; ls > /dev/null; done; cat result.*";
    assert_eq!(mount.bash(script).ok(), "hi\nmore\n");
}

#[test]
fn a_write_to_it_is_as_private_as_its_writer_or_the_file_before_it() {
    let mount = mount_with_program();
    let script =
        "cd prog; (umask 077; echo a > result); umask 0; echo b > result; stat -c %a result.*";
    assert_eq!(mount.bash(script).ok(), "600\n600\n");
}

#[test]
fn a_numbered_folder_beside_an_own_result_is_no_program() {
    let mount = Mount::new(&[]);
    let script =
        "mkdir runs; echo mine > runs/result; mkdir runs/01; mv runs/result final; cat final";
    assert_eq!(mount.bash(script).ok(), "mine\n");
}
