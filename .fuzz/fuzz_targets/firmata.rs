//! Whatever came before it on the wire, the next whole message is read correctly.

#![no_main]

use esofs_machine::backend::firmata::{Decoder, Message};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut decoder = Decoder::default();
    for &byte in bytes {
        decoder.push(byte);
    }
    let messages = [0xe3, 0x7f, 0x07].map(|byte| decoder.push(byte));
    assert_eq!(messages, [None, None, Some(Message::Analog { input: 3, value: 1023 })]);
});
