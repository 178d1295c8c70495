//! Results and views tell inotify of their changes, and can be browsed.

use std::fs::{self, File};
use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;

use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};

use crate::support::{Mount, Scratch, eventually, print_statement};

/// Collects events on virtual files, each as a letter and a name.
struct Watcher<'a> {
    mount: &'a Mount,
    inotify: OwnedFd,
    heard: Vec<String>,
    marks: u32,
}

impl<'a> Watcher<'a> {
    fn new(mount: &'a Mount, paths: &[&str]) -> Self {
        mount.write("mark/mark.strex", "0");
        let inotify = inotify::init(CreateFlags::NONBLOCK | CreateFlags::CLOEXEC).unwrap();
        let events =
            WatchFlags::MODIFY | WatchFlags::CLOSE_WRITE | WatchFlags::CREATE | WatchFlags::DELETE;
        for path in ["mark"].iter().chain(paths) {
            inotify::add_watch(&inotify, mount.path(path), events).unwrap();
        }
        let mut watcher = Self { mount, inotify, heard: Vec::new(), marks: 0 };
        watcher.all();
        watcher
    }

    fn gather(&mut self) {
        let mut buffer = [MaybeUninit::uninit(); 4096];
        let mut events = inotify::Reader::new(&self.inotify, &mut buffer);
        while let Ok(event) = events.next() {
            let kinds = [
                ("m", ReadFlags::MODIFY),
                ("w", ReadFlags::CLOSE_WRITE),
                ("c", ReadFlags::CREATE),
                ("d", ReadFlags::DELETE),
            ];
            let (kind, _) =
                kinds.into_iter().find(|(_, flag)| event.events().contains(*flag)).unwrap();
            let name = event.file_name().map_or("itself", |name| name.to_str().unwrap());
            let is_source =
                name.ends_with(".strex") || name.starts_with(|it: char| it.is_ascii_digit());
            let folder = if event.wd() == 1 { "mark/" } else { "" };
            self.heard.extend((!is_source).then(|| format!("{kind} {folder}{name}")));
        }
    }

    #[track_caller]
    fn await_one(&mut self, event: &str) {
        eventually(event, || {
            self.gather();
            self.heard.iter().any(|heard| heard == event).then_some(())
        });
    }

    /// Everything up to two later changes of another program, sorted.
    fn all(&mut self) -> Vec<String> {
        for _ in 0..2 {
            self.marks += 1;
            self.mount.write("mark/mark.strex", self.marks.to_string());
            self.await_one("w mark/result");
            self.heard.retain(|heard| !heard.contains("mark/"));
        }
        self.heard.sort();
        std::mem::take(&mut self.heard)
    }
}

#[test]
fn a_changed_result_is_announced_once_with_its_new_size() {
    let scratch = Scratch::new();
    scratch.write("src/d/main.strex", "1");
    let mount = scratch.mount(&["--source", "src"]);
    let mut watcher = Watcher::new(&mount, &["d", "d/result"]);
    assert_eq!(mount.read("d/result"), "1\n");
    assert_eq!(watcher.all(), [""; 0]);
    for (side, text) in [("mnt", "22"), ("src", "333")] {
        mount.scratch.write("src/.draft", text);
        mount.scratch.bash(&format!("mv {side}/.draft {side}/d/main.strex")).ok();
        watcher.await_one("w result");
        assert_eq!(mount.path("d/result").metadata().unwrap().len(), text.len() as u64 + 1);
        let heard = watcher.all().into_iter().filter(|it| !it.contains("strex"));
        assert_eq!(heard.collect::<Vec<_>>(), ["m itself", "m result", "w itself", "w result"]);
    }
    mount.scratch.bash("echo 300 + 33 > draft; mv draft src/d/main.strex").ok();
    assert_eq!(watcher.all(), [""; 0]);
    assert_eq!(crate::support::list(&mount.behind("d")), ["main.strex"]);
}

#[test]
fn another_process_sees_the_new_size_of_a_result_that_is_held_open() {
    let mount = Mount::new(&[]);
    mount.write("a.strex", "1");
    let held = File::open(mount.path("a.strex.result")).unwrap();
    mount.write("a.strex", "1000");
    eventually("it shows", || {
        (mount.bash("stat -c %s a.strex.result").ok() == "5\n").then_some(())
    });
    assert_eq!(held.metadata().unwrap().len(), 2);
}

#[test]
fn reading_a_program_of_chance_announces_nothing() {
    let mount = Mount::new(&[]);
    mount.bash("mkdir -p 'dice/1: print(math.random())'").ok();
    let first = mount.read("dice/result");
    let mut watcher = Watcher::new(&mount, &["dice", "dev/views/dice"]);
    assert_ne!(mount.read("dice/result"), first);
    assert_eq!(watcher.all(), [""; 0]);
}

#[test]
fn a_result_is_announced_as_it_comes_and_goes() {
    let mount = Mount::new(&[]);
    fs::create_dir(mount.path("hello")).unwrap();
    let mut watcher = Watcher::new(&mount, &["hello"]);
    fs::create_dir(mount.path("hello/1: print(\"hello\")")).unwrap();
    watcher.await_one("w result");
    assert_eq!(watcher.all(), ["c result", "m result", "w result"]);
    assert_eq!(mount.read("hello/result"), "hello\n");
    mount.scratch.bash("rmdir src/hello/1*").ok();
    watcher.await_one("d result");
    assert_eq!(crate::support::list(&mount.behind("hello")), [""; 0]);
}

#[test]
fn only_the_views_whose_text_changed_are_announced() {
    let mount = Mount::new(&[]);
    print_statement(&mount.path("prog"), 1, "hi");
    for views in ["prog/.views", "dev/views/prog"] {
        mount.bash(&format!("cat prog/result {views}/{{ast.json,code,compiled.js,outline}}")).ok();
        let mut watcher = Watcher::new(&mount, &[views]);
        mount.bash("cd prog; mv 1* \"$(echo 1*) renamed\"").ok();
        watcher.await_one("w outline");
        watcher.await_one("w status.json");
        let size = mount.path(views).join("outline").metadata().unwrap().len();
        assert_eq!(size, mount.read("prog/.views/outline").len() as u64);
        assert!(!watcher.all().iter().any(|it| it.ends_with("ast.json") || it.ends_with("result")));
    }
}

#[test]
fn the_mirror_has_each_program_as_a_folder_and_lists_no_stream() {
    let mount = Mount::new(&[]);
    print_statement(&mount.path("lessons/one"), 1, "hi");
    mount.write("calc/a.strex", "1 + 1");
    mount.write("calc/notes.txt", "");
    mount.write(".git/b.strex", "");
    let expected = "calc/a.strex/ast.json calc/a.strex/result calc/a.strex/status.json calc/ast.json \
        calc/result calc/status.json lessons/one/ast.json lessons/one/code lessons/one/compiled.js \
        lessons/one/outline lessons/one/result lessons/one/status.json\n";
    assert_eq!(mount.bash("cd dev/views; echo $(find * -type f | sort)").ok(), expected);
    assert_eq!(mount.bash("find dev").ok(), "dev\ndev/machine\ndev/views\n");
    let script = "cd dev/views; cat calc/a.strex/result lessons/one/code; head -n 1 calc/watch; grep -rx hi .";
    assert_eq!(mount.bash(script).ok(), "2\nprint(\"hi\")\n2\n./lessons/one/result:hi\n");
    assert!(fs::write(mount.path("dev/views/calc/result"), "x").is_err());
    mount.bash("mv lessons course").ok();
    assert_eq!(mount.read("dev/views/course/one/result"), "hi\n");
}

#[test]
fn a_real_dev_views_keeps_its_name() {
    let mount = Mount::new(&[]);
    crate::support::write(&mount.behind("dev/views/index.html"), "mine");
    assert_eq!(mount.list("dev"), ["machine", "views"]);
    assert_eq!(mount.read("dev/views/index.html"), "mine");
    mount.bash("rm -r dev/views; test -L dev/views").ok();
}
