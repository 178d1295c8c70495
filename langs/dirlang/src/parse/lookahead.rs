//! Brings folders into the processor's cache just before they are parsed.
//!
//! A large program is mostly chains of single folders, and following a chain waits for memory at
//! every link. Touching several statements level by level lets those waits overlap, which makes
//! parsing several times faster.

use std::sync::Arc;

use crate::Folder;

const MAX_ITEMS: usize = 16;
const MAX_FOLDERS: usize = 512;

#[derive(Default)]
pub struct Lookahead<'a> {
    queue: Vec<&'a Folder>,
    /// How many folders the parser will have entered when it is time to look again.
    due: usize,
}

impl<'a> Lookahead<'a> {
    /// `upcoming` is what is left of the list in hand.
    pub fn fetch(&mut self, upcoming: &[&'a Folder], entered: usize) {
        if entered < self.due {
            return;
        }
        self.queue.clear();
        self.queue.extend(upcoming.iter().take(MAX_ITEMS));
        let (mut done, mut initials) = (0, 0);
        while let Some(folder) = self.queue.get(done) {
            initials ^= folder.name.first().unwrap_or(&0);
            let room = MAX_FOLDERS - self.queue.len();
            self.queue.extend(folder.children.iter().take(room).map(Arc::as_ref));
            done += 1;
        }
        std::hint::black_box(initials);
        // If it was cut short, only the top of the first item is ready.
        self.due = entered + if done < MAX_FOLDERS { done } else { done / MAX_ITEMS };
    }
}
