//! Tools that copy or remove a program piece by piece find `result` coming and going under them.
//!
//! Listing it first suits most. For the rest, it seems absent to the one call that would create
//! it, and present to the one that would remove it. A lookup does not say what it is for, so that
//! is read from `/proc`. Where the system hides a process's calls, its name has to do.

use std::time::Duration;

use super::Vfs;
use super::names::Virtual;
use crate::disk::Caller;

const MOST_UNLINKERS: usize = 16;
const ARCHIVERS: [&str; 5] = ["tar", "bsdtar", "git", "unzip", "install"];
/// How the names of the threads that do a GTK file manager's jobs begin.
const FILE_MANAGER: &str = "pool";
#[cfg(any(target_arch = "x86_64", target_arch = "x86", target_arch = "arm"))]
const UNLINKS: &[libc::c_long] = &[libc::SYS_unlink, libc::SYS_unlinkat];
#[cfg(not(any(target_arch = "x86_64", target_arch = "x86", target_arch = "arm")))]
const UNLINKS: &[libc::c_long] = &[libc::SYS_unlinkat];

#[derive(PartialEq)]
enum Call {
    /// It fails if the name exists.
    Create,
    Unlink,
    Other,
    Hidden,
}

impl Vfs {
    pub(super) fn note_unlink(&self, caller: &Caller, made_up: &Virtual) {
        let number = self.nodes.lock().virtual_number(made_up);
        let mut unlinkers = self.unlinkers.lock();
        if unlinkers.len() == MOST_UNLINKERS {
            unlinkers.remove(0);
        }
        unlinkers.push((caller.pid, number));
    }

    /// Whether the caller is about to create this, having unlinked it (as `tar` does) or made its
    /// folder (as a file manager's copy does).
    pub(super) fn is_being_replaced(&self, caller: &Caller, made_up: &Virtual) -> bool {
        let (mark, maker) = {
            let nodes = self.nodes.lock();
            ((caller.pid, nodes.virtual_number(made_up)), nodes.history(made_up.folder()).maker)
        };
        let has_unlinked = self.unlinkers.lock().contains(&mark);
        let has_made = matches!(made_up, Virtual::Result(_)) && maker == Some(caller.pid);
        (has_unlinked || has_made)
            && match call(caller) {
                Call::Hidden if has_unlinked => is_archiver(caller),
                Call::Hidden => {
                    name(caller).starts_with(FILE_MANAGER)
                        && self.snapshots.lock().is_reader(caller)
                }
                call => call == Call::Create,
            }
    }

    pub(super) fn note_replaced(&self, caller: &Caller) {
        self.unlinkers.lock().retain(|(unlinker, _)| *unlinker != caller.pid);
    }

    /// Whether this is a `result` that was in the last listing of its folder.
    pub(super) fn was_listed(&self, made_up: &Virtual) -> bool {
        matches!(made_up, Virtual::Result(_))
            && self.nodes.lock().history(made_up.folder()).listed_results
    }

    /// Whether the caller is about to remove a `result` that has just gone with its program, as
    /// `rm *` is. `rm` looks before it unlinks.
    pub(super) fn is_being_removed(&self, caller: &Caller, made_up: &Virtual) -> bool {
        self.was_listed(made_up)
            && (name(caller) == "rm"
                || match call(caller) {
                    Call::Hidden => name(caller).starts_with(FILE_MANAGER),
                    call => call == Call::Unlink,
                })
    }
}

pub(super) fn is_archiver(caller: &Caller) -> bool {
    ARCHIVERS.contains(&name(caller).as_str())
}

fn name(caller: &Caller) -> String {
    let [name] = caller.status(["Name"]);
    name
}

fn call(caller: &Caller) -> Call {
    for _ in 0..2000 {
        let Ok(call) = std::fs::read_to_string(format!("/proc/{}/syscall", caller.pid)) else {
            return Call::Hidden;
        };
        let words: Vec<_> = call.split_whitespace().collect();
        let flags = words.get(3).and_then(|word| i64::from_str_radix(word.get(2..)?, 16).ok());
        let is_exclusive = flags.is_some_and(|flags| flags & i64::from(libc::O_EXCL) != 0);
        match words.first().and_then(|word| word.parse().ok()) {
            Some(libc::SYS_openat) if is_exclusive => return Call::Create,
            Some(libc::SYS_symlinkat) => return Call::Create,
            Some(number) if UNLINKS.contains(&number) => return Call::Unlink,
            Some(_) => return Call::Other,
            // It has sent its request, and has yet to fall asleep.
            None => std::thread::sleep(Duration::from_micros(50)),
        }
    }
    Call::Hidden
}
