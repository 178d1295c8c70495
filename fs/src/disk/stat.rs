//! What `stat` says of a file.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use rustix::fs::{FileType, Stat, Timespec};

/// How long what was seen of the real folder is trusted, by the kernel too. It is under the 100 ms
/// in which a change behind the mount must show, with room for the kernel's tick.
pub(crate) const CACHE_TIME: Duration = Duration::from_millis(70);

/// Tells a file's versions apart. It catches what sends no event, such as a write by a hard link.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Stamp([i128; 4]);

impl Stamp {
    pub fn of(stat: &Stat) -> Self {
        let Stat { st_ino, st_size, st_ctime, st_ctime_nsec, .. } = *stat;
        Self([st_ino.into(), st_size.into(), st_ctime.into(), st_ctime_nsec.into()])
    }
}

pub(crate) fn kind_of(stat: &Stat) -> FileType {
    FileType::from_raw_mode(stat.st_mode)
}

pub(crate) fn is_folder(stat: &Stat) -> bool {
    kind_of(stat) == FileType::Directory
}

/// A time as `stat` gives it, which may be before 1970.
pub(crate) fn time(seconds: i64, nanoseconds: u32) -> SystemTime {
    let whole = Duration::from_secs(seconds.unsigned_abs());
    let whole =
        if seconds < 0 { UNIX_EPOCH.checked_sub(whole) } else { UNIX_EPOCH.checked_add(whole) };
    let time = whole.and_then(|whole| whole.checked_add(Duration::from_nanos(nanoseconds.into())));
    time.unwrap_or(UNIX_EPOCH)
}

pub(crate) fn timespec(time: SystemTime) -> Timespec {
    let convert = |duration| Timespec::try_from(duration).unwrap_or_default();
    match time.duration_since(UNIX_EPOCH) {
        Ok(after) => convert(after),
        Err(before) => -convert(before.duration()),
    }
}

pub(crate) fn changed_at(stat: &Stat) -> SystemTime {
    time(stat.st_ctime as _, stat.st_ctime_nsec as _)
}
