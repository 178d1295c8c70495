//! One line of Strex as tokens, with signs joined to their digits and the limits enforced.

use logos::Logos;

use super::hints;
use super::token::{MAX_DIGITS, Token};
use crate::report::too_deep;
use crate::{Diagnostic, MAX_NESTING, Source, Span};

pub struct Lexer<'a> {
    source: &'a Source,
    line_start: usize,
    tokens: logos::Lexer<'a, Token>,
    previous: Option<Token>,
    parentheses: usize,
    /// For each enclosing if, whether its `:` has been passed.
    ifs: Vec<bool>,
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a Source, line_start: usize, line: &'a str) -> Self {
        let tokens = Token::lexer(line);
        Self { source, line_start, tokens, previous: None, parentheses: 0, ifs: Vec::new() }
    }

    /// Whether the `-` just read is a sign. At the start of a line or a branch it subtracts from
    /// the last value, and `2--3` is refused as the original refuses it.
    fn is_sign(&self) -> bool {
        use Token::*;
        self.tokens.remainder().starts_with(|next: char| next.is_ascii_digit())
            && matches!(
                self.previous,
                Some(Equal | Less | Greater | Open | Plus | Minus | Star | Slash)
            )
            && !self.tokens.source()[..self.tokens.span().start].ends_with('-')
    }

    fn check_limits(&mut self, token: Token, span: Span) -> Result<(), Box<Diagnostic>> {
        match token {
            Token::Open => self.parentheses += 1,
            Token::Close => self.parentheses = self.parentheses.saturating_sub(1),
            Token::Question => self.ifs.push(false),
            Token::Colon => {
                while self.ifs.pop() == Some(true) {}
                self.ifs.push(true);
            }
            Token::Number if self.tokens.slice().len() > MAX_DIGITS => {
                let significant = self.tokens.slice().trim_matches(['0', '.']);
                if significant.bytes().filter(u8::is_ascii_digit).count() > MAX_DIGITS {
                    return Err(hints::too_many_digits(self.source, span).into());
                }
            }
            _ => return Ok(()),
        }
        if self.parentheses + self.ifs.len() > MAX_NESTING {
            return Err(too_deep(self.source, span).into());
        }
        Ok(())
    }
}

impl Iterator for Lexer<'_> {
    type Item = Result<(usize, Token, usize), Box<Diagnostic>>;

    fn next(&mut self) -> Option<Self::Item> {
        let token = self.tokens.next()?;
        let start = self.line_start + self.tokens.span().start;
        let token = match token {
            Err(()) => return Some(Err(hints::unknown_character(self.source, start).into())),
            Ok(Token::Comment) => return None,
            Ok(Token::Minus) if self.is_sign() => self.tokens.next().map(|_| Token::Number)?,
            Ok(token) => token,
        };
        let end = self.line_start + self.tokens.span().end;
        self.previous = Some(token);
        Some(self.check_limits(token, Span::new(start, end)).map(|()| (start, token, end)))
    }
}
