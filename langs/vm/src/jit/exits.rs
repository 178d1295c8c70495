//! Leaving native code for the interpreter, when a guess fails or there is nothing compiled ahead.
//!
//! Native code saves its live values and calls here. This rebuilds the interpreter's frames, the
//! inlined ones too, runs them to their end, and hands the result back for native code to return.
//! A compiled loop has a real frame already, so its values are put back there instead.
//!
//! Handlers are never compiled. Native code that meets a failure inside a `Try` exits in the same
//! way, and the failure is raised in the rebuilt frames.

#![allow(unsafe_code)]

use std::ops::Range;
use std::rc::Rc;

use super::convention::depth_from_native;
use super::operand::{Form, Layout};
use crate::bytecode::{Instruction, Op};
use crate::interpreter::Link;
use crate::routine::Routine;
use crate::{Failure, Outcome, Value, Vm};

pub(super) const MAX_SAVED: usize = 512;

/// One compilation of a function, or of the loop that one of its instructions closes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Unit {
    pub loop_end: Option<usize>,
    /// How many compilations of the same code were thrown away before this one.
    pub attempt: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Reason {
    /// The code stays good: a loop ended, something failed, or the run must stop.
    Planned,
    /// Something has happened for the first time, so nothing was compiled for it.
    Unforeseen,
    /// A guess failed. The number stands for the feedback that it was made from.
    WrongGuess(u64),
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Saved {
    Constant(Value),
    /// The next of the saved words, in this form.
    Held(Form),
}

pub(super) struct ExitFrame {
    pub routine: Rc<Routine>,
    /// Its first register, counted as [`Place::Register`](super::state::Place::Register) does.
    pub base: usize,
    /// The next instruction of the innermost frame, and the call that each other one is in.
    pub position: usize,
}

impl ExitFrame {
    fn instruction(&self) -> &Instruction {
        &self.routine.code[self.position]
    }
}

/// A cell that native code had no need to allocate.
pub(super) struct UnmadeCell {
    pub layout: Layout,
    /// Spare registers beyond the frames, where the collector sees its values meanwhile.
    pub values: Range<usize>,
    /// The registers that hold it.
    pub holders: Vec<usize>,
}

pub(super) struct Exit {
    pub unit: Unit,
    pub reason: Reason,
    /// The outermost first.
    pub frames: Vec<ExitFrame>,
    /// A closure that captures nothing is left out: any closure of its routine will do.
    pub registers: Vec<(usize, Saved)>,
    /// Each comes after those that it holds.
    pub cells: Vec<UnmadeCell>,
    /// How many registers all this takes.
    pub size: usize,
}

impl Vm {
    /// `loop_frame` is null unless the code is a loop's. A loop's exit gives the address of the
    /// instruction that the interpreter goes on from, and a function's gives its result.
    pub(super) fn take_exit(
        &mut self,
        number: usize,
        depth: i64,
        loop_frame: *mut Value,
    ) -> Outcome<u64> {
        let failure = match self.jit.failure.take() {
            Some(failure) if failure.is_fatal() => return Err(failure),
            failure => failure,
        };
        let exit = self.jit.exits[number].clone();
        self.learn_from(&exit);
        self.stack.depth_left = depth_from_native(depth);
        let size = exit.size;
        if !loop_frame.is_null() {
            // SAFETY: the loop's frame is the newest, and its code was compiled for it.
            return unsafe { self.return_to_loop_frame(&exit, loop_frame.sub(1), size, failure) };
        }
        self.check_native_stack()?;
        let refused = exit.frames[0].routine.site;
        self.one_level_down(|vm| {
            vm.with_frame(Value::UNDEFINED, size, |vm, frame| {
                // SAFETY: the frame has room for all the exit's frames.
                unsafe {
                    vm.restore(&exit, frame.sub(1), 0)?;
                    vm.finish(&exit.frames, frame.sub(1), failure).map(Value::bits)
                }
            })
        })
        .map_err(|failure| failure.at(refused))
    }

    /// # Safety
    /// `origin` is the closure's register of the newest frame, which is the exit's outermost.
    unsafe fn return_to_loop_frame(
        &mut self,
        exit: &Exit,
        origin: *mut Value,
        size: usize,
        failure: Option<Failure>,
    ) -> Outcome<u64> {
        let top = self.stack.top;
        if origin.wrapping_add(size) > self.stack.limit {
            return Err(self.out_of_memory());
        }
        self.stack.top = top.max(origin.wrapping_add(size));
        let (outer, inlined) = (&exit.frames[0], &exit.frames[1..]);
        let code = outer.routine.code.as_ptr();
        // SAFETY: the stack now has room for all the exit's frames.
        let next = unsafe {
            self.restore(exit, origin, 1)?;
            match outer.instruction().op {
                Op::Call { to, .. } if !inlined.is_empty() => {
                    self.stack.depth_left -= 1;
                    self.finish(inlined, origin, failure).map(|result| {
                        origin.add(outer.base + usize::from(to)).write(result);
                        code.add(outer.position + 1)
                    })
                }
                _ => failure.map_or(Ok(code.add(outer.position)), Err),
            }
        };
        self.stack.top = top;
        let next =
            next.or_else(|failure| self.enter_handler(failure, &outer.routine, outer.position))?;
        Ok(next as u64)
    }

    /// Writes the saved registers, and closures for the frames from `first_new` on.
    ///
    /// # Safety
    /// The stack has room at `origin` for all the exit's frames.
    unsafe fn restore(&mut self, exit: &Exit, origin: *mut Value, first_new: usize) -> Outcome<()> {
        let mut words = self.jit.saved.iter().copied();
        for &(index, saved) in &exit.registers {
            let value = match saved {
                Saved::Constant(value) => value,
                Saved::Held(form) => match (form, words.next().unwrap_or_default()) {
                    (Form::Int(_), word) => Value::number(word as i64 as f64),
                    (Form::Double, word) => Value::number(f64::from_bits(word)),
                    (Form::Boolean, word) => Value::boolean(word != 0),
                    (Form::Word(_), word) => Value::from_bits(word),
                },
            };
            // SAFETY: the caller's promise.
            unsafe { origin.add(index).write(value) };
        }
        for cell in &exit.cells {
            // SAFETY: the caller's promise.
            unsafe {
                let values =
                    std::slice::from_raw_parts(origin.add(cell.values.start), cell.values.len());
                let made = self.new_cell(cell.layout, values)?;
                cell.holders.iter().for_each(|&index| origin.add(index).write(made));
            }
        }
        for frame in
            exit.frames[first_new..].iter().filter(|frame| frame.routine.captures.is_empty())
        {
            let closure = self.new_closure(&frame.routine, |_| Value::UNDEFINED)?;
            // SAFETY: the caller's promise.
            unsafe { origin.add(frame.base - 1).write(closure) };
        }
        Ok(())
    }

    fn new_cell(&mut self, layout: Layout, values: &[Value]) -> Outcome {
        match layout {
            Layout::Box => self.new_box(values[0]).map(Value::from),
            Layout::Text => self.concatenate_all(values),
            Layout::Array { .. } => self.new_array(values).map(Value::from),
            Layout::Object { tag, label } => self
                .new_shaped(tag, values)
                .inspect(|it| it.set_label_number(label))
                .map(Value::from),
            Layout::Closure(number) => {
                let routine = self.routines[number as usize].clone();
                self.new_closure(&routine, |index| values[index])
            }
        }
    }

    /// Links restored frames as if each had called the next, and runs until the first returns.
    ///
    /// # Safety
    /// The frames are restored at `origin`, and there is depth left for them.
    unsafe fn finish(
        &mut self,
        frames: &[ExitFrame],
        origin: *mut Value,
        failure: Option<Failure>,
    ) -> Outcome {
        let floor = self.stack.depth_left;
        let (callers, innermost) = (&frames[..frames.len() - 1], &frames[frames.len() - 1]);
        // SAFETY: the caller's promise.
        unsafe {
            for caller in callers {
                self.stack.depth_left -= 1;
                let call = caller.routine.code.as_ptr().add(caller.position);
                self.stack.link(self.stack.depth_left).write(Link {
                    call,
                    frame: origin.add(caller.base),
                    top: self.stack.top,
                });
            }
            let at = innermost.routine.code.as_ptr().add(innermost.position);
            match failure {
                Some(failure) => self.raise(failure, at, origin.add(innermost.base), floor),
                None => self.interpret(at, origin.add(innermost.base), floor),
            }
        }
    }

    fn learn_from(&mut self, exit: &Exit) {
        if exit.reason == Reason::Planned || !self.retire(exit.unit, &exit.frames[0].routine) {
            return;
        }
        if let (Reason::WrongGuess(feedback), Some(frame)) = (exit.reason, exit.frames.last()) {
            self.blame(frame.instruction(), feedback);
        }
    }
}
