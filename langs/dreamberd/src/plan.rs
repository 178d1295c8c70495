//! Decides what each part of a program must pay for.
//!
//! A program is lowered twice. The first time it is given an empty plan, and only its [`Facts`]
//! are kept. The plan that is made from them tells the second lowering which variables need a
//! history, which functions take turns, and what becomes of each `when`.

use crate::facts::{BodyId, Facts, Outlook, SlotFacts, SlotId, TOP};
use crate::when::WhenPlan;

pub struct Plan {
    pub facts: Facts,
    pub outlook: Outlook,
    pub whens: WhenPlan,
}

impl Plan {
    pub fn empty(outlook: Outlook) -> Self {
        Self::new(Facts::default(), outlook)
    }

    pub fn new(facts: Facts, outlook: Outlook) -> Self {
        Self { whens: WhenPlan::new(&facts, outlook), facts, outlook }
    }

    pub fn is_open(&self) -> bool {
        self.outlook == Outlook::Open
    }

    pub fn slot(&self, id: SlotId) -> &SlotFacts {
        self.facts.slot(id)
    }

    pub fn has_maybe(&self) -> bool {
        self.facts.has_maybe || self.is_open()
    }

    /// Whether the run can go on after a failure. A REPL's does.
    pub fn may_recover(&self) -> bool {
        self.facts.catches || self.is_open()
    }

    pub fn takes_turns(&self, function: BodyId) -> bool {
        self.facts.takes_turns(function) || function == TOP && self.is_open()
    }
}
