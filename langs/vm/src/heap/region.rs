//! Zeroed memory straight from the kernel. It costs nothing until it is touched.

use std::ptr::null_mut;

use rustix::mm::{
    Advice, MapFlags, MprotectFlags, ProtFlags, madvise, mmap_anonymous, mprotect, munmap,
};

pub(crate) struct Region {
    start: *mut u8,
    size: usize,
}

/// One fault then maps 2 MiB, which a program that allocates a lot would touch anyway.
pub(super) fn prefer_huge_pages(start: *mut u8, size: usize) {
    let before = start as usize % rustix::param::page_size();
    // SAFETY: the advice changes no bytes, whatever is mapped there.
    let _ =
        unsafe { madvise(start.wrapping_sub(before).cast(), before + size, Advice::LinuxHugepage) };
}

impl Region {
    pub fn reserve(size: usize) -> Option<Self> {
        let (access, flags) =
            (ProtFlags::READ | ProtFlags::WRITE, MapFlags::PRIVATE | MapFlags::NORESERVE);
        // SAFETY: the kernel picks the address, so no other mapping is replaced.
        let start = unsafe { mmap_anonymous(null_mut(), size, access, flags) }.ok()?;
        Some(Self { start: start.cast(), size })
    }

    /// A copy of machine code that can be run, and never written again.
    pub fn executable(code: &[u8]) -> Option<Self> {
        let region = Self::reserve(code.len())?;
        // SAFETY: the mapping is ours and as long as the code. The kernel brings the instruction
        // cache up to date when a page first becomes executable.
        unsafe {
            region.start.copy_from_nonoverlapping(code.as_ptr(), code.len());
            mprotect(region.start.cast(), region.size, MprotectFlags::READ | MprotectFlags::EXEC)
                .ok()?;
        }
        Some(region)
    }

    pub fn start(&self) -> *mut u8 {
        self.start
    }

    pub fn end(&self) -> *mut u8 {
        self.start.wrapping_add(self.size)
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: this is the whole of a mapping that only this value owns.
        let _ = unsafe { munmap(self.start.cast(), self.size) };
    }
}
