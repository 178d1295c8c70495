//! Methods that know Unicode: case and normal forms.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::library::arguments::out_of_range;
use crate::library::locale::{self, language};
use crate::library::quiet::quiet;
use crate::{Call, Failure, Native, Outcome, Str, Text, Units, Value, Vm};

/// Takes the characters of a changed string, one at a time.
type Sink<'a> = &'a mut dyn FnMut(char) -> Outcome<()>;

pub static METHODS: &[Native] = &[
    quiet!("toUpperCase", 0, [String, Anything, Anything], upper_case),
    Native::new("toLocaleUpperCase", 0, |vm, call| {
        expect_usual_case(vm, call).and_then(|()| upper_case(vm, call))
    }),
    quiet!("toLowerCase", 0, [String, Anything, Anything], lower_case),
    Native::new("toLocaleLowerCase", 0, |vm, call| {
        expect_usual_case(vm, call).and_then(|()| lower_case(vm, call))
    }),
    Native::new("normalize", 0, normalize),
    Native::new("localeCompare", 1, super::collation::locale_compare),
    Native::new("isWellFormed", 0, |vm, call| {
        let string = call.this_string(vm)?;
        Ok(char::decode_utf16(string.units().iter()).all(|decoded| decoded.is_ok()).into())
    }),
    Native::new("toWellFormed", 0, |vm, call| {
        let string = call.this_string(vm)?;
        let text = vm.utf8(string)?;
        vm.new_string(&text).map(Value::from)
    }),
];

/// These languages have their own rules for case.
fn expect_usual_case(vm: &mut Vm, call: Call) -> Outcome<()> {
    locale::expect(vm, call.argument(0), |tag| {
        !["az", "el", "hy", "lt", "tr"].contains(&language(tag))
    })
}

#[inline]
fn upper_case(vm: &mut Vm, call: Call) -> Outcome {
    change_case(vm, call, u8::to_ascii_uppercase, |text, sink| {
        text.chars().flat_map(char::to_uppercase).try_for_each(sink)
    })
}

#[inline]
fn lower_case(vm: &mut Vm, call: Call) -> Outcome {
    change_case(vm, call, u8::to_ascii_lowercase, |text, sink| {
        let lowered =
            |(offset, letter)| if letter == 'Σ' { small_sigma(text, offset) } else { letter };
        text.char_indices().map(lowered).flat_map(char::to_lowercase).try_for_each(sink)
    })
}

/// A sigma that ends a word has its own form, which the few characters around it decide.
fn small_sigma(text: &str, offset: usize) -> char {
    const CONTEXT: usize = 32;
    let start = text.floor_char_boundary(offset.saturating_sub(CONTEXT));
    let lowered = text[start..text.ceil_char_boundary(offset + CONTEXT)].to_lowercase();
    lowered[text[start..offset].to_lowercase().len()..].chars().next().unwrap_or('σ')
}

/// Normalising holds a run of combining marks whole and sorts it, with no way to stop.
fn check_marks(vm: &Vm, string: Str) -> Outcome<()> {
    const MOST: usize = 100_000;
    let mut run = 0;
    for decoded in char::decode_utf16(string.units().iter()).take_while(|_| string.len() > MOST) {
        vm.poll()?;
        // The two half-width sound marks are letters that decompose into marks.
        let is_mark = decoded.is_ok_and(|it| is_combining_mark(it) || matches!(it, 'ﾞ' | 'ﾟ'));
        run = if is_mark { run + 1 } else { 0 };
        if run > MOST {
            let message = format!("one letter has more combining marks than the limit of {MOST}");
            return Err(Failure::new(message).fatal());
        }
    }
    Ok(())
}

#[inline]
fn change_case(
    vm: &mut Vm,
    call: Call,
    ascii: impl Fn(&u8) -> u8,
    any: fn(&str, Sink) -> Outcome<()>,
) -> Outcome {
    let string = call.this_string(vm)?;
    if let Some(letter) = string.letter().filter(u8::is_ascii) {
        return vm.letter(ascii(&letter)).map(Value::from);
    }
    let Some(text) = string.as_ascii() else {
        return rewrite(vm, string, any);
    };
    let changed = match text.as_bytes() {
        bytes if bytes.iter().all(|byte| ascii(byte) == *byte) => Ok(string),
        bytes => vm.mapped_string(bytes, ascii),
    };
    changed.map(Value::from)
}

/// Changes each well-formed stretch, and keeps the lone surrogates between them.
fn rewrite(vm: &mut Vm, string: Str, change: impl Fn(&str, Sink) -> Outcome<()>) -> Outcome {
    let (mut text, copy, mut start) = (Text::default(), vm.utf8(string)?, 0);
    let mut decoded = char::decode_utf16(string.units().iter());
    loop {
        let mut end = start;
        let lone = decoded.by_ref().find_map(|next| next.map(|next| end += next.len_utf8()).err());
        change(&copy[start..end], &mut |character| text.push_char(vm, character))?;
        let Some(lone) = lone else { return text.into_value(vm) };
        text.push(vm, Units::Wide(&[lone.unpaired_surrogate()]))?;
        start = end + char::REPLACEMENT_CHARACTER.len_utf8();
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
    check_marks(vm, string)?;
    rewrite(vm, string, change)
}
