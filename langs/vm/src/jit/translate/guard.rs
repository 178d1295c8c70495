//! Checks on guesses, and the exits that they take.

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, types};

use super::translator::{Frame, Step, Stop, Translator};
use crate::jit::exits::{Exit, ExitFrame, MAX_SAVED, Reason, Saved, UnmadeCell};
use crate::jit::flow;
use crate::jit::operand::Operand;

/// After this many attempts, code that has not run yet is compiled too.
const ATTEMPTS_THAT_SKIP_UNREACHED: u32 = 6;

impl Translator<'_> {
    /// Ends this path by handing the current instruction to the interpreter.
    pub fn exit(&mut self, reason: Reason) -> Stop {
        let live = self.frame.plan.liveness.before(self.frame.position);
        let root = self.callers.first().unwrap_or(&self.frame);
        // What a loop does not write is still in its frame.
        let written = self
            .unit
            .loop_end
            .map(|_| flow::written_in(&root.plan.routine, root.plan.span.clone()));
        let root_end = self.callers.get(1).unwrap_or(&self.frame).base - 1;
        let is_in_frame = |index: usize| {
            let is_roots = self.callers.is_empty() || index < root_end;
            written
                .as_ref()
                .is_some_and(|written| is_roots && !written.contains(index.wrapping_sub(1)))
        };
        let is_live = |index: usize| {
            index.checked_sub(self.frame.base).is_none_or(|register| live.contains(register))
        };
        let mut operands: Vec<_> = self
            .state
            .registers()
            .filter(|&(index, _)| is_live(index) && !is_in_frame(index))
            .collect();
        let frames = || self.callers.iter().chain([&self.frame]);
        let mut size =
            frames().map(|it| it.base + usize::from(it.plan.routine.registers)).max().unwrap_or(0);
        let mut cells = Vec::new();
        let virtuals = self.state.virtuals_in(operands.iter().map(|&(_, operand)| operand));
        for &cell in &virtuals {
            let values = size..size + self.state.fields(cell).count();
            operands.extend(values.clone().zip(self.state.fields(cell)));
            size = values.end;
            cells.push(UnmadeCell { layout: cell.layout, values, holders: Vec::new() });
        }
        for (cell, unmade) in virtuals.into_iter().zip(&mut cells) {
            let holders =
                operands.extract_if(.., |(_, operand)| *operand == Operand::Virtual(cell));
            unmade.holders.extend(holders.map(|(index, _)| index));
        }
        if operands.len() > MAX_SAVED {
            return Stop::Refused;
        }

        let buffer = self.address_of(&self.vm.jit.saved);
        for (slot, operand) in operands
            .iter()
            .map(|&(_, operand)| operand)
            .filter(|o| o.register().is_some())
            .enumerate()
        {
            let held = match operand {
                Operand::Boolean(truth) => Some(self.ins().uextend(types::I64, truth)),
                _ => operand.register(),
            };
            held.into_iter().for_each(|value| self.store(value, buffer, slot * size_of::<u64>()));
        }
        let number = self.constant((self.vm.jit.exits.len() + self.exits.len()) as u64);
        self.go_to(self.leave, &[number]);

        let describe = |frame: &Frame| ExitFrame {
            routine: frame.plan.routine.clone(),
            base: frame.base,
            position: frame.position,
        };
        let saved = |operand| {
            if let Operand::Constant(value) = operand {
                Saved::Constant(value)
            } else {
                Saved::Held(operand.form())
            }
        };
        self.exits.push(Exit {
            unit: self.unit,
            reason,
            size,
            cells,
            frames: self.callers.iter().chain([&self.frame]).map(describe).collect(),
            registers: operands
                .into_iter()
                .map(|(index, operand)| (index, saved(operand)))
                .collect(),
        });
        Stop::Ended
    }

    fn exit_block(&mut self, reason: Reason) -> Step<ir::Block> {
        let (here, block) = (self.cursor.position(), self.new_block());
        self.start_cold(block);
        let stop = self.exit(reason);
        self.cursor.set_position(here);
        if stop == Stop::Refused { Err(stop) } else { Ok(block) }
    }

    pub fn exit_unless(&mut self, condition: ir::Value, reason: Reason) -> Step {
        let exit = self.exit_block(reason)?;
        self.continue_if(condition, exit);
        Ok(())
    }

    /// Makes the exit for the current instruction's guards. It must be made before any path
    /// within the instruction learns something that the others do not.
    pub fn wrong_guess(&mut self) -> Step<ir::Block> {
        if let Some(block) = self.wrong_guess {
            return Ok(block);
        }
        let block = self.exit_block(Reason::WrongGuess(self.vm.feedback(self.instruction())))?;
        Ok(*self.wrong_guess.insert(block))
    }

    /// Goes on only if the condition is not zero. No guard may follow an instruction's effect.
    pub fn guard(&mut self, condition: ir::Value) -> Step {
        let exit = self.wrong_guess()?;
        self.continue_if(condition, exit);
        Ok(())
    }

    pub fn guard_that(&mut self, condition: IntCC, value: ir::Value, bits: u64) -> Step {
        let holds = self.test(condition, value, bits);
        self.guard(holds)
    }

    /// Ends a path on which the guess is certainly wrong.
    pub fn give_up(&mut self) -> Stop {
        self.wrong_guess().map_or(Stop::Refused, |exit| {
            self.go_to(exit, &[]);
            Stop::Ended
        })
    }

    /// Ends this path if the instruction has never run: there is nothing to guess from, and its
    /// generic form would spoil what is known about the code around it.
    pub fn skip_if_unreached(&mut self, is_unreached: bool) -> Step {
        if !is_unreached || self.unit.attempt >= ATTEMPTS_THAT_SKIP_UNREACHED {
            return Ok(());
        }
        let exit = self.exit_block(Reason::Unforeseen)?;
        self.go_to(exit, &[]);
        Err(Stop::Ended)
    }

    /// The interpreter says why the run must stop.
    pub fn check_interrupt(&mut self) -> Step {
        let interrupt = self.interrupt();
        let may_go_on = self.test(IntCC::Equal, interrupt, 0);
        self.exit_unless(may_go_on, Reason::Planned)
    }
}
