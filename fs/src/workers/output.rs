//! Memory that a worker prints into and the mount reads. Printing costs no system call, and what
//! was printed outlasts the worker.
//!
//! It holds the number of runs begun, the length of the output, the output, and then whatever the
//! worker writes to its standard error.

#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicU64, Ordering};

use esofs_host::Limits;
use rustix::fs::{FallocateFlags, MemfdFlags};
use rustix::mm::{MapFlags, ProtFlags};

const RUNS: u64 = 0;
const LENGTH: u64 = 8;
const OUTPUT: u64 = 16;
/// This much stays allocated between runs.
const KEPT: u64 = 1 << 16;
const LONGEST_ERRORS: usize = 2048;

fn capacity(limits: &Limits) -> u64 {
    limits.output.unwrap_or(limits.memory).min(1 << 30)
}

/// The mount's side, which maps nothing, so a worker cannot make it fault.
pub(super) struct OutputReader {
    file: File,
    capacity: u64,
}

impl OutputReader {
    pub fn new(limits: &Limits) -> io::Result<Self> {
        let mut file = File::from(rustix::fs::memfd_create("esofs-output", MemfdFlags::CLOEXEC)?);
        let capacity = capacity(limits);
        file.set_len(OUTPUT + capacity)?;
        file.seek(SeekFrom::End(0))?;
        Ok(Self { file, capacity })
    }

    pub fn share(&self) -> io::Result<File> {
        self.file.try_clone()
    }

    pub fn runs_begun(&self) -> u64 {
        self.word(RUNS)
    }

    pub fn take_output(&self) -> String {
        let length = self.word(LENGTH).min(self.capacity);
        let mut bytes = vec![0; length as usize];
        let _ = self.file.read_exact_at(&mut bytes, OUTPUT);
        if length > KEPT {
            let hole = FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE;
            let _ = rustix::fs::fallocate(&self.file, hole, KEPT, OUTPUT + length - KEPT);
        }
        String::from_utf8(bytes)
            .unwrap_or_else(|bad| String::from_utf8_lossy(bad.as_bytes()).into())
    }

    pub fn errors(&self) -> String {
        let mut bytes = [0; LONGEST_ERRORS];
        let length = self.file.read_at(&mut bytes, OUTPUT + self.capacity).unwrap_or(0);
        String::from_utf8_lossy(&bytes[..length]).into()
    }

    fn word(&self, at: u64) -> u64 {
        let mut bytes = [0; 8];
        let _ = self.file.read_exact_at(&mut bytes, at);
        u64::from_ne_bytes(bytes)
    }
}

/// The worker's side.
pub(super) struct OutputWriter {
    runs: &'static AtomicU64,
    length: &'static AtomicU64,
    output: &'static mut [u8],
}

impl OutputWriter {
    pub fn map(file: impl AsFd, limits: &Limits) -> io::Result<Self> {
        let (capacity, access) = (capacity(limits) as usize, ProtFlags::READ | ProtFlags::WRITE);
        let size = OUTPUT as usize + capacity;
        // SAFETY: the mapping is new, aligned to a page and never unmapped, and the three parts lie
        // apart within it. The mount changes it only between runs.
        unsafe {
            let start =
                rustix::mm::mmap(std::ptr::null_mut(), size, access, MapFlags::SHARED, file, 0)?;
            let word = |at: u64| AtomicU64::from_ptr(start.byte_add(at as usize).cast());
            let output =
                std::slice::from_raw_parts_mut(start.byte_add(OUTPUT as usize).cast(), capacity);
            Ok(Self { runs: word(RUNS), length: word(LENGTH), output })
        }
    }

    pub fn begin_run(&mut self) {
        self.length.store(0, Ordering::Release);
        self.runs.fetch_add(1, Ordering::Release);
    }

    pub fn write(&mut self, text: &str) -> io::Result<()> {
        let start = self.length.load(Ordering::Relaxed) as usize;
        let room = self.output.get_mut(start..start + text.len());
        room.ok_or(io::ErrorKind::StorageFull)?.copy_from_slice(text.as_bytes());
        self.length.store((start + text.len()) as u64, Ordering::Release);
        Ok(())
    }
}
