//! What a folder's name means: its text, its place in a list, and the number it spells.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt::Write;

/// What Linux allows.
pub const MAX_BYTES: usize = 255;

/// The text that a name stands for. Bytes that are not UTF-8 read as Windows-1252, as they do in
/// a text source, and percent escapes are decoded.
pub fn text(name: &[u8]) -> Cow<'_, str> {
    let spelling = spelling(name);
    if name.contains(&b'%') { Cow::Owned(decode_percents(&spelling)) } else { spelling }
}

/// The name as a diagnostic shows it: as on disk, with nothing that a terminal would obey.
pub fn shown(name: &[u8]) -> String {
    let mut shown = String::with_capacity(name.len());
    for character in spelling(name).chars() {
        if character.is_control() {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

/// The name with its percent escapes as they are written.
pub fn spelling(name: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(name) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => encoding_rs::WINDOWS_1252.decode_without_bom_handling(name).0,
    }
}

/// Escapes that spell no character stay as they are written, so `100%bad` is itself.
fn decode_percents(mut rest: &str) -> String {
    let mut text = String::with_capacity(rest.len());
    while let Some(start) = rest.find('%') {
        text.push_str(&rest[..start]);
        let bytes: Vec<u8> = (rest.as_bytes()[start..].chunks(3).take(4))
            .map_while(|escape| hex_byte(escape.strip_prefix(b"%")?))
            .collect();
        let escaped = bytes.utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next());
        text.push(escaped.unwrap_or('%'));
        rest = &rest[start + escaped.map_or(1, |character| 3 * character.len_utf8())..];
    }
    text + rest
}

/// The name that stands for a text, unless it is empty or too long for one.
pub fn of_text(text: &str) -> Option<String> {
    let mut pieces = pieces(text);
    pieces.next().filter(|_| pieces.next().is_none())
}

/// Names whose texts, joined, are this one. Every `%` is escaped, as the original requires.
pub fn pieces(text: &str) -> impl Iterator<Item = String> {
    let mut characters = text.chars().peekable();
    std::iter::from_fn(move || {
        let mut name = String::new();
        while let Some(&character) = characters.peek() {
            let length = name.len();
            if matches!(character, '%' | '/')
                || character.is_control()
                || (character, length) == ('.', 0)
            {
                for byte in character.encode_utf8(&mut [0; 4]).bytes() {
                    let _ = write!(name, "%{byte:02X}");
                }
            } else {
                name.push(character);
            }
            if name.len() > MAX_BYTES {
                name.truncate(length);
                break;
            }
            characters.next();
        }
        (!name.is_empty()).then_some(name)
    })
}

/// Whether an editor might trim, replace or hide it.
pub fn is_fragile(character: char) -> bool {
    match character {
        ' ' => false,
        '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2060}'..='\u{2069}' => true,
        '\u{AD}' | '\u{FEFF}' | '\u{FFFD}' => true,
        _ => character.is_control() || character.is_whitespace(),
    }
}

/// The byte that exactly two hexadecimal digits spell.
pub fn hex_byte(digits: &[u8]) -> Option<u8> {
    let &[high, low] = digits else { return None };
    Some((char::from(high).to_digit(16)? * 16 + char::from(low).to_digit(16)?) as u8)
}

pub fn is_numbered(name: &[u8]) -> bool {
    name.first().is_some_and(u8::is_ascii_digit)
}

/// How many digits the name starts with.
pub fn digits(name: &[u8]) -> usize {
    name.iter().take_while(|byte| byte.is_ascii_digit()).count()
}

/// Numbered names first, by their leading integer however long it is, and then by name.
pub fn order(left: &[u8], right: &[u8]) -> Ordering {
    sort_key(left).cmp(&sort_key(right))
}

pub fn sort_key(name: &[u8]) -> impl Ord {
    let digits = &name[..digits(name)];
    let integer = &digits[digits.iter().take_while(|&&digit| digit == b'0').count()..];
    (digits.is_empty(), integer.len(), integer, name)
}

/// The value of a `num`. Spaces are ignored.
pub fn number(text: &str) -> Option<f64> {
    if text.contains(char::is_whitespace) {
        return number(&text.replace(char::is_whitespace, ""));
    }
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let sign = if text.starts_with('-') { -1.0 } else { 1.0 };
    let radix = match unsigned.as_bytes() {
        b"Infinity" => return Some(sign * f64::INFINITY),
        b"NaN" => return Some(f64::NAN),
        [b'0', b'x' | b'X', ..] => 16,
        [b'0', b'o' | b'O', ..] => 8,
        [b'0', b'b' | b'B', ..] => 2,
        [b'0'..=b'9' | b'.', ..] => return text.parse().ok(),
        _ => return None,
    };
    let digits = Some(&unsigned[2..]).filter(|digits| !digits.starts_with('+'))?;
    u128::from_str_radix(digits, radix).ok().map(|integer| sign * integer as f64)
}

/// The shortest text that is read as exactly this number.
pub fn of_number(value: f64) -> String {
    let is_negative_zero = value == 0.0 && value.is_sign_negative();
    if is_negative_zero { "-0".to_owned() } else { ryu_js::Buffer::new().format(value).to_owned() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_percent_decoded_where_they_spell_a_character() {
        for (name, expected) in [
            (&b"a%2Fb"[..], "a/b"),
            (b"%e2%82%AC5", "€5"),
            (b"%2541", "%41"),
            (b"100%", "100%"),
            (b"%zz%4", "%zz%4"),
            (b"100%bad%21", "100%bad!"),
            (b"%\xc3\xa9", "%é"),
            (b"caf\xe9", "café"),
        ] {
            assert_eq!(text(name), expected);
        }
    }

    #[test]
    fn lists_sort_by_leading_integer_then_name() {
        let sorted = ["0", "02", "2", "2 (copy)", "10", "99999999999999999999999", "a", "b"];
        let mut names = sorted;
        names.reverse();
        names.sort_by(|left, right| order(left.as_bytes(), right.as_bytes()));
        assert_eq!(names, sorted);
    }

    #[test]
    fn numbers_are_read_whole_or_not_at_all() {
        for (text, value) in [("1 000.5", 1000.5), (".5", 0.5), ("-2e+3", -2e3), ("0xff", 255.0)] {
            assert_eq!(number(text), Some(value));
        }
        for text in ["", "-", ".", "1,5", "12px", "inf", "0x", "0x+1", "--1", "1e"] {
            assert_eq!(number(text), None, "{text}");
        }
    }
}
