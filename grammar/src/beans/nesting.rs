//! The pass between lexer and parser that pairs each `IF` and `WITH` with its closing word.
//!
//! It adds a missing closer and drops a spare one, so that the mistake is reported once, where the
//! block opens, and the parser never sees it. It also enforces the nesting limit.

use std::iter::Peekable;

use super::lexer::Token;
use crate::report::too_deep;
use crate::{Diagnostic, MAX_NESTING, Source, Span};

type Spanned = (usize, Token, usize);

#[derive(Debug, Clone, Copy)]
pub enum Unpaired {
    Opener(Span),
    Closer(Span),
    Comment(Span),
}

pub struct Nesting<'a, Tokens: Iterator> {
    source: &'a Source,
    tokens: Peekable<Tokens>,
    /// The closer that each open block waits for, and where the block opened.
    blocks: Vec<(Token, Span)>,
    parentheses: usize,
    end: usize,
    pub unpaired: Vec<Unpaired>,
}

impl<'a, Tokens: Iterator<Item = Spanned>> Nesting<'a, Tokens> {
    pub fn new(source: &'a Source, tokens: Tokens) -> Self {
        let tokens = tokens.peekable();
        Self { source, tokens, blocks: Vec::new(), parentheses: 0, end: 0, unpaired: Vec::new() }
    }

    fn close_innermost(&mut self) -> Option<Spanned> {
        let (closer, opener) = self.blocks.pop()?;
        self.note(Unpaired::Opener(opener));
        Some((self.end, closer, self.end))
    }

    fn note(&mut self, unpaired: Unpaired) {
        if self.unpaired.len() < MAX_NESTING {
            self.unpaired.push(unpaired);
        }
    }

    fn next_paired(&mut self) -> Option<Spanned> {
        loop {
            let Some(&(start, token, end)) = self.tokens.peek() else {
                return self.close_innermost();
            };
            let span = Span::new(start, end);
            match token {
                Token::If => self.blocks.push((Token::Fi, span)),
                Token::With => self.blocks.push((Token::End, span)),
                Token::Open => self.parentheses += 1,
                Token::Close => self.parentheses = self.parentheses.saturating_sub(1),
                Token::UnclosedComment => {
                    self.note(Unpaired::Comment(Span::new(start, start + 2)));
                    self.tokens.next();
                    continue;
                }
                Token::Fi | Token::End => {
                    match self.blocks.iter().rev().position(|&(closer, _)| closer == token) {
                        Some(0) => drop(self.blocks.pop()),
                        Some(_) => return self.close_innermost(),
                        None => {
                            self.note(Unpaired::Closer(span));
                            self.tokens.next();
                            // With blocks open, it is the wrong word for the innermost one.
                            let Some((closer, _)) = self.blocks.pop() else { continue };
                            return Some((start, closer, end));
                        }
                    }
                }
                _ => {}
            }
            self.end = end;
            return self.tokens.next();
        }
    }
}

impl<Tokens: Iterator<Item = Spanned>> Iterator for Nesting<'_, Tokens> {
    type Item = Result<Spanned, Box<Diagnostic>>;

    fn next(&mut self) -> Option<Self::Item> {
        let (start, token, end) = self.next_paired()?;
        if self.blocks.len() + self.parentheses > MAX_NESTING {
            return Some(Err(too_deep(self.source, Span::new(start, end)).into()));
        }
        Some(Ok((start, token, end)))
    }
}
