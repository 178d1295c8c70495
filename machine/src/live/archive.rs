//! Keeps every shot in the state folder, from a thread of its own so that a slow disk delays no tick.

use std::fs::DirBuilder;
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::Receiver;
use std::sync::{Arc, Weak};

use jiff::Timestamp;
use tempfile::NamedTempFile;

use super::shared::Shared;
use crate::shot::Shot;

/// The version in a kept shot's first line.
const FORMAT: u32 = 1;

pub(super) fn keep_shots(shots: Receiver<Arc<Shot>>, folder: PathBuf, shared: &Weak<Shared>) {
    for shot in shots {
        if let Err(error) = keep(&shot, &folder) {
            let why = format!("the shot could not be kept in {}: {error}", folder.display());
            tracing::warn!("{why}");
            shared.upgrade().inspect(|shared| shared.note(why));
        }
    }
}

fn keep(shot: &Shot, folder: &Path) -> io::Result<()> {
    let now = Timestamp::now();
    let one_line = |text: &str| text.replace(char::is_control, " ");
    let table = format!(
        "# esofs shot, version {FORMAT}\n# program: {}\n# ended: {now:.0}\n# outcome: {}\n{}",
        one_line(&shot.program),
        one_line(&shot.outcome.as_ref().map_or_else(String::new, ToString::to_string)),
        shot.csv(),
    );
    let program = Path::new(&*shot.program).file_stem().unwrap_or_default().to_string_lossy();
    let program: String = program
        .chars()
        .map(|letter| if letter.is_alphanumeric() { letter } else { '-' })
        .take(40)
        .collect();
    // Microseconds keep apart the shots of a fast simulator, and of two machines.
    let name = format!("{}-{program}", now.strftime("%Y%m%dT%H%M%S%.6fZ"));
    DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
    for (extension, text) in [("csv", table), ("svg", shot.svg())] {
        let mut file = NamedTempFile::new_in(folder)?;
        file.write_all(text.as_bytes())?;
        file.as_file().sync_all()?;
        file.persist_noclobber(folder.join(format!("{name}.{extension}")))?;
    }
    Ok(())
}
