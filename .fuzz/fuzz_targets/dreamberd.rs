//! Any bytes are checked and viewed without a crash. Nothing runs, as a program may never end.

#![no_main]

use esofs_grammar::Source;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(source) = Source::decode("fuzz.db", bytes) else { return };
    let sources = [source];
    let diagnostics = esofs_dreamberd::check(&sources);
    assert!(diagnostics.iter().all(|diagnostic| !diagnostic.render(false).is_empty()));
    let has_views =
        esofs_dreamberd::ast_json(&sources).is_ok() && esofs_dreamberd::grouping(&sources).is_ok();
    assert!(has_views || diagnostics.iter().any(|diagnostic| diagnostic.is_error()));
});
