//! What the compiler knows at one point of the code: the registers, and what memory holds.
//!
//! Remembering memory is what removes repeated loads and checks. A loop's first round is compiled
//! apart, so whatever it loaded and no round changes is known throughout the rest.

use std::collections::{BTreeMap, BTreeSet};

use cranelift_codegen::ir;

use super::operand::{Form, Kind, Operand, Virtual};
use crate::tree::Binary;

/// More than this would only be spilled, and slow the compiler.
const MAX_MEMORIES: usize = 64;

/// A cell or an integer, as the code names it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Base {
    Register(ir::Value),
    Address(u64),
}

impl Base {
    pub fn of(operand: Operand) -> Self {
        let address = if let Operand::Constant(value) = operand { value.bits() } else { 0 };
        operand.register().map_or(Self::Address(address), Self::Register)
    }
}

/// A part of a cell. Two cells may be the same one, so a write forgets that part of them all.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Part {
    /// The box at this address, which no other name reaches.
    Global(u64),
    Boxed,
    Tag,
    Slot(usize),
    /// The field with the name at this address, in whichever slot it is.
    Named(u64),
    Length,
    Elements,
    /// The element at this index.
    Element(Base),
    /// The address of an object's field with this key, as [`find_entry`](super::runtime::find_entry) gives it.
    Entry(Base),
    /// Present, of no cell, once it is known that no array has properties.
    PlainArrays,
    /// Present once an array is known to have no properties.
    NoProperties,
    /// Present once an array is known not to be frozen or sealed.
    Unguarded,
    Capture(u32),
    StringLength,
    /// A string's units, once they are known to be narrow.
    NarrowUnits,
    /// A letter's unit.
    Unit,
    /// The word, which is a number, as a double.
    AsDouble,
    /// The integers that a double is the quotient of.
    Dividend,
    Divisor,
    /// Present once an index has been checked against this length.
    Within(ir::Value),
    /// Present once a comparison has shown an integer to be less than this one, with 0 or 1 added.
    Below(ir::Value, u8),
    /// The integer with this much added.
    Plus(i32),
    /// The integer that this operator gives, with this one on its right.
    Computed(Binary, Base),
    /// Present once the cell is known not to be this other one.
    Distinct(Base),
}

impl Part {
    pub fn can_change(self) -> bool {
        !matches!(
            self,
            Self::Capture(_)
                | Self::StringLength
                | Self::NarrowUnits
                | Self::Unit
                | Self::AsDouble
                | Self::Dividend
                | Self::Divisor
                | Self::Within(_)
                | Self::Below(..)
                | Self::Plus(_)
                | Self::Computed(..)
                | Self::Distinct(_)
        )
    }

    /// Whether it is worth a register to follow its changes across branches and round loops.
    pub fn is_followed(self, form: Form) -> bool {
        matches!(
            (self, form),
            (Self::Global(_) | Self::Boxed, _)
                | (Self::Slot(_), Form::Double)
                | (Self::Element(_), Form::Word(Kind::Array))
        )
    }

    /// The other value that it is about, beside its own cell.
    fn other(self) -> Option<Base> {
        match self {
            Self::Element(other)
            | Self::Entry(other)
            | Self::Distinct(other)
            | Self::Computed(_, other) => Some(other),
            Self::Within(limit) | Self::Below(limit, _) => Some(Base::Register(limit)),
            _ => None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Place {
    /// Counted across inlined frames as the interpreter's stack would be. 0 is the closure.
    Register(usize),
    /// By the number of a virtual cell, and the position in it.
    Field(u32, usize),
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
        let memories = || self.0.range(Place::Field(u32::MAX, 0)..);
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
            Place::Field(..) | Place::Memory(..) => None,
        })
    }

    pub fn fields(&self, cell: Virtual) -> impl Iterator<Item = Operand> {
        let places = Place::Field(cell.number, 0)..Place::Field(cell.number + 1, 0);
        self.0.range(places).map(|(_, content)| content.operand)
    }

    /// The virtual cells that these operands are or hold, each after those that it holds.
    pub fn virtuals_in(&self, operands: impl Iterator<Item = Operand>) -> Vec<Virtual> {
        let mut pending: Vec<_> = operands.filter_map(Operand::as_virtual).collect();
        let mut found = BTreeMap::new();
        while let Some(cell) = pending.pop() {
            if found.insert(cell.number, cell).is_none() {
                pending.extend(self.fields(cell).filter_map(Operand::as_virtual));
            }
        }
        found.into_values().collect()
    }

    /// The virtual cells that the registers can reach.
    pub fn virtuals(&self) -> Vec<Virtual> {
        self.virtuals_in(self.registers().map(|(_, operand)| operand))
    }

    pub fn keep_registers(&mut self, keep: impl Fn(usize) -> bool) {
        self.0.retain(|place, _| !matches!(place, Place::Register(index) if !keep(*index)));
    }

    pub fn drop_unreachable_fields(&mut self) {
        let reachable = self.virtuals();
        let is_reachable = |number| reachable.iter().any(|cell| cell.number == number);
        self.0
            .retain(|place, _| !matches!(place, Place::Field(number, _) if !is_reachable(*number)));
    }

    /// Puts a cell that has now been allocated wherever the virtual one was.
    pub fn replace(&mut self, cell: Virtual, real: Operand) {
        self.0.retain(|place, content| {
            if content.operand == Operand::Virtual(cell) {
                content.operand = real;
            }
            !matches!(place, Place::Field(number, _) if *number == cell.number)
        });
    }

    /// Gives a virtual cell a number that no other has here, and that is above those that it holds.
    pub fn renumber(&mut self, cell: Virtual, number: u32) {
        let places = Place::Field(cell.number, 0)..Place::Field(cell.number + 1, 0);
        let fields: Vec<_> = self.0.range(places).map(|(_, &content)| content).collect();
        self.replace(cell, Operand::Virtual(Virtual { number, ..cell }));
        self.0.extend((0..).map(|position| Place::Field(number, position)).zip(fields));
    }

    /// The places that hold a virtual cell.
    pub fn holders(&self) -> impl Iterator<Item = (Place, Virtual)> {
        self.0.iter().filter_map(|(&place, content)| Some((place, content.operand.as_virtual()?)))
    }

    pub fn forget(&mut self, is_stale: impl Fn(Part) -> bool) {
        self.0.retain(|place, _| !matches!(place, Place::Memory(part, _) if is_stale(*part)));
    }

    /// Forgets what is known of cells that nothing leads to, once the places that `is_lost` picks
    /// have been overwritten.
    pub fn forget_unreachable(&mut self, is_lost: impl Fn(Place) -> bool) {
        let mut reachable = BTreeSet::new();
        let is_reached = |place: &Place, reachable: &BTreeSet<ir::Value>| match *place {
            Place::Memory(part, base) => [Some(base), part.other()].into_iter().all(
                |it| !matches!(it, Some(Base::Register(value)) if !reachable.contains(&value)),
            ),
            _ => true,
        };
        loop {
            let before = reachable.len();
            for (place, content) in &self.0 {
                if is_reached(place, &reachable) && !is_lost(*place) {
                    reachable.extend(
                        content.operand.register().into_iter().chain(content.operand.word()),
                    );
                }
            }
            if reachable.len() == before {
                return self.0.retain(|place, _| is_reached(place, &reachable));
            }
        }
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
