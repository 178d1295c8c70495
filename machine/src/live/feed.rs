//! The newest items of a stream. A writer never waits for a reader: a slow one misses items.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use crate::sync::lock;

pub(crate) struct Feed<T> {
    capacity: usize,
    items: Mutex<Items<T>>,
    grown: Condvar,
}

struct Items<T> {
    newest: VecDeque<T>,
    /// How many there have ever been, which is the position of the next.
    count: u64,
    is_closed: bool,
}

impl<T: Clone> Feed<T> {
    pub fn new(capacity: usize) -> Self {
        let items = Items { newest: VecDeque::new(), count: 0, is_closed: false };
        Self { capacity, items: Mutex::new(items), grown: Condvar::new() }
    }

    pub fn push(&self, item: T) {
        let mut items = lock(&self.items);
        if items.newest.len() == self.capacity {
            items.newest.pop_front();
        }
        items.newest.push_back(item);
        items.count += 1;
        self.grown.notify_all();
    }

    pub fn close(&self) {
        lock(&self.items).is_closed = true;
        self.grown.notify_all();
    }

    pub fn end(&self) -> u64 {
        lock(&self.items).count
    }

    /// The items from `position` on, which is moved past them; `None` once there will be no more.
    pub fn take_from(&self, position: &mut u64, wait: Duration) -> Option<Vec<T>> {
        let is_dry = |items: &mut Items<T>| items.count == *position && !items.is_closed;
        let waited = self.grown.wait_timeout_while(lock(&self.items), wait, is_dry);
        let (items, _) = waited.unwrap_or_else(PoisonError::into_inner);
        let unread = (items.count - *position).min(items.newest.len() as u64) as usize;
        *position = items.count;
        let unread: Vec<T> = items.newest.range(items.newest.len() - unread..).cloned().collect();
        (!unread.is_empty() || !items.is_closed).then_some(unread)
    }
}
