//! Working space outside the VM's heap, kept within the run's limits.

use crate::{Array, Failure, Outcome, Value, Vm};

/// Called at each level of a walk that recurses through a program's data.
pub fn descend(vm: &Vm, depth: usize) -> Outcome<()> {
    let limit = vm.host().limits().call_depth;
    if depth > limit as usize || !vm.has_native_stack() {
        return Err(
            Failure::new(format!("the data is nested past the depth limit of {limit}")).fatal()
        );
    }
    vm.check_native_stack().and_then(|()| vm.poll())
}

/// Lends out a copy of an array's elements as a slice. The array is what keeps them alive, so it
/// must be one that the program cannot reach.
pub fn with_elements<T>(
    vm: &mut Vm,
    keeper: Array,
    work: impl FnOnce(&mut Vm, &mut [Value]) -> Outcome<T>,
) -> Outcome<T> {
    let _held = (vm.root(keeper), vm.borrow_room(keeper.len() * size_of::<Value>())?);
    let mut elements: Vec<Value> = (0..keeper.len()).map(|position| keeper.at(position)).collect();
    work(vm, &mut elements)
}
