//! A block holds cells of one size, and their mark bits.
//!
//! Nothing sweeps a block: the allocator reads the marks and bumps through each unmarked run, so a
//! dead cell is never touched until it is used again.

use std::ops::Range;

pub(crate) const BLOCK_SIZE: usize = 32 << 10;
pub(crate) const GRANULE: usize = 16;
const MARK_WORDS: usize = BLOCK_SIZE / GRANULE / 64;
const FIRST_CELL: usize = size_of::<Block>().next_multiple_of(64);

#[repr(C)]
pub(crate) struct Block {
    /// A bit for each granule, set on the first one of each cell that survived the last collection.
    marks: [u64; MARK_WORDS],
    /// Zero while the block is spare.
    pub cell_size: usize,
    /// The address up to which the allocator has filled every gap since the last collection.
    pub filled_to: usize,
}

impl Block {
    pub fn containing(address: usize) -> *mut Self {
        (address & !(BLOCK_SIZE - 1)) as *mut Self
    }

    fn address(&self) -> usize {
        self as *const Self as usize
    }

    fn cells(&self) -> Range<usize> {
        let start = self.address() + FIRST_CELL;
        start..start + (BLOCK_SIZE - FIRST_CELL) / self.cell_size * self.cell_size
    }

    pub fn forget_marks(&mut self) {
        self.marks = [0; MARK_WORDS];
        self.filled_to = self.address() + FIRST_CELL;
    }

    #[inline]
    fn bit(address: usize) -> (usize, u64) {
        let granule = address % BLOCK_SIZE / GRANULE;
        (granule / 64, 1 << (granule % 64))
    }

    pub fn is_marked(&self, cell: usize) -> bool {
        let (word, bit) = Self::bit(cell);
        self.marks[word] & bit != 0
    }

    /// Whether the cell was unmarked.
    #[inline]
    pub fn mark(&mut self, cell: usize) -> bool {
        let (word, bit) = Self::bit(cell);
        let before = self.marks[word];
        self.marks[word] = before | bit;
        before & bit == 0
    }

    pub fn marked_bytes(&self) -> usize {
        self.marks.iter().map(|word| word.count_ones() as usize).sum::<usize>() * self.cell_size
    }

    /// Whether so little is free that looking for it would cost more than it gives.
    pub fn is_nearly_full(&self, marked_bytes: usize) -> bool {
        marked_bytes + BLOCK_SIZE / 32 > self.cells().len()
    }

    /// Hands out the next run of free cells.
    pub fn take_run(&mut self) -> Option<Range<usize>> {
        let limit = self.cells().end;
        let mut start = self.filled_to;
        while start < limit && self.is_marked(start) {
            start += self.cell_size;
        }
        self.filled_to =
            if start < limit { self.next_marked(start).unwrap_or(limit) } else { limit };
        (start < limit).then_some(start..self.filled_to)
    }

    fn next_marked(&self, from: usize) -> Option<usize> {
        let (first, bit) = Self::bit(from);
        (first..MARK_WORDS).find_map(|word| {
            let marks =
                if word == first { self.marks[word] & !(bit - 1) } else { self.marks[word] };
            (marks != 0)
                .then(|| self.address() + (word * 64 + marks.trailing_zeros() as usize) * GRANULE)
        })
    }

    /// The cell around this address, if there is one and it is not free.
    pub fn cell_at(&self, address: usize) -> Option<usize> {
        if self.cell_size == 0 || !self.cells().contains(&address) {
            return None;
        }
        let cell = address - (address - self.cells().start) % self.cell_size;
        (cell < self.filled_to || self.is_marked(cell)).then_some(cell)
    }
}
