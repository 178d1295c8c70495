//! Virtual cells where paths meet. Cells of one layout that the paths bring in the same places
//! become one, whose values are joined like any others. The rest are allocated on the way.

use std::mem::replace;

use cranelift_codegen::cursor::Cursor;

use super::translator::{Edge, Translator};
use crate::jit::operand::{Operand, Virtual};
use crate::jit::state::{Place, State};

/// The cell in a place, if it could stand for one of another state and no other cell holds it.
fn counterpart(state: &State, place: Place, (other, model): (&State, Virtual)) -> Option<Virtual> {
    let cell = state.get(place)?.as_virtual()?;
    let is_alike =
        cell.layout == model.layout && state.fields(cell).count() == other.fields(model).count();
    let is_held = state.holders().any(|held| matches!(held, (Place::Field(..), it) if it == cell));
    (is_alike && !is_held).then_some(cell)
}

/// A virtual cell that is in some place where the other state does not have it.
fn misfit(state: &State, other: &State) -> Option<Virtual> {
    let differs = |&(place, cell): &_| other.get(place) != Some(Operand::Virtual(cell));
    state.holders().find(differs).map(|(_, cell)| cell)
}

impl Translator<'_> {
    /// Allocates a cell at the end of a path that is waiting.
    pub fn escape_on(&mut self, edge: &mut Edge, cell: Virtual) {
        let current = replace(&mut self.state, std::mem::take(&mut edge.state));
        self.start(edge.block);
        self.allocate_virtual(cell);
        edge.block = self.cursor.current_block().unwrap_or(edge.block);
        edge.state = replace(&mut self.state, current);
    }

    /// Leaves the paths with the same virtual cells in the same places.
    pub fn reconcile(&mut self, edges: &mut [Edge]) {
        edges.iter_mut().for_each(|edge| edge.state.drop_unreachable_fields());
        let places: Vec<_> = edges[0].state.holders().map(|(place, _)| place).collect();
        for place in places {
            let first = &edges[0].state;
            let Some(model) = first.get(place).and_then(Operand::as_virtual) else { continue };
            let cells = edges.iter().map(|edge| counterpart(&edge.state, place, (first, model)));
            if let Some(cells) = cells.collect::<Option<Vec<_>>>()
                && cells.iter().any(|&cell| cell != model)
            {
                let number = self.virtual_number();
                edges.iter_mut().zip(cells).for_each(|(it, cell)| it.state.renumber(cell, number));
            }
        }
        while let Some((index, cell)) = edges.iter().enumerate().find_map(|(index, edge)| {
            Some((index, edges.iter().find_map(|other| misfit(&edge.state, &other.state))?))
        }) {
            self.escape_on(&mut edges[index], cell);
        }
    }

    /// Leaves a jump back with no virtual cell but where the loop's header has that cell.
    pub fn reconcile_with_header(&mut self, back: &mut Edge, header: &State) {
        for (place, model) in header.holders() {
            let Some(cell) = counterpart(&back.state, place, (header, model)) else { continue };
            if back.state.holders().any(|(_, held)| held.number == model.number) {
                continue;
            }
            let newer = |state: &State| {
                state
                    .fields(cell)
                    .filter_map(Operand::as_virtual)
                    .find(|it| it.number > model.number)
            };
            while let Some(held) = newer(&back.state) {
                self.escape_on(back, held);
            }
            back.state.renumber(cell, model.number);
        }
        while let Some(cell) = misfit(&back.state, header) {
            self.escape_on(back, cell);
        }
    }
}
