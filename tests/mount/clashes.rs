//! Tools that meet a virtual name succeed, or fail at once, whatever `/proc` shows of them.

use crate::sight::Sight;
use crate::support::{Scratch, print_statement};

#[track_caller]
fn prints_in_any_sight(script: &str, expected: &str) {
    for sight in Sight::ALL {
        let scratch = Scratch::new();
        print_statement(&scratch.path("given/prog"), 1, "hi");
        scratch.write("given/d/a.strex", "1");
        crate::endless(&scratch.path("src/loop"));
        assert_eq!(sight.run(&scratch, script), expected, "{sight:?}");
    }
}

#[test]
fn tar_by_any_name_unpacks_a_file_or_a_folder_named_result() {
    let script =
        "mkdir given/d/result; echo table > given/d/result/a.csv; echo mine > given/prog/result
        tar cf a.tar --sort=name -C given d prog
        for tar in tar other; do
            timeout 20 $tar xf a.tar -C mnt; cat mnt/d/result.saved/a.csv mnt/prog/result.saved
            rm -r src/d src/prog; sleep 0.1
        done
        busybox tar xof a.tar -C mnt prog d/a.strex; cat mnt/prog/result.saved";
    prints_in_any_sight(script, "table\nmine\ntable\nmine\nmine\n");
}

#[test]
fn an_archive_that_cannot_be_unpacked_fails_at_once() {
    let script = "mkdir -p given/d/.views given/dev/.machine; touch given/d/.views/watch given/dev/.machine/pump
        for path in d/.views/watch dev/.machine/pump; do
            tar cf a.tar -C given d/a.strex $path; timeout 20 other xf a.tar -C mnt 2> /dev/null || echo $?
        done
        tar cf a.tar -C given --transform s/.views.watch/.views/ d/.views/watch
        timeout 20 other xf a.tar -C mnt; ls -A src/d";
    prints_in_any_sight(script, "2\n2\n.views\na.strex\n");
}

#[test]
fn a_virtual_name_can_be_unlinked_and_then_created() {
    let script = "cp -r given/* mnt; cd mnt; python3 -c '
import os
os.unlink(\"prog/result\")
with open(\"prog/result\", \"x\") as file: file.write(\"mine\")
os.unlink(\"d/result\"); os.mkdir(\"d/result\")
os.unlink(\"d/a.strex.result\"); os.symlink(\"there\", \"d/a.strex.result\")'
        cat prog/result prog/result.saved; test -d d/result.saved; readlink d/a.strex.result.saved";
    prints_in_any_sight(script, "hi\nminethere\n");
}

#[test]
fn a_listed_result_can_be_removed_after_its_program() {
    let script = "echo mine > given/d/result
        one_by_one() { for name in \"$@\"; do rm $name; done; }
        unlink() { perl -e 'unlink or die qq($_: $!) for @ARGV' \"$@\"; }
        for rm in rm 'busybox rm' unlink one_by_one; do
            cp -r given/d src; sleep 0.1; (cd mnt/d; $rm *); rmdir mnt/d
        done
        cp -r given/prog mnt; (cd mnt/prog; busybox rm -r *; echo new > result; cat *)";
    prints_in_any_sight(script, "new\n");
}

#[test]
fn all_that_a_folder_lists_can_be_moved() {
    let script = "echo mine > given/d/result; cp -r given/* src; cd mnt
        for name in d prog; do mkdir new-$name; mv $name/* new-$name; rmdir $name; cat new-$name/result*; done";
    prints_in_any_sight(script, "1\nmine\nhi\n");
}

#[test]
fn a_killed_reader_is_freed_and_a_patient_one_is_served() {
    let script = "cat mnt/loop/result > patient & patient=$!
        cat mnt/loop/result & first=$!
        cat mnt/loop/.views/watch & second=$!
        sleep 1.5; kill -9 $first $second; wait $first $second || echo $?
        sleep 1; rm -r src/loop/2/while/condition/bool/yes; wait $patient; cat patient";
    prints_in_any_sight(script, "137\nstarted\n");
}
