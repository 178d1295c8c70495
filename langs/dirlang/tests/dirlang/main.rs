//! Dirlang's tests. Those that compare with `compiled.js` need `node`.

#![allow(
    clippy::disallowed_methods,
    clippy::disallowed_types,
    reason = "tests read files and run Node"
)]

mod code;
mod generated;
mod harness;
mod library;
mod limits;
mod lines;
mod messages;
mod outlines;
mod programs;
#[path = "../../../../tests/support/seeds.rs"]
mod seeds;
mod shorthand;
mod views;
