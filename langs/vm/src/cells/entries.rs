//! What a `Map` or a `Set` holds: a dictionary that no program sees, whose keys are any values.
//!
//! A full table is not rebuilt in place. It is left as it was, pointing at its successor, so a
//! cursor can work out where it now stands however the collection changes during a walk.

use super::table::TableRef;
use crate::{Key, Object, Outcome, Value, Vm};

#[derive(Clone, Copy)]
pub(crate) struct Entries {
    /// It keeps the table alive.
    owner: Object,
}

impl From<Entries> for Value {
    fn from(entries: Entries) -> Self {
        entries.owner.into()
    }
}

impl Entries {
    pub fn new(vm: &mut Vm, room: usize) -> Outcome<Self> {
        let owner = vm.new_object()?;
        owner.adopt(TableRef::with_room_for(vm, room)?);
        Ok(Self { owner })
    }

    #[inline]
    pub fn from_value(value: Value) -> Option<Self> {
        value.as_object().filter(|owner| owner.table().is_some()).map(|owner| Self { owner })
    }

    #[inline]
    fn table(self) -> TableRef {
        // SAFETY: the owner was a dictionary when this was made, and a dictionary stays one.
        unsafe { self.owner.table().unwrap_unchecked() }
    }

    pub fn len(self) -> usize {
        self.table().len()
    }

    #[inline]
    pub fn get(self, key: Value) -> Option<Value> {
        self.table().get(Key::of_entry(key))
    }

    /// Gives the entries that stand for these from now on.
    #[inline]
    pub fn set(self, vm: &mut Vm, key: Value, value: Value) -> Outcome<Self> {
        if self.table().try_set(Key::of_entry(key), value) {
            return Ok(self);
        }
        let larger = self.copy(vm)?;
        self.table().set_successor(larger.into());
        larger.table().try_set(Key::of_entry(key), value);
        Ok(larger)
    }

    /// The copy has room for at least one more entry.
    #[inline(never)]
    pub fn copy(self, vm: &mut Vm) -> Outcome<Self> {
        let copy = Self::new(vm, self.len() + self.len() / 2 + 1)?;
        self.table().iter().for_each(|entry| _ = copy.table().try_set(entry.key, entry.value));
        Ok(copy)
    }

    pub fn remove(self, key: Value) {
        self.table().remove(Key::of_entry(key));
    }

    /// Gives the entries that stand for these from now on.
    pub fn clear(self, vm: &mut Vm) -> Outcome<Self> {
        let empty = Self::new(vm, 0)?;
        self.table().clear();
        self.table().set_successor(empty.into());
        Ok(empty)
    }

    pub fn cursor(self) -> Cursor {
        Cursor { entries: self, position: 0 }
    }
}

/// Gives each key and value, those that are added meanwhile included.
#[derive(Clone, Copy)]
pub(crate) struct Cursor {
    pub entries: Entries,
    pub position: usize,
}

impl Iterator for Cursor {
    type Item = (Value, Value);

    fn next(&mut self) -> Option<Self::Item> {
        while let Some(successor) = Entries::from_value(self.entries.table().successor()) {
            let passed = self.entries.table().entries().iter().take(self.position);
            self.position = passed.filter(|entry| entry.value != Value::HOLE).count();
            self.entries = successor;
        }
        let position = self.entries.table().next_live(self.position)?;
        self.position = position + 1;
        let entry = self.entries.table().entries()[position];
        Some((entry.key.raw(), entry.value))
    }
}
