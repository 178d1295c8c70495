//! Strex's tokens.

use logos::Logos;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Logos)]
#[logos(skip r"[ \t\x0b\x0c]+")]
pub enum Token {
    #[regex(r"[0-9]+(\.[0-9]+)?")]
    Number,
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[token("+")]
    Plus,
    #[token("-")]
    Minus,
    #[token("*")]
    Star,
    #[token("/")]
    Slash,
    #[token("=")]
    Equal,
    #[token("<")]
    Less,
    #[token(">")]
    Greater,
    #[token("&")]
    And,
    #[token("|")]
    Or,
    #[token("?")]
    Question,
    #[token(":")]
    Colon,
    #[token("//")]
    Comment,
}

/// The most significant digits in a literal. It bounds the time that one operation can take.
pub const MAX_DIGITS: usize = 100_000;
