//! The lexer's place in the text, its limits, and the classes of character.

use crate::dreamberd::Mistake;
use crate::{Diagnostic, MAX_NESTING, Source, Span};

/// A token costs some 300 bytes by the time it is compiled, and this keeps that within a mount's
/// memory limit.
const MAX_TOKENS: usize = 1_500_000;

pub struct Lexer<'s> {
    pub source: &'s Source,
    pub at: usize,
    /// Where the text being read stops: an interpolation is read as a text of its own.
    pub end: usize,
    pub depth: usize,
    pub count: usize,
    /// Searches for a closing quote can fail far away. This bounds them all together.
    pub lookahead_left: usize,
    pub last_closing_tag: Option<usize>,
    /// Whether the program declares `/`, which then starts no pattern.
    pub is_slash_a_name: bool,
}

pub type Lexed<T> = Result<T, Diagnostic>;

impl<'s> Lexer<'s> {
    pub fn rest(&self) -> &'s str {
        &self.source.text()[self.at..self.end]
    }

    pub fn since(&self, start: usize) -> Span {
        Span::new(start, self.at)
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.rest().starts_with(text);
        self.at += if found { text.len() } else { 0 };
        found
    }

    pub fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'s str {
        let taken = leading(self.rest(), wanted);
        self.at += taken.len();
        taken
    }

    pub fn error(&self, span: Span, message: &str, help: &str) -> Diagnostic {
        self.source.error(span, message).help(help)
    }

    pub fn count_tokens(&mut self, more: usize) -> Lexed<()> {
        self.count += more;
        if self.count <= MAX_TOKENS {
            return Ok(());
        }
        let message = format!("the source passes the limit of {MAX_TOKENS} tokens");
        Err(self.error(self.since(self.at), &message, "make the program smaller"))
    }

    pub fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Lexed<T>) -> Lexed<T> {
        if self.depth == MAX_NESTING {
            return Err(Mistake::too_deep(self.since(self.at)).in_source(self.source));
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    pub fn look_ahead(&mut self, bytes: usize) -> Lexed<()> {
        self.lookahead_left = self.lookahead_left.checked_sub(bytes).ok_or_else(|| {
            let message = "too many quotes and braces are left open on this line";
            self.error(self.since(self.at), message, "close them, or use shorter lines")
        })?;
        Ok(())
    }
}

pub fn leading(text: &str, wanted: impl Fn(char) -> bool) -> &str {
    &text[..text.find(|c| !wanted(c)).unwrap_or(text.len())]
}

pub fn is_mark(character: char) -> bool {
    matches!(character, '!' | '?' | '¡')
}

/// Anything that has no other job, but for what a word processor puts in place of code.
pub fn is_word_character(character: char) -> bool {
    match character {
        '_' | '$' | '#' | '@' | '~' | '\\' => true,
        '¡' | '‘' | '’' | '‚' | '“' | '”' | '„' | '–' | '—' | '−' => false,
        '\u{200b}' | '\u{2060}' | '\u{feff}' | '\u{ad}' => false,
        _ => {
            !(character.is_ascii_punctuation()
                || character.is_whitespace()
                || character.is_control())
        }
    }
}
