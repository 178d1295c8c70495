//! Files with no end: `watch` and `telemetry`.

use std::time::Duration;

use esofs_machine::Telemetry;
use parking_lot::Mutex;

use crate::live::Following;

pub(super) enum Supply {
    Watch(Following),
    Telemetry(Mutex<Telemetry>),
}

pub(super) struct Stream {
    supply: Supply,
    /// The last read, and its offset. `head` and a shell's `read` take too much and seek back.
    last: Mutex<(u64, Vec<u8>)>,
}

impl Stream {
    pub fn new(supply: Supply) -> Self {
        Self { supply, last: Mutex::default() }
    }

    /// `None` if nothing came within `wait`.
    pub fn read(&self, offset: u64, size: usize, wait: Duration) -> Option<Vec<u8>> {
        let again = {
            let (start, bytes) = &*self.last.lock();
            offset.checked_sub(*start).map(|within| part(bytes, within, size))
        };
        again.filter(|bytes| !bytes.is_empty()).or_else(|| {
            let bytes = match &self.supply {
                Supply::Watch(following) => following.feed.read(size, wait),
                Supply::Telemetry(telemetry) => telemetry.lock().read(size, wait),
            }?;
            *self.last.lock() = (offset, bytes.clone());
            Some(bytes)
        })
    }

    /// Whether a read would not wait long. If it would, `wake` is called when that changes.
    pub fn poll(&self, wake: Box<dyn FnOnce() + Send>) -> bool {
        match &self.supply {
            Supply::Watch(following) => following.feed.poll(wake),
            Supply::Telemetry(_) => true,
        }
    }
}

pub(super) fn part(bytes: &[u8], offset: u64, size: usize) -> Vec<u8> {
    let rest = bytes.get(usize::try_from(offset).unwrap_or(usize::MAX)..).unwrap_or_default();
    rest[..size.min(rest.len())].to_vec()
}
