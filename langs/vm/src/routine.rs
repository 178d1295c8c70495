//! A compiled function: what all its closures share.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ops::Range;

use crate::bytecode::{Callee, Instruction, Register};
use crate::tree::Site;
use crate::{Value, Vm};

/// Where a new closure finds a captured variable, in the frame that makes it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Capture {
    Register(Register),
    Outer(u32),
}

/// Where a failure in a stretch of code goes. Entering that stretch costs nothing.
pub(crate) struct Handler {
    pub span: Range<usize>,
    pub target: usize,
}

pub(crate) struct Routine {
    pub code: Box<[Instruction]>,
    /// Calls until it is hot. While it is negative, the interpreter does not call it directly.
    pub heat: Cell<i32>,
    /// What native code calls: the routine's own native code, or a way into the interpreter.
    pub entry: Cell<usize>,
    pub vm: *mut Vm,
    pub number: u32,
    pub as_callee: Callee,
    pub parameters: u16,
    /// The parameters and the locals.
    pub variables: u16,
    pub registers: u16,
    pub is_coroutine: bool,
    pub has_rest: bool,
    /// Whether a caller that knows nothing of it can pass its arguments in machine registers.
    pub takes_registers: bool,
    /// Inner ones come first.
    pub handlers: Box<[Handler]>,
    pub captures: Box<[Capture]>,
    /// One for each instruction.
    pub sites: Box<[Site]>,
    pub site: Site,
    pub name: String,
}

impl Routine {
    pub fn position_of(&self, instruction: *const Instruction) -> usize {
        (instruction as usize - self.code.as_ptr() as usize) / size_of::<Instruction>()
    }

    /// Where a failure of this instruction is caught.
    pub fn handler_of(&self, position: usize) -> Option<usize> {
        self.handlers.iter().find(|handler| handler.span.contains(&position)).map(|it| it.target)
    }

    /// Starts a frame: the arguments that it has parameters for, then `undefined`.
    ///
    /// # Safety
    /// `frame` has room for the routine's variables.
    #[inline]
    pub unsafe fn fill_variables(&self, frame: *mut Value, arguments: &[Value]) {
        let given = &arguments[..arguments.len().min(self.parameters.into())];
        for index in 0..usize::from(self.variables) {
            // SAFETY: the caller's promise.
            unsafe {
                frame.add(index).write(given.get(index).copied().unwrap_or(Value::UNDEFINED))
            };
        }
    }
}
