//! Several users on one mount. Only root can act as another user, so these run only when asked
//! for: `cargo test --workspace --test mount -- --ignored`, as root.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;

use crate::support::{ESOFS, Mount, Ran, Scratch, print_statement};

const GUEST: u32 = 65534;

/// A folder that others can enter.
fn shared_scratch() -> Scratch {
    assert!(rustix::process::geteuid().is_root(), "this test needs root");
    let scratch = Scratch::new();
    scratch.bash("mkdir mnt; chmod 755 . mnt").ok();
    scratch
}

fn as_guest(scratch: &Scratch, script: &str) -> Ran {
    Ran::of(scratch.command("/bin/bash").args(["-euc", script]).uid(GUEST).gid(GUEST))
}

#[track_caller]
fn is_denied(mount: &Mount, script: &str) {
    let ran = as_guest(&mount.scratch, &format!("cd mnt; {script}"));
    assert!(ran.stderr.contains("Permission denied") && ran.stdout.is_empty(), "{script}: {ran:?}");
}

#[test]
#[ignore = "needs root"]
fn another_user_is_kept_out() {
    let scratch = shared_scratch();
    scratch.write("mnt/a.strex", "1");
    is_denied(&scratch.mount(&[]), "cat a.strex.result");
}

#[test]
#[ignore = "needs root"]
fn an_ordinary_user_mounts_through_fusermount3() {
    let scratch = shared_scratch();
    fs::copy(ESOFS, scratch.path("esofs")).unwrap();
    scratch.bash(&format!("chown {GUEST} . mnt")).ok();
    // A private /dev, as some containers leave the real /dev/fuse to root alone.
    let script = format!(
        "mkdir dev; mount -t tmpfs none dev; mknod -m 666 dev/fuse c 10 229; mknod -m 666 dev/null c 1 3
         mount --move dev /dev
         setpriv --reuid {GUEST} --regid {GUEST} --clear-groups bash -euc '
            ./esofs mount mnt; echo 2 + 2 > mnt/a.strex; cat mnt/a.strex.result
            chmod 0 mnt/a.strex; grep -c \"permission denied\" mnt/a.strex.result
            ./esofs unmount mnt; ls mnt
            FUSERMOUNT_PATH=/missing ./esofs mount mnt 2>&1 | grep -c \"install the fuse3\"'"
    );
    let ran = Ran::of(scratch.command("unshare").args(["--mount", "bash", "-euc", &script]));
    assert_eq!(ran.ok(), "4\n1\na.strex\n1\n");
}

#[test]
#[ignore = "needs root"]
fn with_allow_other_the_modes_decide() {
    let scratch = shared_scratch();
    let mount = scratch.mount(&["--allow-other"]);
    for program in ["open", "deep", "fed"] {
        print_statement(&mount.path(program), 1, program);
    }
    let setup = "echo 7 > secret.strex; mkdir box; echo 8 > box/main.strex; touch fed/input
        chmod -R go=rX [bdfo]*[xpdn]; chmod 600 secret.strex box/main.strex fed/input
        chmod 700 deep/1/exec/call/args; cat */result *.result";
    mount.bash(setup).ok();
    assert_eq!(
        as_guest(&mount.scratch, "cat mnt/open/result mnt/dev/machine/pump").ok(),
        "open\n0\n"
    );
    for path in
        ["secret.strex.result", "box/result", "deep/result", "fed/result", "dev/machine/log"]
    {
        is_denied(&mount, &format!("cat {path}"));
    }
    mount.bash("mkdir -m 700 private; echo 9 > private/a.strex; chmod 644 private/*").ok();
    for path in ["secret.strex", "box", "deep", "private/a.strex"] {
        is_denied(&mount, &format!("cat dev/views/{path}/result"));
    }
    is_denied(&mount, "ls dev/views/private");
    assert_eq!(as_guest(&mount.scratch, "cat mnt/dev/views/open/result").ok(), "open\n");
    for views in ["secret.strex.views", "box/.views", "deep/.views", "dev/views/deep"] {
        for view in ["ast.json", "status.json", "watch"] {
            is_denied(&mount, &format!("head -c 1 {views}/{view}"));
        }
    }
    for node in ["pump", "ctl", "run"] {
        is_denied(&mount, &format!("echo 1 > dev/machine/{node}"));
    }
    is_denied(&mount, "echo x > open/result");
    is_denied(&mount, "mkdir open/2");

    mount.bash("chmod 755 deep/1/exec/call/args; mkdir -m 1777 shared").ok();
    let script =
        "cd mnt; cat deep/result; mkdir shared/d; echo 3 > shared/d/a.strex; cat shared/d/result";
    assert_eq!(as_guest(&mount.scratch, script).ok(), "deep\n3\n");
    let made = mount.path("shared/d/a.strex").metadata().unwrap();
    assert_eq!((made.uid(), made.gid()), (GUEST, GUEST));
}

#[test]
#[ignore = "needs root"]
fn a_guest_neither_sees_nor_changes_stored_variables() {
    let scratch = shared_scratch();
    let mount = scratch.mount(&["--allow-other"]);
    let setup = "echo 'const const const pin = 1234!' > ../keep.db; esofs run ../keep.db
        echo 'print(pin)!' > peek.db; echo 'const const const planted = 1!' > plant.db
        chmod 644 *.db; cat peek.db.result";
    assert_eq!(mount.bash(setup).ok(), "1234\n");
    is_denied(&mount, "cat peek.db.views/status.json");
    assert_eq!(
        as_guest(&mount.scratch, "cat mnt/peek.db.result mnt/plant.db.result").ok(),
        "pin\n"
    );
    assert_eq!(mount.read("peek.db.result"), "1234\n");
    assert!(!mount.scratch.bash("cat state/variables.json").ok().contains("planted"));
}

#[test]
#[ignore = "needs root"]
fn access_lists_decide_who_reads_a_result() {
    let mount = shared_scratch().mount(&["--allow-other"]);
    for program in ["granted", "barred"] {
        print_statement(&mount.path(program), 1, program);
    }
    let setup = format!(
        "echo 1 > a.strex; echo 2 > b.strex; chmod -R go= a.strex granted; chmod -R go=rX b.strex barred
        setfacl -R -m u:{GUEST}:rX a.strex granted; setfacl -m u:{GUEST}:- b.strex barred/1/exec"
    );
    mount.bash(&setup).ok();
    let script =
        "cd mnt; cat a.strex a.strex.result granted/result; grep -c ok a.strex.views/status.json";
    assert_eq!(as_guest(&mount.scratch, script).ok(), "1\n1\ngranted\n1\n");
    mount.bash("setfacl -b granted/1/exec/call").ok();
    for path in
        ["b.strex", "b.strex.result", "barred/result", "barred/.views/outline", "granted/result"]
    {
        is_denied(&mount, &format!("cat {path}"));
    }
}

#[test]
#[ignore = "needs root"]
fn no_worker_serves_two_users() {
    let scratch = shared_scratch();
    scratch.bash("echo 1 > mnt/a.strex; echo 2 > mnt/b.strex; chmod 644 mnt/*").ok();
    let mount = scratch.mount(&["--allow-other", "--workers", "1"]);
    assert_eq!(mount.read("a.strex.result"), "1\n");
    let [owners] = mount.workers()[..] else { panic!("{:?}", mount.workers()) };
    assert_eq!(as_guest(&mount.scratch, "cat mnt/b.strex.result").ok(), "2\n");
    let is_replaced = || matches!(mount.workers()[..], [guests] if guests != owners);
    crate::support::eventually("the guest has its own", || is_replaced().then_some(()));
}
