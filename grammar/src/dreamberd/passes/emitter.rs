//! What the passes share: the section that they write, and short ways to take tokens.

use super::vocabulary::Vocabulary;
use crate::dreamberd::mistake::{MAX_HEIGHT, Mistake};
use crate::dreamberd::token::{Terminal, Token};
use crate::{Source, Span};

pub type Pass<T = ()> = Result<T, Mistake>;
pub type Tokens = std::vec::IntoIter<Token>;

/// One `=====` section, ready for the grammar.
#[derive(Default)]
pub struct Section {
    pub name: Option<String>,
    pub span: Span,
    pub terminals: Vec<(usize, Terminal, usize)>,
    pub implied_groups: Vec<Span>,
}

/// Writes a section's terminals.
pub struct Emitter<'a> {
    pub source: &'a Source,
    pub vocabulary: &'a mut Vocabulary,
    pub section: Section,
    pub depth: usize,
}

impl Emitter<'_> {
    pub fn emit(&mut self, terminal: Terminal, span: Span) {
        self.section.terminals.push((span.start as usize, terminal, span.end as usize));
    }

    pub fn fixed(&mut self, spelling: &'static str, span: Span) {
        self.emit(Terminal::Fixed(spelling), span);
    }

    /// The empty span after the last terminal, for one that the source does not spell.
    pub fn here(&self) -> Span {
        let end = self.section.terminals.last().map_or(0, |(_, _, end)| *end);
        Span::new(end, end)
    }

    /// Writes what `inside` does between two brackets that stand at the ends of `span`.
    pub fn bracketed(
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

    pub fn nested(&mut self, span: Span, inside: impl FnOnce(&mut Self) -> Pass) -> Pass {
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
pub fn take_until(tokens: &mut Tokens, stops: impl Fn(&Token) -> bool) -> Vec<Token> {
    let count = tokens.as_slice().iter().position(stops).unwrap_or(tokens.len());
    tokens.take(count).collect()
}

pub fn next_if(tokens: &mut Tokens, wanted: impl Fn(&Token) -> bool) -> Option<Token> {
    tokens.as_slice().first().is_some_and(wanted).then(|| tokens.next()).flatten()
}

pub fn span_of(tokens: &[Token]) -> Option<Span> {
    Some(tokens.first()?.span.to(tokens.last()?.span))
}
