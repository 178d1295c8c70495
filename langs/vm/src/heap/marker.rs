//! Setting mark bits.

use super::block::Block;
use super::large;
use crate::Value;

/// The marked cells whose contents are still to be marked.
pub(crate) struct Marker(pub(super) Vec<usize>);

impl Marker {
    #[inline]
    pub fn value(&mut self, value: Value) {
        if value.is_cell() && self.leaf(value.bits() as usize) {
            self.0.push(value.bits() as usize);
        }
    }

    /// Whether an array or an object, which is never a large cell, has been marked.
    pub(super) fn has_reached(owner: Value) -> bool {
        let cell = owner.bits() as usize;
        // SAFETY: the cell was live at the last collection or made since, so its block is in use.
        unsafe { (*Block::containing(cell)).is_marked(cell) }
    }

    /// Marks a cell that has no contents to mark, and says whether it was unmarked.
    #[inline]
    pub fn leaf(&mut self, cell: usize) -> bool {
        // SAFETY: the address comes from a root or a live cell, so it is a cell of this heap.
        unsafe {
            if large::is_large(cell) {
                large::mark(cell)
            } else {
                (*Block::containing(cell)).mark(cell)
            }
        }
    }
}
