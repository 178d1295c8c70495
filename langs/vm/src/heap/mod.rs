//! The heap: bump allocation in blocks of equal cells, and a mark-and-sweep collector.
//!
//! Cells never move, and the collector takes any word on the native stack that points into a cell
//! as a root. So natives need no handles, compiled code needs no stack maps, and no write needs a
//! barrier. The price is that every collection marks all that is live; the heap grows with the
//! live size to keep that cost in proportion. A cell owns nothing outside the heap, so a dead one
//! needs no finaliser.
//!
//! Taking a new run or a large cell polls the interrupt, so any work that allocates can be stopped.
//!
//! A buffer is traced through its owner: a pointer into one keeps its bytes, not the values in it.

#![allow(unsafe_code)]

mod attachments;
mod block;
mod collect;
mod large;
mod loan;
mod marker;
mod region;
mod root;

use std::cell::Cell;
use std::rc::Rc;

use attachments::Attachments;
use block::{BLOCK_SIZE, Block, GRANULE};
use large::LargeCells;
pub(crate) use large::is_large;
pub use loan::Loan;
pub(crate) use marker::Marker;
pub(crate) use region::Region;
pub use root::Root;

use crate::{Outcome, Vm};

pub(crate) const MAX_SMALL_CELL: usize = 4048;
const CHUNK_SIZE: usize = 2 << 20;
/// What a program may allocate between collections when little is live.
const LEAST_ALLOWANCE: usize = 1 << 20;

const CELL_SIZES: [usize; 24] = [
    16,
    32,
    48,
    64,
    80,
    96,
    112,
    128,
    160,
    192,
    224,
    272,
    336,
    416,
    528,
    656,
    816,
    1040,
    1296,
    1616,
    2064,
    2688,
    3232,
    MAX_SMALL_CELL,
];

/// How many of those are one granule apart.
const EVENLY_SPACED: usize = 8;
const _: () = assert!(CELL_SIZES[EVENLY_SPACED - 1] == EVENLY_SPACED * GRANULE);

const CLASS_OF_GRANULES: [u8; MAX_SMALL_CELL / GRANULE + 1] = {
    let mut table = [0; MAX_SMALL_CELL / GRANULE + 1];
    let (mut granules, mut class) = (0, 0);
    while granules < table.len() {
        if granules * GRANULE > CELL_SIZES[class] {
            class += 1;
        }
        table[granules] = class as u8;
        granules += 1;
    }
    table
};

/// The class that serves a small size, and the size of its cells.
#[inline]
pub(crate) fn size_class(size: usize) -> (usize, usize) {
    let granules = size.div_ceil(GRANULE);
    // Most cells are this small, and a sum is quicker than two reads of a table.
    if (1..=EVENLY_SPACED).contains(&granules) {
        return (granules - 1, granules * GRANULE);
    }
    let class = CLASS_OF_GRANULES[granules] as usize;
    (class, CELL_SIZES[class])
}

/// The free cells that one class is being served from. Compiled code bumps it too.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Run {
    pub cursor: usize,
    pub limit: usize,
}

pub(crate) struct Heap {
    pub runs: [Run; CELL_SIZES.len()],
    /// For each class, the blocks that may have gaps. The last is the one being filled.
    open: [Vec<*mut Block>; CELL_SIZES.len()],
    in_use: Vec<*mut Block>,
    spare: Vec<*mut Block>,
    /// Sorted by address.
    chunks: Vec<Region>,
    large: LargeCells,
    attachments: Attachments,
    /// The bytes of every [`Loan`].
    lent: Rc<Cell<usize>>,
    roots: root::Roots,
    /// Bytes that may be handed out before the next collection.
    allowance: isize,
    limit: usize,
    /// The bytes that survived the last collection.
    live: usize,
    collect_always: bool,
    /// The cold end of the native stack, while the VM is entered.
    pub stack_base: Option<usize>,
}

impl Heap {
    pub fn new(limit: u64, collect_always: bool) -> Self {
        Self {
            runs: Default::default(),
            open: Default::default(),
            in_use: Vec::new(),
            spare: Vec::new(),
            chunks: Vec::new(),
            large: LargeCells::default(),
            attachments: Attachments::default(),
            lent: Rc::default(),
            roots: root::Roots::default(),
            allowance: LEAST_ALLOWANCE as isize,
            limit: limit.try_into().unwrap_or(usize::MAX),
            live: 0,
            collect_always,
            stack_base: None,
        }
    }

    fn footprint(&self) -> usize {
        self.in_use.len() * BLOCK_SIZE
            + self.large.bytes
            + self.lent.get()
            + self.attachments.bytes()
    }

    fn has_room_for(&self, size: usize) -> bool {
        self.footprint().saturating_add(size) <= self.limit
    }

    /// For a caller that cannot collect, and so must not count what may be garbage.
    pub fn has_room_beside_live(&self, size: usize) -> bool {
        self.live + self.lent.get() + size <= self.limit
    }

    fn wants_collection(&self, size: usize) -> bool {
        self.collect_always || self.allowance < 0 || !self.has_room_for(size)
    }

    fn start_run(&mut self, class: usize) -> Option<()> {
        loop {
            let Some(&block) = self.open[class].last() else {
                self.open_block(class)?;
                continue;
            };
            // SAFETY: every listed block lies in a chunk, and chunks last as long as the heap.
            let block = unsafe { &mut *block };
            if let Some(mut run) = block.take_run() {
                if self.collect_always {
                    run.end = run.start + block.cell_size;
                    block.filled_to = run.end;
                }
                self.allowance -= run.len() as isize;
                self.runs[class] = Run { cursor: run.start, limit: run.end };
                return Some(());
            }
            self.open[class].pop();
        }
    }

    fn open_block(&mut self, class: usize) -> Option<()> {
        if !self.has_room_for(BLOCK_SIZE) {
            return None;
        }
        if self.spare.is_empty() {
            self.add_chunk()?;
        }
        let block = self.spare.pop()?;
        // SAFETY: a spare block lies in a chunk, and nothing else refers to it.
        unsafe {
            (*block).cell_size = CELL_SIZES[class];
            (*block).forget_marks();
        }
        self.in_use.push(block);
        self.open[class].push(block);
        Some(())
    }

    fn add_chunk(&mut self) -> Option<()> {
        // Twice the size, so that an aligned chunk lies inside; the rest is never touched.
        let region = Region::reserve(2 * CHUNK_SIZE)?;
        if !self.chunks.is_empty() {
            region::prefer_huge_pages(region.start(), 2 * CHUNK_SIZE);
        }
        let start = chunk_start(&region);
        self.spare
            .extend((start..start + CHUNK_SIZE).step_by(BLOCK_SIZE).rev().map(Block::containing));
        let position = self.chunks.partition_point(|chunk| chunk.start() < region.start());
        self.chunks.insert(position, region);
        Some(())
    }
}

fn chunk_start(region: &Region) -> usize {
    (region.start() as usize).next_multiple_of(CHUNK_SIZE)
}

impl Vm {
    /// Room for a cell. The caller must fill it in before anything else is allocated.
    #[inline(always)]
    pub(crate) fn allocate<T>(&mut self, size: usize) -> Outcome<*mut T> {
        if size > MAX_SMALL_CELL {
            return self.allocate_large(size).map(|cell| cell as *mut T);
        }
        let (class, cell_size) = size_class(size);
        if self.heap.runs[class].cursor == self.heap.runs[class].limit {
            self.refill(class)?;
        }
        let cell = self.heap.runs[class].cursor;
        self.heap.runs[class].cursor = cell + cell_size;
        Ok(cell as *mut T)
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn refill(&mut self, class: usize) -> Outcome<()> {
        self.poll()?;
        if !self.heap.collect_always
            && self.heap.allowance >= 0
            && self.heap.start_run(class).is_some()
        {
            return Ok(());
        }
        self.collect()?;
        self.heap.start_run(class).ok_or_else(|| self.out_of_memory())
    }

    #[inline(never)]
    fn allocate_large(&mut self, size: usize) -> Outcome<usize> {
        self.make_room(size)?;
        self.heap.large.allocate(size).ok_or_else(|| self.out_of_memory())
    }

    /// Extends a large cell that has one owner, often with no copy. The old address is then dead.
    pub(crate) fn grow_large(&mut self, cell: usize, size: usize) -> Outcome<usize> {
        self.make_room(size - self.heap.large.size_of(cell))?;
        self.heap.large.grow(cell, size).ok_or_else(|| self.out_of_memory())
    }

    fn make_room(&mut self, size: usize) -> Outcome<()> {
        self.poll()?;
        if self.heap.wants_collection(size) {
            self.collect()?;
        }
        self.heap.allowance = self.heap.allowance.saturating_sub_unsigned(size);
        if self.heap.has_room_for(size) { Ok(()) } else { Err(self.out_of_memory()) }
    }

    /// Fails unless this many more bytes fit in the memory limit. It counts nothing: what is held
    /// while anything else is allocated needs a [`Loan`].
    pub fn ensure_room(&mut self, bytes: usize) -> Outcome<()> {
        if self.heap.has_room_for(bytes) { Ok(()) } else { self.make_room(bytes) }
    }
}
