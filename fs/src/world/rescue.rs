//! `rescued/` in the state folder: the bytes of files that were about to be lost to a name clash.

use std::collections::VecDeque;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use parking_lot::Mutex;
use rustix::io::{Errno, Result};

const FOLDER: &str = "rescued";
const HOUR: Duration = Duration::from_secs(3600);
/// What a file costs on disk even if it is tiny, so that their number is bounded too.
const LEAST_SIZE: u64 = 4096;
const LONGEST_HINT: usize = 200;

#[derive(Debug, Clone, Copy)]
struct Bounds {
    bytes: u64,
    age: Duration,
    /// A file this young is never removed to make room: one command must not undo its own rescues.
    grace: Duration,
}

pub(crate) struct Rescue {
    folder: PathBuf,
    shown: PathBuf,
    bounds: Bounds,
    index: Mutex<Index>,
}

/// The folder's files, oldest first, so that rescuing many does not list it for each.
#[derive(Default)]
struct Index {
    files: VecDeque<(SystemTime, u64, PathBuf)>,
    bytes: u64,
    /// The folder's own time when this was last true.
    as_of: Option<SystemTime>,
}

impl Rescue {
    /// The state folder is reached by one path and named by another. Clears out what is too old.
    pub fn in_state_folder(state: &Path, shown: &Path) -> Self {
        let rescue = Self {
            folder: state.join(FOLDER),
            shown: shown.join(FOLDER),
            bounds: Bounds { bytes: 1 << 30, age: HOUR * 24 * 30, grace: HOUR },
            index: Mutex::default(),
        };
        let _ = rescue.make_room(&mut rescue.index.lock(), 0);
        rescue
    }

    /// Keeps the `size` bytes that were at `path` on the mount, safely on disk, and logs where.
    pub fn keep(&self, path: &Path, size: u64, contents: impl Read) -> Result<()> {
        match self.write(path, size, contents) {
            Ok(name) => {
                let kept = self.shown.join(name);
                tracing::warn!("kept the bytes of {} in {}", path.display(), kept.display());
                Ok(())
            }
            Err(error) => {
                tracing::error!(
                    "refused to change {}, as its bytes cannot be kept in {}: {error}. \
                     Rename it first, or make room there",
                    path.display(),
                    self.shown.display()
                );
                Err(Errno::from_io_error(&error)
                    .filter(|e| *e == Errno::NOSPC)
                    .unwrap_or(Errno::IO))
            }
        }
    }

    fn write(&self, path: &Path, size: u64, contents: impl Read) -> io::Result<PathBuf> {
        let mut index = self.index.lock();
        fs::DirBuilder::new().recursive(true).mode(0o700).create(&self.folder)?;
        self.make_room(&mut index, size.max(LEAST_SIZE))?;
        let (mut file, name) = self.create(path, index.files.len())?;
        let copied = io::copy(&mut contents.take(size), &mut file)
            .and_then(|_| file.sync_all())
            .and_then(|()| File::open(&self.folder)?.sync_all());
        copied.inspect_err(|_| drop(fs::remove_file(self.folder.join(&name))))?;
        index.bytes += size.max(LEAST_SIZE);
        index.files.push_back((SystemTime::now(), size.max(LEAST_SIZE), self.folder.join(&name)));
        index.as_of = fs::metadata(&self.folder).and_then(|folder| folder.modified()).ok();
        Ok(name)
    }

    /// Named by the time, a number and the end of the path.
    fn create(&self, path: &Path, first_number: usize) -> io::Result<(File, PathBuf)> {
        let time = jiff::ZonedDateTime::now().strftime("%Y%m%d-%H%M%S").to_string();
        let path = path.as_os_str().as_bytes();
        let hint = path[path.len().saturating_sub(LONGEST_HINT)..].iter();
        let hint: Vec<u8> = hint.map(|&byte| if byte == b'/' { b'_' } else { byte }).collect();
        let mut options = File::options();
        options.write(true).create_new(true).mode(0o600);
        let mut number = first_number;
        loop {
            number += 1;
            let name = [format!("{time}-{number}-").as_bytes(), &hint].concat();
            let name = PathBuf::from(OsStr::from_bytes(&name));
            match options.open(self.folder.join(&name)) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                opened => return opened.map(|file| (file, name)),
            }
        }
    }

    fn make_room(&self, index: &mut Index, wanted: u64) -> io::Result<()> {
        let Bounds { bytes, age, grace } = self.bounds;
        if index.as_of != Some(fs::metadata(&self.folder)?.modified()?) {
            *index = Index::of(&self.folder)?;
        }
        let age_of = |time: &SystemTime| time.elapsed().unwrap_or_default();
        let young = index.files.iter().rev().take_while(|(time, ..)| age_of(time) < grace);
        let fits = index.bytes.saturating_add(wanted) <= bytes
            || young.map(|(_, size, _)| size).sum::<u64>().saturating_add(wanted) <= bytes;
        while let Some((time, size, path)) = index.files.front()
            && (age_of(time) > age || fits && index.bytes + wanted > bytes)
        {
            let _ = fs::remove_file(path);
            index.bytes -= size;
            index.files.pop_front();
        }
        if fits { Ok(()) } else { Err(Errno::NOSPC.into()) }
    }
}

impl Index {
    fn of(folder: &Path) -> io::Result<Self> {
        let describe = |entry: fs::DirEntry| {
            let file = entry.metadata().ok().filter(fs::Metadata::is_file)?;
            Some((file.modified().ok()?, file.len().max(LEAST_SIZE), entry.path()))
        };
        let mut files: Vec<_> = fs::read_dir(folder)?.flatten().filter_map(describe).collect();
        files.sort();
        Ok(Self { bytes: files.iter().map(|file| file.1).sum(), files: files.into(), as_of: None })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_files_make_room_and_young_ones_never_do() {
        let state = tempfile::tempdir().unwrap();
        let folder = state.path().join(FOLDER);
        fs::create_dir(&folder).unwrap();
        for (name, hours) in [("ancient", 24 * 31), ("old", 3), ("recent", 2)] {
            let file = File::create(folder.join(name)).unwrap();
            file.set_modified(SystemTime::now() - HOUR * hours).unwrap();
        }
        let mut rescue = Rescue::in_state_folder(state.path(), state.path());
        rescue.bounds.bytes = 3 * LEAST_SIZE;
        let keep = |size| rescue.keep(Path::new("d/result"), size, io::repeat(b'x'));
        let left = || ["ancient", "old", "recent"].map(|name| folder.join(name).exists());
        assert_eq!((keep(1), left()), (Ok(()), [false, true, true]));
        assert_eq!((keep(3 * LEAST_SIZE), left()), (Err(Errno::NOSPC), [false, true, true]));
        assert_eq!((keep(1), left()), (Ok(()), [false, false, true]));
        assert_eq!((keep(1), keep(1)), (Ok(()), Err(Errno::NOSPC)));
        let kept = fs::read_dir(&folder).unwrap().map(|entry| fs::read(entry.unwrap().path()));
        assert_eq!(kept.flatten().collect::<Vec<_>>(), [b"x"; 3]);
    }
}
