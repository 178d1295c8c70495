//! The flag that ends a run from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

/// Why a run was told to stop. The values exceed any call depth, so that compiled code can check
/// its depth and this flag with one comparison.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u32)]
pub enum Reason {
    Cancelled = u32::MAX,
    OutOfTime = u32::MAX - 1,
}

/// Clones share one flag. The caller keeps the time, and trips it when the limit has passed.
#[derive(Debug, Clone, Default)]
pub struct Interrupt(Arc<AtomicU32>);

impl Interrupt {
    /// The first reason stands.
    pub fn trip(&self, reason: Reason) {
        let _ = self.0.compare_exchange(0, reason as u32, Ordering::Relaxed, Ordering::Relaxed);
    }

    /// Readies the flag for a REPL's next entry.
    pub fn clear(&self) {
        self.0.store(0, Ordering::Relaxed);
    }

    #[inline]
    pub fn reason(&self) -> Option<Reason> {
        match self.0.load(Ordering::Relaxed) {
            0 => None,
            word if word == Reason::OutOfTime as u32 => Some(Reason::OutOfTime),
            _ => Some(Reason::Cancelled),
        }
    }

    /// Zero until tripped, for hot loops and native code to poll.
    #[inline]
    pub fn word(&self) -> &AtomicU32 {
        &self.0
    }
}
