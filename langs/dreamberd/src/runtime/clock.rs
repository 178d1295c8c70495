//! The clock that a program may set.

use esofs_vm::{Failure, Native, describe};

/// `(milliseconds)`: moves this run's clock by that much, and gives the new time.
pub static MOVE: Native = Native::new("now", 1, |vm, call| {
    let distance = vm.to_number(call.argument(0))?;
    if !distance.is_finite() {
        let message = format!("the clock cannot move by {}", describe(distance.into()));
        return Err(Failure::new(message).help("give it a number of milliseconds"));
    }
    vm.move_clock(distance);
    Ok(vm.now().into())
});
