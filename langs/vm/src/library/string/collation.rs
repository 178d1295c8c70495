//! `localeCompare`: alphabetical order, as English and its neighbours have it.

use std::cmp::Ordering;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::library::locale::{self, Options, language};
use crate::{Call, Outcome, Value, Vm};

/// Strings below this length are compared with no look at the interrupt.
const SHORT: usize = 1 << 16;

pub fn locale_compare(vm: &mut Vm, call: Call) -> Outcome {
    let (left, right) = (call.this_string(vm)?, call.string(vm, 0)?);
    let collation =
        if call.arguments.len() > 1 { Collation::read(vm, call)? } else { Collation::USUAL };
    let order = match (left.as_ascii(), right.as_ascii()) {
        (Some(left), Some(right)) if left.len() < SHORT && collation == Collation::USUAL => {
            collate_ascii(left, right)
        }
        _ => {
            let (left, right) = (vm.utf8(left)?, vm.utf8(right)?);
            collation.compare(vm, &left, &right)?
        }
    };
    Ok(Value::int(order as i32))
}

/// Dictionary order: by letters, then by accents, then with lower case first.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Collation {
    minds_accents: bool,
    minds_case: bool,
    is_upper_first: bool,
    /// Whether a run of digits is compared as a number.
    is_numeric: bool,
}

impl Collation {
    const USUAL: Self =
        Self { minds_accents: true, minds_case: true, is_upper_first: false, is_numeric: false };

    fn read(vm: &mut Vm, call: Call) -> Outcome<Self> {
        let is_alike = |tag: &str| {
            ["de", "en", "it", "nl", "pt"].contains(&language(tag)) && !tag.contains("-u-")
        };
        locale::expect(vm, call.argument(1), |tag| is_alike(tag) || tag == "fr" || tag == "fr-fr")?;
        let options = Options::new(vm, call.argument(2), &["sensitivity", "numeric", "caseFirst"])?;
        let sensitivity =
            options.word(vm, "sensitivity", &["base", "accent", "case", "variant"])?;
        Ok(Self {
            minds_accents: !matches!(sensitivity, Some("base" | "case")),
            minds_case: !matches!(sensitivity, Some("base" | "accent")),
            is_upper_first: options.word(vm, "caseFirst", &["upper", "lower", "false"])?
                == Some("upper"),
            is_numeric: options.truth(vm, "numeric")? == Some(true),
        })
    }

    /// Each character, with how many digits its number has if it starts one. Such a number has no
    /// leading zeros.
    fn characters(self, vm: &Vm, text: &str) -> impl Iterator<Item = (char, usize)> {
        let mut digits_left = 0_usize;
        let counted =
            text.char_indices().take_while(|_| vm.poll().is_ok()).filter_map(move |(at, next)| {
                if !self.is_numeric || !next.is_ascii_digit() || digits_left > 0 {
                    digits_left = digits_left.saturating_sub(1);
                    return Some((next, 0));
                }
                let mut later = text[at + 1..].bytes().take_while(u8::is_ascii_digit);
                if next == '0' && later.next().is_some() {
                    return None;
                }
                digits_left = later.count();
                Some((next, digits_left + 1))
            });
        counted.flat_map(|(next, digits)| [next].into_iter().nfd().map(move |part| (part, digits)))
    }

    fn compare(self, vm: &Vm, left: &str, right: &str) -> Outcome<Ordering> {
        let bases = |text| self.characters(vm, text).filter(|&(it, _)| !is_combining_mark(it));
        let letters = |text| {
            bases(text).flat_map(|(it, digits)| {
                it.to_lowercase()
                    .map(move |it| (rank(if digits > 0 { '0' } else { it }), digits, it))
            })
        };
        let accents = |text| {
            let all = self.characters(vm, text).take_while(|_| self.minds_accents);
            all.map(|(it, _)| is_combining_mark(it).then_some(it))
        };
        let cases = |text| {
            bases(text)
                .take_while(|_| self.minds_case)
                .map(|(it, _)| it.is_uppercase() != self.is_upper_first)
        };
        let order = (letters(left).cmp(letters(right)))
            .then_with(|| accents(left).cmp(accents(right)))
            .then_with(|| cases(left).cmp(cases(right)));
        vm.poll().map(|()| order)
    }
}

/// The usual order, with no accents to find.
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
