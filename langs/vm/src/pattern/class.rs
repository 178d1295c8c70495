//! Sets of characters, and which characters are the same when case is ignored.

use std::sync::LazyLock;

use regex_syntax::hir::{self, ClassUnicode, ClassUnicodeRange, HirKind};

use super::flags::Flags;

/// Both ends are included.
pub(super) type Span = (u32, u32);

pub(super) const DIGITS: &[Span] = &[(0x30, 0x39)];
pub(super) const LINE_ENDS: &[Span] = &[(0x0a, 0x0a), (0x0d, 0x0d), (0x2028, 0x2029)];
pub(super) const SPACES: &[Span] = &[
    (0x09, 0x0d),
    (0x20, 0x20),
    (0xa0, 0xa0),
    (0x1680, 0x1680),
    (0x2000, 0x200a),
    (0x2028, 0x2029),
    (0x202f, 0x202f),
    (0x205f, 0x205f),
    (0x3000, 0x3000),
    (0xfeff, 0xfeff),
];

/// `\w`. The long s and the Kelvin sign fold into it by Unicode's rules.
pub(super) fn word_letters(flags: Flags) -> &'static [Span] {
    const ALL: &[Span] =
        &[(0x30, 0x39), (0x41, 0x5a), (0x5f, 0x5f), (0x61, 0x7a), (0x17f, 0x17f), (0x212a, 0x212a)];
    if flags.contains(Flags::IGNORE_CASE | Flags::UNICODE) { ALL } else { &ALL[..4] }
}

/// The spans are in order, and do not overlap.
pub(super) fn includes(spans: &[Span], code: u32) -> bool {
    spans.get(spans.partition_point(|span| span.1 < code)).is_some_and(|span| span.0 <= code)
}

pub(super) fn complement(spans: &[Span]) -> Vec<Span> {
    let starts = [0].into_iter().chain(spans.iter().map(|span| span.1 + 1));
    let ends = spans.iter().map(|span| span.0).chain([u32::from(char::MAX) + 1]);
    starts
        .zip(ends)
        .filter(|(start, end)| start < end)
        .map(|(start, end)| (start, end - 1))
        .collect()
}

/// `\p{name}`
pub(super) fn property(name: &str) -> Option<Vec<Span>> {
    match regex_syntax::parse(&format!("\\p{{{name}}}")).ok()?.into_kind() {
        HirKind::Class(hir::Class::Unicode(class)) => {
            Some(class.iter().map(|range| (range.start().into(), range.end().into())).collect())
        }
        HirKind::Literal(only) => {
            Some(str::from_utf8(&only.0).ok()?.chars().map(|it| (it.into(), it.into())).collect())
        }
        _ => None,
    }
}

/// Whether any character that differs from this one only in case passes the test.
pub(super) fn any_case(code: u32, flags: Flags, test: impl Fn(u32) -> bool) -> bool {
    static NARROW: [LazyLock<Vec<Vec<u32>>>; 2] = [
        LazyLock::new(|| (0..256).map(|code| cases(code, false)).collect()),
        LazyLock::new(|| (0..256).map(|code| cases(code, true)).collect()),
    ];
    let is_unicode = flags.contains(Flags::UNICODE);
    match NARROW[usize::from(is_unicode)].get(code as usize) {
        Some(known) => known.iter().copied().any(test),
        None => cases(code, is_unicode).into_iter().any(test),
    }
}

fn cases(code: u32, is_unicode: bool) -> Vec<u32> {
    /// Without the `u` flag, letters are alike if their capitals are, and none joins ASCII.
    fn capital(letter: char) -> char {
        match letter.to_uppercase().collect::<Vec<_>>()[..] {
            [capital] if capital.is_ascii() == letter.is_ascii() => capital,
            _ => letter,
        }
    }
    let Some(letter) = char::from_u32(code) else { return Vec::new() };
    let mut class = ClassUnicode::new([ClassUnicodeRange::new(letter, letter)]);
    class.case_fold_simple();
    let others =
        class.iter().flat_map(|range| range.start()..=range.end()).filter(|&it| it != letter);
    others.filter(|&other| is_unicode || capital(other) == capital(letter)).map(u32::from).collect()
}

pub(super) struct Class {
    /// The answer for each character below 256.
    narrow: [u64; 4],
    spans: Vec<Span>,
    is_negated: bool,
    flags: Flags,
}

impl Class {
    pub fn new(mut spans: Vec<Span>, is_negated: bool, flags: Flags) -> Self {
        spans.sort_unstable();
        spans.dedup_by(|next, kept| {
            let touches = next.0 <= kept.1 + 1;
            if touches {
                kept.1 = kept.1.max(next.1);
            }
            touches
        });
        let mut class = Self { narrow: [0; 4], spans, is_negated, flags };
        for code in 0..256 {
            class.narrow[code as usize / 64] |= u64::from(class.look_up(code)) << (code % 64);
        }
        class
    }

    #[inline(always)]
    pub fn contains(&self, code: u32) -> bool {
        match self.narrow.get(code as usize / 64) {
            Some(bits) => bits >> (code % 64) & 1 != 0,
            None => self.look_up(code),
        }
    }

    fn look_up(&self, code: u32) -> bool {
        let is_listed = |code| includes(&self.spans, code);
        let is_found = is_listed(code)
            || (self.flags.contains(Flags::IGNORE_CASE) && any_case(code, self.flags, is_listed));
        is_found != self.is_negated
    }
}
