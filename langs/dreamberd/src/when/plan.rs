//! What becomes of each `when`, and what the rest of the program must do for it.

use foldhash::{HashMap, HashSet};

use super::calls;
use super::copies::Copies;
use super::proof::{self, Form};
use crate::facts::{BodyId, Facts, Outlook, ReadPart, Reads, SlotId, TOP, Written};

#[derive(Default)]
pub struct WhenPlan {
    is_open: bool,
    forms: HashMap<BodyId, Form>,
    pub copies: Copies,
    /// The variables that count their changes, each with whether edits are among those.
    counted: HashSet<(SlotId, bool)>,
    /// The variables that watchers read, each with its watcher if it has only one.
    watched: HashMap<SlotId, Option<BodyId>>,
    /// Those of them that an edit changes too, since more than a member is read.
    watched_whole: HashSet<SlotId>,
    watched_parts: HashSet<ReadPart>,
    /// The functions that a watcher's condition may call.
    tracked: HashSet<BodyId>,
    has_calling_condition: bool,
}

impl WhenPlan {
    pub fn new(facts: &Facts, outlook: Outlook) -> Self {
        let (is_open, (forms, copies)) = (outlook == Outlook::Open, proof::forms(facts, outlook));
        let mut plan = Self { is_open, forms, copies, ..Self::default() };
        let mut calling = Vec::new();
        for when in &facts.whens {
            let (form, Some(reads)) = (plan.form(when.id), facts.bodies.get(&when.id)) else {
                continue;
            };
            if form.is_watcher {
                for &slot in reads.variables.keys() {
                    plan.watched.entry(slot).and_modify(|it| *it = None).or_insert(Some(when.id));
                }
                plan.watch_contents(reads);
                calling.extend(facts.makes_calls(reads).then_some(reads));
            } else if !form.always_repeats {
                plan.counted.extend(reads.variables.clone());
            }
        }
        plan.has_calling_condition = !calling.is_empty();
        plan.track_callees(facts, calling);
        if is_open {
            // A later entry's condition could read these, itself or through a function.
            for (&slot, _) in facts.slots.iter().filter(|(_, it)| it.is_captured || it.owner == TOP)
            {
                plan.watched.insert(slot, None);
                plan.watched_whole.insert(slot);
            }
        }
        plan
    }

    fn watch_contents(&mut self, reads: &Reads) {
        self.watched_whole.extend(reads.variables.iter().filter(|it| *it.1).map(|(slot, _)| slot));
        self.watched_parts.extend(reads.parts.iter().map(|(part, _)| part.clone()));
    }

    fn track_callees<'f>(&mut self, facts: &'f Facts, mut calling: Vec<&'f Reads>) {
        let (whens, mut is_everything_tracked) = (facts.whens_by_function(), false);
        while let Some(reads) = calling.pop().filter(|_| !is_everything_tracked) {
            let functions = calls::callees(facts, reads).unwrap_or_else(|| {
                is_everything_tracked = true;
                facts.bodies.keys().copied().filter(|id| *id != TOP).collect()
            });
            for function in functions {
                if !self.tracked.insert(function) {
                    continue;
                }
                let conditions = whens.get(&function).into_iter().flatten();
                for reads in conditions.chain([&function]).filter_map(|it| facts.bodies.get(it)) {
                    // Its own variables are gone by the time that its caller's condition is decided.
                    let outer =
                        reads.variables.keys().filter(|it| facts.slot(**it).owner != function);
                    self.watched.extend(outer.map(|slot| (*slot, None)));
                    self.watch_contents(reads);
                    calling.push(reads);
                }
            }
        }
    }

    /// In the first lowering, every `when` is a loop.
    pub fn form(&self, when: BodyId) -> Form {
        self.forms.get(&when).copied().unwrap_or_default()
    }

    pub fn is_counted(&self, slot: SlotId, with_edits: bool) -> bool {
        self.counted.contains(&(slot, with_edits))
    }

    /// Whether the variable needs a channel for its assignments, and one for its edits.
    pub fn channels_of(&self, slot: SlotId, facts: &Facts) -> [bool; 2] {
        let (is_watched, it) = (self.watched.contains_key(&slot), facts.slot(slot));
        // An edit of a string is an assignment. A declaration is a change only to a reader that
        // can run before it.
        let is_assigned = it.is_reassigned || it.is_edited && it.may_be_text;
        let can_change = is_assigned || it.is_doubted || it.is_captured || self.is_open;
        [can_change, it.is_edited && self.watched_whole.contains(&slot)].map(|it| it && is_watched)
    }

    pub fn sole_watcher_of(&self, slot: SlotId) -> Option<BodyId> {
        self.watched.get(&slot).copied().flatten()
    }

    pub fn is_tracked(&self, function: BodyId) -> bool {
        self.tracked.contains(&function) || self.is_open && function != TOP
    }

    /// Whether anything that is called may have to tell a watcher what it reads.
    pub fn has_readers(&self) -> bool {
        self.has_calling_condition || self.is_open
    }

    /// Whether any watcher reads more of an array than its length.
    pub fn watches_elements(&self) -> bool {
        self.watched_parts.contains(&ReadPart::Whole) || self.is_open
    }

    pub fn watches_lengths(&self) -> bool {
        // A key that is worked out may be "length".
        self.watched_parts.contains(&ReadPart::Length) || self.watches_elements()
    }

    pub fn watches(&self, written: &Written) -> bool {
        self.watches_elements()
            || match written {
                Written::Field(name) => self.watched_parts.contains(&ReadPart::Field(name.clone())),
                Written::Items => self.watched_parts.contains(&ReadPart::Length),
                Written::Anywhere => !self.watched_parts.is_empty(),
            }
    }
}
