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
mod emitter;
mod expressions;
mod nesting;
mod pairing;
mod spacing;
mod statements;
mod vocabulary;
mod words;

pub use pairing::is_unfinished;
pub use vocabulary::Vocabulary;

use self::emitter::{Emitter, Pass, Section};
use super::token::{Kind, Token};
use crate::{Source, Span};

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
