//! Strings and keys as Node shows them inside another value.

use std::fmt::Write;

use crate::{Key, Units};

/// In single quotes, or in whichever kind saves escaping one.
pub fn quote(units: Units) -> String {
    let has = |wanted: u8| units.iter().any(|unit| unit == u16::from(wanted));
    let has_substitution =
        || units.iter().zip(units.iter().skip(1)).any(|pair| pair == (b'$'.into(), b'{'.into()));
    let mark = match () {
        () if !has(b'\'') => '\'',
        () if !has(b'"') => '"',
        () if !has(b'`') && !has_substitution() => '`',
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

/// A key past a million units is cut short, so that the work is bounded.
pub fn key_text(key: Key) -> String {
    const LONGEST: usize = 1_000_000;
    let is_plain = |name: &str| {
        name.starts_with(|first: char| !first.is_ascii_digit())
            && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
    };
    let Some(string) = key.as_string() else { return format!("'{key}'") };
    if string.len() > LONGEST {
        let start = quote(string.units().slice(0..LONGEST));
        return format!("{start}... {} more characters", string.len() - LONGEST);
    }
    match string.as_ascii() {
        Some("__proto__") => "['__proto__']".to_owned(),
        Some(name) if is_plain(name) => name.to_owned(),
        _ => quote(string.units()),
    }
}
