//! Memory that a native takes from Rust's heap, counted against the run's limit while it is held.

use std::cell::Cell;
use std::rc::Rc;

use crate::{Outcome, Vm};

/// Whatever grows with a program's data needs one, taken before the memory is.
#[derive(Debug)]
#[must_use]
pub struct Loan {
    bytes: usize,
    total: Rc<Cell<usize>>,
}

impl Loan {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn resize(&mut self, vm: &mut Vm, bytes: usize) -> Outcome<()> {
        vm.ensure_room(bytes.saturating_sub(self.bytes))?;
        self.total.set(self.total.get() - self.bytes + bytes);
        self.bytes = bytes;
        Ok(())
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        self.total.set(self.total.get() - self.bytes);
    }
}

impl Vm {
    #[inline]
    pub fn borrow_room(&mut self, bytes: usize) -> Outcome<Loan> {
        self.ensure_room(bytes)?;
        let total = Rc::clone(&self.heap.lent);
        total.set(total.get() + bytes);
        Ok(Loan { bytes, total })
    }
}
