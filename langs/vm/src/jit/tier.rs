//! When to compile, how native code is entered, and when it is thrown away.

use std::hint::black_box;
use std::mem::transmute;
use std::rc::Rc;

use esofs_host::Tier;
use foldhash::HashMap;

use super::backend::Backend;
use super::convention::{
    DIRECT_ARGUMENTS, FunctionCode, LoopCode, MAX_INLINED_CALLEES, MAX_NATIVE_FRAME,
    MAX_PARAMETERS, depth_for_native,
};
use super::exits::{Exit, MAX_SAVED, Unit};
use super::iterations::Iterations;
use super::slots::Slots;
use super::{runtime, translate};
use crate::bytecode::{Callee, Instruction, Op, Seen};
use crate::cells::Tag;
use crate::routine::Routine;
use crate::value::TYPE_NAMES;
use crate::{Call, Failure, Iteration, Outcome, Value, Vm};

/// What [`Routine::entry`] is until the routine is compiled.
fn interpreted_entry() -> usize {
    runtime::interpret as *const () as usize
}

impl Routine {
    #[inline(always)]
    pub fn is_compiled(&self) -> bool {
        self.entry.get() != interpreted_entry()
    }
}

/// How much is interpreted before it is compiled.
#[derive(Clone, Copy)]
pub(crate) struct Patience {
    pub calls: i32,
    pub rounds: u16,
}

#[derive(Default)]
struct History {
    attempts: u32,
    code: Option<usize>,
    is_refused: bool,
    /// How many more times a loop's count, which has only 16 bits, must run out.
    waits: i32,
}

pub(crate) struct Jit {
    backend: Option<Box<Backend>>,
    is_off: bool,
    /// The most native stack that one call of native code may use.
    frame_size: usize,
    /// By routine and loop.
    histories: HashMap<(u32, Option<usize>), History>,
    /// The feedback with which each instruction last failed.
    pub(super) blamed: HashMap<*const Instruction, u64>,
    /// The routines that each call with several has had, up to one more than are inlined.
    pub(super) callees: HashMap<*const Instruction, Vec<usize>>,
    pub(super) exits: Vec<Rc<Exit>>,
    pub(super) iterations: Iterations,
    pub(super) slots: Slots,
    /// What `typeof` gives for a cell, and for any other word. The last stands for all above it.
    pub(super) type_by_tag: [Value; Tag::DICTIONARY.0 as usize + 1],
    pub(super) type_by_bits: [Value; 16],
    /// Where native code leaves its values when it exits.
    pub(super) saved: [u64; MAX_SAVED],
    pub(super) further_arguments: [Value; MAX_PARAMETERS - DIRECT_ARGUMENTS],
    /// Why native code returned a hole.
    pub(super) failure: Option<Failure>,
}

impl Jit {
    pub fn new(tier: Tier) -> Self {
        Self {
            backend: None,
            is_off: tier == Tier::Off,
            frame_size: MAX_NATIVE_FRAME,
            histories: HashMap::default(),
            blamed: HashMap::default(),
            callees: HashMap::default(),
            exits: Vec::new(),
            iterations: Iterations::default(),
            slots: Slots::default(),
            type_by_tag: [Value::HOLE; _],
            type_by_bits: [Value::HOLE; _],
            saved: [0; MAX_SAVED],
            further_arguments: [Value::UNDEFINED; MAX_PARAMETERS - DIRECT_ARGUMENTS],
            failure: None,
        }
    }

    /// Native code does not check the stack, so calls to the full depth must fit in this much.
    pub fn fit_stack(&mut self, bytes: usize, depth: u32) {
        self.frame_size = self.frame_size.min(bytes / depth.max(1) as usize);
    }

    #[inline(always)]
    pub fn frame_size(&self) -> usize {
        self.frame_size
    }

    /// What a new routine's [entry](Routine::entry) is.
    pub fn first_entry(&self) -> usize {
        interpreted_entry()
    }

    pub fn note_iteration(&mut self, call: &Instruction, method: Iteration, given: Call) {
        if !self.is_off {
            self.iterations.note(call, method, given);
        }
    }

    #[inline(never)]
    pub fn note_callees(&mut self, call: &Instruction, callees: [Callee; 2]) {
        if self.is_off {
            return;
        }
        let known = self.callees.entry(call).or_default();
        for routine in callees.into_iter().filter_map(Callee::as_routine) {
            if known.len() <= MAX_INLINED_CALLEES && !known.contains(&routine) {
                known.push(routine);
            }
        }
    }

    #[cold]
    fn take_failure(&mut self) -> Failure {
        self.failure
            .take()
            .unwrap_or_else(|| Failure::new("compiled code stopped with no reason").fatal())
    }
}

impl Vm {
    /// Each failed attempt waits longer, so that compiling never takes most of a run.
    pub(crate) fn patience(&self, attempts: u32) -> Patience {
        let rounds = match self.host().settings().tier {
            Tier::Off => return Patience { calls: i32::MAX, rounds: u16::MAX },
            Tier::Eager => (1 << attempts.min(20)) / 8,
            Tier::WhenHot if attempts == 0 => 4000,
            Tier::WhenHot => 200 << attempts.min(20),
        };
        Patience { calls: rounds / 2, rounds: rounds.try_into().unwrap_or(u16::MAX) }
    }

    /// How many functions and loops have native code at the moment.
    pub fn compiled_units(&self) -> usize {
        self.jit.histories.values().filter(|history| history.code.is_some()).count()
    }

    /// Says whether the routine now has native code.
    #[cold]
    pub(crate) fn compile_function(&mut self, routine: &Routine) -> bool {
        let code = self.code_for(routine, None, &[]);
        match code {
            Some(code) => routine.entry.set(code),
            None => routine.heat.set(i32::MAX),
        }
        code.is_some()
    }

    /// Calls a routine that [is compiled](Routine::is_compiled).
    #[inline(always)]
    pub(crate) fn call_native_code(
        &mut self,
        closure: Value,
        routine: &Routine,
        arguments: &[Value],
    ) -> Outcome {
        let argument = |index: usize| arguments.get(index).copied().unwrap_or(Value::UNDEFINED);
        if usize::from(routine.parameters) > DIRECT_ARGUMENTS {
            self.jit.further_arguments =
                std::array::from_fn(|index| argument(DIRECT_ARGUMENTS + index));
        }
        let depth_left = self.stack.depth_left;
        // The code reaches the VM by its address, which the optimiser must know has escaped.
        black_box(&raw mut *self);
        // SAFETY: the entry is code of this signature that was compiled for this VM.
        let result = unsafe {
            let code = transmute::<usize, FunctionCode>(routine.entry.get());
            code(
                depth_for_native(depth_left),
                closure,
                argument(0),
                argument(1),
                argument(2),
                argument(3),
            )
        };
        self.stack.depth_left = depth_left;
        if result == Value::HOLE { Err(self.jit.take_failure()) } else { Ok(result) }
    }

    /// Runs a loop whose count has run out as native code, and says where the interpreter goes on.
    ///
    /// # Safety
    /// `frame` is the newest frame, and is about to start a round of the loop that `at` closes.
    #[inline(never)]
    pub(crate) unsafe fn run_hot_loop(
        &mut self,
        routine: &Routine,
        at: &Instruction,
        frame: *mut Value,
    ) -> Outcome<Option<*const Instruction>> {
        let depth_left = self.stack.depth_left;
        // SAFETY: the caller's promise. The variables are always set.
        let variables = unsafe { std::slice::from_raw_parts(frame, routine.variables.into()) };
        let code = self.code_for(routine, Some(routine.position_of(at)), variables);
        let Some(code) = code.filter(|_| depth_for_native(depth_left) >= 0) else {
            at.count.set(u16::MAX);
            return Ok(None);
        };
        self.check_native_stack()?;
        // A function that is entered again and again for its loop is better compiled whole.
        if routine.heat.get() >= 0 && routine.heat.get() < i32::MAX / 2 {
            routine.heat.set((routine.heat.get() - 20).max(0));
        }
        black_box(&raw mut *self);
        // SAFETY: this is code of this signature, compiled for this VM and this loop.
        let next =
            unsafe { transmute::<usize, LoopCode>(code)(depth_for_native(depth_left), frame) };
        self.stack.depth_left = depth_left;
        if next.is_null() { Err(self.jit.take_failure()) } else { Ok(Some(next)) }
    }

    /// `variables` are a loop's frame as it is now.
    fn code_for(
        &mut self,
        routine: &Routine,
        loop_end: Option<usize>,
        variables: &[Value],
    ) -> Option<usize> {
        if self.jit.is_off {
            return None;
        }
        let history = self.jit.histories.entry((routine.number, loop_end)).or_default();
        if history.code.is_some() || history.is_refused {
            return history.code;
        }
        if history.waits > 0 {
            history.waits -= 1;
            return None;
        }
        let unit = Unit { loop_end, attempt: history.attempts };
        let code = self.compile(routine.number, unit, variables);
        self.jit.histories.insert(
            (routine.number, loop_end),
            History { attempts: unit.attempt, code, is_refused: code.is_none(), waits: 0 },
        );
        code
    }

    #[cold]
    fn compile(&mut self, routine: u32, unit: Unit, variables: &[Value]) -> Option<usize> {
        let backend = self.jit.backend.take().or_else(|| self.start_backend());
        self.jit.is_off = backend.as_ref().is_none_or(|backend| backend.is_full());
        let mut backend = backend?;
        let routine = self.routines[routine as usize].clone();
        self.jit.slots.prepare(&self.shapes, &self.fields);
        self.prepare_iterations();
        // Inlining may make the code or its frame too large.
        let code = [true, false].into_iter().find_map(|inlines| {
            let (function, exits) =
                translate::translate(self, &backend, routine.clone(), unit, variables, inlines)?;
            self.jit.exits.extend(exits.into_iter().map(Rc::new));
            backend.install(function, self.jit.frame_size.saturating_sub(64))
        });
        self.jit.backend = Some(backend);
        code
    }

    fn start_backend(&mut self) -> Option<Box<Backend>> {
        // Native code reads a string's units out of this table, and expects no gaps in it.
        (0..=u8::MAX).try_for_each(|unit| self.letter(unit).map(drop)).ok()?;
        self.fill_type_tables().ok()?;
        Backend::new().map(Box::new)
    }

    fn fill_type_tables(&mut self) -> Outcome<()> {
        for (number, name) in TYPE_NAMES.into_iter().enumerate() {
            self.type_names[number] = self.intern(name)?.into();
        }
        let [_, _, number, string, function, object] = self.type_names;
        self.jit.type_by_tag = std::array::from_fn(|tag| match Tag(tag as u32) {
            Tag::STRING => string,
            Tag::CLOSURE | Tag::NATIVE => function,
            _ => object,
        });
        self.jit.type_by_bits.fill(number);
        for value in [Value::NULL, Value::UNDEFINED, Value::FALSE, Value::TRUE, Value::MAYBE] {
            self.jit.type_by_bits[value.bits() as usize] = self.type_names[value.type_number()];
        }
        Ok(())
    }

    /// Stops using a unit's code, and says whether it was in use. Calls that are in it go on.
    pub(super) fn retire(&mut self, unit: Unit, routine: &Routine) -> bool {
        let patience = self.patience(unit.attempt + 1);
        let history = self.jit.histories.entry((routine.number, unit.loop_end)).or_default();
        if history.attempts != unit.attempt {
            return false;
        }
        *history = History { attempts: unit.attempt + 1, ..History::default() };
        match unit.loop_end {
            Some(end) => {
                routine.code[end].count.set(patience.rounds);
                history.waits = patience.calls / i32::from(u16::MAX / 2);
            }
            None => {
                routine.entry.set(interpreted_entry());
                routine.heat.set(patience.calls);
            }
        }
        true
    }

    /// A number that changes whenever more is learnt about an instruction.
    pub(super) fn feedback(&self, at: &Instruction) -> u64 {
        let detail = match at.op {
            Op::Call { .. } | Op::GetIndex { .. } => at.count.get().into(),
            Op::GetField { field, .. } | Op::SetField { field, .. } => {
                let field = &self.fields[field as usize];
                (2 * field.cases.len() as u64 + u64::from(field.has_missed)) << 16
                    | u64::from(at.count.get())
            }
            _ => 0,
        };
        detail << 16 | u64::from(at.seen.get().bits())
    }

    pub(super) fn blame(&mut self, at: &Instruction, guessed_from: u64) {
        if self.feedback(at) == guessed_from
            && self.jit.blamed.insert(at, guessed_from) == Some(guessed_from)
        {
            at.note(Seen::UNPREDICTABLE);
        }
    }
}
