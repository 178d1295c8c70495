//! Inlining. Each return waits at the instruction after the call, so a path that has been inlined
//! has [ended](Stop::Ended). Where one of these methods succeeds, the call is still to be made.

use std::rc::Rc;

use cranelift_codegen::ir;
use cranelift_codegen::ir::condcodes::IntCC;

use super::escape::MAX_VIRTUAL_VALUES;
use super::translator::{Frame, Plan, Step, Stop, Translator};
use crate::Iteration;
use crate::bytecode::Register;
use crate::cells::{Header, Tag};
use crate::jit::convention::MAX_INLINE_DEPTH;
use crate::jit::operand::{Kind, Layout, Operand};
use crate::jit::state::Place;
use crate::routine::Routine;

/// Sizes in instructions: a callee that always costs less inlined than called, the largest that
/// is inlined at all, and the size of code at which only the first sort still is.
const TINY_CALLEE: usize = 20;
const MAX_CALLEE: usize = 70;
const MAX_SIZE_TO_INLINE: usize = 500;
const MAX_SIZE_TO_INLINE_TINY: usize = 1500;
/// A recursive function is inlined into itself until its nested copies are this long.
const MAX_RECURSIVE_COPIES: usize = 36;
/// How many copies of a function that is given a new closure may be inside one another.
const MAX_NESTED_HELPERS: usize = 3;

impl Translator<'_> {
    /// Inlines the routine, or failing that its [opening](crate::jit::flow::opening).
    pub fn inline_known(&mut self, routine: &Rc<Routine>, register: Register, count: u16) -> Step {
        let Some(plan) = self.plan_for(routine, count) else { return Ok(()) };
        let (closure, arguments) = (self.read(register), self.read_row(register + 1, count.into()));
        if self.is_worth_inlining(routine, &arguments) {
            return self.inline(plan, register, closure, arguments, None).and(Err(Stop::Ended));
        }
        if plan.opening.contains(0) && self.tally.instructions <= MAX_SIZE_TO_INLINE {
            let (before, fallback) = (self.state.clone(), self.new_block());
            self.inline(plan, register, closure, arguments, Some(fallback))?;
            self.state = before;
            self.start(fallback);
        }
        Ok(())
    }

    /// Inlines each of the routines that a call has had.
    pub fn inline_each(&mut self, routines: &[usize], register: Register, count: u16) -> Step {
        let (callee, other, mut inlined) = (self.read(register), self.new_block(), 0);
        let (cell, before) = (self.word(callee), self.state.clone());
        let is_cell = self.is_cell(cell);
        self.continue_if(is_cell, other);
        let (header, arguments) = (self.load(cell, 0), self.read_row(register + 1, count.into()));
        for routine in routines.iter().map(|&number| &self.vm.routines[number]) {
            let plan = self.plan_for(routine, count);
            let Some(plan) = plan.filter(|_| self.is_worth_inlining(routine, &arguments)) else {
                continue;
            };
            let expected = Header { tag: Tag::CLOSURE, detail: routine.number };
            let is_it = self.test(IntCC::Equal, header, expected.bits());
            let (next, callee) =
                (self.fork(is_it), self.learn_kind(callee, Kind::Closure(routine.number)));
            self.inline(plan, register, callee, self.read_row(register + 1, count.into()), None)?;
            (self.state, inlined) = (before.clone(), inlined + 1);
            self.start(next);
        }
        self.go_to(other, &[]);
        self.start(other);
        // A new callee is worth a new compilation, as the call would spoil what is known after it.
        self.skip_if_unreached(inlined == routines.len())
    }

    /// Inlines the loop that stands for `map` or its like at this call, if there is one.
    pub fn inline_iteration(&mut self, method: Iteration, register: Register, count: u16) -> Step {
        let routine = self.vm.jit.iterations.at(self.instruction(), method);
        let routine = routine.filter(|routine| self.is_worth_inlining(routine, &[]));
        let Some(plan) = routine.and_then(|routine| self.plan_for(routine, 0)) else {
            return Ok(());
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
        self.inline(plan, register, Operand::UNDEFINED, all, None).and(Err(Stop::Ended))
    }

    fn is_worth_inlining(&self, routine: &Routine, arguments: &[Operand]) -> bool {
        let length = routine.code.len();
        let mut since_first = (self.callers.iter().chain([&self.frame]))
            .skip_while(|frame| frame.plan.routine.number != routine.number);
        let copies =
            since_first.clone().filter(|frame| frame.plan.routine.number == routine.number).count();
        // A helper such as `times(n, action)` inside its own action is nesting, not recursion.
        let is_new_closure =
            |it: &Operand| it.as_virtual().is_some() && matches!(it.kind(), Kind::Closure(_));
        let is_nested = copies < MAX_NESTED_HELPERS && arguments.iter().any(is_new_closure);
        match if is_nested { 0 } else { copies } {
            0 if length <= TINY_CALLEE => self.tally.instructions <= MAX_SIZE_TO_INLINE_TINY,
            0 => length <= MAX_CALLEE && self.tally.instructions <= MAX_SIZE_TO_INLINE,
            _ => {
                copies * length <= MAX_RECURSIVE_COPIES
                    && self.tally.instructions <= MAX_SIZE_TO_INLINE / 2
                    && since_first.all(|frame| frame.plan.loops.is_empty())
            }
        }
    }

    /// `None` if no part of the routine can be inlined here.
    fn plan_for(&mut self, routine: &Rc<Routine>, arguments: u16) -> Option<Rc<Plan>> {
        let has_long_rest = routine.has_rest && usize::from(arguments) > MAX_VIRTUAL_VALUES;
        if !self.inlines
            || has_long_rest
            || routine.is_coroutine
            || self.callers.len() + 1 >= MAX_INLINE_DEPTH
        {
            return None;
        }
        self.plans
            .entry(routine.number)
            .or_insert_with(|| Plan::new(self.vm, routine.clone(), 0..routine.code.len()))
            .clone()
    }

    /// The callee's frame starts at its arguments, just as it would in the interpreter. Paths that
    /// leave its opening go to the `fallback`, if there is one.
    fn inline(
        &mut self,
        plan: Rc<Plan>,
        register: Register,
        closure: Operand,
        mut arguments: Vec<Operand>,
        fallback: Option<ir::Block>,
    ) -> Step {
        let (caller, base) = (self.frame.base, self.frame.base + usize::from(register) + 1);
        if plan.routine.has_rest {
            let named = usize::from(plan.routine.parameters) - 1;
            let rest = self
                .new_virtual(Layout::Array { room: 0 }, arguments.get(named..).unwrap_or_default());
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

        let callee = Frame { fallback, ..Frame::new(plan.clone(), base) };
        self.callers.push(std::mem::replace(&mut self.frame, callee));
        for register in plan.liveness.before(0).ones() {
            let argument =
                arguments.get(register).filter(|_| register < plan.routine.parameters.into());
            self.write(register as u16, argument.copied().unwrap_or(Operand::UNDEFINED));
        }
        self.wait_at(0);
        self.translate_span(plan.span.clone(), None)?;
        let returns = self.frame.edges.remove(&plan.span.end).unwrap_or_default();
        self.frame = self.callers.pop().ok_or(Stop::Refused)?;
        self.wrong_guess = None;
        for mut edge in returns {
            let value = edge.state.0.remove(&Place::Register(base - 1)).ok_or(Stop::Refused)?;
            edge.state.set(Place::Register(caller + result.ok_or(Stop::Refused)?), value);
            self.add_edge(self.frame.position + 1, edge);
        }
        Ok(())
    }
}
