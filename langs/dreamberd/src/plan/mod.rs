//! Decides what each part of a program must pay for.
//!
//! A program is lowered twice. The first time it is given an empty plan, and only its [`Facts`]
//! are kept. The plan that is made from them tells the second lowering which variables need a
//! history or watchers, which functions take turns, and which `when`s are plain loops.

mod calls;
mod copies;
pub mod facts;
mod whens;

use foldhash::{HashMap, HashSet};

use self::copies::Copies;
use self::facts::{BodyId, Facts, Part, Reads, SlotFacts, SlotId, TOP, Written};
use crate::sources::Position;

const MOST_KNOWN_WATCHERS: usize = 12;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Outlook {
    /// The whole program is at hand.
    #[default]
    Closed,
    /// A REPL: later entries may do anything with the top level's variables.
    Open,
    /// Every `when` takes its general form, so that tests can compare the others with it.
    Watchful,
}

/// How a `when` is compiled.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Form {
    /// `while (condition) body`: only the body changes what the condition reads, and it always does.
    #[default]
    Loop,
    /// A loop that goes round again if the condition's variables changed during its body.
    /// Each of them keeps a count of its changes.
    CountingLoop,
    /// A function that the runtime calls after each change.
    Watcher,
    /// A watcher whose function is a `while`, since its body always calls for another check.
    LoopingWatcher,
}

impl Form {
    fn is_watcher(self) -> bool {
        matches!(self, Self::Watcher | Self::LoopingWatcher)
    }
}

#[derive(Default)]
pub struct Plan {
    pub facts: Facts,
    pub outlook: Outlook,
    forms: HashMap<BodyId, Form>,
    copies: Copies,
    /// The variables that watchers read, each with those watchers if they are few and known.
    watched: HashMap<SlotId, Option<Vec<BodyId>>>,
    /// Those of them that an edit changes too, since more than a member is read.
    watched_whole: HashSet<SlotId>,
    watched_parts: HashSet<Part>,
    /// The variables that count their changes, each with whether edits are among those.
    counted: HashSet<(SlotId, bool)>,
    /// The functions that a watcher's condition may call.
    tracked: HashSet<BodyId>,
}

impl Plan {
    pub fn empty(outlook: Outlook) -> Self {
        Self { outlook, ..Self::default() }
    }

    pub fn new(facts: Facts, outlook: Outlook) -> Self {
        let (forms, copies) = whens::forms(&facts, outlook);
        let mut plan = Self { forms, copies, ..Self::empty(outlook) };
        let counting = plan.forms.iter().filter(|(_, form)| **form == Form::CountingLoop);
        let reads = counting.filter_map(|(id, _)| facts.bodies.get(id));
        plan.counted = reads.flat_map(|reads| reads.variables.clone()).collect();
        let mut called = Vec::new();
        for (id, reads) in plan.watchers(&facts) {
            plan.watch(id, reads);
            called.extend(facts.makes_calls(reads).then_some(reads));
        }
        let (whens, mut is_everything_tracked) = (facts.whens_by_function(), false);
        while let Some(reads) = called.pop() {
            let functions = match calls::callees(&facts, reads) {
                _ if is_everything_tracked => break,
                Some(functions) => functions,
                None => {
                    is_everything_tracked = true;
                    facts.bodies.keys().copied().filter(|id| *id != TOP).collect()
                }
            };
            for id in functions {
                if !plan.tracked.insert(id) {
                    continue;
                }
                let conditions = whens.get(&id).into_iter().flatten();
                for reads in conditions.chain([&id]).filter_map(|it| facts.bodies.get(it)) {
                    plan.watch_through(&facts, id, reads);
                    called.push(reads);
                }
            }
        }
        Self { facts, ..plan }
    }

    fn watchers<'f>(&self, facts: &'f Facts) -> Vec<(BodyId, &'f Reads)> {
        let ids = facts.whens.iter().map(|when| when.id).filter(|id| self.form(*id).is_watcher());
        ids.filter_map(|id| Some((id, facts.bodies.get(&id)?))).collect()
    }

    fn watch(&mut self, watcher: BodyId, reads: &Reads) {
        for &slot in reads.variables.keys() {
            let known = self.watched.entry(slot).or_insert(Some(Vec::new()));
            known.take_if(|known| known.len() == MOST_KNOWN_WATCHERS);
            known.iter_mut().for_each(|known| known.push(watcher));
        }
        self.watch_contents(reads);
    }

    fn watch_contents(&mut self, reads: &Reads) {
        self.watched_whole.extend(reads.variables.iter().filter(|it| *it.1).map(|(slot, _)| slot));
        self.watched_parts.extend(reads.parts.iter().map(|(part, _)| part.clone()));
    }

    /// A function's own variables are gone by the time that its caller's condition is decided.
    fn watch_through(&mut self, facts: &Facts, function: BodyId, reads: &Reads) {
        let outer = reads.variables.keys().filter(|slot| facts.slot(**slot).owner != function);
        self.watched.extend(outer.map(|slot| (*slot, None)));
        self.watch_contents(reads);
    }

    pub fn is_open(&self) -> bool {
        self.outlook == Outlook::Open
    }

    pub fn slot(&self, id: SlotId) -> &SlotFacts {
        self.facts.slot(id)
    }

    pub fn form(&self, when: BodyId) -> Form {
        self.forms.get(&when).copied().unwrap_or_default()
    }

    pub fn is_copied(&self, when: BodyId) -> bool {
        self.copies.contains(when)
    }

    pub fn is_copied_at(&self, when: BodyId, place: Position) -> bool {
        self.copies.is_at(when, place)
    }

    pub fn is_copied_after_edits(&self, when: BodyId) -> bool {
        self.copies.follows_edits(when)
    }

    pub fn is_counted(&self, slot: SlotId, with_edits: bool) -> bool {
        self.counted.contains(&(slot, with_edits))
    }

    pub fn is_watched(&self, slot: SlotId) -> bool {
        self.watched.contains_key(&slot) || self.is_shared(slot)
    }

    pub fn is_watched_whole(&self, slot: SlotId) -> bool {
        self.is_watched(slot) && (self.watched_whole.contains(&slot) || self.is_shared(slot))
    }

    /// Whether a later entry's condition could read it, itself or through a function.
    fn is_shared(&self, slot: SlotId) -> bool {
        let facts = self.slot(slot);
        self.is_open() && (facts.is_captured || facts.owner == TOP)
    }

    pub fn watchers_of(&self, slot: SlotId) -> Option<&[BodyId]> {
        let is_known = !self.is_shared(slot) && self.outlook != Outlook::Watchful;
        self.watched.get(&slot).filter(|_| is_known)?.as_deref()
    }

    pub fn is_tracked(&self, function: BodyId) -> bool {
        self.tracked.contains(&function) || self.is_open()
    }

    /// Whether any watcher reads more of an array than its length.
    pub fn watches_elements(&self) -> bool {
        self.watched_parts.contains(&Part::Whole) || self.is_open()
    }

    pub fn watches(&self, written: &Written) -> bool {
        self.watches_elements()
            || match written {
                Written::Field(name) => self.watched_parts.contains(&Part::Field(name.clone())),
                Written::Items => self.watched_parts.contains(&Part::Length),
                Written::Anywhere => !self.watched_parts.is_empty(),
            }
    }

    pub fn has_maybe(&self) -> bool {
        self.facts.has_maybe || self.is_open()
    }

    pub fn takes_turns(&self, function: BodyId) -> bool {
        self.facts.takes_turns(function) || function == TOP && self.is_open()
    }
}
