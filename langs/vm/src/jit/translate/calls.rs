//! Calls: [inlined](super::inlining) where the callee is known and small, direct where it is a
//! closure, and generic for the rest.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, types};

use super::emit::{Helper, TRUSTED};
use super::translator::{Step, Translator};
use crate::bytecode::{Callee, Register};
use crate::cells::{ClosureCell, Header, Tag};
use crate::jit::convention::{DIRECT_ARGUMENTS, MAX_INLINED_CALLEES, MAX_PARAMETERS};
use crate::jit::operand::{Kind, Operand};
use crate::jit::runtime;
use crate::routine::Routine;
use crate::{Callable, Intrinsic, Value};

impl Translator<'_> {
    pub fn call(&mut self, has_receiver: bool, register: Register, count: u16) -> Step<Operand> {
        let seen = Callee(self.instruction().count.get());
        self.skip_if_unreached(seen == Callee::NONE)?;
        let mut callee = self.read(register);
        if self.may_guess() && matches!(callee, Operand::Word(_, Kind::Any | Kind::Cell)) {
            callee = self.expect_callee(callee, seen)?;
        }
        if let Kind::Closure(number) = callee.kind() {
            self.inline_known(&self.vm.routines[number as usize], register, count)?;
        }
        match self.vm.jit.callees.get(&std::ptr::from_ref(self.instruction())) {
            Some(routines)
                if routines.len() <= MAX_INLINED_CALLEES
                    && matches!(callee, Operand::Word(_, Kind::Any | Kind::Cell)) =>
            {
                self.inline_each(routines, register, count)?
            }
            _ => {}
        }
        self.call_out(has_receiver, register, count)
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
        {
            self.inline_iteration(method, register, count)?;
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
