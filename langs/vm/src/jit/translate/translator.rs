//! The pass's own state, and how it reads and writes what is known.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use cranelift_codegen::cursor::FuncCursor;
use cranelift_codegen::ir;
use fixedbitset::FixedBitSet;
use foldhash::HashMap;

use super::hoisting::Hoisted;
use super::lesson::Lesson;
use crate::Vm;
use crate::bytecode::{Instruction, Op, Register, Seen};
use crate::cells::ClosureCell;
use crate::jit::backend::Backend;
use crate::jit::exits::{Exit, Unit};
use crate::jit::flow::{self, Liveness};
use crate::jit::operand::{Kind, Operand};
use crate::jit::state::{Base, Content, Part, Place, State};
use crate::routine::Routine;

/// Why there is no more code to add on this path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    /// It has jumped, returned or exited.
    Ended,
    /// The whole unit cannot be compiled.
    Refused,
}

pub(super) type Step<T = ()> = Result<T, Stop>;

/// A path that waits at an unfinished block for the pass to reach its target.
pub(super) struct Edge {
    pub block: ir::Block,
    pub state: State,
}

/// What is known about a routine before the pass.
pub(super) struct Plan {
    pub routine: Rc<Routine>,
    pub span: Range<usize>,
    pub loops: BTreeMap<usize, usize>,
    pub liveness: Liveness,
    pub opening: FixedBitSet,
}

/// The unit's own frame, or an inlined call's.
pub(super) struct Frame {
    pub plan: Rc<Plan>,
    pub base: usize,
    pub position: usize,
    /// By target. Returns from an inlined call wait at the end of its code.
    pub edges: BTreeMap<usize, Vec<Edge>>,
    /// The start of the loop whose current round is followed by a copy, and so need not poll.
    pub copied: Option<usize>,
    /// If only its opening is inlined, the block that makes the call after all.
    pub fallback: Option<ir::Block>,
}

impl Frame {
    pub fn new(plan: Rc<Plan>, base: usize) -> Self {
        Self {
            position: plan.span.start,
            plan,
            base,
            edges: BTreeMap::new(),
            copied: None,
            fallback: None,
        }
    }
}

/// What the code holds so far. It is put back when code is dropped.
#[derive(Default, Clone, Copy)]
pub(super) struct Tally {
    /// A loop counts as one round, however many copies there are of it.
    pub instructions: usize,
    pub loops: usize,
    pub virtuals: u32,
}

pub(super) struct Translator<'a> {
    pub vm: &'a Vm,
    pub backend: &'a Backend,
    pub unit: Unit,
    pub inlines: bool,
    pub cursor: FuncCursor<'a>,
    pub state: State,
    pub frame: Frame,
    pub callers: Vec<Frame>,
    pub plans: HashMap<u32, Option<Rc<Plan>>>,
    /// What earlier passes over each loop found, by routine, position and first register.
    pub lessons: HashMap<(u32, usize, usize), Lesson>,
    /// For the innermost loop that is past its first round.
    pub hoisted: Option<Hoisted>,
    pub exits: Vec<Exit>,
    /// The exit that all of the current instruction's guards share.
    pub wrong_guess: Option<ir::Block>,
    /// Takes an exit's number.
    pub leave: ir::Block,
    /// Returns a hole.
    pub fail: ir::Block,
    /// The depth left as the unit began, in native code's reckoning.
    pub depth: ir::Value,
    /// Room for the arguments of a generic call.
    pub arguments: ir::StackSlot,
    pub tally: Tally,
    /// How many instructions were translated, those of dropped code included.
    pub effort: usize,
    pub versions: u32,
}

impl<'a> Translator<'a> {
    pub fn instruction(&self) -> &'a Instruction {
        // The returns of an inlined call meet just past its last instruction.
        let code = &self.vm.routines[self.frame.plan.routine.number as usize].code;
        &code[self.frame.position.min(code.len() - 1)]
    }

    pub fn seen(&self) -> Seen {
        self.instruction().seen.get()
    }

    pub fn may_guess(&self) -> bool {
        !self.seen().contains(Seen::UNPREDICTABLE)
    }

    /// Whether to guess what the interpreter keeps no record of. One failure here is enough to
    /// stop, as a second would leave the instruction with no guess at all.
    pub fn may_be_bold(&self) -> bool {
        self.may_guess()
            && !self.vm.jit.blamed.contains_key(&std::ptr::from_ref(self.instruction()))
    }

    /// The instruction soon after that reads this one's result, if that is a temporary.
    pub fn next_reader(&self) -> Option<Op> {
        let routine = &self.frame.plan.routine;
        let result =
            self.instruction().op.result().filter(|&result| result >= routine.variables)?;
        let mut later = routine.code[self.frame.position + 1..].iter().take(12).map(|at| at.op);
        later.find(|&op| flow::reads(self.vm, op).contains(&result))
    }

    pub fn read(&self, register: Register) -> Operand {
        self.state
            .get(Place::Register(self.frame.base + usize::from(register)))
            .unwrap_or(Operand::UNDEFINED)
    }

    pub fn write(&mut self, register: Register, operand: Operand) {
        self.set(Place::Register(self.frame.base + usize::from(register)), operand);
    }

    pub fn content(&mut self, operand: Operand) -> Content {
        self.versions += 1;
        Content { operand, version: self.versions }
    }

    pub fn set(&mut self, place: Place, operand: Operand) {
        let content = self.content(operand);
        self.state.set(place, content);
    }

    pub fn place(part: Part, cell: Operand) -> Place {
        Place::Memory(part, Base::of(cell))
    }

    /// What a part of a cell holds, found by `load` unless it is already known.
    pub fn recall(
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
    pub fn overwrite(&mut self, part: Part, cell: Operand, operand: Operand) {
        self.state.forget(|known| known == part);
        self.set(Self::place(part, cell), operand);
    }

    pub fn load_part(&mut self, part: Part, cell: Operand, offset: usize) -> Step<Operand> {
        self.recall(part, cell, |this| {
            let address = this.word(cell);
            Ok(Operand::Word(this.load(address, offset), Kind::Any))
        })
    }

    pub fn store_part(&mut self, part: Part, cell: Operand, offset: usize, operand: Operand) {
        let (address, word) = (self.word(cell), self.word(operand));
        self.store(word, address, offset);
        self.overwrite(part, cell, operand);
    }

    pub fn capture(&mut self, index: u32) -> Step<Operand> {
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
}
