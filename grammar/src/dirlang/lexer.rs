//! Text as tokens. It keeps track of brackets, to tell a body from an object and to find the line
//! breaks that end a statement.

use super::hints::{self, Trail};
use super::literal;
use super::mistake::Mistake;
use super::token::{Token, word_length};
use crate::Span;

/// More than the code of the largest program has. It bounds the memory that a parse takes.
const MAX_TOKENS: usize = 3_000_000;

type Spanned = (usize, Token, usize);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Bracket {
    Body,
    Object,
    Template,
    Other,
}

/// How the token before changes the meaning of the next.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Expecting {
    /// A word here is a key, even if it is reserved.
    Key,
    /// A `{` here opens a body.
    Body,
    Anything,
}

pub struct Lexer<'a> {
    text: &'a str,
    at: usize,
    count: usize,
    /// Each open bracket, and where it is.
    open: Vec<(Bracket, usize)>,
    expecting: Expecting,
    can_end_statement: bool,
    /// The token after a line break, while the break itself is given.
    waiting: Option<Spanned>,
    trail: Trail,
    last: Span,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self {
            text,
            at: 0,
            count: 0,
            open: Vec::new(),
            expecting: Expecting::Anything,
            can_end_statement: false,
            waiting: None,
            trail: Trail::default(),
            last: Span::default(),
        }
    }

    /// What came before the token that was given last, or before the end.
    pub fn trail(&self) -> Trail {
        self.trail
    }

    fn innermost(&self) -> Bracket {
        self.open.last().map_or(Bracket::Body, |&(bracket, _)| bracket)
    }

    /// Passes blanks and comments.
    fn skip(&mut self) -> Result<(), Box<Mistake>> {
        loop {
            let is_blank = |next: char| next.is_whitespace() || next == '\u{feff}';
            let rest = self.text[self.at..].trim_start_matches(is_blank);
            self.at = self.text.len() - rest.len();
            self.at += match rest.as_bytes() {
                [b'/', b'/', ..] => rest.find('\n').unwrap_or(rest.len()),
                [b'/', b'*', ..] => rest[2..].find("*/").map(|end| end + 4).ok_or_else(|| {
                    let span = Span::new(self.at, self.at + 2);
                    Mistake::new(span, "this comment is never closed", "end it with `*/`")
                })?,
                _ => return Ok(()),
            };
        }
    }

    /// The token at `start`, and its end.
    fn token(&self, start: usize) -> Result<(Token, usize), Box<Mistake>> {
        let (text, rest) = (self.text, &self.text[start..]);
        let string = |start, quote: u8| literal::string(text, start, quote.into());
        match *rest.as_bytes() {
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
                literal::number(text, start).map(|(value, end)| (Token::Number(value), end))
            }
            [quote @ (b'"' | b'\''), ..] => {
                string(start, quote).map(|(value, end)| (Token::Text(value), end))
            }
            [b'@', quote @ (b'"' | b'\''), ..] => {
                string(start + 1, quote).map(|(value, end)| (Token::Name(value), end))
            }
            [first @ (b'`' | b'}'), ..]
                if first == b'`' || self.innermost() == Bracket::Template =>
            {
                let (value, end) = string(start, b'`')?;
                let token = match (first == b'`', text[..end].ends_with('`')) {
                    (true, true) => Token::Text,
                    (true, false) => Token::TemplateStart,
                    (false, false) => Token::TemplateMiddle,
                    (false, true) => Token::TemplateEnd,
                };
                Ok((token(value), end))
            }
            [b'{', ..] if self.expecting == Expecting::Body => Ok((Token::OpenBody, start + 1)),
            _ => match &rest[..word_length(rest)] {
                "" => match (hints::foreign_operator(rest, start), Token::sign(rest)) {
                    (Some(mistake), _) => Err(mistake),
                    (None, Some((sign, length))) => Ok((sign, start + length)),
                    (None, None) => Err(hints::unknown_character(rest, start)),
                },
                word => {
                    let reserved =
                        Token::reserved(word).filter(|_| self.expecting != Expecting::Key);
                    Ok((reserved.unwrap_or_else(|| Token::Name(word.into())), start + word.len()))
                }
            },
        }
    }

    fn note(&mut self, token: &Token, start: usize, end: usize) {
        use Token::*;
        match token {
            OpenBody => self.open.push((Bracket::Body, start)),
            OpenObject => self.open.push((Bracket::Object, start)),
            TemplateStart(_) => self.open.push((Bracket::Template, end - 1)),
            OpenParenthesis | OpenBracket => self.open.push((Bracket::Other, start)),
            CloseParenthesis | CloseBracket | CloseBrace | TemplateEnd(_) => drop(self.open.pop()),
            _ => {}
        }
        self.expecting = match token {
            Dot => Expecting::Key,
            OpenObject | Comma if self.innermost() == Bracket::Object => Expecting::Key,
            CloseParenthesis | Else | Arrow => Expecting::Body,
            _ => Expecting::Anything,
        };
        self.can_end_statement = token.can_end_statement();
        (self.at, self.last) = (end, Span::new(start, end));
    }

    fn advance(&mut self) -> Result<Option<Spanned>, Box<Mistake>> {
        let last_end = self.at;
        self.trail.previous = self.last;
        self.trail.bracket = self.open.last().map(|&(_, at)| Span::new(at, at + 1));
        self.skip()?;
        let start = self.at;
        if start == self.text.len() {
            return Ok(None);
        }
        let (token, end) = self.token(start)?;
        self.count += 1;
        if self.count > MAX_TOKENS {
            let message = format!("the code goes past the limit of {MAX_TOKENS} words and signs");
            return Err(Mistake::new(
                Span::new(start, end),
                message,
                "split it into several programs",
            ));
        }
        let starts_line = self.can_end_statement
            && self.innermost() == Bracket::Body
            && token.can_start_statement()
            && self.text[last_end..start].contains('\n');
        self.note(&token, start, end);
        if starts_line {
            self.waiting = Some((start, token, end));
            return Ok(Some((last_end, Token::Separator, last_end)));
        }
        Ok(Some((start, token, end)))
    }
}

impl Iterator for Lexer<'_> {
    type Item = Result<Spanned, Box<Mistake>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.waiting.take().map(Ok).or_else(|| self.advance().transpose())
    }
}
