//! `when`, which compiles in one of two ways.
//!
//! Where it can be [proved](proof) that only its own body disturbs its condition, it is a loop.
//! So is one that only a few later lines of its block can set off, with a [copy](copies) after each.
//! Any other is a *watcher*: a function that tests the condition and runs the body. A watcher
//! subscribes to a *channel* for each thing that the condition read, and a change to that thing
//! wakes the channel's watchers, oldest first.
//!
//! All of that is made of the VM's own values and code. So the native tier compiles it along with
//! the program, the memory limit covers it, and the collector frees it.
//!
//! | Part | Does |
//! | --- | --- |
//! | [`plan`] | says which `when`s are loops, and which reads and changes need code |
//! | [`proof`], [`repetition`], [`calls`] | the analysis behind that |
//! | [`copies`], [`helpers`] | which later lines get a copy, and which calls count as such lines |
//! | [`code`] | the code at a `when`, a read and a change |
//! | [`routines`] | the functions which that code shares |
//! | [`channels`] | the records, and the natives for what is rare |

mod calls;
mod channels;
mod code;
mod copies;
mod helpers;
mod plan;
mod proof;
mod repetition;
mod routines;

pub use channels::new_channel;
pub use code::{Check, Edit, MemberRead, Read, Tracking};
pub use helpers::{Helper, helpers};
pub use plan::WhenPlan;
pub use repetition::{Repetition, can_be_copied, is_pure};
pub use routines::Watchers;
