//! What a running program gets from its caller: limits, a clock, input, output and a cancel flag.
//!
//! Every language takes a [`Host`], so each limit is enforced and worded in one place.

mod host;
mod interrupt;
mod limits;
mod script;
mod world;

pub use host::Host;
pub use interrupt::{Interrupt, Reason};
pub use limits::{Limits, Settings, Tier};
pub use script::{Script, Transcript};
pub use world::{Store, World};

/// How a run or a view ends: well, or with at least one error.
pub type Verdict<T = ()> = Result<T, Vec<esofs_grammar::Diagnostic>>;

/// Runs `work` on a stack with room for the deepest nesting and calls that the limits allow.
/// The stack is only reserved: pages that are never reached cost nothing.
pub fn on_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    const RESERVED: usize = 1 << 30;
    stacker::maybe_grow(RESERVED / 2, RESERVED, work)
}
