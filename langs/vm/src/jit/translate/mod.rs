//! From bytecode to Cranelift's IR, in one pass that tracks what is known about every value.
//!
//! Types are not inferred beforehand. The pass walks the code in order with a [`State`], checks a
//! guess where an instruction needs it, and remembers the answer; [`control`] joins states where
//! paths meet, and goes round a loop again if its first assumptions do not hold.

mod aliases;
mod allocate;
mod arithmetic;
mod arrays;
mod calls;
mod compare;
mod control;
mod convert;
mod emit;
mod entries;
mod entry;
mod escape;
mod fields;
mod guard;
mod intrinsics;
mod loops;
mod strings;

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use cranelift_codegen::cursor::FuncCursor;
use cranelift_codegen::ir;
pub(super) use entry::translate;
use foldhash::HashMap;

use super::Unit;
use super::backend::Backend;
use super::exits::{Exit, Reason};
use super::flow::{self, Liveness};
use super::operand::{Kind, Layout, Operand};
use super::state::{Base, Content, Part, Place, State};
use crate::bytecode::{Instruction, Op, Register, Seen};
use crate::cells::{BoxCell, ClosureCell, Tag};
use crate::routine::Routine;
use crate::tree::Binary;
use crate::{Value, Vm};

/// Why there is no more code to add on this path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stop {
    /// It has jumped, returned or exited.
    Ended,
    /// The whole unit cannot be compiled.
    Refused,
}

type Step<T = ()> = Result<T, Stop>;

/// A path that waits at an unfinished block for the pass to reach its target.
struct Edge {
    block: ir::Block,
    state: State,
}

/// What is known about a routine before the pass.
struct Plan {
    routine: Rc<Routine>,
    span: Range<usize>,
    loops: BTreeMap<usize, usize>,
    liveness: Liveness,
}

/// The unit's own frame, or an inlined call's.
struct Frame {
    plan: Rc<Plan>,
    base: usize,
    position: usize,
    /// By target. Returns from an inlined call wait at the end of its code.
    edges: BTreeMap<usize, Vec<Edge>>,
}

struct Translator<'a> {
    vm: &'a Vm,
    backend: &'a Backend,
    unit: Unit,
    inlines: bool,
    cursor: FuncCursor<'a>,
    state: State,
    frame: Frame,
    callers: Vec<Frame>,
    plans: HashMap<u32, Option<Rc<Plan>>>,
    /// What earlier passes over each loop found, by routine, position and first register.
    lessons: HashMap<(u32, usize, usize), loops::Lesson>,
    exits: Vec<Exit>,
    /// The exit that all of the current instruction's guards share.
    wrong_guess: Option<ir::Block>,
    /// Takes an exit's number.
    leave: ir::Block,
    /// Returns a hole.
    fail: ir::Block,
    /// The depth left as the unit began, in native code's reckoning.
    depth: ir::Value,
    /// Room for the arguments of a generic call.
    arguments: ir::StackSlot,
    /// How many instructions the code holds, and how many were translated on the way to it.
    size: usize,
    effort: usize,
    versions: u32,
}

impl<'a> Translator<'a> {
    fn instruction(&self) -> &'a Instruction {
        // The returns of an inlined call meet just past its last instruction.
        let code = &self.vm.routines[self.frame.plan.routine.number as usize].code;
        &code[self.frame.position.min(code.len() - 1)]
    }

    fn seen(&self) -> Seen {
        self.instruction().seen.get()
    }

    fn may_guess(&self) -> bool {
        !self.seen().contains(Seen::UNPREDICTABLE)
    }

    /// The instruction soon after that reads this one's result, if that is a temporary.
    fn next_reader(&self) -> Option<Op> {
        let routine = &self.frame.plan.routine;
        let result =
            self.instruction().op.result().filter(|&result| result >= routine.variables)?;
        let mut later = routine.code[self.frame.position + 1..].iter().take(12).map(|at| at.op);
        later.find(|&op| flow::reads(self.vm, op).contains(&result))
    }

    fn read(&self, register: Register) -> Operand {
        self.state
            .get(Place::Register(self.frame.base + usize::from(register)))
            .unwrap_or(Operand::UNDEFINED)
    }

    fn write(&mut self, register: Register, operand: Operand) {
        self.set(Place::Register(self.frame.base + usize::from(register)), operand);
    }

    fn content(&mut self, operand: Operand) -> Content {
        self.versions += 1;
        Content { operand, version: self.versions }
    }

    fn set(&mut self, place: Place, operand: Operand) {
        let content = self.content(operand);
        self.state.set(place, content);
    }

    fn place(part: Part, cell: Operand) -> Place {
        Place::Memory(part, Base::of(cell))
    }

    /// What a part of a cell holds, found by `load` unless it is already known.
    fn recall(
        &mut self,
        part: Part,
        cell: Operand,
        load: impl FnOnce(&mut Self) -> Step<Operand>,
    ) -> Step<Operand> {
        let place = Self::place(part, cell);
        self.state
            .get(place)
            .map_or_else(|| load(self).inspect(|&loaded| self.set(place, loaded)), Ok)
    }

    /// Records a write, which may also have been to any other cell.
    fn overwrite(&mut self, part: Part, cell: Operand, operand: Operand) {
        self.state.forget(|known| known == part);
        self.set(Self::place(part, cell), operand);
    }

    fn load_part(&mut self, part: Part, cell: Operand, offset: usize) -> Step<Operand> {
        self.recall(part, cell, |this| {
            let address = this.word(cell);
            Ok(Operand::Word(this.load(address, offset), Kind::Any))
        })
    }

    fn store_part(&mut self, part: Part, cell: Operand, offset: usize, operand: Operand) {
        let (address, word) = (self.word(cell), self.word(operand));
        self.store(word, address, offset);
        self.overwrite(part, cell, operand);
    }

    fn capture(&mut self, index: u32) -> Step<Operand> {
        let closure = self.state.get(Place::Register(self.frame.base - 1)).ok_or(Stop::Refused)?;
        match closure {
            Operand::Virtual(cell) => {
                self.state.get(Place::Field(cell.number, index as usize)).ok_or(Stop::Refused)
            }
            Operand::Constant(known) => known
                .as_function()
                .and_then(|known| known.capture(index as usize))
                .map(Operand::Constant)
                .ok_or(Stop::Refused),
            _ => {
                self.load_part(Part::Capture(index), closure, ClosureCell::size_for(index as usize))
            }
        }
    }

    fn translate_instruction(&mut self) -> Step {
        const BOXED: usize = std::mem::offset_of!(BoxCell, value);
        let int = |number: i32| Operand::Constant(number.into());
        let op = self.instruction().op;
        self.escape_operands(op);
        let result = match op {
            Op::SetBox { from, .. } | Op::SetField { from, .. }
                if let Some(place) = self.virtual_place(op) =>
            {
                self.set(place, self.read(from));
                return Ok(());
            }
            _ if let Some(place) = self.virtual_place(op) => {
                self.state.get(place).ok_or(Stop::Refused)?
            }

            Op::Move { from, .. } => self.read(from),
            Op::Constant { value, .. } => Operand::Constant(value.0),
            Op::GetGlobal { is_fixed, global, .. } => match { global.0 }.unboxed() {
                Some(value) if is_fixed && value != Value::UNDEFINED => Operand::Constant(value),
                _ => self.load_part(
                    Part::Global({ global.0 }.bits()),
                    Operand::Constant(global.0),
                    BOXED,
                )?,
            },
            Op::SetGlobal { from, global } => {
                self.store_part(
                    Part::Global({ global.0 }.bits()),
                    Operand::Constant(global.0),
                    BOXED,
                    self.read(from),
                );
                return Ok(());
            }
            Op::GetCapture { index, .. } => self.capture(index)?,
            Op::NewBox { from, .. } => self.new_virtual(Layout::Box, &[self.read(from)]),
            Op::GetBox { shared, .. } => self.load_part(Part::Boxed, self.read(shared), BOXED)?,
            Op::SetBox { shared, from } => {
                self.store_part(Part::Boxed, self.read(shared), BOXED, self.read(from));
                return Ok(());
            }

            Op::Unary { operator, from, .. } => self.unary(operator, self.read(from))?,
            Op::Binary { operator, left, right, .. } => {
                self.binary(operator, self.read(left), self.read(right))?
            }
            Op::Add { left, right, .. } => {
                self.binary(Binary::Add, self.read(left), self.read(right))?
            }
            Op::AddInt { left, right, .. } => {
                self.binary(Binary::Add, self.read(left), int(right))?
            }
            Op::Subtract { left, right, .. } => {
                self.binary(Binary::Subtract, self.read(left), self.read(right))?
            }
            Op::SubtractInt { left, right, .. } => {
                self.binary(Binary::Subtract, self.read(left), int(right))?
            }

            Op::Jump { .. } => return self.jump(),
            Op::Loop { .. } => return self.check_interrupt().and_then(|()| self.jump()),
            Op::Test { when, from, .. } => {
                let truth = self.truth(self.read(from))?;
                return self.branch(truth, when, None);
            }
            Op::Compare { test, left, right, .. } => {
                return self.compare_and_branch(test, self.read(left), self.read(right));
            }
            Op::CompareInt { test, left, right, .. } => {
                return self.compare_and_branch(test, self.read(left), int(right.into()));
            }

            Op::NewArray { first, count, .. } => {
                self.new_virtual(Layout::Array, &self.read_row(first, count.into()))
            }
            Op::Append { array, from } => {
                return self.push(self.read(array), self.read(from)).map(drop);
            }
            Op::NewObject { first, shape, label, .. } => {
                let tag = Tag(shape.into());
                let values = self.read_row(first, self.vm.shapes[tag].keys.len());
                self.new_virtual(Layout::Object { tag, label }, &values)
            }
            Op::NewClosure { routine, .. } => {
                let captures = self.captures_for(routine)?;
                self.new_virtual(Layout::Closure(routine), &captures)
            }
            Op::GetField { target, field, .. } => self.get_field(field, self.read(target))?,
            Op::SetField { target, from, field } => {
                return self.set_field(field, self.read(target), self.read(from));
            }
            Op::GetIndex { target, key, .. } => {
                self.get_index(self.read(target), self.read(key))?
            }
            Op::SetIndex { target, key, from } => {
                return self.set_index(self.read(target), self.read(key), self.read(from));
            }

            Op::Call { has_receiver, callee, count, .. } => {
                self.call(has_receiver, callee, count)?
            }
            Op::Return { from } => return self.return_value(self.read(from)),
            Op::Throw { .. } | Op::Rethrow { .. } => return Err(self.exit(Reason::Planned)),
            Op::Yield { .. } | Op::Catch { .. } => return Err(Stop::Refused),
        };
        self.write(op.result().ok_or(Stop::Refused)?, result);
        Ok(())
    }
}
