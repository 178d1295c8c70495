//! The ways into the interpreter: calls from Rust and from compiled code, and coroutines.

use std::sync::atomic::Ordering;

use crate::bytecode::{Instruction, Op};
use crate::cells::{ClosureCell, CoroutineCell, Tag, tail};
use crate::convert::{describe, excerpt};
use crate::routine::Routine;
use crate::{Call, Cause, Failure, Outcome, Value, Vm};

/// What a coroutine did when it was resumed.
#[derive(Debug, Clone, Copy)]
pub enum Step {
    Yielded(Value),
    Finished(Value),
}

fn not_a_function(callee: Value) -> Failure {
    Failure::new(format!("{} is not a function, so it cannot be called", describe(callee)))
        .because(Cause::NotAFunction)
}

impl Vm {
    /// The routine that an instruction is in, and its position there.
    #[cold]
    pub(crate) fn owner_of(&self, at: *const Instruction) -> Option<(&Routine, usize)> {
        let routine = self.routines.iter().find(|it| it.code.as_ptr_range().contains(&at))?;
        Some((routine, routine.position_of(at)))
    }

    /// Names the member that a call found no function in, if the program spelt its name.
    #[cold]
    pub(super) fn cannot_call(&self, at: &Instruction, callee: Value, this: Value) -> Failure {
        let member = || {
            let Op::Call { has_receiver: true, callee, .. } = at.op else { return None };
            let (routine, position) = self.owner_of(at)?;
            match routine.code[..position].iter().rfind(|it| it.op.result() == Some(callee))?.op {
                Op::GetField { field, .. } => self.fields[field as usize].key.as_string(),
                _ => None,
            }
        };
        let Some(name) = member().map(excerpt) else { return not_a_function(callee) };
        let message = match callee {
            Value::UNDEFINED => format!("{} has no method `{name}`", describe(this)),
            _ => {
                format!("`{name}` is {}, not a function, so it cannot be called", describe(callee))
            }
        };
        Failure::new(message).because(Cause::NotAFunction)
    }

    #[inline(always)]
    pub fn call(&mut self, callee: Value, arguments: &[Value]) -> Outcome {
        self.call_method(callee, Value::UNDEFINED, arguments)
    }

    /// Only a native sees `this`.
    #[inline(always)]
    pub fn call_method(&mut self, callee: Value, this: Value, arguments: &[Value]) -> Outcome {
        self.check_native_stack()?;
        // Inlined, so that `map` and `sort` hand their arguments to native code in registers.
        let closure = callee.cell_of::<ClosureCell>(Tag::CLOSURE);
        // SAFETY: the tag gives the layout, and routines last as long as their VM.
        match closure.map(|closure| unsafe { &*(*closure).routine }) {
            Some(routine) if routine.is_compiled() && !routine.has_rest => {
                self.call_native_code(callee, routine, arguments)
            }
            _ => self.call_uncompiled(callee, this, arguments),
        }
    }

    #[inline(never)]
    fn call_uncompiled(&mut self, callee: Value, this: Value, arguments: &[Value]) -> Outcome {
        let function = callee.as_function().ok_or_else(|| not_a_function(callee))?;
        match (function.routine(), function.native()) {
            (Some(routine), _) if routine.has_rest => {
                self.call_with_rest(callee, routine, arguments)
            }
            (Some(routine), _) => self.call_closure(callee, routine, arguments),
            (_, Some((native, data))) => {
                self.one_level_down(|vm| (native.function)(vm, Call { this, arguments, data }))
            }
            _ => Err(not_a_function(callee)),
        }
    }

    #[inline(never)]
    fn call_with_rest(&mut self, closure: Value, routine: &Routine, given: &[Value]) -> Outcome {
        let named = usize::from(routine.parameters) - 1;
        let rest = self.new_array(given.get(named..).unwrap_or_default())?;
        self.with_frame(closure, named + 1, |vm, row| {
            // SAFETY: the frame has this many registers, and later frames lie beyond it.
            let arguments = unsafe { std::slice::from_raw_parts_mut(row, named + 1) };
            for (index, argument) in arguments.iter_mut().enumerate() {
                *argument = given.get(index).copied().unwrap_or(Value::UNDEFINED);
            }
            arguments[named] = rest.into();
            vm.call_closure(closure, routine, arguments)
        })
    }

    #[inline]
    fn call_closure(&mut self, closure: Value, routine: &Routine, arguments: &[Value]) -> Outcome {
        if routine.is_coroutine {
            return self.new_coroutine(closure, routine, arguments);
        }
        if routine.heat.get() < 0 && self.compile_function(routine) {
            return self.call_native_code(closure, routine, arguments);
        }
        routine.heat.set(routine.heat.get() - 1);
        self.interpret_call(closure, routine, arguments)
    }

    #[inline(never)]
    fn interpret_call(
        &mut self,
        closure: Value,
        routine: &Routine,
        arguments: &[Value],
    ) -> Outcome {
        let call = |vm: &mut Self| {
            vm.with_frame(closure, routine.registers.into(), |vm, frame| {
                // SAFETY: the frame was made for this routine.
                unsafe {
                    routine.fill_variables(frame, arguments);
                    vm.interpret(routine.code.as_ptr(), frame, vm.stack.depth_left)
                }
            })
        };
        self.one_level_down(call).map_err(|failure| failure.at(routine.site))
    }

    /// Whether another call may start. Compiled code makes the same single comparison.
    #[inline(always)]
    pub(crate) fn may_call(&self) -> bool {
        self.stack.depth_left > self.host().interrupt().word().load(Ordering::Relaxed)
    }

    /// Why [`may_call`](Self::may_call) said no.
    #[cold]
    pub(crate) fn refusal(&self) -> Failure {
        self.poll().err().unwrap_or_else(|| self.host().limits().too_deep().into())
    }

    #[inline]
    pub(crate) fn one_level_down<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        if !self.may_call() {
            return Err(self.refusal());
        }
        let depth_left = self.stack.depth_left;
        self.stack.depth_left -= 1;
        let result = work(self);
        self.stack.depth_left = depth_left;
        result
    }

    /// Gives `work` a new frame, which has its closure before it and a spare register before that.
    #[inline]
    pub(crate) fn with_frame<T>(
        &mut self,
        closure: Value,
        registers: usize,
        work: impl FnOnce(&mut Self, *mut Value) -> Outcome<T>,
    ) -> Outcome<T> {
        let below = self.stack.top;
        let frame = below.wrapping_add(2);
        if frame.wrapping_add(registers) > self.stack.limit {
            return Err(self.out_of_memory());
        }
        self.stack.top = frame.wrapping_add(registers);
        // SAFETY: the register lies between the old top and the new one.
        unsafe { frame.sub(1).write(closure) };
        let result = work(self, frame);
        self.stack.top = below;
        result
    }

    /// Runs a coroutine until it yields or ends. `sent` is the value of the yield that it waits at.
    pub fn resume(&mut self, coroutine: Value, sent: Value) -> Outcome<Step> {
        self.resume_with(coroutine, Ok(sent))
    }

    /// Resumes a coroutine as if the yield that it waits at had failed.
    pub fn resume_with_failure(&mut self, coroutine: Value, failure: Failure) -> Outcome<Step> {
        self.resume_with(coroutine, Err(failure))
    }

    fn resume_with(&mut self, coroutine: Value, sent: Outcome) -> Outcome<Step> {
        let refused = || Failure::new("only a suspended coroutine can be resumed");
        let cell = coroutine.cell_of::<CoroutineCell>(Tag::COROUTINE).ok_or_else(refused)?;
        self.check_native_stack()?;
        // SAFETY: the tag gives the layout.
        let (closure, position, saved) =
            unsafe { ((*cell).closure, (*cell).resume_at.take(), (*cell).header.detail) };
        let function = closure.as_function().ok_or_else(refused)?;
        let (Some(routine), Some(position)) = (function.routine(), position) else {
            return Err(refused());
        };
        let run = |vm: &mut Self, frame: *mut Value| {
            // SAFETY: the frame was made for this routine, whose registers the cell saved.
            unsafe {
                frame.sub(2).write(coroutine);
                frame.copy_from_nonoverlapping(tail(cell), saved as usize);
                let (next, floor) =
                    (routine.code.as_ptr().add(position as usize), vm.stack.depth_left);
                let value = match (routine.code[..position as usize].last(), sent) {
                    (Some(at), Err(failure)) => vm.raise(failure, at, frame, floor)?,
                    (None, Err(failure)) => return Err(failure),
                    (waiting, Ok(sent)) => {
                        if let Some(to) = waiting.and_then(|at| at.op.result()) {
                            frame.add(to.into()).write(sent);
                        }
                        vm.interpret(next, frame, floor)?
                    }
                };
                Ok(if (*cell).resume_at.is_some() {
                    Step::Yielded(value)
                } else {
                    Step::Finished(value)
                })
            }
        };
        self.one_level_down(|vm| vm.with_frame(closure, routine.registers.into(), run))
    }
}
