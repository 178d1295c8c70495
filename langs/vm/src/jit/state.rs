//! What the compiler knows at one point of the code: the registers, and what memory holds.
//!
//! Remembering memory is what removes repeated loads and checks. A loop's first round is compiled
//! apart, so whatever it loaded and no round changes is known throughout the rest.

use std::collections::BTreeMap;

use cranelift_codegen::ir;

use super::operand::Operand;

/// More than this would only be spilled, and slow the compiler.
const MAX_MEMORIES: usize = 64;

/// A cell, as the code names it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Base {
    Register(ir::Value),
    Address(u64),
}

/// A part of a cell. Two cells may be the same one, so a write forgets that part of them all.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Part {
    /// The box at this address, which no other name reaches.
    Global(u64),
    Boxed,
    Tag,
    Slot(usize),
    Length,
    Elements,
    /// Present once an array is known to have no properties.
    NoProperties,
    /// Present once an array is known not to be frozen or sealed.
    Unguarded,
    Capture(u32),
    StringLength,
    /// A string's units, once they are known to be narrow.
    NarrowUnits,
    /// The word, which is a number, as a double.
    AsDouble,
    /// The integers that a double is the quotient of.
    Dividend,
    Divisor,
}

impl Part {
    pub fn can_change(self) -> bool {
        !matches!(
            self,
            Self::Capture(_)
                | Self::StringLength
                | Self::NarrowUnits
                | Self::AsDouble
                | Self::Dividend
                | Self::Divisor
        )
    }

    /// Whether it is worth a register to follow its changes across branches and round loops.
    pub fn is_followed(self) -> bool {
        matches!(self, Self::Global(_) | Self::Boxed)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Place {
    /// Counted across inlined frames as the interpreter's stack would be. 0 is the closure.
    Register(usize),
    Memory(Part, Base),
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Content {
    pub operand: Operand,
    /// Equal versions are the same value, however much more has been learnt about it.
    pub version: u32,
}

#[derive(Debug, Clone, Default)]
pub(super) struct State(pub BTreeMap<Place, Content>);

impl State {
    pub fn get(&self, place: Place) -> Option<Operand> {
        self.0.get(&place).map(|content| content.operand)
    }

    pub fn set(&mut self, place: Place, content: Content) {
        self.0.insert(place, content);
        let memories = || self.0.range(Place::Register(usize::MAX)..);
        if matches!(place, Place::Memory(..))
            && memories().count() > MAX_MEMORIES
            && let Some((&oldest, _)) = memories().min_by_key(|(_, content)| content.version)
        {
            self.0.remove(&oldest);
        }
    }

    pub fn registers(&self) -> impl Iterator<Item = (usize, Operand)> {
        self.0.iter().map_while(|(place, content)| match place {
            Place::Register(index) => Some((*index, content.operand)),
            Place::Memory(..) => None,
        })
    }

    pub fn keep_registers(&mut self, keep: impl Fn(usize) -> bool) {
        self.0.retain(|place, _| !matches!(place, Place::Register(index) if !keep(*index)));
    }

    pub fn forget(&mut self, is_stale: impl Fn(Part) -> bool) {
        self.0.retain(|place, _| !matches!(place, Place::Memory(part, _) if is_stale(*part)));
    }

    /// Records what a check has shown about the value in a register, wherever it is held.
    pub fn refine(&mut self, register: ir::Value, refined: Operand) {
        for content in
            self.0.values_mut().filter(|content| content.operand.register() == Some(register))
        {
            content.operand = refined;
        }
    }

    /// The operand as a double if it is a word that has been unpacked as one, or else as it is.
    pub fn unpacked(&self, operand: Operand) -> Operand {
        let Operand::Word(word, _) = operand else { return operand };
        self.get(Place::Memory(Part::AsDouble, Base::Register(word))).unwrap_or(operand)
    }
}
