//! A dictionary's hash table, which keeps its keys in the order they were added.
//!
//! It lies in one heap buffer, so that a dead table needs no finaliser: a [`Table`], its entries,
//! then an open-addressed index of twice as many slots.

use std::slice::from_raw_parts_mut;

use super::header::{buffer_of, tail};
use crate::heap::Marker;
use crate::{Key, Outcome, Value, Vm};

#[repr(C, align(8))]
pub(super) struct Table {
    /// Entries written, deleted ones included.
    used: u32,
    live: u32,
    /// A power of two.
    capacity: u32,
    /// No entry before this one is live, so a table that is used as a queue stays quick.
    first: u32,
    /// For [`Entries`](super::Entries): what has taken this table's place, or a hole.
    successor: Value,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Entry {
    pub key: Key,
    pub value: Value,
}

impl Entry {
    const DELETED: Self = Self { key: Key::DELETED, value: Value::HOLE };
}

#[derive(Clone, Copy)]
#[repr(C)]
struct Slot {
    hash: u32,
    /// The entry's position plus one, or zero in an empty slot.
    entry: u32,
}

/// A table that its owner keeps alive.
#[derive(Clone, Copy)]
pub(super) struct TableRef(pub *mut Table);

impl TableRef {
    pub fn with_room_for(vm: &mut Vm, entries: usize) -> Outcome<Self> {
        let capacity = entries.max(4).next_power_of_two();
        let bytes = capacity.saturating_mul(size_of::<Entry>() + 2 * size_of::<Slot>());
        let table = Self(vm.new_buffer(bytes.saturating_add(size_of::<Table>()))?);
        // SAFETY: the buffer is new, and sized for this capacity.
        unsafe {
            table.0.write(Table {
                used: 0,
                live: 0,
                capacity: capacity as u32,
                first: 0,
                successor: Value::HOLE,
            });
            table.first_slot().write_bytes(0, 2 * capacity);
        }
        Ok(table)
    }

    #[inline]
    fn counts<'a>(self) -> &'a mut Table {
        // SAFETY: the table is alive, and no borrow of it outlasts the statement that takes it.
        unsafe { &mut *self.0 }
    }

    #[inline]
    fn first_slot(self) -> *mut Slot {
        tail::<_, Entry>(self.0).wrapping_add(self.counts().capacity as usize).cast()
    }

    #[inline]
    pub fn entries<'a>(self) -> &'a mut [Entry] {
        // SAFETY: the used entries are set.
        unsafe { from_raw_parts_mut(tail(self.0), self.counts().used as usize) }
    }

    /// The slot that leads to the key, or the empty one where it would go.
    #[inline(always)]
    fn probe<'a>(self, key: Key, hash: u32) -> (&'a mut Slot, Option<&'a mut Entry>) {
        let mask = 2 * self.counts().capacity as usize - 1;
        let mut position = hash as usize & mask;
        loop {
            // SAFETY: the mask keeps the position in the index, and a full slot names a used entry.
            // At least half the slots are empty, so the search ends.
            unsafe {
                let slot = &mut *self.first_slot().add(position);
                if slot.entry == 0 {
                    return (slot, None);
                }
                let entry = &mut *tail::<_, Entry>(self.0).add(slot.entry as usize - 1);
                if slot.hash == hash && entry.key == key {
                    return (slot, Some(entry));
                }
            }
            position = (position + key.stride()) & mask;
        }
    }

    #[inline(always)]
    pub fn get(self, key: Key) -> Option<Value> {
        self.probe(key, key.hash()).1.map(|entry| entry.value)
    }

    #[inline(always)]
    pub fn address_of(self, key: Key) -> Option<*mut Value> {
        self.probe(key, key.hash()).1.map(|entry| &raw mut entry.value)
    }

    /// As `address_of`, if the first slot that is tried has this very word as its key.
    #[inline(always)]
    pub fn address_at_once(self, key: Value, hash: u32) -> Option<*mut Value> {
        let position = hash as usize & (2 * self.counts().capacity as usize - 1);
        // SAFETY: as in `probe`.
        unsafe {
            let number = (*self.first_slot().add(position)).entry.checked_sub(1)?;
            let entry = tail::<_, Entry>(self.0).add(number as usize);
            ((*entry).key.raw() == key).then_some(&raw mut (*entry).value)
        }
    }

    /// Says whether there was room.
    #[inline]
    pub fn try_set(self, key: Key, value: Value) -> bool {
        let hash = key.hash();
        match self.probe(key, hash) {
            (_, Some(entry)) => entry.value = value,
            _ if self.counts().used == self.counts().capacity => return false,
            (slot, None) => {
                let counts = self.counts();
                // SAFETY: there is room for one more entry.
                unsafe {
                    tail::<_, Entry>(self.0).add(counts.used as usize).write(Entry { key, value })
                };
                counts.used += 1;
                counts.live += 1;
                *slot = Slot { hash, entry: counts.used };
            }
        }
        true
    }

    pub fn remove(self, key: Key) {
        if let (_, Some(entry)) = self.probe(key, key.hash()) {
            *entry = Entry::DELETED;
            self.counts().live -= 1;
            self.counts().first = self.next_live(0).unwrap_or(self.entries().len()) as u32;
        }
    }

    /// Leaves the index as it is: a deleted entry matches no key.
    pub fn clear(self) {
        self.entries().fill(Entry::DELETED);
        self.counts().live = 0;
    }

    #[inline]
    pub fn next_live(self, from: usize) -> Option<usize> {
        let entries = self.entries();
        (from.max(self.counts().first as usize)..entries.len())
            .find(|&at| entries[at].value != Value::HOLE)
    }

    pub fn successor(self) -> Value {
        self.counts().successor
    }

    pub fn set_successor(self, successor: Value) {
        self.counts().successor = successor;
    }

    pub fn len(self) -> usize {
        self.counts().live as usize
    }

    pub fn iter<'a>(self) -> impl Iterator<Item = Entry> + 'a {
        self.entries().iter().copied().filter(|entry| entry.value != Value::HOLE)
    }

    pub fn trace(self, marker: &mut Marker) {
        marker.leaf(buffer_of(self.0));
        marker.value(self.successor());
        for entry in self.entries() {
            marker.value(entry.key.raw());
            marker.value(entry.value);
        }
    }
}
