//! Values that Rust's own collections refer to, kept where the collector can see them.

use std::cell::RefCell;

use esofs_vm::{Array, Outcome, Value, Vm};

#[derive(Debug, Clone, Copy)]
pub struct Root(usize);

pub struct Roots {
    /// A global holds it, and the collector moves nothing.
    values: Array,
    free: RefCell<Vec<usize>>,
}

impl Roots {
    pub fn new(vm: &mut Vm) -> Outcome<Self> {
        let (global, values) = (vm.new_global()?, vm.new_array(&[])?);
        vm.set_global(global, values.into());
        Ok(Self { values, free: RefCell::default() })
    }

    pub fn keep(&self, vm: &mut Vm, value: Value) -> Outcome<Root> {
        let position = self.free.borrow_mut().pop().unwrap_or(self.values.len());
        self.values.set(vm, position, value)?;
        Ok(Root(position))
    }

    pub fn get(&self, Root(position): Root) -> Value {
        self.values.at(position)
    }

    pub fn release(&self, root: Root) -> Value {
        let value = self.get(root);
        self.values.replace(root.0, Some(Value::UNDEFINED));
        self.free.borrow_mut().push(root.0);
        value
    }
}
