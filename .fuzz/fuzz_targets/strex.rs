//! Any bytes are refused by all of checking, running and viewing, or by none.

#![no_main]

use esofs_grammar::Source;
use esofs_host::{Limits, Script, Settings};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(source) = Source::decode("fuzz.strex", bytes) else { return };
    let errors = esofs_strex::check(&source);
    assert!(errors.iter().all(|error| !error.render(false).is_empty()));
    let host = Script::new("").host(Settings::new(Limits::MOUNT));
    assert_eq!(esofs_strex::run(&source, &host).is_ok(), errors.is_empty());
    assert_eq!(esofs_strex::ast_json(&source).is_ok(), errors.is_empty());
});
