//! A variable: where its value is, and the hidden ones that go with it.

use std::rc::Rc;

use esofs_grammar::dreamberd::ast::Mutability;
use esofs_vm::tree::{Expression, Global, Site, Statement, Variable};

use crate::facts::SlotId;
use crate::runtime::stored;
use crate::tree::*;

#[derive(Debug, Clone)]
pub enum Cell {
    Local(Variable),
    Global(Global),
    /// A field of the instance in this variable.
    Field(Variable, String),
    /// In the store, from another run or another file.
    Stored(String, Mutability),
}

impl Cell {
    pub fn get(&self) -> Expression {
        match self {
            Self::Local(variable) => Expression::Get(*variable),
            Self::Global(global) => Expression::GetGlobal(*global),
            Self::Field(this, name) => member(Expression::Get(*this), text(&**name), 0),
            Self::Stored(name, _) => native(&stored::RECALL, [text(&**name)], 0),
        }
    }

    pub fn set(&self, value: Expression, site: Site) -> Expression {
        match self {
            Self::Local(variable) => set(*variable, value),
            Self::Global(global) => Expression::SetGlobal(*global, Box::new(value)),
            Self::Field(this, name) => {
                set_member(Expression::Get(*this), text(&**name), value, site)
            }
            Self::Stored(name, kind) => {
                native(&stored::KEEP, [text(&**name), text(kind.words()), value], site)
            }
        }
    }

    /// Sets a cell that cannot refuse.
    pub fn put(&self, value: Expression) -> Statement {
        run(self.set(value, 0))
    }
}

#[derive(Debug, Clone)]
pub struct Slot {
    pub id: SlotId,
    pub name: String,
    pub cell: Cell,
    /// As its latest declaration so far has it, and so are `pattern` and `is_stored`.
    pub mutability: Mutability,
    /// With its flags.
    pub pattern: Option<(String, &'static str)>,
    pub is_stored: bool,
    pub is_lasting: bool,
    /// Whether its declaration has run.
    pub declared: Option<Cell>,
    /// Whether it was declared with no value, and still has none.
    pub empty: Option<Cell>,
    pub expiry: Option<Expiry>,
    /// Its earlier values, newest first.
    pub history: Vec<Cell>,
    /// If it is a class, the fields that an heir gets from it.
    pub fields: Rc<[(String, Mutability)]>,
    /// The channels of its assignments and of its edits, if watchers need them.
    pub channels: [Option<Cell>; 2],
}

#[derive(Debug, Clone)]
pub enum Expiry {
    /// The last step of its block that it lives for, and that block's count of steps.
    Lines {
        last: Cell,
        steps: Cell,
    },
    Time {
        deadline: Cell,
    },
}

/// Adds a value to the variable's history, if it has one.
pub fn remember(slot: &Slot, value: Expression) -> Steps {
    let mut steps: Steps =
        slot.history.windows(2).rev().map(|pair| pair[1].put(pair[0].get())).collect();
    steps.extend(slot.history.first().map(|newest| newest.put(value)));
    steps
}
