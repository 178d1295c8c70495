use std::fs::File;
use std::io::{Read, Write};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

use crate::piped;
use crate::support::{PATIENCE, Running, Scratch};

#[test]
fn piped_entries_keep_their_state_and_may_span_lines() {
    for (language, input, output) in [
        ("strex", "\u{feff}6\r\n\r\n// note\r\n* 7", "6\n42\n"),
        ("beans", "DEF a\na = 2\nIF a > 1 THEN\n  a = ( a * 5 )\nFI\n", "a = 2\na = 10\n"),
        (
            "dreamberd",
            "var var a = 2!\nfn twice(x) => {\n   return x * 2!\n}\nprint(twice(a))!\n",
            "4\n",
        ),
    ] {
        let ran = piped(&["repl", language], input);
        assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (Some(0), output, ""), "{language}");
    }
}

#[test]
fn it_goes_on_after_a_mistake_or_a_limit_and_then_fails() {
    let ran = piped(&["repl", "strex"], "5\n+ +\n+ 1\n");
    assert_eq!((ran.status, &*ran.stdout), (Some(1), "5\n6\n"));
    assert!(ran.stderr.contains("at entry 2:1:3"), "{ran:?}");

    let ran = piped(&["repl", "beans", "--timeout", "1"], ": a GOTO a\nDEF b b = 3\nIF b THEN");
    assert_eq!((ran.status, &*ran.stdout), (Some(1), "b = 3\n"));
    assert!(ran.stderr.contains("time limit") && ran.stderr.contains("never closed"), "{ran:?}");
}

#[test]
fn dirlang_has_no_repl() {
    assert!(piped(&["repl", "dirlang"], "").failed(2).contains("--watch"));
}

/// A BEANS REPL on a pseudo-terminal.
struct Screen {
    terminal: File,
    child: Running,
}

impl Screen {
    fn open(scratch: &Scratch) -> Self {
        let terminal =
            openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
        grantpt(&terminal).and_then(|()| unlockpt(&terminal)).unwrap();
        let name = ptsname(&terminal, Vec::new()).unwrap().into_string().unwrap();
        // `setsid` makes it the controlling terminal, in place of the one that runs the tests.
        let script = format!("exec setsid --ctty esofs repl beans <>{name} >&0 2>&0");
        let mut command = scratch.command("sh");
        command.args(["-c", &script]).env("TERM", "xterm");
        Self { terminal: terminal.into(), child: Running::start(&mut command) }
    }

    /// Types the keys, then reads until each text has shown, in order.
    fn exchange(&mut self, keys: &str, texts: &[&str]) {
        self.terminal.write_all(keys.as_bytes()).unwrap();
        for text in texts {
            let mut shown = Vec::new();
            while !shown.ends_with(text.as_bytes()) {
                let patience = Timespec::try_from(PATIENCE).unwrap();
                let ready =
                    poll(&mut [PollFd::new(&self.terminal, PollFlags::IN)], Some(&patience));
                assert_eq!(ready, Ok(1), "no {text:?} in {:?}", String::from_utf8_lossy(&shown));
                let mut byte = [0];
                self.terminal.read_exact(&mut byte).unwrap();
                shown.extend(byte);
            }
        }
    }
}

#[test]
fn a_terminal_has_several_lines_ctrl_c_and_lasting_history() {
    let scratch = Scratch::new();
    let mut screen = Screen::open(&scratch);
    screen.exchange("", &["beans> "]);
    screen.exchange("DEF a IF 1 THEN\ra = ( 6 * 7 ) FI\r", &["a = 42", "beans> "]);
    screen.exchange("CALL print ( 11 * 11 ) : spin GOTO spin\r", &["121"]);
    screen.exchange("\x03", &["cancelled", "beans> "]);
    screen.exchange("DEF b b = ( 5 * 5 )\r", &["b = 25", "beans> "]);
    screen.exchange("\x04", &[]);
    assert!(screen.child.wait().success());

    let mut screen = Screen::open(&scratch);
    screen.exchange("", &["beans> "]);
    screen.exchange("\x1b[A\r", &["b = 25"]);
}
