//! Cells too large for a block, each in its own allocation behind a word that holds its mark.
//!
//! That word puts a large cell 8 bytes past a multiple of 16, where no small cell can be, so an
//! address alone tells the two apart.

use std::alloc::{Layout, alloc, dealloc, realloc};
use std::collections::BTreeMap;

use super::block::GRANULE;
use super::region::prefer_huge_pages;

const MARK_SIZE: usize = 8;
/// From this size on, a cell is sure to span a huge page.
const HUGE: usize = 4 << 20;

#[derive(Default)]
pub(super) struct LargeCells {
    sizes: BTreeMap<usize, usize>,
    pub bytes: usize,
    peak_bytes: usize,
}

#[inline]
pub(crate) fn is_large(cell: usize) -> bool {
    !cell.is_multiple_of(GRANULE)
}

fn layout(size: usize) -> Option<Layout> {
    Layout::from_size_align(size.checked_add(MARK_SIZE)?, GRANULE).ok()
}

fn mark_of(cell: usize) -> *mut bool {
    (cell - MARK_SIZE) as *mut bool
}

/// Whether the cell was unmarked.
///
/// # Safety
/// `cell` is a large cell that has not been freed.
pub(super) unsafe fn mark(cell: usize) -> bool {
    // SAFETY: the mark lies in the cell's own allocation.
    unsafe { !mark_of(cell).replace(true) }
}

impl LargeCells {
    pub fn allocate(&mut self, size: usize) -> Option<usize> {
        // SAFETY: the layout's size is never zero.
        self.adopt(unsafe { alloc(layout(size)?) }, size)
    }

    /// Moves or extends a cell. The old address is dead if this succeeds.
    pub fn grow(&mut self, cell: usize, size: usize) -> Option<usize> {
        let old_size = self.size_of(cell);
        // SAFETY: `sizes` lists only live allocations, with the sizes that they were made with.
        let start =
            unsafe { realloc(mark_of(cell).cast(), layout(old_size)?, layout(size)?.size()) };
        if !start.is_null() {
            self.sizes.remove(&cell);
            self.bytes -= old_size;
        }
        self.adopt(start, size)
    }

    pub fn size_of(&self, cell: usize) -> usize {
        self.sizes[&cell]
    }

    fn adopt(&mut self, start: *mut u8, size: usize) -> Option<usize> {
        if start.is_null() {
            return None;
        }
        let cell = start as usize + MARK_SIZE;
        if size >= HUGE {
            prefer_huge_pages(start, size);
        }
        // SAFETY: the allocation was just made, and starts with the mark.
        unsafe { mark_of(cell).write(false) };
        self.sizes.insert(cell, size);
        self.bytes += size;
        self.peak_bytes = self.peak_bytes.max(self.bytes);
        Some(cell)
    }

    pub fn cell_at(&self, address: usize) -> Option<usize> {
        let (&cell, &size) = self.sizes.range(..=address).next_back()?;
        (address < cell + size).then_some(cell)
    }

    /// Frees the unmarked cells and unmarks the rest.
    pub fn sweep(&mut self) {
        self.sizes.retain(|&cell, &mut size| {
            // SAFETY: `sizes` lists only live allocations, and one that is freed here leaves it.
            unsafe {
                let marked = mark_of(cell).replace(false);
                if !marked && let Some(layout) = layout(size) {
                    dealloc(mark_of(cell).cast(), layout);
                    self.bytes -= size;
                }
                marked
            }
        });
    }
}

impl Drop for LargeCells {
    fn drop(&mut self) {
        self.sweep();
        if self.peak_bytes > 16 << 20 {
            return_freed_memory();
        }
    }
}

/// glibc would keep it, and a mount would stay as large as the largest run that it ever had.
fn return_freed_memory() {
    #[cfg(target_env = "gnu")]
    {
        unsafe extern "C" {
            safe fn malloc_trim(padding: usize) -> i32;
        }
        malloc_trim(0);
    }
}
