//! A collection: find the roots, mark what they reach, and give back the rest.

use std::hint::black_box;

use super::block::Block;
use super::marker::Marker;
use super::{CHUNK_SIZE, Heap, LEAST_ALLOWANCE, Run, chunk_start, size_class};
use crate::shape::Shapes;
use crate::{Outcome, Value, Vm, cells};

unsafe extern "C" {
    fn getcontext(context: *mut Registers) -> i32;
}

/// Larger than any platform's `ucontext_t`.
#[repr(C, align(16))]
struct Registers([u64; 600]);

#[inline(always)]
fn prefetch(_address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing, and every such processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_address as *const i8);
    }
}

impl Marker {
    /// Marks all that the marked cells reach, and says how many cells it looked into. Each waits
    /// in a short queue first, while the processor fetches it.
    fn trace_all(&mut self, shapes: &Shapes) -> usize {
        const QUEUE: usize = 16;
        let (mut queue, mut added, mut traced) = ([0; QUEUE], 0, 0);
        loop {
            while added - traced < QUEUE
                && let Some(cell) = self.0.pop()
            {
                prefetch(cell);
                queue[added % QUEUE] = cell;
                added += 1;
            }
            if traced == added {
                return traced;
            }
            // SAFETY: only whole cells are marked.
            unsafe { cells::trace(queue[traced % QUEUE], shapes, self) };
            traced += 1;
        }
    }
}

impl Heap {
    fn cell_at(&self, address: usize) -> Option<usize> {
        let below = self.chunks.partition_point(|chunk| chunk_start(chunk) <= address);
        match self.chunks[..below].last() {
            // SAFETY: every aligned block of a chunk is either in use, or spare with no cell size.
            Some(chunk) if address - chunk_start(chunk) < CHUNK_SIZE => unsafe {
                (*Block::containing(address)).cell_at(address)
            },
            _ => self.large.cell_at(address),
        }
    }

    /// Adds the cells that any word in the range points into, or just past the end of.
    ///
    /// # Safety
    /// The range is aligned and readable.
    unsafe fn scan(&self, start: usize, end: usize, found: &mut Vec<usize>) {
        for slot in (start..end).step_by(size_of::<usize>()) {
            // SAFETY: the caller's promise. The read is volatile, as no Rust value need be there.
            let word = unsafe { (slot as *const usize).read_volatile() };
            if word > 4096 && (word as u64) < Value::DOUBLE_OFFSET {
                found.extend(self.cell_at(word));
                found.extend(self.cell_at(word - 1));
            }
        }
    }

    /// Returns the unused ends of the runs, so that only whole cells count as filled.
    fn close_runs(&mut self) {
        for run in &mut self.runs {
            if run.cursor < run.limit {
                // SAFETY: a run lies within one block that is in use.
                unsafe { (*Block::containing(run.cursor)).filled_to = run.cursor };
            }
            *run = Run::default();
        }
    }

    /// Sorts the blocks by what survived in them, and gives the size of all that survived.
    fn sweep(&mut self) -> usize {
        self.large.sweep();
        self.open.iter_mut().for_each(Vec::clear);
        let mut live = self.large.bytes;
        self.in_use.retain(|&pointer| {
            // SAFETY: every listed block lies in a chunk.
            let block = unsafe { &mut *pointer };
            let marked = block.marked_bytes();
            live += marked;
            if marked == 0 {
                block.cell_size = 0;
                self.spare.push(pointer);
            } else if !block.is_nearly_full(marked) {
                self.open[size_class(block.cell_size).0].push(pointer);
            }
            marked > 0
        });
        live
    }
}

/// A small heap may grow several times over, which makes marking rare, and further if it is of many
/// small cells, which are slow to mark. A large one grows by half, which saves memory.
fn allowance_after(live: usize, cells: usize) -> usize {
    let for_size = live.saturating_mul(3).min(16 << 20);
    let for_cells = cells.saturating_mul(128).min(48 << 20);
    LEAST_ALLOWANCE + for_size.max(for_cells).max(live / 2)
}

impl Vm {
    /// Fails when so much is live that the run would do little but collect.
    #[inline(never)]
    pub(crate) fn collect(&mut self) -> Outcome<()> {
        let Some(stack_base) = self.heap.stack_base else { return Ok(()) };
        self.heap.close_runs();
        let mut on_stacks = Vec::new();
        let mut registers = Registers([0; 600]);
        let stack_top = &raw const registers as usize;
        // SAFETY: `getcontext` only writes the buffer. The native stack is readable from there to
        // its base, and the register stack up to its top.
        unsafe {
            getcontext(&mut registers);
            self.heap.scan(stack_top, stack_base, &mut on_stacks);
            self.heap.scan(self.stack.bottom() as usize, self.stack.top as usize, &mut on_stacks);
            self.heap.in_use.iter().for_each(|&block| (*block).forget_marks());
        }
        black_box(&registers);

        let mut marker = Marker(Vec::with_capacity(256));
        on_stacks.into_iter().for_each(|cell| marker.value(Value::from_bits(cell as u64)));
        self.heap.attachments.mark(&mut marker);
        self.roots().chain(self.heap.roots.values()).for_each(|root| marker.value(root));
        let traced = marker.trace_all(&self.shapes);

        self.heap.attachments.sweep();
        let live = self.heap.sweep();
        self.heap.live = live;
        let stacks = stack_base - stack_top + self.stack.bytes_in_use();
        self.heap.allowance = allowance_after(live + stacks, traced) as isize;
        if live > self.heap.limit - self.heap.limit / 16 {
            Err(self.out_of_memory())
        } else {
            Ok(())
        }
    }
}
