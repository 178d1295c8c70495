//! Everyday tools on programs. `tests/run` installs them.

use crate::support::{Mount, eventually, print_statement};

/// `work` holds a Dirlang program, a folder with a main file, and two loose files.
fn workshop() -> Mount {
    let mount = Mount::new(&[]);
    print_statement(&mount.path("work/prog"), 1, "hi");
    mount.write("work/prog/1/exec/call/args/1/str/hi/.keep", "");
    mount.write("work/prog/1/exec/call/fn/var/print/.keep", "");
    mount.write("work/calc/main.strex", "1");
    mount.write("work/a.strex", "2");
    mount.write("work/b.strex", "3");
    mount
}

/// After `script`, the programs in `copy` must be alive, with no copy of a result among them.
#[track_caller]
fn copies_cleanly(script: &str) {
    let mount = workshop();
    let ran = mount.bash(script);
    assert_eq!((ran.status, ran.stderr.as_str()), (Some(0), ""));
    let change = "cd copy; mv prog/1/exec/call/args/1/str/{hi,new}; echo -n 8 > calc/main.strex
        echo -n 9 > a.strex; cat prog/result calc/result a.strex.result";
    assert_eq!(mount.bash(change).ok(), "new\n8\n9\n");
    let leftovers = || mount.scratch.bash("find src/copy -name '*result*'").ok();
    eventually("no copy is left on disk", || leftovers().is_empty().then_some(()));
}

#[test]
fn cp_copies_programs() {
    copies_cleanly("cp -r work copy; cp -a work/. copy");
    copies_cleanly("busybox cp -a work copy");
    copies_cleanly("python3 -c 'import shutil; shutil.copytree(\"work\", \"copy\")'");
}

#[test]
fn mv_moves_programs_within_the_mount_and_off_it() {
    copies_cleanly("mv work copy");
    copies_cleanly("mv work ../outside; test ! -e work; cp -r ../outside copy");
}

#[test]
fn tar_packs_and_unpacks_programs_in_any_order_and_over_themselves() {
    copies_cleanly("tar cf ../a.tar -C work .; mkdir copy; tar xf ../a.tar -C copy");
    copies_cleanly(
        "cat work/*result work/*/result; tar --sort=name -cf ../a.tar -C work .; mkdir copy
         tar xf ../a.tar -C copy; tar xf ../a.tar -C copy",
    );
}

#[test]
fn rsync_mirrors_programs_twice() {
    copies_cleanly("rsync -a work/ copy; rsync -aI --delete work/ copy");
    copies_cleanly("rsync -a work/ ../outside; rsync -a ../outside/ copy");
}

#[test]
fn git_commits_and_clones_programs() {
    copies_cleanly(
        "export GIT_CONFIG_GLOBAL=/dev/null; cd work; cat *result */result; git init -q -b main; git add -A
         git -c user.name=test -c user.email=test@example.org commit -qm all
         test -z \"$(git status --porcelain)\"; git clone -q . ../copy 2>/dev/null; git fsck --no-progress",
    );
}

#[test]
fn gio_copies_a_whole_result_and_trashes_a_program() {
    let mount = workshop();
    let script = "export GIO_USE_VFS=local HOME=$PWD/.. XDG_DATA_HOME=$PWD/../share
        gio copy work/prog/result ../copied; cat ../copied
        gio trash work/prog; ls work; ls .Trash-$UID/files/prog";
    let expected = "hi\na.strex\na.strex.result\nb.strex\nb.strex.result\ncalc\n1\n";
    assert_eq!(mount.bash(script).ok(), expected);
}

#[test]
fn searching_ends_and_removing_takes_one_pass() {
    let mount = workshop();
    assert_eq!(
        mount.bash("grep -rx hi .; grep -r idle dev/machine/").ok(),
        "./work/prog/result:hi\ndev/machine/state:idle\n"
    );
    mount.bash("cp -r work second; cp -r work third; echo mine > work/prog/result").ok();
    // With a terminal to ask on, `rm` would do so for any file that is not writable.
    let ran =
        mount.bash("rm -r ---presume-input-tty work; busybox rm -r second; find third -delete");
    assert_eq!((ran.status, ran.stderr.as_str()), (Some(0), ""));
    assert_eq!(mount.list(""), ["dev"]);
}

#[test]
fn a_backup_of_the_whole_mount_restores_without_touching_the_machine() {
    let mount = workshop();
    mount
        .bash(
            "tar cf ../all.tar .; tar xf ../all.tar; rsync -a . ../mirror; rsync -aI ../mirror/ .",
        )
        .ok();
    assert_eq!(
        mount.scratch.bash("find mirror/dev | sort").ok(),
        "mirror/dev\nmirror/dev/machine\nmirror/dev/views\n"
    );
    assert_eq!(mount.list("dev"), ["machine", "views"]);
    assert_eq!(mount.read("dev/machine/pump"), "0\n");
}

#[test]
fn saves_by_rename_show_again_and_again() {
    let mount = workshop();
    let script = "cd work/calc; for n in 2 4 6; do
            sed -i s/.*/$n/ main.strex; cat result
            vim -u NONE -i NONE -es -c 'set nocp backupcopy=no nofixeol' -c 's/$/+1/' -c wq main.strex
            cat main.strex.result
        done; ls -A";
    assert_eq!(mount.bash(script).ok(), "2\n3\n4\n5\n6\n7\nmain.strex\nresult\n");
}

#[test]
fn every_reader_gets_the_whole_of_a_result_that_grew_or_shrank() {
    let mount = Mount::new(&[]);
    let readers = [
        "cat $r | cat",
        "cat $r > ../out; cat ../out",
        "cat $r > out; cat out",
        "busybox cat $r | cat",
        "busybox cat $r > out; cat out",
        "less $r",
        "python3 -c 'import mmap, sys; f = open(sys.argv[1]); sys.stdout.buffer.write(mmap.mmap(f.fileno(), 0, mmap.MAP_PRIVATE))' $r",
        "cp $r out; cat out",
        "python3 -c 'import sys; print(open(sys.argv[1]).read(), end=\"\")' $r",
        "node -e 'process.stdout.write(require(\"fs\").readFileSync(process.argv[1]))' $r",
    ];
    for reader in readers {
        for lines in [5000, 1] {
            let line = "7".repeat(39) + "\n";
            mount.write("a.strex", format!("{line}\n").repeat(lines));
            let read = mount.bash(&format!("r=a.strex.result; {reader}")).ok();
            assert!(read == line.repeat(lines), "`{reader}` read {} bytes", read.len());
        }
    }
}

#[test]
fn busybox_reads_views_nodes_and_streams_into_a_pipe() {
    let mount = workshop();
    let script =
        "busybox cat work/prog/.views/outline | grep -c exec; busybox cat dev/machine/state | cat
        exec 3< <(exec busybox cat work/a.strex.views/watch); trap \"kill $!\" EXIT; head -n 1 <&3";
    assert_eq!(mount.bash(script).ok(), "1\nidle\n2\n");
}

#[test]
fn a_shell_reads_a_stream_line_by_line() {
    let mount = workshop();
    let script = "printf '1\\n\\n2' > a.strex; head -n 1 a.strex.views/watch
        { read first; read second; } < a.strex.views/watch; echo $first $second";
    let ran = mount.bash(script);
    assert_eq!((&*ran.stdout, &*ran.stderr), ("1\n1 2\n", ""));
}

#[test]
fn result_may_come_last_in_a_copy_or_a_removal() {
    let copy = "python3 -c 'import os, shutil
os.mkdir(\"copy\"); os.mkdir(\"copy/prog\"); shutil.copytree(\"work/prog/1\", \"copy/prog/1\")
text = open(\"work/prog/result\").read()
with open(\"copy/prog/result\", \"x\") as copy: copy.write(text)'
        cp -r work/calc work/*.strex* copy";
    copies_cleanly(copy);
    let mount = workshop();
    mount.bash("rm -r work/prog/*; rm work/calc/* work/*.*; rmdir work/prog work/calc work").ok();
}
