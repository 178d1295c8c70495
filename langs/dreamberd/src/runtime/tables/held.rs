//! A value that one of the tables keeps.

use esofs_vm::{Loan, Outcome, Root, Value, Vm};

/// It is alive while it is held, and its entry in the table counts against the memory limit.
pub struct Held {
    root: Root,
    _entry: Loan,
}

impl Held {
    pub fn new(vm: &mut Vm, value: impl Into<Value>) -> Outcome<Self> {
        /// More than any entry takes, with its root and its table's spare room.
        const ENTRY_BYTES: usize = 256;
        Ok(Self { root: vm.root(value), _entry: vm.borrow_room(ENTRY_BYTES)? })
    }

    pub fn get(&self) -> Value {
        self.root.get()
    }
}
