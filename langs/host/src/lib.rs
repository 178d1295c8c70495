//! What a running program gets from its caller: limits, a clock, input, output and a cancel flag.
//!
//! Every language takes a [`Host`], so each limit is enforced and worded in one place.

mod host;
mod interrupt;
mod limits;
mod script;
mod stack;
mod world;

pub use host::Host;
pub use interrupt::{Interrupt, Reason};
pub use limits::{Limits, Settings, Tier, size_in_words};
pub use script::{Script, Transcript};
pub use stack::on_deep_stack;
pub use world::{Store, World};

/// How a run or a view ends: well, or with at least one error.
pub type Verdict<T = ()> = Result<T, Vec<esofs_grammar::Diagnostic>>;
