//! Small pieces of IR that everything else is written in.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::{self, BlockArg, InsertBuilder, InstBuilder, MemFlagsData, types};
use cranelift_codegen::isa::CallConv;

use super::translator::{Frame, Step, Stop, Translator};
use crate::jit::backend::{COLD_ARGUMENTS, signature};
use crate::jit::exits::Reason;
use crate::jit::operand::{Kind, Operand};
use crate::jit::runtime;
use crate::jit::state::Part;

pub(super) const TRUSTED: MemFlagsData = MemFlagsData::trusted();

/// The address of a function in [`runtime`].
pub(super) type Helper = *const ();

impl<'a> Translator<'a> {
    pub fn ins(&mut self) -> InsertBuilder<'_, &mut FuncCursor<'a>> {
        self.cursor.ins()
    }

    pub fn constant(&mut self, bits: u64) -> ir::Value {
        self.ins().iconst(types::I64, bits as i64)
    }

    pub fn address_of<T>(&mut self, target: *const T) -> ir::Value {
        self.constant(target as usize as u64)
    }

    pub fn vm_address(&mut self) -> ir::Value {
        self.address_of(self.vm)
    }

    pub fn load(&mut self, address: ir::Value, offset: usize) -> ir::Value {
        self.ins().load(types::I64, TRUSTED, address, offset as i32)
    }

    /// Loads 32 bits into a 64-bit register.
    pub fn load_half(&mut self, address: ir::Value, offset: usize) -> ir::Value {
        self.ins().uload32(TRUSTED, address, offset as i32)
    }

    pub fn store(&mut self, value: ir::Value, address: ir::Value, offset: usize) {
        self.ins().store(TRUSTED, value, address, offset as i32);
    }

    pub fn test(&mut self, condition: IntCC, value: ir::Value, bits: u64) -> ir::Value {
        self.ins().icmp_imm_s(condition, value, bits as i64)
    }

    /// Cranelift turns a comparison of integers round by itself, but not one of doubles.
    pub fn opposite(&mut self, condition: ir::Value) -> ir::Value {
        let dfg = &self.cursor.func.dfg;
        match dfg.value_def(condition).inst().map(|it| dfg.insts[it]) {
            Some(ir::InstructionData::FloatCompare { cond, args: [left, right], .. }) => {
                self.ins().fcmp(cond.complement(), left, right)
            }
            _ => self.test(IntCC::Equal, condition, 0),
        }
    }

    /// Atomic, or Cranelift would read it once for a whole loop.
    pub fn interrupt(&mut self) -> ir::Value {
        let address = self.address_of(self.vm.host().interrupt().word());
        self.ins().atomic_load(types::I32, TRUSTED, address)
    }

    pub fn new_block(&mut self) -> ir::Block {
        let block = self.cursor.func.dfg.make_block();
        self.cursor.func.layout.append_block(block);
        block
    }

    /// A block where paths meet, each bringing one value.
    pub fn new_meeting(&mut self, machine_type: ir::Type) -> (ir::Block, ir::Value) {
        let block = self.new_block();
        (block, self.cursor.func.dfg.append_block_param(block, machine_type))
    }

    pub fn start(&mut self, block: ir::Block) {
        self.cursor.goto_bottom(block);
    }

    pub fn start_cold(&mut self, block: ir::Block) {
        self.cursor.func.layout.set_cold(block);
        self.start(block);
    }

    /// Moves the current block out of the way of the usual path.
    pub fn make_cold(&mut self) {
        self.cursor.current_block().into_iter().for_each(|block| self.start_cold(block));
    }

    pub fn go_to(&mut self, block: ir::Block, values: &[ir::Value]) {
        let arguments: Vec<BlockArg> = values.iter().map(|&value| value.into()).collect();
        self.ins().jump(block, &arguments);
    }

    /// Goes on if the condition holds, and gives the unfinished block that is taken if not.
    pub fn fork(&mut self, condition: ir::Value) -> ir::Block {
        let otherwise = self.new_block();
        self.continue_if(condition, otherwise);
        otherwise
    }

    /// What follows is cold if this is, as Cranelift does not work that out.
    pub fn continue_if(&mut self, condition: ir::Value, otherwise: ir::Block) {
        let next = self.new_block();
        let is_cold =
            self.cursor.current_block().is_some_and(|block| self.cursor.func.layout.is_cold(block));
        if self.cursor.func.layout.is_cold(otherwise) {
            // Registers are allocated with first targets last, so an exit then counts as outside any loop.
            let fails = self.opposite(condition);
            self.ins().brif(fails, otherwise, &[], next, &[]);
        } else {
            self.ins().brif(condition, next, &[], otherwise, &[]);
        }
        if is_cold { self.start_cold(next) } else { self.start(next) }
    }

    /// One of two values, each computed only if it is the one. Neither may learn anything.
    pub fn either(
        &mut self,
        condition: ir::Value,
        then: impl FnOnce(&mut Self) -> Step<ir::Value>,
        otherwise: impl FnOnce(&mut Self) -> Step<ir::Value>,
    ) -> Step<ir::Value> {
        let other = self.fork(condition);
        let value = then(self)?;
        let (meeting, result) = self.new_meeting(self.cursor.func.dfg.value_type(value));
        self.go_to(meeting, &[value]);
        self.start(other);
        let value = otherwise(self)?;
        self.go_to(meeting, &[value]);
        self.start(meeting);
        Ok(result)
    }

    /// Calls code that takes and gives words, or takes and gives doubles.
    pub fn call_address(&mut self, address: ir::Value, arguments: &[ir::Value]) -> ir::Value {
        let mut signature = signature(self.backend.convention(), arguments.len(), 1);
        let machine_type =
            arguments.first().map_or(types::I64, |&first| self.cursor.func.dfg.value_type(first));
        signature
            .params
            .iter_mut()
            .chain(&mut signature.returns)
            .for_each(|each| each.value_type = machine_type);
        let signature = self.cursor.func.import_signature(signature);
        let call = self.ins().call_indirect(signature, address, arguments);
        self.cursor.func.dfg.first_result(call)
    }

    pub fn call_helper(&mut self, helper: Helper, arguments: &[ir::Value]) -> ir::Value {
        let address = self.address_of(helper);
        self.call_address(address, arguments)
    }

    /// Calls a quiet helper with the VM, any `leading` word, and the operands.
    pub fn call_quiet(
        &mut self,
        helper: Helper,
        leading: Option<u64>,
        operands: &[Operand],
    ) -> Step<ir::Value> {
        let mut arguments = vec![self.vm_address()];
        arguments.extend(leading.map(|bits| self.constant(bits)));
        arguments.extend(operands.iter().map(|&operand| self.word(operand)));
        let result = self.call_helper(helper, &arguments);
        self.guard(result)?;
        Ok(result)
    }

    pub fn call_cold(&mut self, helper: Helper, arguments: [ir::Value; COLD_ARGUMENTS - 2]) {
        let (vm, at, helper) =
            (self.vm_address(), self.address_of(self.instruction()), self.address_of(helper));
        let trampoline = self.constant(self.backend.trampoline as u64);
        let signature = self.cursor.func.import_signature(signature(
            CallConv::PreserveAll,
            COLD_ARGUMENTS + 1,
            0,
        ));
        self.ins().call_indirect(
            signature,
            trampoline,
            &[&[vm, at][..], &arguments, &[helper]].concat(),
        );
        let failure = self.address_of(&self.vm.jit.failure);
        let failure = self.load(failure, 0);
        let has_succeeded = self.test(IntCC::Equal, failure, 0);
        self.continue_if(has_succeeded, self.fail);
    }

    /// The depth left for a call from the current frame. A loop's frame has already taken its own.
    pub fn depth_for_call(&mut self) -> ir::Value {
        // A loop that stands for a native takes no level, as the native takes none.
        let inlined = self.callers.iter().chain([&self.frame]).skip(1);
        let calls =
            inlined.filter(|frame| !self.vm.jit.iterations.includes(&frame.plan.routine)).count();
        let (depth, frames) = (self.depth, calls + usize::from(self.unit.loop_end.is_none()));
        self.ins().iadd_imm_s(depth, -(frames as i64))
    }

    pub fn call_generic(&mut self, helper: Helper, operands: [ir::Value; 3]) -> ir::Value {
        let context =
            [self.vm_address(), self.address_of(self.instruction()), self.depth_for_call()];
        self.call_helper(helper, &[context, operands].concat())
    }

    /// Takes the result of anything that may have run program code.
    pub fn after_program_code(&mut self, result: ir::Value) -> Step<Operand> {
        self.state.forget(Part::can_change);
        let is_in_try = |frame: &Frame| frame.plan.routine.handler_of(frame.position).is_some();
        if self.callers.iter().chain([&self.frame]).any(is_in_try) {
            self.exit_unless(result, Reason::Planned)?;
        } else {
            self.continue_if(result, self.fail);
        }
        Ok(Operand::Word(result, Kind::Any))
    }

    /// Does the current instruction with no guess.
    pub fn perform(&mut self, operands: &[Operand]) -> Step<Operand> {
        if let Some(fallback) = self.frame.fallback {
            self.go_to(fallback, &[]);
            return Err(Stop::Ended);
        }
        let words = [0, 1, 2]
            .map(|index| self.word(operands.get(index).copied().unwrap_or(Operand::UNDEFINED)));
        let result = self.call_generic(runtime::perform as _, words);
        self.after_program_code(result)
    }
}
