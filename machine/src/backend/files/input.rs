//! One sensor's file or FIFO, and the thread that reads it.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use crate::TICK;
use crate::backend::hold::{device_options, is_passing};
use crate::sync::lock;

const SHORTEST_PAUSE: Duration = Duration::from_millis(25);
/// A FIFO's last value is given again this often, for as long as it is young enough.
const REPEAT: Duration = Duration::from_millis(500);
const LONGEST_TEXT: usize = 4096;
/// What a FIFO holds.
const LONGEST_BACKLOG: u64 = 1 << 16;

#[derive(Debug, Clone)]
pub(crate) struct SensorFile {
    pub path: PathBuf,
    /// The name of the device that the path's `*` stands for.
    pub device: Option<String>,
    /// Files beside it, and what to write in them first.
    pub settings: Vec<(String, String)>,
    pub interval: Duration,
    pub max_age: Option<Duration>,
    pub counts_pulses: bool,
}

/// Holds what has been read since the controller last looked.
pub(super) struct Input(Arc<Mutex<Option<io::Result<f64>>>>);

impl Input {
    pub fn watch(file: SensorFile, name: &str) -> io::Result<Self> {
        let input = Self(Arc::default());
        let mailbox = Arc::downgrade(&input.0);
        let mut reader = Reader { file, modified: None, fifo: None };
        std::thread::Builder::new().name(name.to_owned()).spawn(move || {
            while let Some(mailbox) = mailbox.upgrade() {
                let started = Instant::now();
                if let Some(reading) = reader.read().transpose() {
                    let mut slot = lock(&mailbox);
                    if reading.is_ok() || !matches!(*slot, Some(Ok(_))) {
                        *slot = Some(reading);
                    }
                }
                // A read that took the whole interval, as on 1-Wire, was its own conversion.
                let is_due = reader.fifo.is_some() || started.elapsed() >= reader.file.interval;
                std::thread::sleep(if is_due { SHORTEST_PAUSE } else { reader.file.interval });
            }
        })?;
        Ok(input)
    }

    pub fn take(&self) -> Option<f64> {
        lock(&self.0).take()?.ok()
    }

    pub fn await_first_reading(&self, deadline: Instant) -> io::Result<()> {
        loop {
            let is_over = Instant::now() > deadline;
            match &*lock(&self.0) {
                Some(Ok(_)) => return Ok(()),
                Some(Err(error)) if is_over || error.kind() == io::ErrorKind::NotFound => {
                    return Err(io::Error::new(error.kind(), error.to_string()));
                }
                None if is_over => return Err(io::Error::other("it gives no reading")),
                _ => {}
            }
            std::thread::sleep(TICK / 10);
        }
    }
}

struct Reader {
    file: SensorFile,
    /// The file's time stamp, and when that was new by a clock that is never set.
    modified: Option<(SystemTime, Option<Instant>)>,
    fifo: Option<Fifo>,
}

impl Reader {
    /// `None` if there is nothing new.
    fn read(&mut self) -> io::Result<Option<f64>> {
        let SensorFile { path, max_age, .. } = &self.file;
        let metadata = fs::metadata(path)?;
        self.fifo.take_if(|fifo| fifo.inode != metadata.ino());
        if metadata.file_type().is_fifo() && self.fifo.is_none() {
            let file = device_options().read(true).open(path)?;
            self.fifo = Some(Fifo { file, inode: metadata.ino(), unread: Vec::new(), last: None });
        }
        if let Some(fifo) = &mut self.fifo {
            return fifo.read(*max_age);
        }
        let mut text = String::new();
        device_options()
            .read(true)
            .open(path)?
            .take(LONGEST_TEXT as u64)
            .read_to_string(&mut text)?;
        if let Some(max_age) = *max_age
            && self.age(&metadata)? > max_age
        {
            return Err(io::Error::other("it is older than `max_age_seconds`"));
        }
        parse_value(&text).map(Some).ok_or_else(|| io::Error::other("it does not hold a number"))
    }

    fn age(&mut self, metadata: &Metadata) -> io::Result<Duration> {
        let (stamp, now) = (metadata.modified()?, Instant::now());
        let written = match self.modified {
            Some((known, written)) if known == stamp => written,
            Some(_) => Some(now),
            None => now.checked_sub(stamp.elapsed().unwrap_or_default()),
        };
        self.modified = Some((stamp, written));
        Ok(written.map_or(Duration::MAX, |written| now - written))
    }
}

/// It stays open, as a FIFO with no reader kills its writer.
struct Fifo {
    file: File,
    inode: u64,
    unread: Vec<u8>,
    /// The last value, when it came, and when it was last given.
    last: Option<(f64, Instant, Instant)>,
}

impl Fifo {
    /// A value ends with its line, or when its writer closes the FIFO.
    fn read(&mut self, max_age: Option<Duration>) -> io::Result<Option<f64>> {
        let has_closed = match (&self.file).take(LONGEST_BACKLOG).read_to_end(&mut self.unread) {
            Ok(length) => (length as u64) < LONGEST_BACKLOG,
            Err(error) if is_passing(&error) => false,
            Err(error) => return Err(error),
        };
        let lines = self.unread.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        let is_spent = has_closed || self.unread.len() - lines > LONGEST_TEXT;
        let whole: Vec<u8> =
            self.unread.drain(..if is_spent { self.unread.len() } else { lines }).collect();
        let now = Instant::now();
        if let Some(value) = String::from_utf8_lossy(&whole).lines().rev().find_map(parse_value) {
            self.last = Some((value, now, now));
            return Ok(Some(value));
        }
        let Some((value, came, given)) = &mut self.last else { return Ok(None) };
        let is_due = now - *given >= REPEAT && max_age.is_some_and(|age| now - *came <= age);
        Ok(is_due.then(|| {
            *given = now;
            *value
        }))
    }
}

/// One number, or a 1-Wire `w1_slave` report whose checksum was right.
fn parse_value(text: &str) -> Option<f64> {
    let number = match text.split_once(" YES\n") {
        Some((_, report)) => report.split_once(" t=")?.1,
        None => text,
    };
    number.trim().parse().ok()
}

#[cfg(test)]
mod tests {
    use super::parse_value;

    #[test]
    fn reads_plain_numbers_and_sound_one_wire_reports() {
        let report = |verdict| format!("d0 05 4b 46 : crc=2f {verdict}\nd0 05 4b 46 t=93000\n");
        assert_eq!(parse_value("-12.5\n"), Some(-12.5));
        assert_eq!(parse_value(&report("YES")), Some(93_000.0));
        assert_eq!(parse_value(&report("NO")), None);
        assert_eq!(parse_value(""), None);
    }
}
