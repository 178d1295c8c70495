//! A pattern's syntax. Without the `u` flag it is the lenient one that browsers accept.

use std::ops::Range;

use super::class::{self, Class, Span};
use super::flags::Flags;
use crate::Units;

const MAX_NESTING: usize = 250;
/// What a pattern may take in memory, with each of its parts counted as [`PART_BYTES`].
const MAX_BYTES: usize = 32 << 20;
const PART_BYTES: usize = 160;
pub(super) const ENDLESS: u32 = u32::MAX;

type Parsed<T> = Result<T, String>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Anchor {
    Start,
    End,
    WordEdge,
    NotWordEdge,
}

#[derive(Clone, Copy)]
pub(super) struct Count {
    pub least: u32,
    pub most: u32,
    pub is_greedy: bool,
}

pub(super) enum Target {
    Number(u32),
    Name(String),
}

/// The flags are those in force at that place.
pub(super) enum Node {
    Literal(u32),
    Class(Class),
    Sequence(Vec<Node>),
    Choice(Vec<Node>),
    Group(u32, Box<Node>),
    Repeat { body: Box<Node>, count: Count, groups: Range<u32> },
    Look { body: Box<Node>, is_behind: bool, is_negated: bool },
    Reference(Target, Flags),
    Anchor(Anchor, Flags),
}

pub(super) struct Syntax {
    pub root: Node,
    /// The whole match is group 0, and is counted.
    pub groups: u32,
    pub names: indexmap::IndexMap<String, u32>,
    pub has_references: bool,
    pub bytes: usize,
}

/// What an escape or a member of a class stands for.
enum Member {
    One(u32),
    Many(Vec<Span>),
}

struct Parser<'a> {
    source: Units<'a>,
    position: usize,
    flags: Flags,
    depth: usize,
    /// Of the whole pattern, as a reference may come before its group.
    total_groups: u32,
    has_names: bool,
    syntax: Syntax,
}

pub(super) fn parse(source: Units<'_>, flags: Flags) -> Parsed<Syntax> {
    let syntax = Syntax {
        root: Node::Sequence(Vec::new()),
        groups: 1,
        names: Default::default(),
        has_references: false,
        bytes: 0,
    };
    let mut parser =
        Parser { source, position: 0, flags, depth: 0, total_groups: 0, has_names: false, syntax };
    parser.spend(source.len() * size_of::<char>() + PART_BYTES)?;
    parser.count_groups();
    // `(?i)` at the start is not JavaScript's, but most other engines take it.
    if let Some(added) = parser.attempt(|it| {
        it.eat("(?").then(|| it.modifiers())?.filter(|added| !added.is_empty() && it.eat(")"))
    }) {
        parser.flags |= added;
    }
    parser.syntax.root = parser.choice()?;
    if parser.eat(")") { Err("a `)` has no `(`".into()) } else { Ok(parser.syntax) }
}

impl Parser<'_> {
    fn is_strict(&self) -> bool {
        self.flags.contains(Flags::UNICODE)
    }

    fn spend(&mut self, bytes: usize) -> Parsed<()> {
        self.syntax.bytes += bytes;
        if self.syntax.bytes > MAX_BYTES {
            Err("it is past the size limit for a pattern".into())
        } else {
            Ok(())
        }
    }

    /// The next unit. Half of a pair shows as U+FFFD.
    fn peek(&self) -> Option<char> {
        let unit = self.source.get(self.position)?;
        Some(char::from_u32(unit.into()).unwrap_or(char::REPLACEMENT_CHARACTER))
    }

    fn next(&mut self) -> Option<u32> {
        let decoded =
            char::decode_utf16(self.source.slice(self.position..usize::MAX).iter()).next()?;
        let (code, width) = match decoded {
            Ok(whole) if self.is_strict() => (whole.into(), whole.len_utf16()),
            _ => (self.source.get(self.position)?.into(), 1),
        };
        self.position += width;
        Some(code)
    }

    fn next_if(&mut self, test: impl Fn(char) -> bool) -> Option<char> {
        self.peek().filter(|&next| test(next)).inspect(|_| self.position += 1)
    }

    fn eat(&mut self, text: &str) -> bool {
        self.attempt(|it| {
            text.chars().try_for_each(|wanted| it.next_if(|next| next == wanted).map(drop))
        })
        .is_some()
    }

    /// Reads nothing unless `read` succeeds.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let start = self.position;
        read(self).or_else(|| {
            self.position = start;
            None
        })
    }

    /// As many digits as there are, if that is within `lengths`.
    fn number(&mut self, radix: u32, lengths: Range<usize>) -> Option<u32> {
        self.attempt(|it| {
            let digits =
                std::iter::from_fn(|| it.next_if(|next| next.is_digit(radix))?.to_digit(radix));
            let add = |(sum, length): (u32, usize), digit| {
                (sum.saturating_mul(radix).saturating_add(digit), length + 1)
            };
            let (sum, length) = digits.take(lengths.end - 1).fold((0, 0), add);
            lengths.contains(&length).then_some(sum)
        })
    }

    fn decimal(&mut self) -> Option<u32> {
        self.number(10, 1..usize::MAX)
    }

    fn count_groups(&mut self) {
        let mut is_in_class = false;
        while let Some(next) = self.next_if(|_| true) {
            match next {
                '\\' => self.position += 1,
                '[' | ']' => is_in_class = next == '[',
                '(' if is_in_class || self.eat("?<=") || self.eat("?<!") => {}
                '(' if self.eat("?<") => {
                    (self.total_groups, self.has_names) = (self.total_groups + 1, true)
                }
                '(' if !self.eat("?") => self.total_groups += 1,
                _ => {}
            }
        }
        self.position = 0;
    }

    fn choice(&mut self) -> Parsed<Node> {
        let mut options = vec![self.sequence()?];
        while self.eat("|") {
            self.spend(PART_BYTES)?;
            options.push(self.sequence()?);
        }
        Ok(if options.len() == 1 { options.swap_remove(0) } else { Node::Choice(options) })
    }

    fn sequence(&mut self) -> Parsed<Node> {
        let mut parts = Vec::new();
        while self.peek().is_some_and(|next| next != '|' && next != ')') {
            self.spend(PART_BYTES)?;
            parts.push(self.term()?);
        }
        Ok(Node::Sequence(parts))
    }

    fn term(&mut self) -> Parsed<Node> {
        let anchors = [
            ("^", Anchor::Start),
            ("$", Anchor::End),
            ("\\b", Anchor::WordEdge),
            ("\\B", Anchor::NotWordEdge),
        ];
        if let Some((_, anchor)) = anchors.into_iter().find(|(text, _)| self.eat(text)) {
            return Ok(Node::Anchor(anchor, self.flags));
        }
        let first_group = self.syntax.groups;
        let atom = self.atom()?;
        if matches!(atom, Node::Look { is_behind, .. } if is_behind || self.is_strict()) {
            return Ok(atom);
        }
        let Some((least, most)) = self.bounds() else { return Ok(atom) };
        if least > most {
            return Err("the numbers in a `{}` are out of order".into());
        }
        self.spend(PART_BYTES)?;
        let count = Count { least, most, is_greedy: !self.eat("?") };
        Ok(Node::Repeat { body: Box::new(atom), count, groups: first_group..self.syntax.groups })
    }

    fn bounds(&mut self) -> Option<(u32, u32)> {
        self.attempt(|it| match it.next_if(|_| true)? {
            '*' => Some((0, ENDLESS)),
            '+' => Some((1, ENDLESS)),
            '?' => Some((0, 1)),
            '{' => {
                let least = it.decimal()?;
                let most = if it.eat(",") { it.decimal().unwrap_or(ENDLESS) } else { least };
                it.eat("}").then_some((least, most))
            }
            _ => None,
        })
    }

    fn atom(&mut self) -> Parsed<Node> {
        if self.bounds().is_some() {
            return Err("there is nothing to repeat".into());
        }
        let member = match self.next_if(|next| "([.\\{}]".contains(next)) {
            Some('(') => return self.group(),
            Some('[') => return self.class(),
            Some('.') if self.flags.contains(Flags::DOT_ALL) => {
                Member::Many(class::complement(&[]))
            }
            Some('.') => Member::Many(class::complement(class::LINE_ENDS)),
            Some('\\') if let Some(target) = self.reference()? => {
                self.syntax.has_references = true;
                return Ok(Node::Reference(target, self.flags));
            }
            Some('\\') => self.escape(false)?,
            Some(bracket) if self.is_strict() => {
                return Err(format!("a lone `{bracket}` needs a `\\`"));
            }
            Some(bracket) => Member::One(bracket.into()),
            None => Member::One(self.next().unwrap_or_default()),
        };
        let spans = match member {
            Member::One(code) if !self.flags.contains(Flags::IGNORE_CASE) => {
                return Ok(Node::Literal(code));
            }
            Member::One(code) => vec![(code, code)],
            Member::Many(spans) => spans,
        };
        self.spend(size_of_val(&*spans))?;
        Ok(Node::Class(Class::new(spans, false, self.flags)))
    }

    fn group(&mut self) -> Parsed<Node> {
        let looks =
            [("?=", false, false), ("?!", false, true), ("?<=", true, false), ("?<!", true, true)];
        if let Some((_, is_behind, is_negated)) =
            looks.into_iter().find(|(text, ..)| self.eat(text))
        {
            return Ok(Node::Look {
                body: Box::new(self.enclosed(self.flags)?),
                is_behind,
                is_negated,
            });
        }
        let number = self.syntax.groups;
        if self.eat("?<") {
            let name = self.name()?;
            if self.syntax.names.insert(name, number).is_some() {
                return Err("two groups have the same name".into());
            }
        } else if self.eat("?") {
            let flags = self.changed_flags().ok_or("`(?` starts no kind of group")?;
            return self.enclosed(flags);
        }
        self.syntax.groups += 1;
        Ok(Node::Group(number, Box::new(self.enclosed(self.flags)?)))
    }

    /// What follows `(?` in `(?:`, `(?i:` or `(?s-i:`.
    fn changed_flags(&mut self) -> Option<Flags> {
        let (added, has_minus) = (self.modifiers()?, self.eat("-"));
        let removed = if has_minus { self.modifiers()? } else { Flags::empty() };
        let is_faulty = added.intersects(removed) || (has_minus && (added | removed).is_empty());
        (!is_faulty && self.eat(":")).then_some((self.flags | added) - removed)
    }

    fn modifiers(&mut self) -> Option<Flags> {
        let letters: String =
            std::iter::from_fn(|| self.next_if(|next| "ims".contains(next))).collect();
        Flags::read(&letters).ok()
    }

    fn enclosed(&mut self, flags: Flags) -> Parsed<Node> {
        if self.depth == MAX_NESTING {
            return Err(format!("its groups are nested past the limit of {MAX_NESTING}"));
        }
        let outer = std::mem::replace(&mut self.flags, flags);
        self.depth += 1;
        let body = self.choice()?;
        (self.flags, self.depth) = (outer, self.depth - 1);
        if self.eat(")") { Ok(body) } else { Err("a `(` has no `)`".into()) }
    }

    /// Reads the `>` after it too.
    fn name(&mut self) -> Parsed<String> {
        let is_part = |next: char| next.is_alphanumeric() || next == '_' || next == '$';
        let name: String = std::iter::from_fn(|| self.next_if(is_part)).collect();
        let is_sound = name.starts_with(|first: char| !first.is_numeric()) && self.eat(">");
        if is_sound { Ok(name) } else { Err("a group's name is written `<name>`".into()) }
    }

    fn reference(&mut self) -> Parsed<Option<Target>> {
        if (self.is_strict() || self.has_names) && self.eat("k<") {
            return self.name().map(|name| Some(Target::Name(name)));
        }
        let is_group = |it: &Self, number| number <= it.total_groups;
        Ok(self.attempt(|it| {
            it.peek().filter(|&digit| digit != '0')?;
            it.decimal().filter(|&number| is_group(it, number)).map(Target::Number)
        }))
    }

    fn class(&mut self) -> Parsed<Node> {
        let (is_negated, mut spans) = (self.eat("^"), Vec::new());
        while !self.eat("]") {
            let first = self.member()?;
            let has_end =
                self.attempt(|it| (it.eat("-") && it.peek() != Some(']')).then_some(())).is_some();
            let before = spans.len();
            match (first, has_end.then(|| self.member()).transpose()?) {
                (Member::One(low), Some(Member::One(high))) if low <= high => {
                    spans.push((low, high))
                }
                (Member::One(_), Some(Member::One(_))) => {
                    return Err("a range in a `[]` is out of order".into());
                }
                (_, Some(_)) if self.is_strict() => {
                    return Err("a range in a `[]` needs one character at each end".into());
                }
                (first, last) => {
                    let dash = has_end.then_some(Member::One('-'.into()));
                    for member in [first].into_iter().chain(dash).chain(last) {
                        match member {
                            Member::One(code) => spans.push((code, code)),
                            Member::Many(many) => spans.extend(many),
                        }
                    }
                }
            }
            self.spend(size_of_val(&spans[before..]))?;
        }
        Ok(Node::Class(Class::new(spans, is_negated, self.flags)))
    }

    fn member(&mut self) -> Parsed<Member> {
        if self.eat("\\") {
            return self.escape(true);
        }
        self.next().map(Member::One).ok_or_else(|| "a `[` has no `]`".into())
    }

    /// What follows a backslash, unless it is a reference or an anchor.
    fn escape(&mut self, is_in_class: bool) -> Parsed<Member> {
        let letter = self.peek().ok_or("it ends with a `\\`")?;
        let is_lenient = !self.is_strict();
        if let Some(spans) = self.attempt(Self::named_class) {
            return Ok(Member::Many(if letter.is_ascii_uppercase() {
                class::complement(&spans)
            } else {
                spans
            }));
        }
        let code = match self.attempt(|it| it.special_character(is_in_class)) {
            Some(code) => code,
            None if is_lenient && letter == 'c' => '\\'.into(),
            None if (is_lenient && !(letter == 'k' && self.has_names))
                || "^$\\.*+?()[]{}|/".contains(letter)
                || (is_in_class && letter == '-') =>
            {
                self.next().unwrap_or_default()
            }
            None => return Err(format!("`\\{letter}` does not start an escape here")),
        };
        Ok(Member::One(code))
    }

    fn named_class(&mut self) -> Option<Vec<Span>> {
        match self.next_if(|_| true)?.to_ascii_lowercase() {
            'd' => Some(class::DIGITS.to_vec()),
            's' => Some(class::SPACES.to_vec()),
            'w' => Some(class::word_letters(self.flags).to_vec()),
            'p' if self.is_strict() && self.eat("{") => {
                let is_part =
                    |next: char| next.is_ascii_alphanumeric() || next == '_' || next == '=';
                let name: String = std::iter::from_fn(|| self.next_if(is_part)).collect();
                self.eat("}").then(|| class::property(&name))?
            }
            _ => None,
        }
    }

    fn special_character(&mut self, is_in_class: bool) -> Option<u32> {
        let is_lenient = !self.is_strict();
        match self.peek()? {
            '0'..='3' if is_lenient => return self.number(8, 1..4),
            '4'..='7' if is_lenient => return self.number(8, 1..3),
            _ => {}
        }
        match self.next_if(|_| true)? {
            '0' => self.peek().is_none_or(|next| !next.is_ascii_digit()).then_some(0),
            'b' => Some(8),
            control @ ('t' | 'n' | 'v' | 'f' | 'r') => {
                "tnvfr".find(control).map(|place| 9 + place as u32)
            }
            'c' => {
                let is_odd = |next: char| {
                    is_lenient && is_in_class && (next.is_ascii_digit() || next == '_')
                };
                self.next_if(|next| next.is_ascii_alphabetic() || is_odd(next))
                    .map(|it| u32::from(it) % 32)
            }
            'x' => self.number(16, 2..3),
            'u' if !is_lenient && self.eat("{") => self
                .number(16, 1..usize::MAX)
                .filter(|&code| code <= char::MAX.into() && self.eat("}")),
            'u' => {
                let high = self.number(16, 4..5)?;
                let pair = |it: &mut Self| {
                    let low = (!is_lenient && it.eat("\\u")).then(|| it.number(16, 4..5))??;
                    char::decode_utf16([high as u16, low as u16])
                        .next()?
                        .ok()
                        .filter(|it| it.len_utf16() == 2)
                };
                Some(self.attempt(pair).map_or(high, u32::from))
            }
            _ => None,
        }
    }
}
