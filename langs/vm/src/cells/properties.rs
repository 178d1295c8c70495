//! What arrays, functions and objects can each be given: named members, and the watched bit.

use super::{ArrayCell, ClosureCell, Header, NativeCell, ObjectCell, Tag};
use crate::{Object, Outcome, Value, Vm};

impl Value {
    /// The object that holds the named members added to an array or a function, if any were.
    pub fn properties(self) -> Option<Object> {
        // SAFETY: the slot lies in this live cell.
        unsafe { self.properties_slot()?.read() }.as_object()
    }

    /// Sets a bit on an array or an object that means nothing to the VM, and is quick to test.
    pub fn set_watched(self, is_watched: bool) {
        // SAFETY: the tag gives the layout.
        unsafe {
            if let Some(array) = self.cell_of::<ArrayCell>(Tag::ARRAY) {
                (*array).is_watched = is_watched;
            } else if self.as_object().is_some() && self.is_watched() != is_watched {
                (*self.cell::<Header>()).detail ^= ObjectCell::WATCHED;
            }
        }
    }

    pub fn is_watched(self) -> bool {
        // SAFETY: the tag gives the layout.
        unsafe {
            match self.cell_of::<ArrayCell>(Tag::ARRAY) {
                Some(array) => (*array).is_watched,
                None => {
                    self.as_object().is_some()
                        && (*self.cell::<Header>()).detail & ObjectCell::WATCHED != 0
                }
            }
        }
    }

    fn properties_slot(self) -> Option<*mut Value> {
        // SAFETY: the tag gives the layout.
        unsafe {
            match self.tag()? {
                Tag::ARRAY => Some(&raw mut (*self.cell::<ArrayCell>()).properties),
                Tag::CLOSURE => Some(&raw mut (*self.cell::<ClosureCell>()).properties),
                Tag::NATIVE => Some(&raw mut (*self.cell::<NativeCell>()).properties),
                _ => None,
            }
        }
    }
}

impl Vm {
    /// Where named members are written: an object itself, or an array's or function's properties.
    pub(crate) fn member_holder(&mut self, target: Value) -> Outcome<Option<Object>> {
        if let Some(object) = target.as_object().or_else(|| target.properties()) {
            return Ok(Some(object));
        }
        let Some(slot) = target.properties_slot() else { return Ok(None) };
        let properties = self.new_object()?;
        self.arrays_are_plain &= target.as_array().is_none();
        // SAFETY: the slot lies in a live cell, and cells do not move.
        unsafe { slot.write(properties.into()) };
        Ok(Some(properties))
    }
}
