//! Runs compiled BEANS. This crate links neither `std` nor `alloc` and has no dependencies, so it
//! cannot allocate, and it fits on the kind of board that the language was made for.

#![no_std]

mod machine;
mod op;

pub use machine::{Machine, Progress};
pub use op::{Address, Ending, Op, Slot};

/// `==` holds for values closer than this.
pub const TOLERANCE: f32 = 0.00001;

/// A run that the machine ended, and the instruction that it had reached.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Halt<Error> {
    pub at: Address,
    pub error: Error,
}

/// Runs `code` from its first instruction.
///
/// # Panics
/// If an instruction names a slot outside `slots`, which the compiler's never do.
pub fn execute<M: Machine>(
    code: &[Op],
    slots: &mut [f32],
    machine: &mut M,
) -> Result<(), Halt<M::Error>> {
    let mut open_call = None;
    let outcome = interpret(code, slots, machine, &mut open_call);
    if open_call.is_some() {
        // The error that ended the run is the one worth reporting.
        let _ = machine.end(Ending::Halted);
    }
    outcome
}

fn interpret<M: Machine>(
    code: &[Op],
    slots: &mut [f32],
    machine: &mut M,
    open_call: &mut Option<Progress>,
) -> Result<(), Halt<M::Error>> {
    macro_rules! slot {
        ($index:expr) => {
            slots[$index as usize]
        };
    }
    let mut next = 0;
    while let Some(op) = code.get(next) {
        let at = next as Address;
        let halt = |error| Halt { at, error };
        next += 1;
        let mut jump_unless = |holds: bool, target: Address| {
            if !holds {
                // Keeps this a branch: as a conditional move, dispatch would wait for the floats.
                core::hint::cold_path();
                next = target as usize;
            }
        };
        match *op {
            Op::Copy { to, from } => slot!(to) = slot!(from),
            Op::Add { to, left, right } => slot!(to) = slot!(left) + slot!(right),
            Op::Subtract { to, left, right } => slot!(to) = slot!(left) - slot!(right),
            Op::Multiply { to, left, right } => slot!(to) = slot!(left) * slot!(right),
            Op::Divide { to, left, right } => slot!(to) = slot!(left) / slot!(right),
            Op::Less { to, left, right } => slot!(to) = (slot!(left) < slot!(right)).into(),
            Op::LessOrEqual { to, left, right } => slot!(to) = (slot!(left) <= slot!(right)).into(),
            Op::Equal { to, left, right } => slot!(to) = equal(slot!(left), slot!(right)).into(),

            Op::Skip { target } => next = target as usize,
            Op::SkipIfZero { value, target } => jump_unless(slot!(value) != 0.0, target),
            Op::SkipUnlessLess { left, right, target } => {
                jump_unless(slot!(left) < slot!(right), target);
            }
            Op::SkipUnlessLessOrEqual { left, right, target } => {
                jump_unless(slot!(left) <= slot!(right), target);
            }
            Op::SkipUnlessEqual { left, right, target } => {
                jump_unless(equal(slot!(left), slot!(right)), target);
            }
            Op::Goto { target } => {
                machine.poll().map_err(halt)?;
                next = target as usize;
            }

            Op::Read { to, channel } => slot!(to) = machine.read(channel as usize).map_err(halt)?,
            Op::Write { channel, from } => {
                machine.write(channel as usize, slot!(from)).map_err(halt)?;
            }
            Op::Call { function, first, count } => {
                let arguments = &slots[first as usize..][..count as usize];
                machine.call(function as usize, arguments).map_err(halt)?;
            }
            Op::Begin { function, first, count } => {
                let arguments = &slots[first as usize..][..count as usize];
                machine.reach(at);
                machine.begin(function as usize, arguments).map_err(halt)?;
                *open_call = Some(Progress::Running);
            }
            Op::Tick => *open_call = Some(machine.tick().map_err(halt)?),
            Op::Repeat { target } => jump_unless(*open_call != Some(Progress::Running), target),
            Op::End { why } => {
                *open_call = None;
                machine.end(why).map_err(halt)?;
            }
        }
    }
    Ok(())
}

/// The first test is for infinities, whose difference is not a number.
#[inline]
pub fn equal(left: f32, right: f32) -> bool {
    left == right || (left - right).abs() < TOLERANCE
}
