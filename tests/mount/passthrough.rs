//! Real files behave as they do in a plain folder. `reference` covers the common operations.

use std::fs::{self, File};
use std::io::{Read, Seek, Write};
use std::os::unix::fs::MetadataExt;

use rustix::fs::{Mode, OFlags, RenameFlags, XattrFlags, mkdirat, openat};

use crate::support::{Mount, eventually, print_statement};

#[test]
fn inode_numbers_follow_the_file() {
    let mount = Mount::new(&[]);
    mount.write("a", "x");
    let number = |path| mount.path(path).metadata().unwrap().ino();
    let first = number("a");
    mount.bash("mkdir d; mv a d/b; ln d/b c; mv d e").ok();
    assert_eq!((number("e/b"), number("c")), (first, first));
    assert_eq!(first as u32, mount.behind("c").metadata().unwrap().ino() as u32);
}

#[test]
fn an_open_file_outlives_its_name() {
    let mount = Mount::new(&[]);
    let mut file = File::create_new(mount.path("a")).unwrap();
    fs::remove_file(mount.path("a")).unwrap();
    file.write_all(b"still here").unwrap();
    file.set_len(5).unwrap();
    file.sync_all().unwrap();
    file.rewind().unwrap();
    let mut text = String::new();
    file.read_to_string(&mut text).unwrap();
    assert_eq!((text.as_str(), file.metadata().unwrap().nlink()), ("still", 0));
}

#[test]
fn times_special_files_and_extended_attributes_pass_through() {
    let mount = Mount::new(&[]);
    mount.bash("touch -d '1960-01-02 03:04:05.678 UTC' old; mkfifo pipe; ln -s old link; touch -h -d @5 link").ok();
    let described = "TZ=UTC stat -c '%F %y' old link; stat -c %F pipe; stat -f -c '%b %S' .";
    let shown = mount.bash(described).ok();
    assert!(shown.contains("1960-01-02 03:04:05.678000000") && shown.contains("fifo"), "{shown}");
    assert_eq!(shown, mount.scratch.bash(&format!("cd src; {described}")).ok());

    let set = |path| rustix::fs::setxattr(path, "user.tag", b"blue", XattrFlags::empty());
    mount.write("other", "");
    assert_eq!(set(mount.path("old")), set(mount.behind("other")));
    let get = |path| {
        let mut value = [0; 4];
        rustix::fs::getxattr(path, "user.tag", &mut value).map(|_| value)
    };
    assert_eq!(get(mount.behind("old")), get(mount.path("other")));
}

#[test]
fn two_names_can_be_exchanged() {
    let mount = Mount::new(&[]);
    mount.write("a/file", "in a");
    mount.write("b", "b");
    let (cwd, a, b) = (rustix::fs::CWD, mount.path("a"), mount.path("b"));
    rustix::fs::renameat_with(cwd, a, cwd, b, RenameFlags::EXCHANGE).unwrap();
    assert_eq!((mount.read("b/file"), mount.read("a")), ("in a".into(), "b".into()));
}

#[test]
fn a_program_deeper_than_path_max_runs_and_stays_fresh() {
    let mount = Mount::new(&[]);
    let descend = |root: std::path::PathBuf, names: &[&str]| {
        names.iter().fold(File::open(root).unwrap().into(), |dir: std::os::fd::OwnedFd, name| {
            let _ = mkdirat(&dir, *name, Mode::RWXU);
            openat(&dir, *name, OFlags::DIRECTORY, Mode::empty()).unwrap()
        })
    };
    let long = format!("1 {}", "x".repeat(200));
    let mut names = vec!["1", "exec", "call", "args", "1"];
    names.extend(["call", "args", &long].repeat(25));
    print_statement(&mount.path("deep"), 1, "unused");
    fs::remove_dir_all(mount.path("deep/1/exec/call/args")).unwrap();
    for call in (5..names.len()).step_by(3) {
        descend(mount.path("deep"), &[&names[..=call], &["fn", "var", "concat"]].concat());
    }
    names.push("str");
    descend(mount.path("deep"), &[&names[..], &["far"]].concat());
    assert_eq!(mount.read("deep/result"), "far\n");
    let bottom = descend(mount.behind("deep"), &names);
    rustix::fs::renameat(&bottom, "far", &bottom, "changed").unwrap();
    crate::await_output(&mount, "deep/.views", "changed\n");
    mount.bash("rm -r deep").ok();
}

#[test]
fn changes_behind_the_mount_show() {
    let mount = Mount::new(&[]);
    mount.write("d/a", "before");
    assert_eq!(mount.read("d/a"), "before");
    mount.scratch.bash("cd src; mv d old; mkdir d; echo -n 'and after' > d/a").ok();
    eventually("it shows", || (mount.read("d/a") == "and after").then_some(()));
    assert_eq!(mount.read("old/a"), "before");
}

#[test]
fn a_real_dev_folder_still_shows() {
    let mount = Mount::new(&[]);
    assert_eq!(mount.list("dev"), ["machine", "views"]);
    assert!(!mount.behind("dev").exists());
    mount.write("dev/notes", "mine");
    fs::write(mount.behind("dev/machine"), "real").unwrap();
    assert_eq!(mount.list("dev"), ["machine", "machine.saved", "notes", "views"]);
    assert_eq!(mount.read("dev/machine.saved"), "real");
    assert_eq!(mount.read("dev/machine/state"), "idle\n");
    mount.bash("rm -r dev").ok();
    assert!(!mount.behind("dev").exists());
}

#[test]
fn no_link_leads_the_server_out_of_its_folder() {
    let mount = Mount::new(&[]);
    mount.scratch.write("outside/secret.strex", "4242");
    mount.scratch.write("outside/secret.beans", "DEF secret4242\n");
    print_statement(&mount.scratch.path("outside/prog"), 1, "4242");
    let script = "
        ln -s ../outside/secret.strex a.strex
        ln -s ../outside out
        mkdir -p echo/1/exec/call/{fn/var/print,args/1/call/fn/var/input} linked/1/exec
        ln -s ../../outside/secret.strex echo/input
        ln -s ../../outside/prog/1 linked/2
        for path in out/secret.beans ../outside/secret.beans; do
            if echo $path > dev/machine/run; then exit 1; fi
        done
        cat echo/result linked/result dev/machine/log";
    let shown = mount.bash(script).ok();
    assert!(!shown.contains("4242") && shown.contains("symbolic link"), "{shown}");
    assert!(!mount.path("a.strex.result").exists());

    // A folder that the kernel already holds is swapped for a link.
    fs::create_dir(mount.path("held")).unwrap();
    let held = File::open(mount.path("held")).unwrap();
    mount.scratch.bash("rmdir src/held; ln -s ../outside src/held").ok();
    assert!(openat(&held, "secret.strex", OFlags::RDONLY, Mode::empty()).is_err());
    assert!(mkdirat(&held, "planted", Mode::RWXU).is_err());

    std::os::unix::fs::symlink("../../outside/secret.strex", mount.behind("echo/result")).unwrap();
    mount.bash("echo overwritten >> echo/result").ok();
    assert_eq!(fs::read_to_string(mount.scratch.path("outside/secret.strex")).unwrap(), "4242");
}

#[test]
fn new_files_follow_their_makers_umask_alone() {
    let script = "(umask 077; esofs mount mnt); cd mnt; umask 002; touch f; mkdir d; mkfifo p; stat -c %a f d p";
    assert_eq!(crate::support::Scratch::new().bash(script).ok(), "664\n775\n664\n");
}

#[test]
fn a_file_can_be_made_with_no_name_and_given_one() {
    use rustix::fs::{AtFlags, CWD, linkat};
    use std::os::fd::AsRawFd;

    let mount = Mount::new(&[]);
    let flags = OFlags::TMPFILE | OFlags::RDWR;
    let mut file = File::from(rustix::fs::open(mount.path(""), flags, Mode::RUSR).unwrap());
    file.write_all(b"1 + 1").unwrap();
    assert_eq!((file.metadata().unwrap().nlink(), mount.list("")), (0, vec!["dev".to_owned()]));
    let unnamed = format!("/proc/self/fd/{}", file.as_raw_fd());
    linkat(CWD, unnamed, CWD, mount.path("a.strex"), AtFlags::SYMLINK_FOLLOW).unwrap();
    assert_eq!(mount.read("a.strex.result"), "2\n");
    assert_eq!(mount.behind("a.strex").metadata().unwrap().mode(), 0o100400);
}

#[test]
fn access_lists_are_copied_and_inherited() {
    let mount = Mount::new(&[]);
    let script = "umask 077; mkdir -p given/d; echo 1 > given/d/a.strex
        setfacl -m u:1234:r given/d/a.strex; setfacl -m d:g:1234:rwx,d:o::r given/d
        cp -a given mnt/copied; rsync -aA given/ mnt/synced; cp -a mnt/copied mnt/again
        for side in given mnt/copied mnt/synced mnt/again; do
            (cd $side; touch d/new; mkdir d/sub; getfacl -n d d/{a.strex,new,sub} | md5sum)
        done | uniq | wc -l; getfacl -n src/again/d/new | grep -c 1234";
    assert_eq!(mount.scratch.bash(script).ok(), "1\n1\n");
}

#[test]
fn a_folder_that_can_only_be_read_lists() {
    let script = "mkdir -p src/d/sub; touch src/d/a.strex; chmod 400 src/d; trap 'chmod 700 src/d' EXIT
        plain='setpriv --bounding-set -dac_override,-dac_read_search'
        $plain esofs mount mnt --source src; $plain ls mnt/d; $plain stat mnt/d/sub 2>&1 | grep -o denied
        esofs unmount mnt";
    let said = crate::lifecycle::in_namespace(&crate::support::Scratch::new(), script);
    assert_eq!(said, "a.strex\nsub\ndenied\n");
}
