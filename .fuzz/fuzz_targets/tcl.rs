//! Any bytes are refused, or import as a program with no error in it. Start it from Decent's files.

#![no_main]

use esofs_grammar::Source;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Err(error) = esofs_profiles::read_log("fuzz.shot", bytes) {
        assert!(!error.render(false).is_empty());
    }
    if let Ok(import) = esofs_profiles::import("fuzz.tcl", bytes, None) {
        let source = Source::decode("fuzz.beans", import.program.as_bytes()).unwrap();
        assert_eq!(esofs_machine::check(&source), [], "{}", import.program);
    }
});
