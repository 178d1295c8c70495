//! Keeps what is known of a hot boiler in the state folder, so that starting esofs again does not
//! grant a second budget of heat.

use std::fs::{self, DirBuilder};
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::Receiver;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use crate::controller::Warmth;

const VERSION: u32 = 1;
/// The ceiling is stored this many degrees high, and again when it has moved by as much. That
/// spares an SD card.
const SLACK: f32 = 1.0;
/// The end of the heater's path that names its record.
const LONGEST_NAME: usize = 200;

#[derive(Serialize, Deserialize)]
struct Record {
    version: u32,
    /// In seconds since 1970.
    at: i64,
    #[serde(flatten)]
    warmth: Warmth,
}

pub(super) struct WarmthFile(PathBuf);

impl WarmthFile {
    /// `heater` is the file or the port that drives it.
    pub fn of(heater: &Path, state_dir: &Path) -> Self {
        let heater = heater.canonicalize().unwrap_or_else(|_| heater.to_owned());
        let name = heater.to_string_lossy().replace(|it: char| !it.is_ascii_alphanumeric(), "-");
        let name = name[name.len().saturating_sub(LONGEST_NAME)..].trim_start_matches('-');
        Self(state_dir.join("boilers").join(format!("{name}.json")))
    }

    /// With its age in seconds. A clock that has gone back counts as no time.
    pub fn load(&self) -> Option<(Warmth, f32)> {
        let text = fs::read(&self.0).ok()?;
        let record = serde_json::from_slice::<Record>(&text)
            .inspect_err(|error| tracing::warn!("{} is ignored: {error}", self.0.display()))
            .ok()?;
        Some((record.warmth, Timestamp::now().as_second().saturating_sub(record.at).max(0) as f32))
    }

    /// Runs until the sender is dropped.
    pub fn keep(&self, updates: &Receiver<Option<Warmth>>) {
        while let Ok(first) = updates.recv() {
            if let Err(error) = self.store(updates.try_iter().last().unwrap_or(first)) {
                tracing::warn!(
                    "the boiler's heat could not be kept in {}: {error}",
                    self.0.display()
                );
            }
        }
    }

    fn store(&self, warmth: Option<Warmth>) -> io::Result<()> {
        let Some(mut warmth) = warmth else { return fs::remove_file(&self.0) };
        warmth.ceiling += SLACK;
        let folder = self.0.parent().unwrap_or(&self.0);
        DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
        let record = Record { version: VERSION, at: Timestamp::now().as_second(), warmth };
        let mut file = NamedTempFile::new_in(folder)?;
        file.write_all(&serde_json::to_vec(&record)?)?;
        file.persist(&self.0)?.sync_all()
    }
}

pub(super) fn is_worth_storing(stored: Option<Warmth>, now: Option<Warmth>) -> bool {
    match (stored, now) {
        (Some(old), Some(new)) => {
            (new.ceiling - old.ceiling).abs() >= SLACK
                || old.cooling.is_some() != new.cooling.is_some()
        }
        _ => stored.is_some() != now.is_some(),
    }
}
