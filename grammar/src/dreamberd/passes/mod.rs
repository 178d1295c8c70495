//! From the lexer's tokens to the grammar's terminals, in this order:
//!
//! | Pass | Settles |
//! | --- | --- |
//! | [`pairing`] | which brackets are ever closed |
//! | [`nesting`] | what each bracket holds, and where each statement ends |
//! | [`vocabulary`] | which words are declared as names |
//! | [`statements`], [`declarations`], [`borrowed`] | what each statement is, and its indent |
//! | [`words`] | keywords, parameters and bare strings inside an expression |
//! | [`calls`] | the arguments of calls that have no parentheses |
//! | [`expressions`] | which `=` assigns |
//! | [`spacing`] | the groups that spaces imply |

mod borrowed;
mod calls;
mod declarations;
mod expressions;
mod nesting;
mod pairing;
mod spacing;
mod statements;
mod vocabulary;
mod words;

pub use pairing::is_unfinished;
pub use vocabulary::Vocabulary;

use super::token::{Kind, Terminal, Token};
use super::{MAX_HEIGHT, Mistake};
use crate::{Source, Span};

type Pass<T = ()> = Result<T, Mistake>;
type Tokens = std::vec::IntoIter<Token>;

/// One `=====` section, ready for the grammar.
#[derive(Default)]
pub struct Section {
    pub name: Option<String>,
    pub span: Span,
    pub terminals: Vec<(usize, Terminal, usize)>,
    pub implied_groups: Vec<Span>,
}

pub fn run(source: &Source, tokens: Vec<Token>, vocabulary: &mut Vocabulary) -> Pass<Vec<Section>> {
    let mut sections = Vec::new();
    let mut tokens = tokens.into_iter();
    let (mut name, mut start) = (None, 0);
    loop {
        let is_separator = |token: &Token| matches!(token.kind, Kind::Separator(_));
        let count = tokens.as_slice().iter().position(is_separator).unwrap_or(tokens.len());
        let statements = nesting::statements(tokens.by_ref().take(count).collect())?;
        let separator = tokens.next();
        let end = separator.as_ref().map_or(source.text().len() as u32, |token| token.span.start);
        vocabulary.learn(source, &statements);
        let section = Section { name, span: Span { start, end }, ..Section::default() };
        let mut emitter = Emitter { source, vocabulary, section, depth: 0 };
        emitter.statements(statements, false)?;
        let is_unused_start = start == 0 && count == 0 && separator.is_some();
        sections.extend((!is_unused_start).then_some(emitter.section));
        match separator {
            Some(Token { kind: Kind::Separator(next), span, .. }) => {
                (name, start) = (next, span.end)
            }
            _ => return Ok(sections),
        }
    }
}

/// Writes a section's terminals.
struct Emitter<'a> {
    source: &'a Source,
    vocabulary: &'a mut Vocabulary,
    section: Section,
    depth: usize,
}

impl Emitter<'_> {
    fn emit(&mut self, terminal: Terminal, span: Span) {
        self.section.terminals.push((span.start as usize, terminal, span.end as usize));
    }

    fn fixed(&mut self, spelling: &'static str, span: Span) {
        self.emit(Terminal::Fixed(spelling), span);
    }

    /// The empty span after the last terminal, for one that the source does not spell.
    fn here(&self) -> Span {
        let end = self.section.terminals.last().map_or(0, |(_, _, end)| *end);
        Span::new(end, end)
    }

    /// Writes what `inside` does between two brackets that stand at the ends of `span`.
    fn bracketed(
        &mut self,
        [open, close]: [&'static str; 2],
        span: Span,
        inside: impl FnOnce(&mut Self) -> Pass,
    ) -> Pass {
        let first_end = self.source.text().ceil_char_boundary(span.start as usize + 1);
        self.fixed(open, Span::new(span.start as usize, first_end));
        self.nested(span, inside)?;
        let end = span.end.max(self.here().end);
        let is_written = self.source.text()[..end as usize].ends_with(close);
        self.fixed(close, Span { start: end - u32::from(is_written), end });
        Ok(())
    }

    fn nested(&mut self, span: Span, inside: impl FnOnce(&mut Self) -> Pass) -> Pass {
        if self.depth == MAX_HEIGHT {
            return Err(Mistake::too_deep(span));
        }
        self.depth += 1;
        inside(self)?;
        self.depth -= 1;
        Ok(())
    }
}

/// The tokens before the first that `stops`.
fn take_until(tokens: &mut Tokens, stops: impl Fn(&Token) -> bool) -> Vec<Token> {
    let count = tokens.as_slice().iter().position(stops).unwrap_or(tokens.len());
    tokens.take(count).collect()
}

fn next_if(tokens: &mut Tokens, wanted: impl Fn(&Token) -> bool) -> Option<Token> {
    tokens.as_slice().first().is_some_and(wanted).then(|| tokens.next()).flatten()
}

fn span_of(tokens: &[Token]) -> Option<Span> {
    Some(tokens.first()?.span.to(tokens.last()?.span))
}
