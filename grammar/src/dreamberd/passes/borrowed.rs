//! The statements that come from JavaScript and from other implementations: `try`, `throw` and
//! `after`. Their words are keywords only where they could be nothing else.

use super::emitter::{Emitter, Pass, Tokens, next_if};
use super::expressions::Position;
use crate::dreamberd::Mistake;
use crate::dreamberd::token::{Kind, Terminal, Token};

/// Takes the next token if it is wanted, on this line or the next.
fn next_on_any_line(tokens: &mut Tokens, wanted: impl Fn(&[Token]) -> bool) -> Option<Token> {
    let skipped = usize::from(tokens.as_slice().first().is_some_and(Token::is_inserted_end));
    wanted(&tokens.as_slice()[skipped..]).then(|| tokens.nth(skipped)).flatten()
}

fn starts_block(tokens: &[Token]) -> bool {
    let skipped = usize::from(tokens.first().is_some_and(Token::is_inserted_end));
    tokens.get(skipped).is_some_and(|token| token.kind == Kind::Block)
}

impl Emitter<'_> {
    pub(super) fn borrowed_keyword(&self, tokens: &[Token]) -> Option<&'static str> {
        let [first, rest @ ..] = tokens else { return None };
        let word = first.word()?;
        let keyword =
            ["try", "catch", "finally", "throw", "after"].into_iter().find(|it| *it == word)?;
        let fits = match (keyword, rest) {
            ("try" | "catch" | "finally", _) if starts_block(rest) => true,
            ("catch", [name, body @ ..]) => {
                (name.is_round() || name.word().is_some()) && starts_block(body)
            }
            _ if self.vocabulary.is_declared(word) => false,
            ("throw", [value, ..]) => value.is_atom() || value.is_curly(),
            ("after", [event, body @ ..]) if event.word().is_some() => starts_block(body),
            ("after", [event, body @ ..]) if event.is_atom() => {
                starts_block(body) || body.first().is_some_and(|it| it.word().is_some())
            }
            _ => false,
        };
        fits.then_some(keyword)
    }

    /// `try`, with its `catch` and its `finally`.
    pub(super) fn attempt(&mut self, tokens: &mut Tokens) -> Pass {
        let Some(start) = tokens.next() else { return Ok(()) };
        self.fixed("try", start.span);
        self.body(tokens, start.span)?;
        let mut is_alone = true;
        for keyword in ["catch", "finally"] {
            let is_next = |rest: &[Token]| self.borrowed_keyword(rest) == Some(keyword);
            let Some(clause) = next_on_any_line(tokens, is_next) else { continue };
            if clause.starts_line {
                self.check_indent(clause.span)?;
            }
            self.fixed(keyword, clause.span);
            self.names(Vec::from_iter(next_if(tokens, Token::is_atom)))?;
            self.body(tokens, clause.span)?;
            is_alone = false;
        }
        if is_alone {
            let help = "follow its block with `catch (error) { }` or `finally { }`";
            return Err(Mistake::new(start.span, "this `try` has no `catch`", help));
        }
        self.end(tokens)
    }

    /// `after ("click") body`, whose body is a function of `event`.
    pub(super) fn after(&mut self, tokens: &mut Tokens) -> Pass {
        let Some(Token { span, .. }) = tokens.next() else { return Ok(()) };
        self.fixed("after", span);
        let event = tokens.take(1).collect();
        self.bracketed(["(", ")"], span, |this| this.list(event, Position::Value))?;
        self.emit(Terminal::Function(None, false), span);
        self.emit(Terminal::Name("event".to_owned()), span);
        self.fixed("=>", self.here());
        self.body(tokens, span)?;
        self.end(tokens)
    }
}
