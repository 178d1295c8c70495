//! How native code is called, and how far its inlining may go.

use crate::Value;
use crate::bytecode::Instruction;

/// The largest frame that native code may use for one call.
pub(super) const MAX_NATIVE_FRAME: usize = 2048;
/// How many arguments travel in machine registers.
pub(crate) const DIRECT_ARGUMENTS: usize = 4;
pub(super) const MAX_PARAMETERS: usize = 16;
/// Inlined calls check no depth, so the last few levels before the limit are interpreted.
pub(super) const MAX_INLINE_DEPTH: usize = 16;
/// A call with more different callees than this inlines none.
pub(super) const MAX_INLINED_CALLEES: usize = 4;

pub(super) type FunctionCode =
    unsafe extern "C" fn(i64, Value, Value, Value, Value, Value) -> Value;
pub(super) type LoopCode = unsafe extern "C" fn(i64, *mut Value) -> *const Instruction;

/// Native code counts depth from the level at which it must stop.
pub(super) fn depth_for_native(depth_left: u32) -> i64 {
    i64::from(depth_left) - MAX_INLINE_DEPTH as i64
}

pub(super) fn depth_from_native(depth: i64) -> u32 {
    (depth + MAX_INLINE_DEPTH as i64) as u32
}
