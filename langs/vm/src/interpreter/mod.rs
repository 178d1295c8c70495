//! The interpreter. A call between interpreted functions stays within one run of its loop.
//!
//! It checks neither registers nor jumps: the compiler in this crate makes all the bytecode there is.

#![allow(unsafe_code)]

mod calls;
mod generic;
mod stack;
mod unwind;

use std::rc::Rc;
use std::slice::from_raw_parts;

pub use calls::Step;
pub(crate) use stack::{Link, Stack};

use crate::bytecode::{Callee, Instruction, Op, Seen};
use crate::cells::{ClosureCell, CoroutineCell, Shared, Tag, tail};
use crate::routine::{Capture, Routine};
use crate::tree::Binary;
use crate::{Call, Intrinsic, Outcome, Value, Vm};

/// # Safety
/// `frame` is a running frame.
#[inline(always)]
unsafe fn closure_of(frame: *mut Value) -> *mut ClosureCell {
    // SAFETY: the register before a frame holds its closure.
    unsafe { frame.sub(1).read().cell() }
}

impl Vm {
    /// Runs as [`interpret`](Self::interpret) does, but only up to the first failure.
    ///
    /// # Safety
    /// As for `interpret`.
    #[inline(never)]
    unsafe fn dispatch(
        &mut self,
        mut next: *const Instruction,
        mut frame: *mut Value,
        floor: u32,
    ) -> Outcome {
        // SAFETY: the compiler keeps registers within the frame and jumps within the routine, ends
        // each routine with a return, and names a box or a new array only where there is one.
        unsafe {
            loop {
                let at = &*next;
                next = next.add(1);

                macro_rules! register {
                    ($register:expr) => {
                        *frame.add(usize::from($register))
                    };
                }
                macro_rules! attempt {
                    ($outcome:expr) => {
                        match $outcome {
                            Ok(value) => value,
                            Err(failure) => return Err(self.locate(failure, at, frame)),
                        }
                    };
                }
                macro_rules! arithmetic {
                    ($operator:ident, $checked:ident, $to:expr, $left:expr, $right:expr) => {{
                        let (left, right): (Value, Value) = ($left, $right);
                        register!($to) = match left
                            .both_ints(right)
                            .map(|ints| at.note_signs(ints))
                            .and_then(|(left, right)| left.$checked(right))
                        {
                            Some(result) => Value::int(result),
                            None => {
                                attempt!(self.binary_noting(at, Binary::$operator, left, right))
                            }
                        };
                    }};
                }
                macro_rules! jump_if {
                    ($condition:expr, $by:expr) => {
                        if $condition {
                            // Keeps this a branch: a conditional move would stall every later fetch.
                            std::hint::black_box(());
                            next = next.offset($by as isize);
                        }
                    };
                }
                macro_rules! compare {
                    ($test:expr, $left:expr, $right:expr, $by:expr) => {{
                        let (left, right): (Value, Value) = ($left, $right);
                        let jumps = match left.both_ints(right).map(|ints| at.note_signs(ints)) {
                            Some((left, right)) => $test.jumps_for(left, right),
                            None => {
                                attempt!(self.binary_noting(at, $test.operator, left, right))
                                    == $test.when.into()
                            }
                        };
                        jump_if!(jumps, $by);
                    }};
                }

                match at.op {
                    Op::Move { to, from } => register!(to) = register!(from),
                    Op::Constant { to, value } => register!(to) = value.0,
                    Op::GetGlobal { to, global, .. } => {
                        register!(to) = Shared::from_value(global.0).get()
                    }
                    Op::SetGlobal { from, global } => {
                        Shared::from_value(global.0).set(register!(from))
                    }
                    Op::GetCapture { to, index } => {
                        register!(to) = *tail::<_, Value>(closure_of(frame)).add(index as usize)
                    }
                    Op::NewBox { to, from } => {
                        register!(to) = attempt!(self.new_box(register!(from))).into()
                    }
                    Op::GetBox { to, shared } => {
                        register!(to) = Shared::from_value(register!(shared)).get()
                    }
                    Op::SetBox { shared, from } => {
                        Shared::from_value(register!(shared)).set(register!(from))
                    }

                    Op::Unary { operator, to, from } => {
                        register!(to) = attempt!(self.unary_noting(at, operator, register!(from)))
                    }
                    Op::Binary { operator, to, left, right } => {
                        register!(to) = attempt!(self.binary_noting(
                            at,
                            operator,
                            register!(left),
                            register!(right)
                        ));
                    }
                    Op::Add { to, left, right } => {
                        arithmetic!(Add, checked_add, to, register!(left), register!(right))
                    }
                    Op::AddInt { to, left, right } => {
                        arithmetic!(Add, checked_add, to, register!(left), right.into())
                    }
                    Op::Subtract { to, left, right } => {
                        arithmetic!(Subtract, checked_sub, to, register!(left), register!(right))
                    }
                    Op::SubtractInt { to, left, right } => {
                        arithmetic!(Subtract, checked_sub, to, register!(left), right.into())
                    }

                    Op::Jump { by } => next = next.offset(by as isize),
                    Op::Loop { by } => {
                        next = next.offset(by as isize);
                        attempt!(self.poll());
                        if let Some(rounds) = at.count.get().checked_sub(1) {
                            at.count.set(rounds);
                        } else {
                            let routine = &*(*closure_of(frame)).routine;
                            next = attempt!(self.run_hot_loop(routine, at, frame)).unwrap_or(next);
                        }
                    }
                    Op::Test { when, from, by } => {
                        let value = register!(from);
                        jump_if!(
                            value.as_boolean().unwrap_or_else(|| self.test_noting(at, value))
                                == when,
                            by
                        );
                    }
                    Op::Compare { test, left, right, by } => {
                        compare!(test, register!(left), register!(right), by)
                    }
                    Op::CompareInt { test, left, right, by } => {
                        compare!(test, register!(left), Value::int(right.into()), by)
                    }

                    Op::NewArray { to, first, count } => {
                        let items = from_raw_parts(&raw const register!(first), count.into());
                        let array = attempt!(self.new_array(items));
                        array.set_site(self.array_sites.note_array(at));
                        register!(to) = array.into();
                    }
                    Op::Append { array, from } => {
                        attempt!(
                            register!(array)
                                .as_array()
                                .unwrap_unchecked()
                                .push(self, register!(from))
                        );
                    }
                    Op::NewObject { to, first, shape, label } => {
                        let tag = Tag(shape.into());
                        let fields = from_raw_parts(
                            &raw const register!(first),
                            self.shapes[tag].keys.len(),
                        );
                        let object = attempt!(self.new_shaped(tag, fields));
                        object.set_label_number(label);
                        register!(to) = object.into();
                    }
                    Op::NewClosure { to, routine } => {
                        register!(to) = attempt!(self.close_over(routine, frame))
                    }
                    Op::GetField { to, target, field } => {
                        register!(to) =
                            at.note_loaded(attempt!(self.get_field(field, register!(target))))
                    }
                    Op::SetField { target, from, field } => {
                        attempt!(self.set_field(field, register!(target), register!(from)))
                    }
                    Op::GetIndex { to, target, key } => {
                        let (target, key) = (register!(target), register!(key));
                        let element = || target.as_array()?.get(self.position_of(key.as_int()?));
                        register!(to) =
                            at.note_loaded(match element().inspect(|_| at.note(Seen::ARRAY)) {
                                Some(element) => element,
                                None => attempt!(self.get_index_noting(at, target, key)),
                            });
                    }
                    Op::SetIndex { target, key, from } => {
                        let (target, key, value) =
                            (register!(target), register!(key), register!(from));
                        match target.as_array().zip(key.as_int()) {
                            Some((array, index))
                                if !array.is_guarded()
                                    && array.replace(self.position_of(index), Some(value)) =>
                            {
                                at.note(Seen::ARRAY)
                            }
                            _ => attempt!(self.set_index_noting(at, target, key, value)),
                        }
                    }

                    Op::Call { has_receiver, to, callee, count } => {
                        let arguments = frame.add(usize::from(callee) + 1);
                        if let Some(closure) =
                            register!(callee).cell_of::<ClosureCell>(Tag::CLOSURE)
                        {
                            let routine = &*(*closure).routine;
                            if let Some(earlier) = at.note_callee(routine.as_callee) {
                                self.jit.note_callees(at, [earlier, routine.as_callee]);
                            }
                            let top = arguments.wrapping_add(routine.registers.into());
                            if routine.heat.get() >= 0
                                && !routine.has_rest
                                && self.may_call()
                                && top <= self.stack.limit
                            {
                                routine.heat.set(routine.heat.get() - 1);
                                let mut unset = count.min(routine.parameters);
                                while unset < routine.variables {
                                    // Volatile, or the few stores become a long vectorised loop.
                                    arguments.add(unset.into()).write_volatile(Value::UNDEFINED);
                                    unset += 1;
                                }
                                self.stack.depth_left -= 1;
                                self.stack.link(self.stack.depth_left).write(Link {
                                    call: at,
                                    frame,
                                    top: self.stack.top,
                                });
                                self.stack.top = self.stack.top.max(top);
                                (frame, next) = (arguments, routine.code.as_ptr());
                                continue;
                            }
                        }
                        let this =
                            if has_receiver { register!(callee - 1) } else { Value::UNDEFINED };
                        let arguments = from_raw_parts(arguments, count.into());
                        register!(to) =
                            attempt!(self.call_noting(at, register!(callee), this, arguments));
                    }
                    Op::Return { from } => {
                        let result = register!(from);
                        if self.stack.depth_left == floor {
                            return Ok(result);
                        }
                        let link = self.stack.link(self.stack.depth_left).read();
                        self.stack.depth_left += 1;
                        (frame, next, self.stack.top) = (link.frame, link.call.add(1), link.top);
                        let Op::Call { to, .. } = (*link.call).op else {
                            std::hint::unreachable_unchecked()
                        };
                        register!(to) = result;
                    }
                    Op::Yield { from, live, .. } => {
                        let coroutine = frame.sub(2).read().cell::<CoroutineCell>();
                        tail::<_, Value>(coroutine).copy_from_nonoverlapping(frame, live.into());
                        (*coroutine).header.detail = live.into();
                        (*coroutine).resume_at =
                            Some((*(*closure_of(frame)).routine).position_of(next) as u32);
                        return Ok(register!(from));
                    }
                    Op::Throw { from } => attempt!(Err(self.throw(register!(from)))),
                    Op::Catch { is_finally, to } => {
                        register!(to) = attempt!(self.take_caught(is_finally))
                    }
                    Op::Rethrow { from } => attempt!(Err(self.throw_again(register!(from)))),
                }
            }
        }
    }

    /// A call that cannot stay in the interpreter's loop.
    #[inline(never)]
    pub(crate) fn call_noting(
        &mut self,
        at: &Instruction,
        callee: Value,
        this: Value,
        arguments: &[Value],
    ) -> Outcome {
        let function = callee.as_function().ok_or_else(|| self.cannot_call(at, callee, this))?;
        let Some((native, data)) = function.native() else { return self.call(callee, arguments) };
        let is_first = Callee(at.count.get()) == Callee::NONE;
        at.note_callee(Callee::native(function.number()));
        // A row of slow natives may have no loop and no other call between them.
        self.poll()?;
        let given = Call { this, arguments, data };
        if let Some(Intrinsic::Iterate(method)) = native.intrinsic
            && let Some(result) = self.iterate_natively(at, method, given)
        {
            return result;
        }
        let result = (native.function)(self, given)?;
        match native.intrinsic {
            Some(Intrinsic::Iterate(method)) if is_first => {
                self.jit.note_iteration(at, method, given)
            }
            Some(Intrinsic::Iterate(_) | Intrinsic::Quiet(_)) | None => {}
            Some(_) => self.note_intrinsic(at, this, arguments, result),
        }
        Ok(result)
    }

    /// # Safety
    /// `frame` runs the routine that holds this one.
    #[inline(never)]
    unsafe fn close_over(&mut self, routine: u32, frame: *mut Value) -> Outcome {
        let routine: Rc<Routine> = self.routines[routine as usize].clone();
        // SAFETY: the compiler resolved the captures against this frame and its closure.
        self.new_closure(&routine, |index| unsafe {
            match routine.captures[index] {
                Capture::Register(register) => frame.add(register.into()).read(),
                Capture::Outer(index) => {
                    tail::<_, Value>(closure_of(frame)).add(index as usize).read()
                }
            }
        })
    }
}
