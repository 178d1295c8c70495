//! Calls: inlined where the callee is known and small, direct where it is a closure, and generic
//! for the rest.

use std::mem::offset_of;
use std::rc::Rc;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, types};

use super::emit::{Helper, TRUSTED};
use super::escape::MAX_VIRTUAL_VALUES;
use super::translator::{Frame, Plan, Step, Stop, Translator};
use crate::bytecode::{Callee, Register};
use crate::cells::{ClosureCell, Header, Tag};
use crate::jit::convention::{
    DIRECT_ARGUMENTS, MAX_INLINE_DEPTH, MAX_INLINED_CALLEES, MAX_PARAMETERS,
};
use crate::jit::operand::{Kind, Layout, Operand};
use crate::jit::runtime;
use crate::jit::state::Place;
use crate::routine::Routine;
use crate::{Callable, Intrinsic, Iteration, Value};

/// Sizes in instructions: a callee that always costs less inlined than called, the largest that
/// is inlined at all, and the size of code at which only the first sort still is.
const TINY_CALLEE: usize = 20;
const MAX_CALLEE: usize = 70;
const MAX_SIZE_TO_INLINE: usize = 500;
const MAX_SIZE_TO_INLINE_TINY: usize = 1500;
/// A recursive function is inlined into itself until its nested copies are this long.
const MAX_RECURSIVE_COPIES: usize = 36;

impl Translator<'_> {
    pub fn call(&mut self, has_receiver: bool, register: Register, count: u16) -> Step<Operand> {
        let seen = Callee(self.instruction().count.get());
        self.skip_if_unreached(seen == Callee::NONE)?;
        let mut callee = self.read(register);
        if self.may_guess() && matches!(callee, Operand::Word(_, Kind::Any | Kind::Cell)) {
            callee = self.expect_callee(callee, seen)?;
        }
        if let Kind::Closure(number) = callee.kind()
            && let Some(plan) = self.plan_to_inline(&self.vm.routines[number as usize], count)
        {
            return self.inline(plan, register, callee, self.read_row(register + 1, count.into()));
        }

        match self.vm.jit.callees.get(&std::ptr::from_ref(self.instruction())) {
            Some(routines)
                if routines.len() <= MAX_INLINED_CALLEES
                    && matches!(callee, Operand::Word(_, Kind::Any | Kind::Cell)) =>
            {
                self.inline_each(routines, has_receiver, register, count)
            }
            _ => self.call_out(has_receiver, register, count),
        }
    }

    /// Inlines each of the routines that a call has had, and calls any other.
    fn inline_each(
        &mut self,
        routines: &[usize],
        has_receiver: bool,
        register: Register,
        count: u16,
    ) -> Step<Operand> {
        let (callee, other, mut edges) = (self.read(register), self.new_block(), Vec::new());
        let (cell, before) = (self.word(callee), self.state.clone());
        let is_cell = self.is_cell(cell);
        self.continue_if(is_cell, other);
        let header = self.load(cell, 0);
        for &number in routines {
            let Some(plan) = self.plan_to_inline(&self.vm.routines[number], count) else {
                continue;
            };
            let expected = Header { tag: Tag::CLOSURE, detail: number as u32 };
            let is_it = self.test(IntCC::Equal, header, expected.bits());
            let (next, callee) =
                (self.fork(is_it), self.learn_kind(callee, Kind::Closure(number as u32)));
            let result =
                self.inline(plan, register, callee, self.read_row(register + 1, count.into()));
            self.end_case(result, &mut edges)?;
            self.state = before.clone();
            self.start(next);
        }
        self.go_to(other, &[]);
        self.start(other);
        self.wrong_guess = None;
        // A new callee is worth a new compilation, as the call would spoil what is known after it.
        let result = self
            .skip_if_unreached(edges.len() == routines.len())
            .and_then(|()| self.call_out(has_receiver, register, count));
        self.end_case(result, &mut edges)?;
        self.join_cases(edges)
    }

    /// A call of anything but an inlined closure.
    fn call_out(&mut self, has_receiver: bool, register: Register, count: u16) -> Step<Operand> {
        let seen = Callee(self.instruction().count.get());
        let native = match self.read(register) {
            Operand::Constant(value) => value.as_function().and_then(|function| function.native()),
            _ => None,
        };
        let intrinsic =
            native.and_then(|(native, _)| native.intrinsic).filter(|_| self.may_guess());
        if let Some(Intrinsic::Iterate(method)) = intrinsic
            && has_receiver
            && let Some(result) = self.inline_iteration(method, register, count)?
        {
            return Ok(result);
        }
        (register - u16::from(has_receiver)..=register + count).for_each(|it| self.escape(it));
        let this = if has_receiver { self.read(register - 1) } else { Operand::UNDEFINED };
        let (callee, arguments) = (self.read(register), self.read_row(register + 1, count.into()));
        let done = intrinsic.map_or(Ok(None), |it| self.intrinsic(it, this, &arguments))?;
        let result = match (done, callee.kind()) {
            (Some(result), _) => return Ok(result),
            (_, Kind::Closure(number)) => {
                self.call_known(&self.vm.routines[number as usize], callee, &arguments)
            }
            _ if seen.as_native().is_none() && matches!(callee, Operand::Word(..)) => {
                self.call_unknown(callee, this, &arguments)
            }
            _ => self.call_by_helper(callee, this, &arguments),
        };
        self.after_program_code(result)
    }

    /// Inlines the loop that stands for `map` or its like at this call, if there is one.
    fn inline_iteration(
        &mut self,
        method: Iteration,
        register: Register,
        count: u16,
    ) -> Step<Option<Operand>> {
        let routine = self.vm.jit.iterations.at(self.instruction(), method);
        let Some(plan) = routine.and_then(|routine| self.plan_to_inline(routine, 0)) else {
            return Ok(None);
        };
        self.escape(register - 1);
        let mut all = vec![self.expect_tag(self.read(register - 1), Tag::ARRAY)?];
        all.extend(self.read_row(register + 1, count.into()));
        all[1] = self.expect_tag(all[1], Tag::CLOSURE)?;
        if (method, count) == (Iteration::Reduce, 1) {
            let first =
                self.load_element(all[0], Operand::Constant(self.vm.dialect().first_index.into()))?;
            self.guard(first)?;
        }
        self.inline(plan, register, Operand::UNDEFINED, all).map(Some)
    }

    /// Checks that the callee is the only one that this call has had, if that is worth knowing.
    fn expect_callee(&mut self, callee: Operand, seen: Callee) -> Step<Operand> {
        if let Some(number) = seen.as_routine() {
            let cell = self.cell(callee)?;
            let header = self.load(cell, 0);
            self.guard_that(
                IntCC::Equal,
                header,
                Header { tag: Tag::CLOSURE, detail: number as u32 }.bits(),
            )?;
            return Ok(self.learn_kind(callee, Kind::Closure(number as u32)));
        }
        match seen.as_native().map(|number| self.vm.natives[number]) {
            Some((native, value)) if native.intrinsic.is_some() && value != Value::HOLE => {
                let word = self.word(callee);
                self.guard_that(IntCC::Equal, word, value.bits())?;
                self.state.refine(word, Operand::Constant(value));
                Ok(Operand::Constant(value))
            }
            _ => Ok(callee),
        }
    }

    fn plan_to_inline(&mut self, routine: &Rc<Routine>, arguments: u16) -> Option<Rc<Plan>> {
        let length = routine.code.len();
        let copies = self
            .callers
            .iter()
            .chain([&self.frame])
            .filter(|frame| frame.plan.routine.number == routine.number)
            .count();
        let is_worth_it = match copies {
            0 if length <= TINY_CALLEE => self.tally.instructions <= MAX_SIZE_TO_INLINE_TINY,
            0 => length <= MAX_CALLEE && self.tally.instructions <= MAX_SIZE_TO_INLINE,
            _ => {
                copies * length <= MAX_RECURSIVE_COPIES
                    && self.tally.instructions <= MAX_SIZE_TO_INLINE / 2
                    && self.frame.plan.loops.is_empty()
            }
        };
        let has_long_rest = routine.has_rest && usize::from(arguments) > MAX_VIRTUAL_VALUES;
        if !self.inlines
            || !is_worth_it
            || has_long_rest
            || routine.is_coroutine
            || self.callers.len() + 1 >= MAX_INLINE_DEPTH
        {
            return None;
        }
        self.plans
            .entry(routine.number)
            .or_insert_with(|| Plan::new(self.vm, routine.clone(), 0..length))
            .clone()
    }

    /// The callee's frame starts at its arguments, just as it would in the interpreter.
    fn inline(
        &mut self,
        plan: Rc<Plan>,
        register: Register,
        closure: Operand,
        mut arguments: Vec<Operand>,
    ) -> Step<Operand> {
        let (caller, base) = (self.frame.base, self.frame.base + usize::from(register) + 1);
        if plan.routine.has_rest {
            let named = usize::from(plan.routine.parameters) - 1;
            let rest = self.new_virtual(Layout::Array, arguments.get(named..).unwrap_or_default());
            arguments.resize(named, Operand::UNDEFINED);
            arguments.push(rest);
        }
        let result = self.instruction().op.result().map(usize::from);
        let Frame { plan: outer, position, .. } = &self.frame;
        let live = outer.liveness.before(position + 1);
        let if_caught = outer.routine.handler_of(*position).map(|at| outer.liveness.before(at));
        let is_needed_later = |register: usize| {
            (live.contains(register) && Some(register) != result)
                || if_caught.is_some_and(|live| live.contains(register))
        };
        self.state.keep_registers(|index| {
            index < caller || (index < base - 1 && is_needed_later(index - caller))
        });
        if !plan.routine.captures.is_empty() {
            self.set(Place::Register(base - 1), closure);
        }

        let callee = Frame::new(plan.clone(), base);
        self.callers.push(std::mem::replace(&mut self.frame, callee));
        for register in plan.liveness.before(0).ones() {
            let argument =
                arguments.get(register).filter(|_| register < plan.routine.parameters.into());
            self.write(register as u16, argument.copied().unwrap_or(Operand::UNDEFINED));
        }
        self.wait_at(0);
        self.translate_span(plan.span.clone(), None)?;
        let has_returned = self.arrive_at(plan.span.end);
        self.frame = self.callers.pop().ok_or(Stop::Refused)?;
        if has_returned {
            self.state.get(Place::Register(base - 1)).ok_or(Stop::Refused)
        } else {
            Err(Stop::Ended)
        }
    }

    fn argument_words(&mut self, arguments: &[Operand], count: usize) -> Vec<ir::Value> {
        (0..count)
            .map(|index| self.word(arguments.get(index).copied().unwrap_or(Operand::UNDEFINED)))
            .collect()
    }

    fn call_entry(
        &mut self,
        routine: ir::Value,
        closure: ir::Value,
        arguments: &[ir::Value],
    ) -> ir::Value {
        let (entry, depth) =
            (self.load(routine, offset_of!(Routine, entry)), self.depth_for_call());
        self.call_address(entry, &[&[depth, closure], arguments].concat())
    }

    fn call_known(
        &mut self,
        routine: &Routine,
        closure: Operand,
        arguments: &[Operand],
    ) -> ir::Value {
        if routine.has_rest || usize::from(routine.parameters) > MAX_PARAMETERS {
            return self.call_by_helper(closure, Operand::UNDEFINED, arguments);
        }
        let words = self.argument_words(arguments, routine.parameters.into());
        let (direct, further) = words.split_at(words.len().min(DIRECT_ARGUMENTS));
        for (slot, &word) in self.vm.jit.further_arguments.iter().zip(further) {
            let address = self.address_of(slot);
            self.store(word, address, 0);
        }
        let (routine, closure) = (self.address_of(routine), self.word(closure));
        self.call_entry(routine, closure, direct)
    }

    fn call_unknown(&mut self, callee: Operand, this: Operand, arguments: &[Operand]) -> ir::Value {
        let (cell, generic) = (self.word(callee), self.new_block());
        let is_cell = self.is_cell(cell);
        self.continue_if(is_cell, generic);
        let tag = self.load_half(cell, 0);
        let is_closure = self.test(IntCC::Equal, tag, Tag::CLOSURE.0.into());
        self.continue_if(is_closure, generic);
        let routine = self.load(cell, offset_of!(ClosureCell, routine));
        let offset = offset_of!(Routine, takes_registers) as i32;
        let takes_registers = self.ins().load(types::I8, TRUSTED, routine, offset);
        self.continue_if(takes_registers, generic);

        let words = self.argument_words(arguments, DIRECT_ARGUMENTS);
        let direct = self.call_entry(routine, cell, &words);
        let (done, result) = self.new_meeting(types::I64);
        self.go_to(done, &[direct]);
        self.start_cold(generic);
        let by_helper = self.call_by_helper(callee, this, arguments);
        self.go_to(done, &[by_helper]);
        self.start(done);
        result
    }

    fn call_by_helper(
        &mut self,
        callee: Operand,
        this: Operand,
        arguments: &[Operand],
    ) -> ir::Value {
        let address = self.in_memory(arguments);
        let function =
            if let Operand::Constant(value) = callee { value.as_function() } else { None };
        let (helper, callee): (Helper, _) = match function.and_then(Callable::native) {
            Some((native, Value::UNDEFINED)) => {
                (runtime::call_native as _, self.address_of(native))
            }
            _ => (runtime::call as _, self.word(callee)),
        };
        let operands = [callee, self.word(this), address];
        self.call_generic(helper, operands)
    }

    /// The address of the operands in a row, which holds until this is next called.
    pub fn in_memory(&mut self, operands: &[Operand]) -> ir::Value {
        let slot = self.arguments;
        let room = &mut self.cursor.func.sized_stack_slots[slot].size;
        *room = (*room).max((operands.len() * size_of::<Value>()) as u32);
        let address = self.ins().stack_addr(types::I64, slot, 0);
        for (index, word) in self.argument_words(operands, operands.len()).into_iter().enumerate() {
            self.store(word, address, index * size_of::<Value>());
        }
        address
    }
}
