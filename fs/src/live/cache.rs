//! Counts the bytes that programs keep for their next read, and picks whose must go.

use std::sync::{Arc, Weak};

use lru::LruCache;
use parking_lot::Mutex;

pub(super) trait Evict: Send + Sync {
    /// Frees what it keeps, unless that is in use.
    fn evict(&self) -> bool;
}

pub(super) struct Cache {
    most: u64,
    state: Mutex<State>,
}

struct State {
    /// By address.
    kept: LruCache<usize, (Weak<dyn Evict>, u64)>,
    bytes: u64,
}

impl Cache {
    pub fn new(most: u64) -> Self {
        Self { most, state: Mutex::new(State { kept: LruCache::unbounded(), bytes: 0 }) }
    }

    /// Notes that it now keeps this much, and evicts the least recently used that do not fit.
    pub fn weigh(&self, keeper: &Arc<impl Evict + 'static>, bytes: u64) {
        let mut state = self.state.lock();
        let old = state.kept.put(key(&**keeper), (Arc::downgrade(keeper) as _, bytes));
        state.bytes = state.bytes + bytes - old.map_or(0, |(_, bytes)| bytes);
        // One that could never fit must not push out all the others first.
        if bytes > self.most {
            state.kept.demote(&key(&**keeper));
        }
        let mut in_use = Vec::new();
        while state.bytes > self.most
            && let Some((key, (oldest, bytes))) = state.kept.pop_lru()
        {
            state.bytes -= bytes;
            drop(state);
            if oldest.upgrade().is_some_and(|oldest| !oldest.evict()) {
                in_use.push((key, (oldest, bytes)));
            }
            state = self.state.lock();
        }
        for (key, kept) in in_use {
            if !state.kept.contains(&key) {
                state.bytes += kept.1;
                state.kept.put(key, kept);
            }
        }
    }

    pub fn touch(&self, keeper: &impl Evict) {
        self.state.lock().kept.promote(&key(keeper));
    }

    pub fn forget(&self, keeper: &impl Evict) {
        let mut state = self.state.lock();
        state.bytes -= state.kept.pop(&key(keeper)).map_or(0, |(_, bytes)| bytes);
    }
}

fn key<T>(keeper: &T) -> usize {
    std::ptr::from_ref(keeper).addr()
}
