//! From a failure to its handler. Nothing is done for a `Try` until something fails.

use super::closure_of;
use crate::bytecode::{Instruction, Op};
use crate::failure::containing_panics;
use crate::routine::Routine;
use crate::{Failure, Outcome, Value, Vm};

impl Vm {
    /// Runs until the frame that had `floor` depth left returns. The caller restores the stack.
    ///
    /// # Safety
    /// `frame` is the newest frame, `next` is in its routine, and any frames between it and the
    /// floor have their links.
    pub(crate) unsafe fn interpret(
        &mut self,
        mut next: *const Instruction,
        mut frame: *mut Value,
        floor: u32,
    ) -> Outcome {
        loop {
            // SAFETY: the caller's promise, which unwinding keeps. Any failure that is not fatal
            // has been located.
            unsafe {
                match containing_panics(|| self.dispatch(next, frame, floor)) {
                    Ok(result) => return Ok(result),
                    Err(failure) => (next, frame) = self.unwind(failure, floor)?,
                }
            }
        }
    }

    /// Interprets as if the instruction had just failed.
    ///
    /// # Safety
    /// As for [`interpret`](Self::interpret).
    #[cold]
    pub(crate) unsafe fn raise(
        &mut self,
        failure: Failure,
        at: *const Instruction,
        frame: *mut Value,
        floor: u32,
    ) -> Outcome {
        // SAFETY: the caller's promise.
        unsafe {
            let failure = self.locate(failure, at, frame);
            let (next, frame) = self.unwind(failure, floor)?;
            self.interpret(next, frame, floor)
        }
    }

    /// # Safety
    /// `frame` is a running frame, and `at` is in its routine.
    #[cold]
    #[inline(never)]
    pub(super) unsafe fn locate(
        &mut self,
        failure: Failure,
        at: *const Instruction,
        frame: *mut Value,
    ) -> Failure {
        self.stack.failed_at = (at, frame);
        // SAFETY: the caller's promise.
        let routine = unsafe { &*(*closure_of(frame)).routine };
        failure.at(routine.sites[routine.position_of(at)])
    }

    /// Drops frames down to one that catches the failure, and says where that one goes on.
    ///
    /// # Safety
    /// Unless the failure is fatal, it is the one that was last located.
    #[cold]
    unsafe fn unwind(
        &mut self,
        mut failure: Failure,
        floor: u32,
    ) -> Outcome<(*const Instruction, *mut Value)> {
        let (mut at, mut frame) = self.stack.failed_at;
        while !failure.is_fatal() {
            // SAFETY: the caller's promise. Each frame above the floor has its link.
            unsafe {
                let routine = &*(*closure_of(frame)).routine;
                // A compiled loop has already tried the handler of what failed inside it.
                if !matches!((*at).op, Op::Loop { .. }) {
                    match self.enter_handler(failure, routine, routine.position_of(at)) {
                        Ok(next) => return Ok((next, frame)),
                        Err(uncaught) => failure = uncaught,
                    }
                }
                if self.stack.depth_left == floor {
                    break;
                }
                let link = self.stack.link(self.stack.depth_left).read();
                self.stack.depth_left += 1;
                (at, frame, self.stack.top) = (link.call, link.frame, link.top);
            }
        }
        Err(failure)
    }

    /// Hands a failure to the handler of an instruction, or gives it back.
    pub(crate) fn enter_handler(
        &mut self,
        failure: Failure,
        routine: &Routine,
        position: usize,
    ) -> Outcome<*const Instruction> {
        let Some(target) = routine.handler_of(position).filter(|_| !failure.is_fatal()) else {
            return Err(failure);
        };
        self.stack.caught = Some(failure);
        Ok(routine.code.as_ptr().wrapping_add(target))
    }

    #[cold]
    pub(super) fn take_caught(&mut self, is_finally: bool) -> Outcome {
        let Some(failure) = self.stack.caught.take() else { return Ok(Value::UNDEFINED) };
        let site = failure.site().map_or(Value::UNDEFINED, |site| f64::from(site).into());
        let value = self.catch(failure)?;
        if is_finally { self.new_array(&[value, site]).map(Value::from) } else { Ok(value) }
    }

    /// `caught` is what [`take_caught`](Self::take_caught) gave for a `finally`.
    #[cold]
    pub(super) fn throw_again(&mut self, caught: Value) -> Failure {
        let part = |index| caught.as_array().map_or(Value::UNDEFINED, |parts| parts.at(index));
        let failure = self.throw(part(0));
        part(1).as_number().into_iter().fold(failure, |failure, site| failure.at(site as u32))
    }
}
