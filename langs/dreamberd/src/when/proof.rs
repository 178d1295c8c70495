//! Finds the `when`s that need no watcher: those whose conditions nothing but their own bodies
//! can disturb for as long as they live, and those that are [copied](super::copies).
//! In doubt, a `when` gets one.

use std::cell::LazyCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use foldhash::{HashMap, HashSet};

use super::calls::CallGraph;
use super::copies::{Copies, MOST_WHENS};
use crate::facts::{
    BodyId, Change, EDITING_METHODS, Event, Facts, Outlook, ReadPart, Reads, Repeats, SlotId, TOP,
    When, Written,
};
use crate::sources::Position;

#[derive(Debug, Clone, Copy, Default)]
pub struct Form {
    pub is_watcher: bool,
    /// Whether its body always calls for another test, so that its rounds are a plain `while`.
    /// If not, a loop goes round again when its variables' counts of changes have moved.
    pub always_repeats: bool,
}

/// Something that can be changed. A change is filed under every subject that could stand for it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Subject<'f> {
    Binding(SlotId),
    Contents(SlotId),
    Heap(Where<'f>, Holder),
    /// A call, or a change to anything but the changer's own variables.
    Outside,
    Anything,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Where<'f> {
    Part(&'f Written),
    Field(&'f str),
    Any,
}

/// Two variables that only ever hold new values never hold the same one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Only(SlotId),
    Unknown,
    Any,
}

#[derive(Default)]
struct Changes {
    /// In order.
    positions: Vec<Position>,
    /// The functions whose calls can make one.
    functions: HashSet<BodyId>,
    /// Whether a watcher reads it.
    is_watched: bool,
    /// Where the first watcher that makes one ends. After that, any change may lead to one.
    by_watcher_from: Option<Position>,
}

struct Analysis<'f> {
    facts: &'f Facts,
    is_open: bool,
    events: Vec<&'f Event>,
    changes: HashMap<Subject<'f>, Changes>,
    /// The changes that may set a watcher off.
    triggers: BTreeSet<Position>,
    /// The functions that make any of those.
    triggering: HashSet<BodyId>,
    /// The `when`s that have watchers, each with its end.
    watchers: BTreeMap<BodyId, Position>,
    copies: Copies,
    calls: CallGraph<'f>,
}

/// Every `when` starts as a loop. Each watcher that is found may disturb others, so the search
/// goes round until it finds no more.
pub fn forms(facts: &Facts, outlook: Outlook) -> (HashMap<BodyId, Form>, Copies) {
    const MOST_ROUNDS: usize = 16;
    let general = Form { is_watcher: true, always_repeats: false };
    let all_watchers =
        || (facts.whens.iter().map(|when| (when.id, general)).collect(), Copies::default());
    if facts.whens.is_empty() || outlook == Outlook::Watchful {
        return all_watchers();
    }
    let mut analysis = Analysis::new(facts, outlook == Outlook::Open);
    let (mut forms, nothing) = (HashMap::<BodyId, Form>::default(), Reads::default());
    for _ in 0..MOST_ROUNDS {
        let mut is_settled = true;
        for when in &facts.whens {
            if analysis.watchers.contains_key(&when.id) {
                continue;
            }
            let reads = facts.bodies.get(&when.id).unwrap_or(&nothing);
            let form = analysis.form(when, reads);
            forms.insert(when.id, form);
            if form.is_watcher {
                analysis.note_watcher(when, reads);
                is_settled = false;
            }
        }
        if is_settled {
            return (forms, analysis.copies);
        }
    }
    all_watchers()
}

impl<'f> Analysis<'f> {
    fn new(facts: &'f Facts, is_open: bool) -> Self {
        let mut events: Vec<&Event> = facts.events.iter().collect();
        events.sort_by_key(|event| event.position);
        let mut analysis = Self {
            facts,
            is_open,
            events: Vec::new(),
            changes: HashMap::default(),
            triggers: BTreeSet::new(),
            triggering: HashSet::default(),
            watchers: BTreeMap::new(),
            copies: Copies::default(),
            calls: CallGraph::new(facts),
        };
        for event in &events {
            for subject in analysis.subjects_of(event) {
                let by_function = event.function != analysis.owner(subject);
                let changes = analysis.changes.entry(subject).or_default();
                changes.positions.push(event.position);
                changes.functions.extend(by_function.then_some(event.function));
            }
        }
        Self { events, ..analysis }
    }

    /// The function whose own statements cannot run during a call that it makes.
    fn owner(&self, subject: Subject) -> BodyId {
        match subject {
            Subject::Binding(slot) | Subject::Contents(slot) => self.facts.slot(slot).owner,
            Subject::Heap(_, Holder::Only(slot)) => self.facts.slot(slot).owner,
            _ => TOP,
        }
    }

    fn holder(&self, variable: Option<SlotId>) -> Holder {
        variable.filter(|it| !self.facts.slot(*it).may_alias).map_or(Holder::Unknown, Holder::Only)
    }

    fn subjects_of(&self, event: &'f Event) -> Vec<Subject<'f>> {
        let mut subjects = match &event.change {
            Change::Assign(slot) => vec![Subject::Binding(*slot)],
            Change::Edit(slot) => vec![Subject::Contents(*slot)],
            Change::Method(name) if !self.facts.runs_code(name) => return Vec::new(),
            Change::Call | Change::CallOf(_) | Change::Method(_) => {
                return vec![Subject::Outside, Subject::Anything];
            }
            Change::Heap(written, variable) => {
                let exact = match written {
                    Written::Field(name) => Where::Field(name),
                    other => Where::Part(other),
                };
                let holders = [self.holder(*variable), Holder::Any];
                let under = |place| holders.map(|holder| Subject::Heap(place, holder));
                [exact, Where::Any].into_iter().flat_map(under).collect()
            }
        };
        let is_private =
            matches!(event.change, Change::Assign(_)) && self.owner(subjects[0]) == event.function;
        subjects.extend((!is_private).then_some(Subject::Outside));
        subjects.push(Subject::Anything);
        subjects
    }

    /// The subjects under which any change to these variables is filed.
    fn variables_in(&self, reads: &Reads, is_wanted: impl Fn(SlotId) -> bool) -> Vec<Subject<'f>> {
        let mut subjects = Vec::new();
        for (&slot, &is_whole) in reads.variables.iter().filter(|(slot, _)| is_wanted(**slot)) {
            subjects.push(Subject::Binding(slot));
            subjects.extend(is_whole.then_some(Subject::Contents(slot)));
        }
        subjects
    }

    /// The same for what the functions that a condition calls read, if they are known.
    fn subjects_behind(&self, condition: &Reads) -> Option<Vec<Subject<'f>>> {
        if !self.facts.makes_calls(condition) {
            return Some(Vec::new());
        }
        let (facts, mut subjects) = (self.facts, Vec::new());
        for function in self.calls.reached_from(condition).filter(|_| !self.is_open)? {
            let Some(reads) = facts.bodies.get(&function) else { continue };
            subjects.extend(self.variables_in(reads, |slot| facts.slot(slot).owner != function));
            subjects.extend(self.parts_in(reads));
        }
        Some(subjects)
    }

    /// The same for the members that this reads.
    fn parts_in(&self, reads: &'f Reads) -> Vec<Subject<'f>> {
        let mut subjects = Vec::new();
        for (part, variable) in &reads.parts {
            let anywhere = Where::Part(&Written::Anywhere);
            let places: &[Where] = match part {
                ReadPart::Field(name) => &[Where::Field(name), anywhere],
                ReadPart::Length => &[Where::Part(&Written::Items), anywhere],
                ReadPart::Whole => &[Where::Any],
            };
            let holders: &[Holder] = match self.holder(*variable) {
                Holder::Unknown => &[Holder::Any],
                only => &[only, Holder::Unknown],
            };
            for &place in places {
                subjects.extend(holders.iter().map(|&holder| Subject::Heap(place, holder)));
            }
        }
        subjects
    }

    fn places_of(&self, subject: Subject<'f>, stretch: &Range<Position>) -> &[Position] {
        let all = self.changes.get(&subject).map_or(&[][..], |changes| &changes.positions);
        let bound = |position| all.partition_point(|at| *at < position);
        &all[bound(stretch.start)..bound(stretch.end)]
    }

    fn happens_in(&self, subject: Subject<'f>, stretches: &[Range<Position>]) -> bool {
        stretches.iter().any(|stretch| !self.places_of(subject, stretch).is_empty())
    }

    /// Whether code that is not written in the `when`'s block can change this while it lives.
    fn changes_from_afar(&self, subject: Subject<'f>, when: &When) -> bool {
        let owner = self.owner(subject);
        let is_foreign = owner != when.function;
        let is_concurrent = !self.facts.async_functions.is_empty();
        self.is_open && owner == TOP
            || self.changes.get(&subject).is_some_and(|changes| {
                !changes.functions.is_empty()
                    || changes.by_watcher_from.is_some_and(|from| from <= when.id || is_foreign)
                    || is_foreign && is_concurrent
            })
    }

    /// The functions that can run during these stretches of the `when`'s block.
    /// `None` if that could be any code: a watcher's, a timer's or an async call's.
    fn runs_meanwhile(
        &self,
        when: &When,
        stretches: &[Range<Position>],
    ) -> Option<HashSet<BodyId>> {
        let facts = self.facts;
        let shares_turns =
            |id: &BodyId| facts.async_functions.contains(id) || facts.takes_turns(*id);
        let lasts_the_run = when.lives_until == Position::MAX;
        if shares_turns(&when.function)
            || lasts_the_run && (facts.has_callbacks || self.is_open)
            || self.is_open && self.happens_in(Subject::Outside, stretches)
            || stretches.iter().any(|it| self.triggers.range(it.clone()).next().is_some())
        {
            return None;
        }
        let events = stretches.iter().flat_map(|it| &self.events[self.events_in(it)]);
        let reached = self.calls.reached_by(events.map(|it| &it.change))?;
        (!reached.iter().any(|id| shares_turns(id) || self.triggering.contains(id)))
            .then_some(reached)
    }

    fn events_in(&self, range: &Range<Position>) -> Range<usize> {
        let bound = |position| self.events.partition_point(|event| event.position < position);
        bound(range.start)..bound(range.end)
    }

    /// Whether any of these can change while these stretches of the `when`'s block run.
    /// `None` stands for anything at all.
    fn may_change(
        &self,
        subjects: Option<&[Subject<'f>]>,
        when: &When,
        stretches: &[Range<Position>],
    ) -> bool {
        let Some(subjects) = subjects else {
            return self.happens_in(Subject::Anything, stretches)
                || self.runs_meanwhile(when, stretches).is_none();
        };
        subjects.iter().any(|&subject| self.happens_in(subject, stretches))
            || self.may_change_unseen(subjects, when, stretches)
    }

    /// The same, by code that is not written in those stretches.
    fn may_change_unseen(
        &self,
        subjects: &[Subject<'f>],
        when: &When,
        stretches: &[Range<Position>],
    ) -> bool {
        let meanwhile = LazyCell::new(|| self.runs_meanwhile(when, stretches));
        let is_changed_meanwhile = |subject| match (&*meanwhile, self.changes.get(&subject)) {
            (Some(reached), Some(changes)) => !reached.is_disjoint(&changes.functions),
            (reached, _) => reached.is_none(),
        };
        subjects.iter().any(|&it| self.changes_from_afar(it, when) && is_changed_meanwhile(it))
    }

    /// The changes to these subjects in the rest of its block, if there can be no others, and
    /// a copy of the `when` after each would do what a watcher does.
    fn places_for_copies(
        &self,
        subjects: &[Subject<'f>],
        when: &When,
        stretches: &[Range<Position>],
    ) -> Option<Vec<Position>> {
        let (rest, others) = stretches.split_first()?;
        let is_watched = |subject| self.changes.get(subject).is_some_and(|it| it.is_watched);
        let is_out_of_reach = |subject: &Subject<'f>| {
            let uncopied = if let Subject::Contents(_) = subject { stretches } else { others };
            self.happens_in(*subject, uncopied)
        };
        if !when.can_be_copied
            || self.is_open
            || self.facts.whens.len() > MOST_WHENS
            || !self.facts.async_functions.is_empty()
            || is_watched(&Subject::Anything)
            || subjects.iter().any(is_out_of_reach)
            || self.may_change_unseen(subjects, when, stretches)
        {
            return None;
        }
        let places: Vec<Position> =
            subjects.iter().flat_map(|it| self.places_of(*it, rest)).copied().collect();
        // Copies and watchers could not keep to the order that they were declared in.
        if places.iter().any(|place| self.triggers.contains(place)) {
            return None;
        }
        // A watcher is a function of its own, which can neither be copied nor hold a copy.
        let last = *places.iter().max()?;
        let is_in_the_way = |(&start, &end): (&BodyId, &Position)| {
            start < when.end || places.iter().any(|place| (start..end).contains(place))
        };
        (!self.watchers.range(when.id..=last).any(is_in_the_way)).then_some(places)
    }

    fn form(&mut self, when: &When, reads: &'f Reads) -> Form {
        self.copies.remove(when.id);
        let facts = self.facts;
        let rest = self.copies.running_in(when.end..when.lives_until.max(when.end));
        let (variables, parts) = (self.variables_in(reads, |_| true), self.parts_in(reads));
        let behind = self.subjects_behind(reads);
        let only_variables_change = |stretches: &[Range<Position>]| {
            [Some(&parts[..]), behind.as_deref()]
                .into_iter()
                .all(|subjects| !self.may_change(subjects, when, stretches))
        };
        // Only the condition's own variables keep counts, so the body must leave the rest alone.
        let counts_every_change = || {
            let is_shared = |subject: &Subject| self.is_open && self.owner(*subject) == TOP;
            !variables.iter().chain(&parts).any(is_shared)
                && only_variables_change(&self.copies.running_in(when.id..when.end))
        };
        let always_repeats = match when.repeats {
            Repeats::ByMethod => !EDITING_METHODS.iter().any(|it| facts.members.contains_key(*it)),
            repeats => repeats == Repeats::Always,
        };
        let can_loop = !when.outlives_its_place
            && !self.may_change(behind.as_deref(), when, &rest)
            && (always_repeats || counts_every_change());
        let is_loop = can_loop && {
            let is_edited = self.may_change(Some(&parts), when, &rest);
            let subjects = [&variables[..], &parts].concat();
            !is_edited && !self.may_change(Some(&variables), when, &rest)
                || (when.has_one_condition || !is_edited)
                    && self
                        .places_for_copies(&subjects, when, &rest)
                        .is_some_and(|places| self.copies.add(when, places, is_edited))
        };
        // After its rounds, a watcher tests its condition once more to learn what that reads.
        // A `throw` in a round would skip that.
        let may_skip = !reads.parts.is_empty() && (facts.catches || self.is_open);
        let can_test_again = when.is_pure && !facts.makes_calls(reads) && !may_skip;
        Form { is_watcher: !is_loop, always_repeats: always_repeats && (is_loop || can_test_again) }
    }

    fn note_watcher(&mut self, when: &When, reads: &'f Reads) {
        self.watchers.insert(when.id, when.end);
        let mut watched = self.subjects_behind(reads).unwrap_or_else(|| vec![Subject::Anything]);
        watched.extend(self.variables_in(reads, |_| true));
        watched.extend(self.parts_in(reads));
        for subject in watched {
            if let Some(changes) = self.changes.get_mut(&subject).filter(|it| !it.is_watched) {
                changes.is_watched = true;
                self.triggers.extend(&changes.positions);
                self.triggering.extend(&changes.functions);
            }
        }
        for index in self.events_in(&(when.id..when.end)) {
            for subject in self.subjects_of(self.events[index]) {
                let from = &mut self.changes.entry(subject).or_default().by_watcher_from;
                *from = Some(from.map_or(when.end, |from| from.min(when.end)));
            }
        }
    }
}
