//! Methods that know Unicode: case, normal forms and alphabetical order.

use std::cmp::Ordering;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::library::arguments::out_of_range;
use crate::library::scratch::{Text, to_utf8};
use crate::{Call, Native, Outcome, Str, Units, Value, Vm};

/// Strings below this length are compared with no look at the interrupt.
const SHORT: usize = 1 << 16;

/// Takes the characters of a changed string, one at a time.
type Sink<'a> = &'a mut dyn FnMut(char) -> Outcome<()>;

pub static METHODS: &[Native] = &[
    Native::new("toUpperCase", 0, upper_case),
    Native::new("toLocaleUpperCase", 0, upper_case),
    Native::new("toLowerCase", 0, lower_case),
    Native::new("toLocaleLowerCase", 0, lower_case),
    Native::new("normalize", 0, normalize),
    Native::new("localeCompare", 1, |vm, call| {
        let (left, right) = (call.this_string(vm)?, call.string(vm, 0)?);
        let order = match (left.as_ascii(), right.as_ascii()) {
            (Some(left), Some(right)) if left.len() < SHORT => collate_ascii(left, right),
            _ => {
                let (left, right) = (to_utf8(vm, left)?, to_utf8(vm, right)?);
                collate(vm, &left, &right)?
            }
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
    let Some(text) = string.as_ascii() else {
        return rewrite(vm, string, |text, sink| any(text).chars().try_for_each(sink));
    };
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
fn rewrite(vm: &mut Vm, string: Str, change: impl Fn(&str, Sink) -> Outcome<()>) -> Outcome {
    /// The stretch and what it becomes, each up to three bytes to a unit.
    const SCRATCH: usize = 6;
    vm.ensure_room(string.len() * SCRATCH)?;
    let (mut text, mut stretch) = (Text::default(), String::new());
    let mut decoded = char::decode_utf16(string.units().iter());
    loop {
        let lone = decoded.by_ref().find_map(|next| next.map(|next| stretch.push(next)).err());
        change(&stretch, &mut |character| vm.poll().and_then(|()| text.push_char(vm, character)))?;
        let Some(lone) = lone else { return text.into_value(vm) };
        text.push(vm, Units::Wide(&[lone.unpaired_surrogate()]))?;
        stretch.clear();
    }
}

fn normalize(vm: &mut Vm, call: Call) -> Outcome {
    let string = call.this_string(vm)?;
    let form = call.given(0).map(|form| vm.to_string(form)).transpose()?;
    let change: fn(&str, Sink) -> Outcome<()> = match form
        .as_ref()
        .map_or(Some("NFC"), Str::as_ascii)
    {
        Some("NFC") => |text, sink| text.nfc().try_for_each(sink),
        Some("NFD") => |text, sink| text.nfd().try_for_each(sink),
        Some("NFKC") => |text, sink| text.nfkc().try_for_each(sink),
        Some("NFKD") => |text, sink| text.nfkd().try_for_each(sink),
        _ => return Err(out_of_range("a normal form", call.argument(0), "NFC, NFD, NFKC or NFKD")),
    };
    rewrite(vm, string, change)
}

/// Dictionary order: by letters, then by accents, then with lower case first.
fn collate(vm: &Vm, left: &str, right: &str) -> Outcome<Ordering> {
    let [left, right] =
        [left, right].map(|text| move || text.chars().take_while(move |_| vm.poll().is_ok()).nfd());
    let letters = |c: char| {
        (!is_combining_mark(c)).then_some(c).into_iter().flat_map(char::to_lowercase).map(rank)
    };
    let accent = |c: char| is_combining_mark(c).then_some(c);
    let order = (left().flat_map(letters).cmp(right().flat_map(letters)))
        .then_with(|| left().map(accent).cmp(right().map(accent)))
        .then_with(|| left().map(char::is_uppercase).cmp(right().map(char::is_uppercase)));
    vm.poll().map(|()| order)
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
