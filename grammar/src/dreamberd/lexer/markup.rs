//! DBX: HTML in the middle of a program.

use super::cursor::{Lexed, Lexer, leading};
use super::strings::{is_currency, is_quote};
use crate::dreamberd::token::{Kind, Token};

const VOID_TAGS: [&str; 13] = [
    "area", "base", "br", "col", "embed", "hr", "img", "input", "link", "meta", "source", "track",
    "wbr",
];

/// Tells `<p>` and `<a href=` from a comparison.
pub fn starts_tag(text: &str) -> bool {
    let Some(mut rest) = text.strip_prefix('<') else { return false };
    if !rest.starts_with(|c: char| c.is_ascii_alphabetic()) {
        return rest.starts_with('>');
    }
    let mut words = 0;
    while let word @ 1.. = leading(rest, is_tag_character).len() {
        rest = rest[word..].trim_start();
        words += 1;
    }
    let has_value = rest.strip_prefix('=').is_some_and(|value| !value.starts_with(['=', ' ']));
    rest.starts_with('>') && !rest.starts_with(">=")
        || rest.starts_with("/>")
        || has_value && words > 1
}

fn is_tag_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || matches!(character, '-' | '_' | ':')
}

impl Lexer<'_> {
    pub(super) fn element(&mut self) -> Lexed<Token> {
        let start = self.at;
        self.eat("<");
        let tag = self.take_while(is_tag_character);
        let mut inner = Vec::new();
        let closes_itself = loop {
            self.take_while(char::is_whitespace);
            if self.eat("/>") || self.rest().is_empty() {
                break true;
            } else if self.eat(">") {
                break VOID_TAGS.contains(&tag) && !self.rest().starts_with(&format!("</{tag}>"));
            }
            self.count_tokens(2)?;
            inner.push(self.attribute()?);
        };
        if !closes_itself {
            self.children(tag, &mut inner)?;
        }
        let kind = Kind::Element { tag: tag.to_owned(), closes_itself };
        Ok(Token::holding(kind, self.since(start), inner))
    }

    fn attribute(&mut self) -> Lexed<Token> {
        let start = self.at;
        let name = self.take_while(is_tag_character);
        let span = self.since(start);
        if name.is_empty() {
            let help = "write `name=\"value\"` or `name={value}`, and end the tag with `>`";
            return Err(self.error(span, "expected an attribute or `>`", help));
        }
        if matches!(name, "class" | "className") {
            let message = format!("`{name}` is a keyword, so DBX cannot use it");
            return Err(self.error(span, &message, "write `htmlClassName` instead"));
        }
        let value = if !self.eat("=") {
            Token::new(Kind::Word("true".to_owned()), span)
        } else if self.rest().starts_with(is_quote) {
            self.string()?
        } else if self.rest().starts_with('{') {
            self.hole()?
        } else {
            let text = self.take_while(|c| !c.is_whitespace() && c != '>');
            Token::new(Kind::Text(text.to_owned()), self.since(start))
        };
        Ok(Token::holding(Kind::Attribute(name.to_owned()), span, vec![value]))
    }

    /// Reads up to and over the closing tag. With none to come, the line's end closes it.
    fn children(&mut self, tag: &str, children: &mut Vec<Token>) -> Lexed<()> {
        loop {
            let start = self.at;
            self.count_tokens(1)?;
            let can_close = self.last_closing_tag.is_some_and(|last| last >= self.at);
            let rest = self.rest();
            if rest.is_empty() || !can_close && rest.starts_with('\n') {
                return Ok(());
            } else if self.eat("</") {
                return self.closing_tag(tag, start);
            } else if starts_tag(rest) {
                children.push(self.nested(Self::element)?);
            } else if starts_hole(rest) {
                self.take_while(is_currency);
                children.extend(Some(self.hole()?).filter(|hole| !hole.inner.is_empty()));
            } else {
                let stops = |&(at, c): &(usize, char)| {
                    at > 0 && (c == '<' || c == '\n' && !can_close || starts_hole(&rest[at..]))
                };
                let length = rest.char_indices().find(stops).map_or(rest.len(), |(at, _)| at);
                self.at += length;
                let text = without_layout(&rest[..length]);
                if !text.is_empty() {
                    children.push(Token::new(Kind::Text(text), self.since(start)));
                }
            }
        }
    }

    fn closing_tag(&mut self, tag: &str, start: usize) -> Lexed<()> {
        let closed = self.take_while(is_tag_character);
        self.take_while(|c| c == ' ');
        self.eat(">");
        if closed == tag {
            return Ok(());
        }
        let message = format!("`</{closed}>` does not close `<{tag}>`");
        Err(self.error(self.since(start), &message, &format!("write `</{tag}>` first")))
    }

    fn hole(&mut self) -> Lexed<Token> {
        let start = self.at;
        self.eat("{");
        let tokens = self.nested(|lexer| lexer.sequence(true))?;
        Ok(Token::holding(Kind::Hole, self.since(start), tokens))
    }
}

fn starts_hole(text: &str) -> bool {
    text.strip_prefix(is_currency).unwrap_or(text).starts_with('{')
}

/// As in JSX, line breaks and the indents around them only lay the source out.
fn without_layout(text: &str) -> String {
    let last = text.matches('\n').count();
    let trimmed = text.split('\n').enumerate().map(|(index, line)| {
        let line = if index > 0 { line.trim_start() } else { line };
        if index < last { line.trim_end() } else { line }
    });
    trimmed.filter(|line| !line.is_empty()).collect::<Vec<_>>().join(" ")
}
