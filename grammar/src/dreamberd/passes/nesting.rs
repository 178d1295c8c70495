//! Puts tokens inside their brackets, inserting the closing brackets and marks that are missing.

use super::emitter::{Pass, Tokens};
use super::pairing::{closed_brackets, wants_more};
use crate::dreamberd::ast::Mark;
use crate::dreamberd::token::{Bracket, Kind, Token};
use crate::dreamberd::{Mistake, Prefix};
use crate::{MAX_NESTING, Span};

/// Statements, one after another, each with its `End`.
pub fn statements(tokens: Vec<Token>) -> Pass<Vec<Token>> {
    Nester::new(tokens, 0).all()
}

struct Nester {
    tokens: Tokens,
    closed: Vec<bool>,
    depth: usize,
    /// Where the last token taken ends, and whether it needs more to follow.
    last: (u32, bool),
    /// Spaces owed to the next token by a `)` that was dropped.
    owed_gap: u32,
    statement: Progress,
}

/// What is known of the statement being read.
#[derive(Clone, Copy, Default)]
struct Progress {
    indent: u32,
    /// The brackets of each kind that are open now and closed later.
    awaited: [usize; 3],
    has_stray_parenthesis: bool,
    has_unclosed_parenthesis: bool,
}

impl Nester {
    fn new(tokens: Vec<Token>, depth: usize) -> Self {
        let closed = closed_brackets(&tokens);
        let (tokens, statement) = (tokens.into_iter(), Progress::default());
        Self { tokens, closed, depth, last: (0, false), owed_gap: 0, statement }
    }

    fn all(mut self) -> Pass<Vec<Token>> {
        let statements = self.block()?;
        match self.peek() {
            Some(brace) => Err(closes_nothing(brace.span, '}', '{')),
            None => Ok(statements),
        }
    }

    fn peek(&self) -> Option<&Token> {
        self.tokens.as_slice().first()
    }

    fn take_if(&mut self, wanted: impl Fn(&Token) -> bool) -> Option<Token> {
        let mut token = super::emitter::next_if(&mut self.tokens, wanted)?;
        self.last = (token.span.end, wants_more(&token));
        token.gap += if token.starts_line { 0 } else { self.owed_gap };
        self.owed_gap = 0;
        Some(token)
    }

    /// Statements up to a `}` or the end.
    fn block(&mut self) -> Pass<Vec<Token>> {
        let outer = self.statement;
        let mut statements = Vec::new();
        while let Some(first) = self.peek().filter(|token| !closes(token, Bracket::Curly)) {
            let indent = if first.starts_line { first.gap } else { self.statement.indent };
            self.statement = Progress { indent, ..Progress::default() };
            let mut tokens = self.items(true)?;
            if self.statement.has_stray_parenthesis && self.statement.has_unclosed_parenthesis {
                tokens = parentheses_as_spaces(tokens);
            }
            let here = Span { start: self.last.0, end: self.last.0 };
            let end = self.take_if(Token::is_end);
            if !tokens.is_empty() {
                statements.append(&mut tokens);
                statements.push(end.unwrap_or(Token::new(Kind::End(Mark::PLAIN), here)));
            }
        }
        self.statement = outer;
        Ok(statements)
    }

    /// Tokens up to the end of the statement, or to a bracket that closes something.
    fn items(&mut self, mut starts_statement: bool) -> Pass<Vec<Token>> {
        let mut items = Vec::new();
        while let Some(next) = self.peek() {
            let stops = match next.kind {
                Kind::End(_) | Kind::Close(Bracket::Curly) => true,
                Kind::Close(bracket) if self.statement.awaited[bracket as usize] > 0 => true,
                _ => !starts_statement && next.starts_line && !self.continues(next),
            };
            let Some(mut token) = self.take_if(|_| !stops) else { break };
            starts_statement = false;
            match token.kind {
                Kind::Close(Bracket::Round) => {
                    self.statement.has_stray_parenthesis = true;
                    self.owed_gap = token.gap + 1;
                    continue;
                }
                Kind::Close(_) => return Err(closes_nothing(token.span, ']', '[')),
                Kind::Open(bracket) => self.fill(&mut token, bracket)?,
                _ => nest_holes(&mut token, self.depth)?,
            }
            items.push(token);
        }
        Ok(items)
    }

    /// Whether the line that `first` starts belongs to the statement before it.
    fn continues(&self, first: &Token) -> bool {
        let is_indented_in_bracket =
            self.statement.has_unclosed_parenthesis && first.gap > self.statement.indent;
        self.statement.awaited != [0; 3]
            || self.last.1
            || wants_more(first)
            || is_indented_in_bracket
    }

    /// Turns an opening bracket into the group that it starts.
    fn fill(&mut self, opener: &mut Token, bracket: Bracket) -> Pass {
        if self.depth >= MAX_NESTING {
            return Err(Mistake::too_deep(opener.span));
        }
        let is_closed = self.closed[self.closed.len() - self.tokens.len() - 1];
        self.depth += 1;
        if bracket == Bracket::Curly && !starts_object(self.tokens.as_slice()) {
            (opener.kind, opener.inner) = (Kind::Block, self.block()?);
        } else {
            self.statement.has_unclosed_parenthesis |= !is_closed;
            self.statement.awaited[bracket as usize] += usize::from(is_closed);
            (opener.kind, opener.inner) = (Kind::Group(bracket), self.items(false)?);
            self.statement.awaited[bracket as usize] -= usize::from(is_closed);
        }
        self.depth -= 1;
        let closer = self.take_if(|token| is_closed && closes(token, bracket));
        if is_closed && closer.is_none() && bracket == Bracket::Curly && opener.kind != Kind::Block
        {
            let help = "put commas between an object's fields, and one mark after its `}`";
            let span = self.peek().map_or(opener.span, |token| token.span);
            return Err(Mistake::new(span, "a statement cannot end inside an object", help));
        }
        opener.span.end = self.last.0;
        Ok(())
    }
}

fn closes(token: &Token, bracket: Bracket) -> bool {
    token.kind == Kind::Close(bracket)
}

fn closes_nothing(span: Span, closer: char, opener: char) -> Mistake {
    let help = format!("remove it, or add the `{opener}` that it should close");
    Mistake::new(span, format!("this `{closer}` closes nothing"), help)
}

/// `{ name:`, `{ [key]:` or `{ ...`, perhaps after fields that are only a name.
fn starts_object(after_brace: &[Token]) -> bool {
    // Keeps the search for the end of a key short.
    const LONGEST_KEY: usize = 64;
    let is_short = |pair: &&[Token]| pair[0].word().is_some() && pair[1].kind == Kind::Comma;
    let rest = &after_brace[2 * after_brace.chunks_exact(2).take_while(is_short).count()..];
    let mut depth = 0;
    let ends_key = |token: &Token| {
        depth += i32::from(token.kind == Kind::Open(Bracket::Square));
        depth -= i32::from(closes(token, Bracket::Square));
        depth == 0
    };
    let key_end = match rest.first().map(|token| &token.kind) {
        Some(Kind::Prefix(Prefix::Spread)) => return true,
        Some(Kind::Word(_) | Kind::Text(_) | Kind::Number(_)) => Some(0),
        Some(Kind::Open(Bracket::Square)) => rest.iter().take(LONGEST_KEY).position(ends_key),
        _ => None,
    };
    key_end.and_then(|end| rest.get(end + 1)).is_some_and(|token| token.kind == Kind::Colon)
}

/// Nests the expressions inside a string or an element.
fn nest_holes(token: &mut Token, depth: usize) -> Pass {
    if token.kind != Kind::Hole {
        return token.inner.iter_mut().try_for_each(|part| nest_holes(part, depth + 1));
    }
    token.inner = Nester::new(std::mem::take(&mut token.inner), depth).all()?;
    token.inner.retain(|token| !token.is_inserted_end());
    Ok(())
}

fn parentheses_as_spaces(tokens: Vec<Token>) -> Vec<Token> {
    fn flatten(tokens: Vec<Token>, flat: &mut Vec<Token>, owed_gap: &mut u32) {
        for mut token in tokens {
            if token.is_round() {
                *owed_gap += token.gap + 1;
                flatten(token.inner, flat, owed_gap);
                *owed_gap += 1;
            } else {
                let owed = std::mem::take(owed_gap);
                token.gap += if token.starts_line { 0 } else { owed };
                flat.push(token);
            }
        }
    }
    let mut flat = Vec::new();
    flatten(tokens, &mut flat, &mut 0);
    flat
}
