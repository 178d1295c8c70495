//! What the compiler keeps about the function in hand.

use foldhash::{HashMap, HashSet};
use indexmap::IndexSet;

use crate::Value;
use crate::bytecode::{Op, Register};
use crate::routine::Handler;
use crate::tree::{Label, Site, Variable};

/// Where a variable is, for the function that is being compiled.
#[derive(Clone, Copy)]
pub(super) enum Home {
    Unowned,
    Register { owner: usize, register: Register, is_boxed: bool },
    Global { global: Value, is_fixed: bool },
}

/// One function, while it is being compiled.
#[derive(Default)]
pub(super) struct Draft {
    pub code: Vec<Op>,
    pub sites: Vec<Site>,
    /// The site of instructions that have none of their own.
    pub site: Site,
    pub variables: Register,
    pub next_register: Register,
    pub registers: Register,
    pub is_coroutine: bool,
    pub captures: IndexSet<Variable, foldhash::fast::RandomState>,
    /// For each open loop, the jumps that leave it.
    pub breaks: Vec<Vec<usize>>,
    pub labels: HashMap<Label, usize>,
    pub forward_gotos: Vec<(usize, Label)>,
    pub handlers: Vec<Handler>,
    /// The open `Try`s that have a `finally`.
    pub finallies: Vec<Finally>,
    /// The labels within those that are closed.
    pub sealed_labels: HashSet<Label>,
}

/// A way to leave a block other than by reaching its end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Departure {
    Break,
    Goto(Label, Site),
    Return(Register),
    Rethrow(Register),
}

pub(super) struct Finally {
    /// Holds the place of a departure in `departures`, or -1 for none.
    pub pending: Register,
    /// Holds what is being returned or thrown.
    pub value: Register,
    pub departures: Vec<Departure>,
    pub jumps: Vec<usize>,
    /// How many loops are open around it.
    pub loops: usize,
    pub labels: HashSet<Label>,
}

impl Finally {
    pub fn is_left_by(&self, departure: Departure, loops: usize) -> bool {
        match departure {
            Departure::Break => loops == self.loops,
            Departure::Goto(label, _) => !self.labels.contains(&label),
            Departure::Return(_) => true,
            // Its handler sees to that.
            Departure::Rethrow(_) => false,
        }
    }

    pub fn number_of(&mut self, departure: Departure) -> Value {
        let known = self.departures.iter().position(|&known| known == departure);
        Value::from(known.unwrap_or_else(|| {
            self.departures.push(departure);
            self.departures.len() - 1
        }))
    }
}
