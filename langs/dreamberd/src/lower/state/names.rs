//! The scopes that are open, and what each name in them may mean.

use std::ops::Range;

use esofs_grammar::dreamberd::ast::{self, ExpressionKind};
use esofs_vm::tree::Variable;
use foldhash::HashMap;

use super::slots::{Cell, Slot};
use crate::runtime::library;
use crate::sources::Position;

/// All that a REPL carries from one entry to the next.
#[derive(Clone, Default)]
pub struct Names {
    pub slots: Vec<Slot>,
    /// Innermost last. The first holds the stored variables.
    pub scopes: Vec<Scope>,
    /// For each exported name, the files that it is exported to, and its slot.
    pub exports: HashMap<String, Vec<(String, usize)>>,
    /// The names that the file in hand answers to.
    pub file_names: Vec<String>,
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

impl Names {
    pub fn scope(&mut self) -> &mut Scope {
        let innermost = self.scopes.len() - 1;
        &mut self.scopes[innermost]
    }

    /// What the name may mean in code that is inside this many functions and `when`s.
    pub fn candidates(&self, name: &str, deferral: usize, sees_later: bool) -> Meaning {
        let mut meaning = Meaning { name: name.to_owned(), ..Meaning::default() };
        for scope in self.scopes.iter().rev() {
            let Some(entries) = scope.entries.get(name) else { continue };
            let is_in_order = scope.in_order_at == Some(deferral);
            let covers =
                |entry: &Entry| entry.lines.as_ref().map(|it| it.contains(&scope.statement));
            let is_possible = |entry: &&Entry| match is_in_order {
                true => entry.is_passed && covers(entry) != Some(false),
                false => entry.is_passed || sees_later,
            };
            let mut entries: Vec<&Entry> = entries.iter().filter(is_possible).collect();
            entries.sort_by_key(|entry| entry.priority);
            for entry in entries.into_iter().rev() {
                let slot = &self.slots[entry.slot];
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

    pub fn own_field(&self, target: &ast::Expression, name: &str) -> Option<Meaning> {
        if !matches!(&target.kind, ExpressionKind::Name { name } if name == "this") {
            return None;
        }
        let mut scopes = self.scopes.iter().rev();
        let is_class = |scope: &&Scope| matches!(scope.kind, ScopeKind::Class(_));
        let class =
            scopes.find(|it| is_class(it) || it.entries.contains_key("this")).filter(is_class)?;
        let mut slots = class.entries.get(name)?.iter().map(|entry| entry.slot);
        let field = slots.find(|slot| matches!(self.slots[*slot].cell, Cell::Field(..)))?;
        Some(Meaning { name: name.to_owned(), slots: vec![field], is_certain: true })
    }

    /// The declared name that `word` is most likely a misspelling of.
    pub fn similar_name(&self, word: &str) -> Option<String> {
        const MOST_COMPARED: usize = 2000;
        let declared = self.scopes.iter().rev().flat_map(|scope| scope.entries.keys());
        let mut names: Vec<&str> = declared.map(String::as_str).take(MOST_COMPARED).collect();
        names.sort_unstable();
        let others = names.into_iter().chain(library::function_names()).filter(|it| *it != word);
        esofs_grammar::closest(word, others).map(str::to_owned)
    }
}
