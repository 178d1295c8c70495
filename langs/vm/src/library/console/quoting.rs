//! Strings and keys as Node shows them inside another value.

use std::fmt::Write;

use crate::{Key, Units};

/// In single quotes, or in whichever kind saves escaping one.
pub fn quote(units: Units) -> String {
    let has = |wanted: &[u8]| {
        (0..units.len())
            .any(|at| units.slice(at..at + wanted.len()).iter().eq(Units::Narrow(wanted).iter()))
    };
    let mark = match () {
        () if !has(b"'") => '\'',
        () if !has(b"\"") => '"',
        () if !has(b"`") && !has(b"${") => '`',
        () => '\'',
    };
    let mut quoted = String::from(mark);
    for decoded in char::decode_utf16(units.iter()) {
        let _ = match decoded {
            Ok('\u{8}') => write!(quoted, "\\b"),
            Ok('\t') => write!(quoted, "\\t"),
            Ok('\n') => write!(quoted, "\\n"),
            Ok('\u{c}') => write!(quoted, "\\f"),
            Ok('\r') => write!(quoted, "\\r"),
            Ok(special) if special == mark || special == '\\' => write!(quoted, "\\{special}"),
            Ok(control) if control.is_control() => write!(quoted, "\\x{:02X}", u32::from(control)),
            Ok(plain) => quoted.write_char(plain),
            Err(lone) => write!(quoted, "\\u{:x}", lone.unpaired_surrogate()),
        };
    }
    quoted.push(mark);
    quoted
}

pub fn key_text(key: Key) -> String {
    let is_plain = |name: &str| {
        name.starts_with(|first: char| !first.is_ascii_digit())
            && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
    };
    let Some(string) = key.as_string() else { return format!("'{key}'") };
    match string.as_ascii() {
        Some("__proto__") => "['__proto__']".to_owned(),
        Some(name) if is_plain(name) => name.to_owned(),
        _ => quote(string.units()),
    }
}
