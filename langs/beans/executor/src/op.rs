//! The compiled form: fixed-size instructions over one array of floats.
//!
//! Variables, constants and intermediate values all have a slot in that array, so an instruction
//! names its operands directly and `x = ( x + 1 )` is one step. `>` and `>=` are compiled as `<`
//! and `<=` with the operands swapped.

/// An index into the slots.
pub type Slot = u32;
/// An index into the code. Running past the last instruction ends the program.
pub type Address = u32;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Op {
    Copy {
        to: Slot,
        from: Slot,
    },
    Add {
        to: Slot,
        left: Slot,
        right: Slot,
    },
    Subtract {
        to: Slot,
        left: Slot,
        right: Slot,
    },
    Multiply {
        to: Slot,
        left: Slot,
        right: Slot,
    },
    Divide {
        to: Slot,
        left: Slot,
        right: Slot,
    },
    Less {
        to: Slot,
        left: Slot,
        right: Slot,
    },
    LessOrEqual {
        to: Slot,
        left: Slot,
        right: Slot,
    },
    Equal {
        to: Slot,
        left: Slot,
        right: Slot,
    },

    /// The skips pass over the body of an `IF`. They only go forward, so they do not poll.
    Skip {
        target: Address,
    },
    SkipIfZero {
        value: Slot,
        target: Address,
    },
    SkipUnlessLess {
        left: Slot,
        right: Slot,
        target: Address,
    },
    SkipUnlessLessOrEqual {
        left: Slot,
        right: Slot,
        target: Address,
    },
    SkipUnlessEqual {
        left: Slot,
        right: Slot,
        target: Address,
    },
    Goto {
        target: Address,
    },

    Read {
        to: Slot,
        channel: u32,
    },
    Write {
        channel: u32,
        from: Slot,
    },
    /// The arguments are the `count` slots from `first`, here and in `Begin`.
    Call {
        function: u32,
        first: Slot,
        count: u32,
    },
    Begin {
        function: u32,
        first: Slot,
        count: u32,
    },
    Tick,
    /// Goes back to the open call's `Tick`, unless that was its last.
    Repeat {
        target: Address,
    },
    End {
        why: Ending,
    },
}

/// Why a looping call ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// The function said that it had finished.
    Finished,
    /// Its `WITH` block ran `RETURN`.
    Return,
    /// Its `WITH` block ran `GOTO`.
    Goto,
    /// One of the machine's methods failed, which ends the run as well.
    Halted,
}
