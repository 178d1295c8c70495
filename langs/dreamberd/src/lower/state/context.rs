//! What is true of the code in hand for as long as it is being lowered.

use esofs_vm::tree::Variable;

use crate::facts::{BodyId, TOP};
use crate::when::Tracking;

/// Where the code in hand stands.
#[derive(Clone, Copy)]
pub struct Context {
    pub function: BodyId,
    /// That function's place in `frames`.
    pub frame: usize,
    /// Whose reads are being noted: that function's, or a condition's.
    pub reader: BodyId,
    /// How many functions and `when`s it is inside. Their code may run at any later time.
    pub deferral: usize,
    /// Whether it can run twice in one call of the innermost frame.
    pub repeats: bool,
    pub tracking: Tracking,
    pub takes_turns: bool,
    /// Whether it is running backwards, if a `reverse` can make it.
    pub backwards: Option<Variable>,
}

impl Context {
    pub const TOP: Self = Self {
        function: TOP,
        frame: 0,
        reader: TOP,
        deferral: 0,
        repeats: false,
        tracking: Tracking::Nobody,
        takes_turns: false,
        backwards: None,
    };
}
