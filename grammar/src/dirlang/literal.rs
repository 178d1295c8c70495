//! JavaScript's numbers and strings. Each reader is given where one starts, and says where it ends.

use super::mistake::Mistake;
use super::token::word_length;
use crate::{Span, quoted};

type Read<T> = Result<(T, usize), Box<Mistake>>;

pub fn number(text: &str, start: usize) -> Read<f64> {
    let bytes = text.as_bytes();
    let digits_from = |from: usize, radix: u32| {
        let is_digit = |byte: &&u8| **byte == b'_' || char::from(**byte).is_digit(radix);
        from + bytes[from..].iter().take_while(is_digit).count()
    };
    let radix = match bytes[start..] {
        [b'0', b'x' | b'X', ..] => 16,
        [b'0', b'o' | b'O', ..] => 8,
        [b'0', b'b' | b'B', ..] => 2,
        _ => 10,
    };
    let first = if radix == 10 { start } else { start + 2 };
    let mut end = digits_from(first, radix);
    if radix == 10 {
        if bytes.get(end) == Some(&b'.') {
            end = digits_from(end + 1, 10);
        }
        match bytes[end..] {
            [b'e' | b'E', b'+' | b'-', ..] => end = digits_from(end + 2, 10),
            [b'e' | b'E', ..] => end = digits_from(end + 1, 10),
            _ => {}
        }
    }
    let digits = text[first..end].replace('_', "");
    let value = match radix {
        10 => digits.parse().ok(),
        _ => u128::from_str_radix(&digits, radix).ok().map(|integer| integer as f64),
    };
    match (value, word_length(&text[end..])) {
        (Some(value), 0) => Ok((value, end)),
        (_, letters) => Err(Mistake::new(
            Span::new(start, end + letters),
            format!("{} is not a number", quoted(&text[start..end + letters])),
            "write it like `42`, `0.5` or `1e6`, or put it in quotes for a text",
        )),
    }
}

/// The text after the character at `start`, up to and past `quote`. A template's also ends at `${`.
pub fn string(text: &str, start: usize, quote: char) -> Read<String> {
    let (mut value, mut at) = (String::new(), start + 1);
    loop {
        let rest = &text[at..];
        match (rest.chars().next(), rest.as_bytes()) {
            (Some(next), _) if next == quote => return Ok((value, at + 1)),
            (_, [b'$', b'{', ..]) if quote == '`' => return Ok((value, at + 2)),
            (_, [b'%', b'2', b'F' | b'f', ..]) => {
                value.push('/');
                at += 3;
            }
            (_, [b'\\', _, ..]) => {
                let (character, end) = escape(text, at)?;
                value.extend(character);
                at = end;
            }
            (Some(next), _) if next != '\n' || quote == '`' => {
                value.push(next);
                at += next.len_utf8();
            }
            _ => {
                let (span, message) = (Span::new(start, at), "this text is never closed");
                return Err(Mistake::new(span, message, format!("end it with a plain {quote}")));
            }
        }
    }
}

/// A backslash before a line break stands for nothing.
fn escape(text: &str, start: usize) -> Read<Option<char>> {
    let letter = text[start + 1..].chars().next().unwrap_or('\\');
    let after = start + 1 + letter.len_utf8();
    let character =
        match letter {
            '\n' => return Ok((None, after)),
            'n' => '\n',
            't' => '\t',
            'r' => '\r',
            'b' => '\x08',
            'f' => '\x0c',
            'v' => '\x0b',
            '0' if !text[after..].starts_with(|next: char| next.is_ascii_digit()) => '\0',
            'x' | 'u' | '0'..='9' => {
                return coded_character(text, start).map(|(it, end)| (Some(it), end)).ok_or_else(|| {
                Mistake::new(
                    Span::new(start, after),
                    "this escape spells no character",
                    r"write it like `\xE9`, `\u00E9` or `\u{1F600}`, and a backslash as `\\`",
                )
            });
            }
            other => other,
        };
    Ok((Some(character), after))
}

fn coded_character(text: &str, start: usize) -> Option<(char, usize)> {
    let (first, end) = code(text, start)?;
    if let Some(character) = char::from_u32(first) {
        return Some((character, end));
    }
    let (second, end) = code(text, end)?;
    let units = [u16::try_from(first).ok()?, u16::try_from(second).ok()?];
    Some((char::decode_utf16(units).next()?.ok()?, end))
}

fn code(text: &str, start: usize) -> Option<(u32, usize)> {
    let rest = &text[start..];
    let (digits, length) = match rest.as_bytes() {
        [b'\\', b'x', ..] => (rest.get(2..4)?, 4),
        [b'\\', b'u', b'{', ..] => rest.find('}').map(|close| (&rest[3..close], close + 1))?,
        [b'\\', b'u', ..] => (rest.get(2..6)?, 6),
        _ => return None,
    };
    let code = u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))?;
    Some((code, start + length))
}
