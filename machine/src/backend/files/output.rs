//! One output's file, and the thread that keeps it at the value that is wanted.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::backend::hold::write_value;
use crate::priority::ask_for_priority;
use crate::sync::lock;

/// An unchanged output is written again this often, which shows that its file still answers.
const REFRESH: Duration = Duration::from_millis(200);
const LAST_WRITE: Duration = Duration::from_millis(200);

struct State {
    wanted: i64,
    /// The value of the last write that has returned, and its error.
    written: Option<(i64, Option<io::Error>)>,
    writing_since: Option<Instant>,
    is_closed: bool,
}

impl State {
    fn is_settled(&self) -> bool {
        self.written.as_ref().is_some_and(|(value, _)| *value == self.wanted)
    }
}

/// Dropping it turns the output off.
pub(super) struct OutputFile {
    shared: Arc<(Mutex<State>, Condvar)>,
    off: i64,
}

impl OutputFile {
    /// The thread keeps the file's `hold` until its last write, as closing a file can hang too.
    pub fn start(path: &Path, hold: File, off: i64) -> io::Result<Self> {
        let writing_since = Some(Instant::now());
        let state = State { wanted: off, written: None, writing_since, is_closed: false };
        let shared = Arc::new((Mutex::new(state), Condvar::new()));
        let (path, own) = (path.to_owned(), shared.clone());
        std::thread::Builder::new().name("output".to_owned()).spawn(move || {
            ask_for_priority();
            keep_writing(&path, &own.0, &own.1);
            drop(hold);
        })?;
        Ok(Self { shared, off })
    }

    pub fn set(&self, value: i64) {
        if std::mem::replace(&mut lock(&self.shared.0).wanted, value) != value {
            self.shared.1.notify_all();
        }
    }

    /// Waits until the file has what is wanted.
    pub fn settle(&self, deadline: Instant) {
        let (state, changed) = &*self.shared;
        let left = deadline.saturating_duration_since(Instant::now());
        let is_busy = |state: &mut State| !state.is_settled() || state.writing_since.is_some();
        drop(changed.wait_timeout_while(lock(state), left, is_busy));
    }

    /// Why the last write failed, or that this one has taken longer than `patience`.
    pub fn failure(&self, patience: Duration) -> Option<io::Error> {
        let state = lock(&self.shared.0);
        if state.writing_since.is_some_and(|since| since.elapsed() >= patience) {
            return Some(io::Error::new(io::ErrorKind::TimedOut, "a write to it hangs"));
        }
        let error = state.written.as_ref()?.1.as_ref()?;
        Some(io::Error::new(error.kind(), error.to_string()))
    }
}

impl Drop for OutputFile {
    fn drop(&mut self) {
        let mut state = lock(&self.shared.0);
        (state.wanted, state.is_closed) = (self.off, true);
        drop(state);
        self.shared.1.notify_all();
        self.settle(Instant::now() + LAST_WRITE);
    }
}

fn keep_writing(path: &Path, shared: &Mutex<State>, changed: &Condvar) {
    let mut state = lock(shared);
    while !(state.is_closed && state.is_settled()) {
        let value = state.wanted;
        state.writing_since = Some(Instant::now());
        drop(state);
        let error = write_value(path, value).err();
        state = lock(shared);
        (state.written, state.writing_since) = (Some((value, error)), None);
        changed.notify_all();
        let waited =
            changed.wait_timeout_while(state, REFRESH, |it| it.is_settled() && !it.is_closed);
        state = waited.unwrap_or_else(PoisonError::into_inner).0;
    }
}
