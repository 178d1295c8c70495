//! DreamBerd, compiled to the shared VM.
//!
//! [`lower`] turns syntax into the VM's tree as the [`plan`] directs, so that a program pays for a
//! feature only where it uses it. [`runtime`] is what that tree calls. Every entry point takes a
//! program's sources in the order that they run.

mod engine;
mod facts;
mod lower;
mod plan;
mod runtime;
mod session;
mod sources;
mod store;
mod syntax;
mod tree;
mod views;
mod when;

use esofs_grammar::{Diagnostic, Source};
use esofs_host::{Host, Limits, Script, Settings, Verdict, on_deep_stack};

use crate::engine::Engine;
use crate::facts::Outlook;
pub use crate::session::Session;
pub use crate::store::forget;
pub use crate::views::{ast_json, grouping};

/// Errors and warnings, with the errors that a run meets only if it gets to them.
pub fn check(sources: &[Source]) -> Vec<Diagnostic> {
    let host = Script::new("").host(Settings::new(Limits::RUN));
    on_deep_stack(|| {
        match Engine::new(&host, Outlook::Closed).and_then(|mut it| it.compile(sources)) {
            Ok(compiled) => compiled.foreseen.into_iter().chain(compiled.warnings).collect(),
            Err(errors) => errors,
        }
    })
}

pub fn run(sources: &[Source], host: &Host) -> Verdict {
    Engine::new(host, Outlook::Closed)?.run(sources)
}

/// As [`run`], but with every `when` in its general form, for tests to compare.
#[doc(hidden)]
pub fn run_watchfully(sources: &[Source], host: &Host) -> Verdict {
    Engine::new(host, Outlook::Watchful)?.run(sources)
}
