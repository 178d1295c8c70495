//! Who is replacing a virtual name.
//!
//! A virtual name outlives its removal, and the kernel refuses to create a name that it can find.
//! So the process that removed one is shown the real folder instead for a moment: first nothing,
//! then the folder that it makes there, for as long as it is filling that. Where `/proc` says what
//! a lookup is for, a read is not misled, and another process may do the creating.

use std::collections::VecDeque;
use std::ffi::{OsStr, OsString};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::caller::{Call, Caller};

const MOST_MARKS: usize = 256;
const ABSENT_FOR: Duration = Duration::from_secs(1);
const REMEMBERED_FOR: Duration = Duration::from_secs(8);

/// What a caller is shown in place of a virtual name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Shown {
    Nothing,
    RealFolder,
}

struct Mark {
    parent: u64,
    name: OsString,
    process: u32,
    shown: Shown,
    since: Instant,
}

impl Mark {
    fn is_younger_than(&self, age: Duration) -> bool {
        // All callers with no id share one mark, so it misleads more of them.
        self.since.elapsed() < if self.process == 0 { age / 4 } else { age }
    }
}

#[derive(Default)]
pub(super) struct Intents(Mutex<VecDeque<Mark>>);

impl Intents {
    pub fn note(&self, caller: &Caller, parent: u64, name: &OsStr, shown: Shown) {
        let [process, _] = caller.process_and_parent();
        let mut marks = self.0.lock();
        marks.retain(|old| (old.parent, &*old.name, old.process) != (parent, name, process));
        if marks.len() == MOST_MARKS {
            marks.pop_front();
        }
        let (name, since) = (name.to_owned(), Instant::now());
        marks.push_back(Mark { parent, name, process, shown, since });
    }

    /// The caller has made the name, so it has no more need to find it absent.
    pub fn note_made(&self, caller: &Caller, parent: u64, name: &OsStr) {
        let [process, _] = caller.process_and_parent();
        self.0
            .lock()
            .retain(|old| (old.parent, &*old.name, old.process) != (parent, name, process));
    }

    /// A removed folder's number may come back as another's.
    pub fn forget_folder(&self, parent: u64) {
        self.0.lock().retain(|mark| mark.parent != parent);
    }

    /// The caller has changed something, so it may still be filling its folders.
    pub fn renew(&self, caller: &Caller) {
        let is_filling =
            |mark: &Mark| mark.shown == Shown::RealFolder && mark.is_younger_than(REMEMBERED_FOR);
        if self.0.lock().iter().any(is_filling) {
            let family = caller.process_and_parent();
            let mut marks = self.0.lock();
            let own = marks.iter_mut().filter(|m| is_filling(m) && family.contains(&m.process));
            own.for_each(|mark| mark.since = Instant::now());
        }
    }

    pub fn shown_to(&self, caller: &Caller, parent: u64, name: &OsStr) -> Option<Shown> {
        let marks: Vec<_> = {
            let mut marks = self.0.lock();
            marks.retain(|mark| mark.is_younger_than(REMEMBERED_FOR));
            let here = marks.iter().filter(|mark| mark.parent == parent && mark.name == name);
            here.map(|mark| (mark.process, mark.shown, mark.is_younger_than(ABSENT_FOR))).collect()
        };
        if marks.is_empty() {
            return None;
        }
        let (family @ [own, _], call) = (caller.process_and_parent(), caller.call());
        marks.into_iter().rev().find_map(|(process, shown, is_fresh)| {
            let applies = match (shown, call) {
                // rsync makes a folder in one process, and fills it from a child.
                (Shown::RealFolder, _) => family.contains(&process),
                (Shown::Nothing, Call::Create) => true,
                (Shown::Nothing, Call::Look | Call::Unlink) => false,
                (Shown::Nothing, Call::Unknown) => process == own && is_fresh,
            };
            applies.then_some(shown)
        })
    }
}
