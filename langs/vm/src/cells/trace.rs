//! From a cell's tag to the way that the collector traces it.

use super::{
    ArrayCell, BoxCell, ClosureCell, CoroutineCell, Header, NativeCell, ObjectCell, StringCell, Tag,
};
use crate::heap::Marker;
use crate::shape::Shapes;

/// Marks what a cell refers to.
///
/// # Safety
/// `cell` is a cell that has been filled in.
#[inline]
pub(crate) unsafe fn trace(cell: usize, shapes: &Shapes, marker: &mut Marker) {
    // SAFETY: the tag gives the layout.
    unsafe {
        match (*(cell as *const Header)).tag {
            Tag::BUFFER => {}
            Tag::BOX => marker.value((*(cell as *const BoxCell)).value),
            Tag::STRING => StringCell::trace(cell as _, marker),
            Tag::ARRAY => ArrayCell::trace(cell as _, marker),
            Tag::CLOSURE => ClosureCell::trace(cell as _, marker),
            Tag::NATIVE => NativeCell::trace(cell as _, marker),
            Tag::COROUTINE => CoroutineCell::trace(cell as _, marker),
            _ => ObjectCell::trace(cell as _, shapes, marker),
        }
    }
}
