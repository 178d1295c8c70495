//! Any bytes after the magic number are refused, or are a log that can be drawn.

#![no_main]

use esofs_host::{Limits, Script, Settings};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let files = [("fuzz.slog".to_owned(), [b"SHOT", bytes].concat())];
    if let Ok(Some(log)) = esofs_profiles::read_log(&files[0].0, &files[0].1) {
        assert!(log.rows.is_sorted_by(|one, next| one.seconds <= next.seconds));
        let chart = esofs_machine::chart(&files, &Script::new("").host(Settings::new(Limits::RUN)));
        assert!(!chart.unwrap().contains(|letter: char| letter.is_control() && letter != '\n'));
    }
});
