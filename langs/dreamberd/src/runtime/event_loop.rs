//! What runs after the program's last statement, and while it awaits.

use esofs_vm::{Failure, Outcome, Vm};

use super::state::{Ending, Runtime};

impl Runtime {
    /// Runs until no async call, timer or input is left.
    pub fn finish(&self, vm: &mut Vm) -> Outcome<()> {
        while self.advance(vm)? {}
        Ok(())
    }

    /// Runs the next thing that can run, and says whether there was one.
    pub(super) fn advance(&self, vm: &mut Vm) -> Outcome<bool> {
        vm.poll()?;
        if self.take_turns(vm)? {
            return Ok(true);
        }
        // No `try` of the code that is waiting is around these.
        self.check_rejections(vm).and_then(|()| self.deliver(vm)).map_err(Failure::fatal)
    }

    /// Clears up after a run that stopped early.
    pub fn recover(&self, vm: &mut Vm) -> Ending {
        // It fails only for want of memory, which the next entry will report.
        _ = vm.enter(|vm| self.globals.watchers.recover(vm));
        self.drop_timers();
        self.rejections.take();
        if self.ending.get() == Ending::Exited {
            self.tasks.take();
        }
        self.ending.take()
    }
}
