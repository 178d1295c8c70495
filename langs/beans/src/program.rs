//! A compiled program, with the values of its variables.

use std::fmt::Write;

use esofs_beans_executor::{Address, Machine, Op, Slot, execute};
use esofs_grammar::{Diagnostic, Span};

use crate::spelling::spell;

/// The default is the empty program, from which a REPL starts.
#[derive(Debug, Clone, Default)]
pub struct Program {
    pub(crate) code: Vec<Op>,
    /// Where each instruction came from.
    pub(crate) spans: Vec<Span>,
    pub(crate) slots: Vec<f32>,
    pub(crate) variables: Vec<Variable>,
    pub(crate) channels: Vec<(usize, Span)>,
    pub(crate) functions: Vec<(usize, Span)>,
    pub(crate) stage_labels: Vec<(Address, Span)>,
    pub(crate) warnings: Vec<Diagnostic>,
}

#[derive(Debug, Clone)]
pub(crate) struct Variable {
    pub name: String,
    pub home: Home,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Home {
    Slot(Slot),
    Channel(usize),
}

/// A run that the machine ended, and the part of the source that it had reached.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Halted<Error> {
    pub span: Span,
    pub error: Error,
}

impl Program {
    /// Allocates nothing. Variables keep the values that the run leaves in them.
    pub fn run<M: Machine>(&mut self, machine: &mut M) -> Result<(), Halted<M::Error>> {
        execute(&self.code, &mut self.slots, machine)
            .map_err(|halt| Halted { span: self.spans[halt.at as usize], error: halt.error })
    }

    /// The most instructions that a `GOTO` goes back by, which bounds the work in a round of a loop.
    pub fn longest_loop(&self) -> u32 {
        let length = |(at, op): (u32, &Op)| match *op {
            Op::Goto { target } => at.saturating_sub(target),
            _ => 0,
        };
        (0..).zip(&self.code).map(length).max().unwrap_or(0)
    }

    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Each channel that the source names, and where it first does.
    pub fn channels(&self) -> &[(usize, Span)] {
        &self.channels
    }

    /// Each function that the source calls, and where it first does.
    pub fn functions(&self) -> &[(usize, Span)] {
        &self.functions
    }

    /// Each looping call that a label names, in order. A label that no `GOTO` uses is there to name
    /// the next such call.
    pub fn stage_labels(&self) -> &[(Address, Span)] {
        &self.stage_labels
    }

    /// A line `name = value` for each declaration, in order. `read` gives a channel's value.
    pub fn listing(&self, mut read: impl FnMut(usize) -> f32) -> String {
        lines(self.variables.iter().map(|variable| match variable.home {
            Home::Slot(slot) => (variable, self.slots[slot as usize]),
            Home::Channel(channel) => (variable, read(channel)),
        }))
    }

    /// The lines of the listing for plain variables that changed since the entry before.
    pub fn changes_since(&self, earlier: &Self) -> String {
        lines(self.variables.iter().enumerate().filter_map(|(index, variable)| {
            let value = self.stored(index)?;
            let before = earlier.stored(index).unwrap_or_default();
            (value.to_bits() != before.to_bits()).then_some((variable, value))
        }))
    }

    pub(crate) fn stored(&self, variable: usize) -> Option<f32> {
        match self.variables.get(variable)?.home {
            Home::Slot(slot) => Some(self.slots[slot as usize]),
            Home::Channel(_) => None,
        }
    }

    pub(crate) fn new_slot(&mut self, value: f32) -> Slot {
        self.slots.push(value);
        self.slots.len() as Slot - 1
    }
}

fn lines<'a>(values: impl Iterator<Item = (&'a Variable, f32)>) -> String {
    values.fold(String::new(), |mut text, (variable, value)| {
        let _ = writeln!(text, "{} = {}", variable.name, spell(value));
        text
    })
}
