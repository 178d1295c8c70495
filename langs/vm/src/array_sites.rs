//! How far the arrays from each literal grow, so that compiled code can make them with that room.

use crate::bytecode::Instruction;

/// Growth beyond this is not counted, as no cell is made with more room.
const MOST_ROOM: usize = 30;
const SOME_ROOM: usize = 12;

#[derive(Default)]
struct Counts {
    arrays: usize,
    growths: usize,
}

/// A site's number, from 1, is in its instruction and in each array that the interpreter makes there.
#[derive(Default)]
pub(crate) struct ArraySites(Vec<Counts>);

impl ArraySites {
    /// Gives the site's number, or 0 if there are too many.
    pub fn note_array(&mut self, at: &Instruction) -> u16 {
        if at.count.get() == 0 && self.0.len() < u16::MAX.into() {
            self.0.push(Counts::default());
            at.count.set(self.0.len() as u16);
        }
        self.counts(at.count.get()).into_iter().for_each(|counts| counts.arrays += 1);
        at.count.get()
    }

    pub fn note_growth(&mut self, site: u16, length: usize) {
        if let Some(counts) = self.counts(site).filter(|_| length < MOST_ROOM) {
            counts.growths += 1;
        }
    }

    pub fn room_for(&self, at: &Instruction) -> usize {
        match self.0.get(usize::from(at.count.get()).wrapping_sub(1)) {
            Some(counts) if 2 * counts.growths > 3 * counts.arrays => MOST_ROOM,
            Some(counts) if 2 * counts.growths > counts.arrays => SOME_ROOM,
            _ => 0,
        }
    }

    fn counts(&mut self, site: u16) -> Option<&mut Counts> {
        self.0.get_mut(usize::from(site).wrapping_sub(1))
    }
}
