//! Declarations of variables, functions and parameters. Whatever stands for the name is a name.

use super::emitter::{Emitter, Pass, Tokens, next_if, span_of, take_until};
use super::expressions::Position;
use super::vocabulary::{header_length, name_of};
use crate::Span;
use crate::dreamberd::ast::{Annotation, Name};
use crate::dreamberd::token::{Kind, Terminal, Token};
use crate::dreamberd::{Mistake, Operator};

pub fn needs_two_words(span: Span) -> Mistake {
    let help = "write `const const`, `const var`, `var const` or `var var`";
    Mistake::new(span, "a declaration starts with two words", help)
}

impl Emitter<'_> {
    pub(super) fn declaration(&mut self, tokens: &mut Tokens) -> Pass {
        let all = tokens.as_slice();
        let Some((mutability, length)) = self.vocabulary.declaration_words(all) else {
            return Err(needs_two_words(all[0].span));
        };
        // In `const cosnt x`, two words were meant.
        if length == 1 && all.iter().skip(1).take(2).filter(|it| it.word().is_some()).count() == 2 {
            return Err(needs_two_words(all[0].span));
        }
        self.emit(Terminal::Declare(mutability, length == 1), all[0].span.to(all[length - 1].span));
        tokens.nth(length - 1);
        let mut rest = self.rest_of_statement(tokens).into_iter();
        let name = self.declared_name(&mut rest)?;
        if let Some(Token { kind: Kind::Lifetime(lifetime), span, .. }) =
            next_if(&mut rest, |token| matches!(token.kind, Kind::Lifetime(_)))
        {
            self.emit(Terminal::Lifetime(lifetime), span);
        }
        self.annotation(&mut rest)?;
        if let Some(equals) = next_if(&mut rest, Token::is_equals) {
            self.emit(Terminal::Assign(None), equals.span);
            self.vocabulary.note_value(&name.unwrap_or_default(), rest.as_slice());
        } else if let Some(other) = rest.next() {
            let help = "a declaration reads `const var name<lifetime>: Type = value!`";
            return Err(Mistake::new(other.span, "expected `=` after the name", help));
        }
        self.list(rest.collect(), Position::Whole)?;
        self.end(tokens)
    }

    /// One token of any kind, several words, or a bracket of names. Gives it if it is one name.
    fn declared_name(&mut self, tokens: &mut Tokens) -> Pass<Option<String>> {
        let words = tokens.as_slice().iter().take_while(|token| token.word().is_some()).count();
        let is_missing = matches!(tokens.as_slice(), [a, b, ..] if a.is_equals() && !b.is_equals());
        let is_negative = matches!(tokens.as_slice(), [sign, Token { kind: Kind::Number(_), .. }, ..]
            if sign.kind == Kind::Binary(Operator::Subtract));
        let taken: Vec<Token> = tokens.take(words.max(1 + usize::from(is_negative))).collect();
        let name = match (&taken[..], span_of(&taken)) {
            ([only], _) if only.is_square() || only.is_round() || only.is_curly() => {
                return self.names(taken).map(|()| None);
            }
            ([only], Some(span)) if !is_missing => name_of(self.source, only).zip(Some(span)),
            ([_, _, ..], Some(span)) => Some((self.source.slice(span).to_owned(), span)),
            _ => None,
        };
        let Some((name, span)) = name else {
            let span = span_of(&taken).unwrap_or(self.here());
            let help = "a name comes after the two words, as in `const const name = 1!`";
            return Err(Mistake::new(span, "expected a name to declare", help));
        };
        self.emit(Terminal::Name(name.clone()), span);
        Ok(Some(name))
    }

    /// Names, with the commas and brackets between them.
    pub(super) fn names(&mut self, tokens: Vec<Token>) -> Pass {
        for token in tokens {
            match name_of(self.source, &token) {
                _ if token.is_spread() => {
                    let help = "only a last parameter gathers; here, use `slice` for the rest";
                    return Err(Mistake::new(
                        token.span,
                        "`...` cannot gather values into a name",
                        help,
                    ));
                }
                Some(name) => self.emit(Terminal::Name(name), token.span),
                None if token.is_square() => {
                    self.bracketed(["[", "]"], token.span, |this| this.names(token.inner))?;
                }
                None if token.is_curly() => {
                    self.bracketed(["object", "}"], token.span, |this| {
                        this.taken_fields(token.inner)
                    })?;
                }
                None if token.kind == Kind::Colon => self.fixed(":", token.span),
                None if token.kind == Kind::Comma => self.fixed(",", token.span),
                None if token.is_round() => self.names(token.inner)?,
                None => return Err(Mistake::new(token.span, "expected a name", "write one here")),
            }
        }
        Ok(())
    }

    /// The inside of `{ size, "with milk": white }`.
    fn taken_fields(&mut self, mut tokens: Vec<Token>) -> Pass {
        tokens.retain(|token| !token.is_inserted_end());
        for at in 1..tokens.len() {
            if let (Kind::Text(key), Kind::Colon) = (&tokens[at - 1].kind, &tokens[at].kind) {
                tokens[at - 1].kind = Kind::Word(key.clone());
            }
        }
        self.names(tokens)
    }

    /// `: Type`, up to any `=`.
    fn annotation(&mut self, tokens: &mut Tokens) -> Pass {
        let Some(colon) = next_if(tokens, |token| token.kind == Kind::Colon) else { return Ok(()) };
        let mut written = take_until(tokens, Token::is_equals);
        let Some(span) = span_of(&written) else {
            let help = "write one, such as `Int`, or remove the `:`";
            return Err(Mistake::new(colon.span, "expected a type after `:`", help));
        };
        let annotation = match written.swap_remove(0).kind {
            Kind::Pattern(source, flags) => {
                let flags = flags.replace(|flag| !"ims".contains(flag), "");
                let text = if flags.is_empty() { source } else { format!("(?{flags}){source}") };
                Annotation::Pattern(Name { text, span })
            }
            _ => Annotation::Type(self.source.slice(span).to_owned()),
        };
        self.emit(Terminal::Annotation(annotation), span);
        Ok(())
    }

    /// A named function. A method may come without its keyword.
    pub(super) fn function(&mut self, tokens: &mut Tokens, has_keyword: bool) -> Pass {
        let start = tokens.as_slice()[0].span;
        let is_async = self.leading_keyword(tokens.as_slice()) == Some("async");
        let keyword = has_keyword.then(|| tokens.nth(is_async.into())).flatten();
        let keyword = keyword.as_ref().and_then(Token::word).map(str::to_owned);
        self.fixed("function", start);
        self.names(tokens.take(1).collect())?;
        let length = header_length(tokens.as_slice()).unwrap_or(0);
        let mut header: Vec<Token> = tokens.take(length).collect();
        if header.first().is_some_and(Token::is_round) {
            header = header.swap_remove(0).inner;
        }
        self.parameters(Token::holding(Kind::Parameters { keyword, is_async }, start, header))?;
        let arrow = next_if(tokens, |token| token.kind == Kind::Arrow);
        self.fixed("=>", arrow.as_ref().map_or(self.here(), |arrow| arrow.span));
        let is_block = tokens.as_slice().first().is_some_and(|token| token.kind == Kind::Block);
        if is_block || arrow.is_none() || self.leading_keyword(tokens.as_slice()).is_some() {
            self.body(tokens, start)?;
        } else {
            let body = self.rest_of_statement(tokens);
            self.list(body, Position::Body)?;
        }
        self.end(tokens)
    }

    pub(super) fn parameters(&mut self, head: Token) -> Pass {
        let Kind::Parameters { keyword, is_async } = head.kind else { return Ok(()) };
        self.emit(Terminal::Function(keyword, is_async), head.span);
        let mut tokens = head.inner.into_iter();
        while tokens.len() > 0 {
            let mut parameter = take_until(&mut tokens, |it| it.kind == Kind::Comma).into_iter();
            if let Some(dots) = next_if(&mut parameter, Token::is_spread) {
                if tokens.len() > 0 || parameter.as_slice().iter().any(Token::is_equals) {
                    let message = "`...` gathers only in the last parameter, and with no default";
                    return Err(Mistake::new(dots.span, message, "write `(first, ...others)`"));
                }
                self.fixed("rest", dots.span);
            }
            self.names(parameter.by_ref().take(1).collect())?;
            self.annotation(&mut parameter)?;
            match parameter.next() {
                Some(equals) if equals.is_equals() => {
                    self.emit(Terminal::Assign(None), equals.span)
                }
                Some(other) => {
                    let help = "parameters are names with commas between them";
                    return Err(Mistake::new(other.span, "expected `,` after a parameter", help));
                }
                None => {}
            }
            self.list(parameter.collect(), Position::Value)?;
            if let Some(comma) = tokens.next() {
                self.fixed(",", comma.span);
            }
        }
        Ok(())
    }
}
