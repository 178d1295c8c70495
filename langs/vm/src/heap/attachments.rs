//! Values that a language attaches to arrays and objects, which have no room for them.
//!
//! An attachment does not keep its owner alive unless it refers to it, and is dropped with it.

use foldhash::HashMap;

use super::Marker;
use crate::{Outcome, Value, Vm};

#[derive(Default)]
pub(super) struct Attachments(HashMap<Value, Value>);

impl Attachments {
    pub fn bytes(&self) -> usize {
        self.0.capacity() * size_of::<(Value, Value)>()
    }

    pub fn mark(&self, marker: &mut Marker) {
        self.0.values().for_each(|&attached| marker.value(attached));
    }

    /// Call it once all that is live is marked.
    pub fn sweep(&mut self) {
        self.0.retain(|&owner, _| Marker::has_reached(owner));
        self.0.shrink_to(4 * self.0.len());
    }
}

impl Vm {
    /// The owner is [watched](Value::is_watched) for as long as it has an attachment.
    pub fn attach(&mut self, owner: Value, attached: Value) -> Outcome<()> {
        let table = &self.heap.attachments;
        if table.0.len() == table.0.capacity() {
            self.ensure_room(2 * table.bytes())?;
        }
        owner.set_watched(true);
        if owner.is_watched() {
            self.heap.attachments.0.insert(owner, attached);
        }
        Ok(())
    }

    pub fn detach(&mut self, owner: Value) {
        owner.set_watched(false);
        self.heap.attachments.0.remove(&owner);
    }

    #[inline]
    pub fn attachment(&self, owner: Value) -> Option<Value> {
        self.heap.attachments.0.get(&owner).copied()
    }
}
