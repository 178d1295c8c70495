//! What the translation of a loop carries over from one pass to the next.

use std::collections::{BTreeMap, BTreeSet};

use crate::jit::operand::{Form, Operand};
use crate::jit::state::{Part, Place, State};

/// What failed passes have shown about a loop.
#[derive(Default, Clone)]
pub(super) struct Lesson {
    pub forms: BTreeMap<Place, Form>,
    /// The parts of memory that a round may change in ways that are not followed.
    pub stale: BTreeSet<Part>,
    /// The places whose cells cannot stay virtual from round to round.
    pub allocated: BTreeSet<Place>,
    /// Whether a call in it is inlined, and has a loop.
    pub holds_loop: bool,
}

impl Lesson {
    /// Takes in the state at a jump back, and says whether the header already allowed for it.
    pub fn absorb(&mut self, header: &State, carried: &[(Place, Form)], back: &State) -> bool {
        let mut fits = true;
        for (&place, assumed) in &header.0 {
            let form = carried.iter().find(|(known, _)| *known == place).map(|&(_, form)| form);
            match (place, back.0.get(&place), form) {
                _ if assumed.operand.as_virtual().is_some() => {
                    if back.get(place) == Some(assumed.operand) {
                        continue;
                    }
                    self.allocated.insert(place);
                }
                // A field goes only with its cell, and that is a misfit where the cell was held.
                (Place::Register(_), _, None) | (Place::Field(..), None, _) => continue,
                (_, Some(found), None) if found.version == assumed.version => continue,
                (Place::Field(..), Some(found), None) => {
                    self.forms.insert(place, found.operand.form());
                }
                (_, Some(found), Some(form)) => {
                    let operand = if form == Form::Double {
                        back.unpacked(found.operand)
                    } else {
                        found.operand
                    };
                    if form.join(operand.form()) == form {
                        continue;
                    }
                    self.forms.insert(
                        place,
                        self.forms
                            .get(&place)
                            .map_or(form, |known| known.join(form))
                            .join(operand.form()),
                    );
                }
                (Place::Memory(part, _), Some(found), None)
                    if part.is_followed(found.operand.form()) =>
                {
                    self.forms.insert(place, found.operand.form());
                }
                (Place::Memory(part, _), ..) if part.can_change() => _ = self.stale.insert(part),
                // What cannot change is still true, even if it was forgotten for lack of room.
                _ if form.is_none() => continue,
                _ => _ = self.forms.insert(place, Operand::UNDEFINED.form()),
            }
            fits = false;
        }
        fits
    }
}
