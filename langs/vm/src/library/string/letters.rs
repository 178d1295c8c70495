//! Methods that know Unicode: case, normal forms and alphabetical order.

use std::cmp::Ordering;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::library::arguments::out_of_range;
use crate::library::scratch::{Text, to_utf8};
use crate::{Call, Native, Outcome, Str, Units, Value, Vm};

pub static METHODS: &[Native] = &[
    Native::new("toUpperCase", 0, upper_case),
    Native::new("toLocaleUpperCase", 0, upper_case),
    Native::new("toLowerCase", 0, lower_case),
    Native::new("toLocaleLowerCase", 0, lower_case),
    Native::new("normalize", 0, normalize),
    Native::new("localeCompare", 1, |vm, call| {
        let (left, right) = (call.this_string(vm)?, call.string(vm, 0)?);
        let order = match (left.as_ascii(), right.as_ascii()) {
            (Some(left), Some(right)) => collate_ascii(left, right),
            _ => collate(&to_utf8(vm, left)?, &to_utf8(vm, right)?),
        };
        Ok(Value::int(order as i32))
    }),
    Native::new("isWellFormed", 0, |vm, call| {
        let string = call.this_string(vm)?;
        Ok(char::decode_utf16(string.units().iter()).all(|decoded| decoded.is_ok()).into())
    }),
    Native::new("toWellFormed", 0, |vm, call| {
        let string = call.this_string(vm)?;
        let text = to_utf8(vm, string)?;
        vm.new_string(&text).map(Value::from)
    }),
];

fn upper_case(vm: &mut Vm, call: Call) -> Outcome {
    change_case(vm, call, u8::to_ascii_uppercase, str::to_uppercase)
}

fn lower_case(vm: &mut Vm, call: Call) -> Outcome {
    change_case(vm, call, u8::to_ascii_lowercase, str::to_lowercase)
}

fn change_case(
    vm: &mut Vm,
    call: Call,
    ascii: impl Fn(&u8) -> u8,
    any: fn(&str) -> String,
) -> Outcome {
    let string = call.this_string(vm)?;
    let Some(text) = string.as_ascii() else { return rewrite(vm, string, any) };
    let changed = match text.as_bytes() {
        [letter] => &[ascii(letter)][..],
        bytes => {
            vm.ensure_room(bytes.len())?;
            &bytes.iter().map(ascii).collect::<Vec<u8>>()
        }
    };
    vm.string_from_units(Units::Narrow(changed)).map(Value::from)
}

/// Changes each well-formed stretch, and keeps the lone surrogates between them.
fn rewrite(vm: &mut Vm, string: Str, change: fn(&str) -> String) -> Outcome {
    /// The stretch and what it becomes, each up to three bytes to a unit.
    const SCRATCH: usize = 6;
    vm.ensure_room(string.len() * SCRATCH)?;
    let (mut text, mut stretch) = (Text::default(), String::new());
    let mut decoded = char::decode_utf16(string.units().iter());
    loop {
        let lone = decoded.by_ref().find_map(|next| next.map(|next| stretch.push(next)).err());
        change(&stretch).chars().try_for_each(|character| text.push_char(vm, character))?;
        let Some(lone) = lone else { return text.into_value(vm) };
        text.push(vm, Units::Wide(&[lone.unpaired_surrogate()]))?;
        stretch.clear();
    }
}

fn normalize(vm: &mut Vm, call: Call) -> Outcome {
    let string = call.this_string(vm)?;
    let form = call.given(0).map(|form| vm.to_string(form)).transpose()?;
    let change: fn(&str) -> String = match form.as_ref().map_or(Some("NFC"), Str::as_ascii) {
        Some("NFC") => |text| text.nfc().collect(),
        Some("NFD") => |text| text.nfd().collect(),
        Some("NFKC") => |text| text.nfkc().collect(),
        Some("NFKD") => |text| text.nfkd().collect(),
        _ => return Err(out_of_range("a normal form", call.argument(0), "NFC, NFD, NFKC or NFKD")),
    };
    rewrite(vm, string, change)
}

/// Dictionary order: by letters, then by accents, then with lower case first.
fn collate(left: &str, right: &str) -> Ordering {
    fn letters(text: &str) -> impl Iterator<Item = (u8, u32)> {
        text.nfd().filter(|&c| !is_combining_mark(c)).flat_map(char::to_lowercase).map(rank)
    }
    fn accents(text: &str) -> impl Iterator<Item = Option<char>> {
        text.nfd().map(|c| is_combining_mark(c).then_some(c))
    }
    fn cases(text: &str) -> impl Iterator<Item = bool> {
        text.nfd().map(char::is_uppercase)
    }
    (letters(left).cmp(letters(right)))
        .then_with(|| accents(left).cmp(accents(right)))
        .then_with(|| cases(left).cmp(cases(right)))
}

/// The same order, with no accents to find.
fn collate_ascii(left: &str, right: &str) -> Ordering {
    let letter = |byte: u8| rank(byte.to_ascii_lowercase().into());
    // With equal letters, the first difference is one of case, and lower case has the higher code.
    left.bytes().map(letter).cmp(right.bytes().map(letter)).then_with(|| right.cmp(left))
}

/// Spaces and punctuation, then other symbols, then digits and letters.
fn rank(character: char) -> (u8, u32) {
    const PUNCTUATION: &str = "\t\n\r _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~";
    if character.is_alphanumeric() {
        return (2, character.into());
    }
    PUNCTUATION.find(character).map_or((1, character.into()), |place| (0, place as u32))
}
