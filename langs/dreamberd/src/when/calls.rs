//! Which functions a piece of code can lead to. `None` means that it could be any.

use std::cell::Cell;

use foldhash::{HashMap, HashSet};

use crate::facts::{BodyId, Change, Facts, Reads, SlotId, takes_callback};

/// The functions that this code may call itself.
pub fn callees(facts: &Facts, reads: &Reads) -> Option<Vec<BodyId>> {
    let is_opaque = |slot: &SlotId| facts.slot(*slot).is_opaque;
    let is_unknown = |name: &String| facts.runs_code(name) && !is_only_own(facts, name);
    if reads.calls_anything
        || reads.called_variables.iter().any(is_opaque)
        || reads.called_methods.iter().any(is_unknown)
    {
        return None;
    }
    let mut functions = reads.inner.clone();
    functions.extend(reads.called_variables.iter().flat_map(|slot| &facts.slot(*slot).functions));
    for method in reads.called_methods.iter().filter_map(|name| facts.members.get(name)) {
        functions.extend(method.iter().copied().collect::<Option<Vec<_>>>()?);
    }
    Some(functions)
}

/// Whether the program defines this method, and no built-in one of that name takes a function.
fn is_only_own(facts: &Facts, method: &str) -> bool {
    facts.members.contains_key(method) && !takes_callback(method)
}

pub struct CallGraph<'f> {
    facts: &'f Facts,
    whens: HashMap<BodyId, Vec<BodyId>>,
    /// The searches for all the `when`s together take no more steps than this.
    steps_left: Cell<usize>,
}

impl<'f> CallGraph<'f> {
    pub fn new(facts: &'f Facts) -> Self {
        Self { facts, whens: facts.whens_by_function(), steps_left: Cell::new(2_000_000) }
    }

    fn spend(&self, steps: usize) -> Option<()> {
        self.steps_left.set(self.steps_left.get().saturating_sub(steps));
        (self.steps_left.get() > 0).then_some(())
    }

    /// A signal has no function, and setting it runs its watchers.
    fn functions_in(&self, slot: SlotId) -> Option<&'f [BodyId]> {
        let slot = self.facts.slot(slot);
        (!slot.is_opaque && !slot.is_signal).then_some(&slot.functions)
    }

    /// Every function that the calls among these changes can run.
    pub fn reached_by<'c>(
        &self,
        changes: impl Iterator<Item = &'c Change>,
    ) -> Option<HashSet<BodyId>> {
        let mut waiting: Vec<BodyId> = Vec::new();
        for change in changes {
            let known = waiting.len();
            match change {
                Change::Call => return None,
                Change::CallOf(slot) => waiting.extend(self.functions_in(*slot)?),
                Change::Method(name) if self.facts.runs_code(name) => {
                    let functions =
                        self.facts.members.get(name).filter(|_| is_only_own(self.facts, name))?;
                    waiting.extend(functions.iter().copied().collect::<Option<Vec<_>>>()?);
                }
                _ => {}
            }
            self.spend(1 + waiting.len() - known)?;
        }
        self.with_their_callees(waiting)
    }

    /// Every function that testing this condition can run.
    pub fn reached_from(&self, condition: &Reads) -> Option<HashSet<BodyId>> {
        self.with_their_callees(self.called_by(condition)?)
    }

    fn called_by(&self, reads: &Reads) -> Option<Vec<BodyId>> {
        reads.called_variables.iter().try_for_each(|it| self.functions_in(*it).map(drop))?;
        let callees = callees(self.facts, reads)?;
        self.spend(callees.len() + reads.called_variables.len() + reads.called_methods.len())?;
        Some(callees)
    }

    fn with_their_callees(&self, mut waiting: Vec<BodyId>) -> Option<HashSet<BodyId>> {
        let mut reached = HashSet::default();
        while let Some(id) = waiting.pop() {
            if !reached.insert(id) {
                continue;
            }
            waiting.extend(self.whens.get(&id).into_iter().flatten());
            let Some(reads) = self.facts.bodies.get(&id) else { continue };
            self.spend(reads.variables.len() + reads.parts.len())?;
            waiting.extend(self.called_by(reads)?);
        }
        Some(reached)
    }
}
