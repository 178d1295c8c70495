//! Strings: any number of quotes, the closing ones optional, with interpolation in any currency.

use std::ops::Range;

use unicode_properties::{GeneralCategory, UnicodeGeneralCategory};

use super::cursor::{Lexed, Lexer, is_mark, leading};
use crate::Span;
use crate::dreamberd::token::{Kind, Token};

pub fn is_quote(character: char) -> bool {
    matches!(character, '"' | '\'' | '`')
}

pub fn is_currency(character: char) -> bool {
    character == '$'
        || !character.is_ascii() && character.general_category() == GeneralCategory::CurrencySymbol
}

impl Lexer<'_> {
    pub(super) fn string(&mut self) -> Lexed<Token> {
        let start = self.at;
        let (content, end) = self.extent()?;
        let outer_end = std::mem::replace(&mut self.end, content.end);
        self.at = content.start;
        let mut parts = self.nested(Self::parts)?;
        (self.at, self.end) = (end, outer_end);
        let span = self.since(start);
        Ok(match &mut parts[..] {
            [] => Token::new(Kind::Text(String::new()), span),
            [Token { kind: Kind::Text(text), .. }] => {
                Token::new(Kind::Text(std::mem::take(text)), span)
            }
            _ => Token::holding(Kind::Template, span, parts),
        })
    }

    /// Where the string's content lies, and where its closing quotes end.
    fn extent(&mut self) -> Lexed<(Range<usize>, usize)> {
        let (start, rest) = (self.at, self.rest());
        // A backtick is JavaScript's, and does not mix with the other quotes.
        let run = leading(rest, |c| is_quote(c) && (c == '`') == rest.starts_with('`'));
        let mirror: String = run.chars().rev().collect();
        let follows_value =
            |c: char| is_mark(c) || c.is_whitespace() || "+-*/%^<>=&|;,.:)]}".contains(c);
        let may_be_empty = rest[run.len()..].chars().next().is_none_or(follows_value);
        if run.len() == 2 && run == mirror && may_be_empty {
            return Ok((start + 1..start + 1, start + 2));
        }
        for opening in (1..=run.len()).rev() {
            let closer = &mirror[run.len() - opening..];
            // In `"""tea`, the first two quotes are not an empty string.
            let is_doubled = run[opening..].starts_with(closer);
            let is_empty = may_be_empty && run.len() == 2 * opening;
            let from = start + if is_doubled && !is_empty { run.len() } else { opening };
            if let Some(at) = self.find_closer(from, closer)? {
                return Ok((start + opening..at, at + opening));
            }
        }
        let line = leading(rest, |c| c != '\n');
        let end = start + line.find(" //").map_or(line, |at| line[..at].trim_end()).len();
        Ok((start + run.len()..end, end))
    }

    /// The first `closer` on this line that is neither escaped nor inside an interpolation.
    fn find_closer(&mut self, from: usize, closer: &str) -> Lexed<Option<usize>> {
        let mut at = from;
        loop {
            self.look_ahead(closer.len())?;
            let rest = &self.source.text()[at..self.end];
            let mut characters = rest.chars();
            match characters.next() {
                None | Some('\n') => return Ok(None),
                Some(_) if rest.starts_with(closer) => return Ok(Some(at)),
                Some('\\') => {
                    at += 1 + characters.next().filter(|c| *c != '\n').map_or(0, char::len_utf8);
                }
                Some(character) => {
                    at += character.len_utf8();
                    if is_currency(character) {
                        at += self.braced(at)?.unwrap_or(0);
                    }
                }
            }
        }
    }

    /// The length of the `{...}` that starts at `from`, if one does and it closes on this line.
    fn braced(&mut self, from: usize) -> Lexed<Option<usize>> {
        let rest = &self.source.text()[from..self.end];
        let mut depth = 0;
        for (at, byte) in rest.bytes().enumerate() {
            self.look_ahead(1)?;
            match byte {
                b'{' => depth += 1,
                _ if depth == 0 => break,
                b'\n' => break,
                b'}' if depth == 1 => return Ok((at > 1).then_some(at + 1)),
                b'}' => depth -= 1,
                _ => {}
            }
        }
        Ok(None)
    }

    /// The text and the holes of a string's content.
    fn parts(&mut self) -> Lexed<Vec<Token>> {
        let mut parts: Vec<Token> = Vec::new();
        while let Some(character) = self.rest().chars().next() {
            if let Some(hole) = self.interpolation(character)? {
                self.count_tokens(1 + hole.inner.len())?;
                parts.push(hole);
                continue;
            }
            let start = self.at;
            self.at += character.len_utf8();
            let character = if character == '\\' { self.escape() } else { character };
            match parts.last_mut() {
                Some(Token { kind: Kind::Text(text), span, .. }) => {
                    text.push(character);
                    span.end = self.at as u32;
                }
                _ => parts.push(Token::new(Kind::Text(character.into()), self.since(start))),
            }
        }
        Ok(parts)
    }

    /// `${name}`, `{name}€` or `{player$name}`.
    fn interpolation(&mut self, first: char) -> Lexed<Option<Token>> {
        let sign_before = if is_currency(first) { first.len_utf8() } else { 0 };
        let open = self.at + sign_before;
        let Some(length) = self.braced(open)? else { return Ok(None) };
        let (inside, after) = (open + 1..open + length - 1, open + length);
        let span = Span::new(self.at, after);
        let sign_after = if sign_before > 0 { 0 } else { self.sign_after(after)? };
        let tokens = if let Some(path) = self.escudo_path(inside.clone(), sign_before) {
            path
        } else if sign_before + sign_after > 0 {
            let outer_end = std::mem::replace(&mut self.end, inside.end);
            self.at = inside.start;
            let tokens = self.sequence(false)?;
            self.end = outer_end;
            tokens
        } else {
            return Ok(None);
        };
        self.at = after + sign_after;
        Ok(Some(Token::holding(Kind::Hole, span, tokens)))
    }

    /// The length of a currency sign at `from`, unless the next braces have no other.
    fn sign_after(&mut self, from: usize) -> Lexed<usize> {
        let (text, end) = (self.source.text(), self.end);
        let sign_at = |at: usize| {
            text[at..end].chars().next().filter(|c| is_currency(*c)).map_or(0, char::len_utf8)
        };
        let sign = sign_at(from);
        let is_needed = |length| sign_at(from + sign + length) == 0;
        Ok(if sign > 0 && self.braced(from + sign)?.is_some_and(is_needed) { 0 } else { sign })
    }

    /// `player$name`, as `player.name`.
    fn escudo_path(&self, inside: Range<usize>, sign_before: usize) -> Option<Vec<Token>> {
        let text = &self.source.text()[inside.clone()];
        let is_name =
            |name: &str| !name.is_empty() && name.chars().all(super::cursor::is_word_character);
        if sign_before > 0 || !text.contains(is_currency) || !text.split(is_currency).all(is_name) {
            return None;
        }
        let token = |kind| Token::new(kind, Span::new(inside.start, inside.end));
        let steps = text.split(is_currency).flat_map(|name| [Kind::Dot, Kind::Word(name.into())]);
        Some(steps.skip(1).map(token).collect())
    }

    /// What the text after a backslash stands for, as in JavaScript.
    fn escape(&mut self) -> char {
        let rest = self.rest();
        let Some(letter) = rest.chars().next() else { return '\\' };
        let code = |digits: &str| u32::from_str_radix(digits, 16).ok();
        let fixed = |count: usize| Some((code(rest.get(1..=count)?)?, count + 1));
        let braced = || {
            let digits = leading(rest.strip_prefix("u{")?, |c| c.is_ascii_hexdigit());
            rest[2 + digits.len()..].starts_with('}').then_some((code(digits)?, digits.len() + 3))
        };
        let surrogates = || {
            let units = [fixed(4)?.0, code(rest.get(5..11)?.strip_prefix("\\u")?)?];
            let joined = char::decode_utf16(units.map(|unit| unit as u16)).next()?.ok()?;
            (joined.len_utf16() == 2).then_some((joined.into(), 11))
        };
        let (code, length) = match letter {
            'x' => fixed(2),
            'u' => braced().or_else(surrogates).or_else(|| fixed(4)),
            _ => "0btnvfr".find(letter).map(|at| ([0, 8, 9, 10, 11, 12, 13][at], 1)),
        }
        .unwrap_or((letter.into(), letter.len_utf8()));
        self.at += length;
        char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)
    }
}
