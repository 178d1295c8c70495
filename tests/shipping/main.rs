//! What a new user meets first: `init`, the REPL and the manual.

#[path = "../support/mod.rs"]
mod support;

mod embedding;
mod init;
mod manual;
mod repl;

use std::fs::File;

use support::{ESOFS, Ran, Scratch};

const PROJECT: &str = env!("CARGO_MANIFEST_DIR");

/// Runs esofs with this text on its standard input.
fn piped(args: &[&str], input: &str) -> Ran {
    let scratch = Scratch::new();
    scratch.write("input", input);
    Ran::of(scratch.command(ESOFS).args(args).stdin(File::open(scratch.path("input")).unwrap()))
}
