//! A small `when` that only a few later changes in its own block can set off needs no watcher
//! either: a copy of it follows each of those changes. Sorts and nested loops are written so,
//! and the `when` benchmark has some that take up to five times as long with watchers.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::facts::{BodyId, When};
use crate::sources::{BYTE, Position};

/// A program with more gets no copies, which keeps the searches here short.
pub const MOST_WHENS: usize = 256;
// A copy can hold copies, so these keep the code from growing without bound.
const MOST_PLACES: usize = 24;
const MOST_BYTES: Position = 2000;
const MOST_BYTES_IN_ALL: Position = 8000;

struct Copied {
    end: Position,
    places: Vec<Position>,
    /// The length of its source, and of the copies inside it.
    bytes: Position,
    /// Whether any of the places is an edit, and not only an assignment.
    follows_edits: bool,
}

#[derive(Default)]
pub struct Copies(BTreeMap<BodyId, Copied>);

impl Copies {
    /// Says whether there is room for it.
    pub fn add(&mut self, when: &When, places: Vec<Position>, follows_edits: bool) -> bool {
        let inside = self.placed_in(when.id..when.end).map(|(_, copied)| copied.bytes);
        let bytes = (when.end - when.id) / BYTE + inside.sum::<Position>();
        let fits = places.len() <= MOST_PLACES
            && bytes <= MOST_BYTES
            && bytes * places.len() as Position <= MOST_BYTES_IN_ALL;
        self.0.extend(
            fits.then_some((when.id, Copied { end: when.end, places, bytes, follows_edits })),
        );
        fits
    }

    pub fn remove(&mut self, when: BodyId) {
        self.0.remove(&when);
    }

    pub fn contains(&self, when: BodyId) -> bool {
        self.0.contains_key(&when)
    }

    pub fn is_at(&self, when: BodyId, place: Position) -> bool {
        self.0.get(&when).is_some_and(|copied| copied.places.contains(&place))
    }

    pub fn follows_edits(&self, when: BodyId) -> bool {
        self.0.get(&when).is_some_and(|copied| copied.follows_edits)
    }

    /// Once for each place.
    fn placed_in(&self, stretch: Range<Position>) -> impl Iterator<Item = (BodyId, &Copied)> {
        let places = self
            .0
            .range(..stretch.end)
            .flat_map(|(id, copied)| copied.places.iter().map(move |place| (place, (*id, copied))));
        places.filter(move |(place, _)| stretch.contains(place)).map(|(_, found)| found)
    }

    /// The stretch, then each earlier `when` whose copies run as part of it.
    pub fn running_in(&self, stretch: Range<Position>) -> Vec<Range<Position>> {
        let (start, mut stretches, mut next) = (stretch.start, vec![stretch], 0);
        while let Some(stretch) = stretches.get(next).cloned() {
            for (id, copied) in self.placed_in(stretch).filter(|(id, _)| *id < start) {
                if !stretches.contains(&(id..copied.end)) {
                    stretches.push(id..copied.end);
                }
            }
            next += 1;
        }
        stretches
    }
}
