//! Lifetimes and regular expressions, which are not made of ordinary tokens.

use super::cursor::{Lexed, Lexer, is_mark, leading};
use crate::Span;
use crate::dreamberd::ast::Lifetime;
use crate::dreamberd::token::Kind;

impl Lexer<'_> {
    /// `<2>`, `<-1>`, `<20s>` or `<Infinity>`, where no value follows to make it a comparison.
    pub(super) fn lifetime(&mut self) -> Lexed<Option<Lifetime>> {
        let Some(rest) = self.rest().strip_prefix('<') else { return Ok(None) };
        let inside = leading(rest, |c| c.is_ascii_alphanumeric() || matches!(c, '.' | '-' | ' '));
        let Some(after) = rest[inside.len()..].strip_prefix('>') else { return Ok(None) };
        let amount = leading(inside.trim(), |c| !c.is_ascii_alphabetic());
        let unit = &inside.trim()[amount.len()..];
        let is_forever = amount.is_empty() && unit == "Infinity";
        if !(ends_annotation(after) && (is_forever || amount.trim().parse::<f64>().is_ok())) {
            return Ok(None);
        }
        let span = Span::new(self.at, self.at + inside.len() + 2);
        self.at = span.end as usize;
        let seconds = |each: f64| {
            let amount = amount.trim().parse::<f64>().ok().filter(|amount| *amount >= 0.0);
            amount.map(|amount| Lifetime::Seconds(amount * each))
        };
        let lifetime = match unit {
            _ if is_forever => Some(Lifetime::Forever),
            "" => amount.parse::<i32>().ok().map(|lines| Lifetime::Lines(lines.into())),
            "ms" => seconds(0.001),
            "s" => seconds(1.0),
            "m" | "min" => seconds(60.0),
            "h" => seconds(3600.0),
            "d" => seconds(86_400.0),
            _ => None,
        };
        let help = "write whole lines (`<2>`, `<-1>`), a time (`<20s>`; also ms, min, h, d) or `<Infinity>`";
        lifetime.map(Some).ok_or_else(|| self.error(span, "this is not a lifetime", help))
    }

    /// `/.../` as a value, if it ends on this line.
    pub(super) fn pattern_literal(&mut self) -> Lexed<Option<Kind>> {
        let Some(rest) = self.rest().strip_prefix('/').filter(|_| !self.is_slash_a_name) else {
            return Ok(None);
        };
        let Some(length) = pattern_length(rest, '/') else {
            return self.look_ahead(leading(rest, |c| c != '\n').len()).map(|()| None);
        };
        self.at += length + 2;
        let flags = self.take_while(|c| c.is_ascii_alphabetic());
        Ok(Some(Kind::Pattern(rest[..length].to_owned(), flags.to_owned())))
    }

    /// After a `:`, `RegExp<...>` in any of its spellings, or `/.../`.
    pub(super) fn pattern_type(&mut self) -> Lexed<Option<Kind>> {
        let (start, rest) = (self.at, self.rest());
        let name = leading(rest, |c| c.is_ascii_alphabetic());
        let closer = match rest[name.len()..].chars().next() {
            Some('<') if names_regular_expression(name) => '>',
            Some('/') if name.is_empty() => '/',
            _ => return Ok(None),
        };
        self.at += name.len() + 1;
        let rest = self.rest();
        let Some(length) = pattern_length(rest, closer) else {
            let help = format!("close its brackets, then end it with `{closer}` on the same line");
            return Err(self.error(self.since(start), "this regular expression never ends", &help));
        };
        self.at += length + 1;
        let flags = self.take_while(|c| c.is_ascii_alphabetic());
        let pattern = &rest[..length];
        let slashed = pattern.strip_prefix('/').and_then(|inner| inner.strip_suffix('/'));
        Ok(Some(Kind::Pattern(slashed.unwrap_or(pattern).to_owned(), flags.to_owned())))
    }
}

fn names_regular_expression(name: &str) -> bool {
    let ending = name
        .strip_prefix("Regular")
        .or_else(|| name.strip_prefix("Reg"))
        .and_then(|rest| rest.strip_prefix(['e', 'E']));
    matches!(ending, Some("x" | "xp" | "xpress" | "xpression"))
}

fn pattern_length(text: &str, closer: char) -> Option<usize> {
    let (mut groups, mut in_class) = (0_usize, false);
    let mut characters = text.char_indices().take_while(|(_, c)| *c != '\n');
    while let Some((at, character)) = characters.next() {
        match character {
            '\\' => drop(characters.next()),
            ']' => in_class = false,
            _ if in_class => {}
            '[' => in_class = true,
            '(' => groups += 1,
            ')' => groups = groups.saturating_sub(1),
            '/' if closer == '/' => return Some(at),
            '>' if closer == '>' && groups == 0 && ends_annotation(&text[at + 1..]) => {
                return Some(at);
            }
            _ => {}
        }
    }
    None
}

fn ends_annotation(after: &str) -> bool {
    let next = after.trim_start_matches(' ').chars().next();
    next.is_none_or(|c| is_mark(c) || matches!(c, '=' | ':' | ',' | ')' | '\n'))
}
