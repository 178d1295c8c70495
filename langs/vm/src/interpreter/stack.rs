//! The interpreter's frames. They never move, so compiled code and natives may point into them.

use crate::bytecode::Instruction;
use crate::heap::Region;
use crate::{Failure, Value};

/// What a call leaves for its return.
#[derive(Clone, Copy)]
pub(crate) struct Link {
    /// The `Call` instruction.
    pub call: *const Instruction,
    pub frame: *mut Value,
    pub top: *mut Value,
}

pub(crate) struct Stack {
    /// How many more calls may nest. It also indexes the links.
    pub depth_left: u32,
    /// The end of the registers that are in use.
    pub top: *mut Value,
    pub limit: *mut Value,
    /// The instruction and the frame of the latest failure.
    pub failed_at: (*const Instruction, *mut Value),
    /// A failure on its way into a handler.
    pub caught: Option<Failure>,
    registers: Region,
    links: Region,
}

impl Stack {
    pub fn new(call_depth: u32, memory: u64) -> Option<Self> {
        // The top level takes one level too.
        let depth_left = call_depth.min(i32::MAX as u32) + 1;
        let most = memory.clamp(1 << 20, 1 << 30) as usize & !0xffff;
        // Under a cap on address space, a smaller stack still runs nearly every program.
        let registers = [most, most / 16].into_iter().find_map(Region::reserve)?;
        let links = Region::reserve((depth_left as usize).checked_mul(size_of::<Link>())?)?;
        Some(Self {
            depth_left,
            top: registers.start().cast(),
            limit: registers.end().cast(),
            failed_at: (std::ptr::null(), std::ptr::null_mut()),
            caught: None,
            registers,
            links,
        })
    }

    pub fn bottom(&self) -> *mut Value {
        self.registers.start().cast()
    }

    pub fn bytes_in_use(&self) -> usize {
        self.top as usize - self.bottom() as usize
    }

    /// The link of the frame that runs with this much depth left.
    #[inline(always)]
    pub fn link(&self, depth_left: u32) -> *mut Link {
        self.links.start().cast::<Link>().wrapping_add(depth_left as usize)
    }
}
