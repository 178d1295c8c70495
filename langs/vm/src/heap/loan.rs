//! Memory that a native takes from Rust's heap, counted against the run's limit while it is held.

use std::cell::Cell;
use std::rc::Rc;

use crate::{Outcome, Vm};

/// Scratch space needs one if program code may run while it is held, as that code may call the
/// same native again, to any depth.
pub(crate) struct Loan {
    bytes: usize,
    total: Rc<Cell<usize>>,
}

impl Drop for Loan {
    fn drop(&mut self) {
        self.total.set(self.total.get() - self.bytes);
    }
}

impl Vm {
    #[inline]
    pub(crate) fn borrow_room(&mut self, bytes: usize) -> Outcome<Loan> {
        self.ensure_room(bytes)?;
        let total = Rc::clone(&self.heap.lent);
        total.set(total.get() + bytes);
        Ok(Loan { bytes, total })
    }
}
