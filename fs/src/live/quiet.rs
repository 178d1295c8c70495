//! How long to wait for more changes before running a program that someone is following.

use std::time::{Duration, Instant};

/// A burst of changes has ended when this long passes without one.
pub(super) const PAUSE: Duration = Duration::from_millis(12);
const AFTER_A_SAVE: Duration = Duration::from_millis(1);
/// So many saves in a row run at once. Then they count as a burst, until there is a pause.
const MOST_PROMPT_RUNS: u8 = 3;

/// What a change says of whether more will follow.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Progress {
    UnderWay,
    /// A file was closed after writing, or renamed into place.
    Finished,
    Unknown,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Burst {
    last_change: Instant,
    is_finished: bool,
    prompt_runs: u8,
}

impl Burst {
    pub fn new(now: Instant) -> Self {
        Self { last_change: now, is_finished: false, prompt_runs: 0 }
    }

    /// Notes a change, and gives the time to run if no other comes first.
    pub fn extend(&mut self, progress: Progress, now: Instant) -> Instant {
        if self.is_over(now) {
            *self = Self::new(now);
        }
        self.last_change = now;
        if progress != Progress::Unknown {
            self.is_finished = progress == Progress::Finished;
        }
        let is_prompt = self.is_finished && self.prompt_runs < MOST_PROMPT_RUNS;
        now + if is_prompt { AFTER_A_SAVE } else { PAUSE }
    }

    pub fn note_run(&mut self) {
        self.is_finished = false;
        self.prompt_runs = self.prompt_runs.saturating_add(1);
    }

    pub fn is_over(&self, now: Instant) -> bool {
        now >= self.last_change + PAUSE
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For each run, how long after the last of some saves it starts.
    fn delays(saves: u32, apart: Duration, progress: Progress) -> Vec<Duration> {
        let start = Instant::now();
        let (mut burst, mut delays) = (Burst::new(start), Vec::new());
        for save in 0..saves {
            let now = start + apart * save;
            let delay = burst.extend(progress, now) - now;
            if delay < apart || save == saves - 1 {
                burst.note_run();
                delays.push(delay);
            }
        }
        delays
    }

    #[test]
    fn a_save_runs_at_once_and_a_burst_does_not_run_for_each() {
        let [quick, slow] = [3, 20].map(Duration::from_millis);
        assert_eq!(delays(9, slow, Progress::Finished), [AFTER_A_SAVE; 9]);
        let few = [AFTER_A_SAVE, AFTER_A_SAVE, AFTER_A_SAVE, PAUSE];
        assert_eq!(delays(99, quick, Progress::Finished), few);
        assert_eq!(delays(99, quick, Progress::UnderWay), [PAUSE]);
    }
}
