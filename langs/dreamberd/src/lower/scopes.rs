//! What a name means at each place, given overloading, priorities and lifetimes.
//!
//! Nearly always that is one variable, known here and now. Where it depends on what has run or on
//! the time, a name has several candidates, and the program picks the first that is alive.

use std::ops::Range;

use esofs_grammar::dreamberd::Prefix;
use esofs_grammar::dreamberd::ast::{self, ExpressionKind, Mutability, Name};
use esofs_grammar::{Span, quoted};
use esofs_vm::tree::{Expression, Variable};
use foldhash::HashMap;

use super::Lowerer;
use super::variables::{Cell, Slot};
use crate::runtime::library;
use crate::sources::Position;

/// Each use of a name costs code for each of its candidates, so their product needs a bound.
const MOST_CHOICES: usize = 1_000_000;

/// All that a REPL carries from one entry to the next.
#[derive(Clone, Default)]
pub struct Names {
    pub(super) slots: Vec<Slot>,
    /// Innermost last. The first holds the stored variables.
    pub(super) scopes: Vec<Scope>,
    /// For each exported name, the files that it is exported to, and its slot.
    pub(super) exports: HashMap<String, Vec<(String, usize)>>,
    /// The names that the file in hand answers to.
    pub(super) file_names: Vec<String>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum ScopeKind {
    #[default]
    Block,
    Function,
    File,
    /// A class's body, whose variables are the fields of the instance in this variable.
    Class(Variable),
}

#[derive(Clone, Default)]
pub struct Scope {
    pub kind: ScopeKind,
    /// Each name's declarations, in the order that they are written.
    pub entries: HashMap<String, Vec<Entry>>,
    /// Which of its name's entries each declaration is.
    pub declarations: HashMap<Position, usize>,
    /// Code at this deferral runs in the order that it is written. `None` if none does.
    pub in_order_at: Option<usize>,
    /// The statement in hand.
    pub statement: usize,
    /// Counts statements as they run, if lifetimes are measured in them.
    pub steps: Option<Cell>,
    /// Around the body of an heir: its instance's lineage, and its parent's place in that.
    pub lineage: Option<[Variable; 2]>,
    /// Whether a `when` has been declared in it so far.
    pub has_when: bool,
    pub end: Position,
    /// Whether its variables outlive this program, as a REPL's do.
    pub is_lasting: bool,
}

/// Declarations that follow one another at one priority share an entry: the later simply assigns.
#[derive(Clone)]
pub struct Entry {
    pub slot: usize,
    pub priority: i32,
    /// The statements that it lasts for, if its lifetime is in lines.
    pub lines: Option<Range<usize>>,
    /// Whether its declaration comes before the code in hand.
    pub is_passed: bool,
    /// Whether a later declaration needs a variable of its own.
    pub is_closed: bool,
}

#[derive(Debug, Clone, Default)]
pub struct Meaning {
    pub name: String,
    /// Best first.
    pub slots: Vec<usize>,
    /// Whether the last of them is sure to be alive.
    pub is_certain: bool,
}

impl Meaning {
    /// The one variable that it is sure to be.
    pub fn only(&self) -> Option<usize> {
        (self.is_certain && self.slots.len() == 1).then(|| self.slots[0])
    }
}

impl Lowerer<'_> {
    pub(super) fn scope(&mut self) -> &mut Scope {
        let innermost = self.names.scopes.len() - 1;
        &mut self.names.scopes[innermost]
    }

    pub(super) fn look_up(&mut self, name: &str) -> Meaning {
        // A `when` keeps to the variables that its condition found, if they are declared again.
        let pinned = self.whens.pins(name).then(|| self.candidates(name, false));
        let pinned = pinned.filter(|meaning| meaning.is_certain);
        let meaning = pinned.unwrap_or_else(|| self.candidates(name, true));
        for &slot in &meaning.slots[..meaning.slots.len() - usize::from(meaning.is_certain)] {
            self.facts.slot_mut(self.names.slots[slot].id).is_doubted = true;
        }
        meaning
    }

    /// As [`look_up`](Self::look_up), but a REPL's function may name what a later entry declares.
    pub(super) fn look_up_word(&mut self, name: &str) -> Meaning {
        let meaning = self.look_up(name);
        let may_come = self.plan.is_open() && self.context.deferral > 0 && name != "super";
        if !may_come || !meaning.slots.is_empty() || library::find(name).is_some() {
            return meaning;
        }
        let slot = self.new_slot(name, Position::MAX, Mutability::VAR_VAR, true);
        let mut steps = Vec::new();
        self.prepare(slot, &mut steps);
        self.prologue.append(&mut steps);
        let entry = Entry { slot, priority: 1, lines: None, is_passed: false, is_closed: false };
        self.names.scopes[1].entries.entry(name.to_owned()).or_default().push(entry);
        self.look_up(name)
    }

    fn candidates(&self, name: &str, sees_later: bool) -> Meaning {
        let mut meaning = Meaning { name: name.to_owned(), ..Meaning::default() };
        for scope in self.names.scopes.iter().rev() {
            let Some(entries) = scope.entries.get(name) else { continue };
            let is_in_order = scope.in_order_at == Some(self.context.deferral);
            let covers =
                |entry: &Entry| entry.lines.as_ref().map(|it| it.contains(&scope.statement));
            let is_possible = |entry: &&Entry| match is_in_order {
                true => entry.is_passed && covers(entry) != Some(false),
                false => entry.is_passed || sees_later,
            };
            let mut entries: Vec<&Entry> = entries.iter().filter(is_possible).collect();
            entries.sort_by_key(|entry| entry.priority);
            for entry in entries.into_iter().rev() {
                let slot = &self.names.slots[entry.slot];
                meaning.slots.push(entry.slot);
                meaning.is_certain = matches!(slot.cell, Cell::Field(..))
                    || entry.is_passed && slot.expiry.is_none()
                    || is_in_order && entry.lines.is_some();
                if meaning.is_certain {
                    return meaning;
                }
            }
        }
        meaning
    }

    /// What this expression means as a variable, if it can be one: a word, `this.field`, or a
    /// number, string or piece of rich text that has been declared.
    pub(super) fn as_variable(&mut self, expression: &ast::Expression) -> Option<Meaning> {
        let name = match &expression.kind {
            ExpressionKind::Name { name } => {
                let meaning = self.look_up_word(name);
                // An unknown word is a string, and that string may be a name.
                let as_string =
                    meaning.slots.is_empty().then(|| self.look_up(&Name::of_string(name)));
                return Some(as_string.filter(|it| it.is_certain).unwrap_or(meaning));
            }
            ExpressionKind::Member { target, name } => return self.own_field(target, name),
            ExpressionKind::String { value } => Name::of_string(value),
            ExpressionKind::Number { .. } | ExpressionKind::Element(_) => {
                self.source.slice(expression.span).to_owned()
            }
            ExpressionKind::Prefix { operator: Prefix::Negate, operand }
                if matches!(operand.kind, ExpressionKind::Number { .. }) =>
            {
                self.source.slice(expression.span).to_owned()
            }
            _ => return None,
        };
        Some(self.look_up(&name)).filter(|meaning| !meaning.slots.is_empty())
    }

    fn own_field(&self, target: &ast::Expression, name: &str) -> Option<Meaning> {
        if !matches!(&target.kind, ExpressionKind::Name { name } if name == "this") {
            return None;
        }
        let mut scopes = self.names.scopes.iter().rev();
        let is_class = |scope: &&Scope| matches!(scope.kind, ScopeKind::Class(_));
        let class =
            scopes.find(|it| is_class(it) || it.entries.contains_key("this")).filter(is_class)?;
        let mut slots = class.entries.get(name)?.iter().map(|entry| entry.slot);
        let field = slots.find(|slot| matches!(self.names.slots[*slot].cell, Cell::Field(..)))?;
        Some(Meaning { name: name.to_owned(), slots: vec![field], is_certain: true })
    }

    /// Code that does `each` with the best candidate that is alive, or else `otherwise`.
    pub(super) fn pick(
        &mut self,
        meaning: &Meaning,
        mut each: impl FnMut(&mut Self, usize) -> Expression,
        otherwise: impl FnOnce(&mut Self) -> Expression,
    ) -> Expression {
        self.choices += meaning.slots.len().saturating_sub(1);
        if self.choices > MOST_CHOICES {
            let message =
                format!("names pass the limit of {MOST_CHOICES} possible meanings in all");
            let help = format!("declare {} fewer times in one block", quoted(&meaning.name));
            self.error(Span::default(), message, help);
            return Expression::Undefined;
        }
        let mut slots = meaning.slots.iter().rev();
        let mut picked = match meaning.is_certain.then(|| slots.next()).flatten() {
            Some(&last) => each(self, last),
            None => otherwise(self),
        };
        for &slot in slots {
            picked = crate::tree::choose(self.is_alive(slot), each(self, slot), picked);
        }
        picked
    }

    /// The declared name that `word` is most likely a misspelling of.
    pub(super) fn similar_name(&self, word: &str) -> Option<String> {
        const MOST_COMPARED: usize = 2000;
        let declared = self.names.scopes.iter().rev().flat_map(|scope| scope.entries.keys());
        let mut names: Vec<&str> = declared.map(String::as_str).take(MOST_COMPARED).collect();
        names.sort_unstable();
        let others = names.into_iter().chain(library::function_names()).filter(|it| *it != word);
        esofs_grammar::closest(word, others).map(str::to_owned)
    }
}
