//! Writes expressions: splits them at commas, assignments and arrows, then groups each piece.

use super::emitter::{Emitter, Pass, span_of, take_until};
use super::spacing::{self, Spacing};
use super::vocabulary::{method_length, name_of};
use crate::Span;
use crate::dreamberd::token::{Bracket, Kind, Terminal, Token};
use crate::dreamberd::{Mistake, Prefix};

/// Where an expression stands, which decides whether its `=` assigns.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Position {
    Statement,
    /// After a `=>`.
    Body,
    /// All of the value of a declaration or a `return`, where no comma can part two values.
    Whole,
    Value,
}

impl Emitter<'_> {
    /// Expressions with commas between them.
    pub(super) fn list(&mut self, tokens: Vec<Token>, position: Position) -> Pass {
        let tokens = self.gather_arguments(self.classify(tokens), position)?;
        self.settled_list(tokens, position)
    }

    fn settled_list(&mut self, tokens: Vec<Token>, position: Position) -> Pass {
        let mut tokens = tokens.into_iter();
        let mut may_assign = matches!(position, Position::Statement | Position::Body);
        while tokens.len() > 0 {
            let piece = take_until(&mut tokens, |token| {
                matches!(token.kind, Kind::Comma | Kind::Arrow | Kind::Update(_))
            });
            let assigns_at = piece.iter().position(Token::is_equals);
            match assigns_at.filter(|&at| may_assign && self.is_place(&piece[..at])) {
                Some(at) => {
                    let mut piece = piece.into_iter();
                    self.operands(piece.by_ref().take(at).collect())?;
                    let equals = piece.next().map_or_else(Span::default, |token| token.span);
                    self.emit(Terminal::Assign(None), equals);
                    self.operands(piece.collect())?;
                }
                None => self.operands(piece)?,
            }
            if let Some(divider) = tokens.next() {
                may_assign = divider.kind == Kind::Arrow;
                self.token(divider, false)?;
            }
        }
        Ok(())
    }

    /// Whether these tokens are a variable, a member, an index or `Date.now()`.
    fn is_place(&self, tokens: &[Token]) -> bool {
        let is_step = |token: &Token| token.is_atom() || token.kind == Kind::Dot;
        match tokens {
            [only] if only.is_round() => self.is_place(&only.inner),
            [only] => {
                only.word().is_some()
                    || name_of(self.source, only).is_some_and(|it| self.vocabulary.is_declared(&it))
            }
            [date, _, now, call] if call.is_round() => {
                date.word() == Some("Date") && now.word() == Some("now")
            }
            [Token { kind: Kind::Prefix(Prefix::Current), .. }, _] => true,
            [.., last] => (last.is_square() || last.word().is_some()) && tokens.iter().all(is_step),
            [] => false,
        }
    }

    /// Operands with binary operators between them, in the groups that their spacing implies.
    fn operands(&mut self, tokens: Vec<Token>) -> Pass {
        let (mut operators, mut spacings) = (Vec::new(), Vec::new());
        for (index, pair) in tokens.windows(2).enumerate() {
            if index > 0 && matches!(pair[0].kind, Kind::Binary(_)) {
                operators.push(index);
                spacings.push(spacing_between(&pair[0], &pair[1]));
            }
        }
        let groups = if spacings.len() > 1 { spacing::groups(&spacings) } else { Vec::new() };
        let mut brackets = vec![(0, 0); if groups.is_empty() { 0 } else { tokens.len() }];
        for (first, last) in groups {
            let first = first.checked_sub(1).map_or(0, |before| operators[before] + 1);
            let last = operators.get(last).map_or(tokens.len(), |after| *after) - 1;
            brackets[first].0 += 1;
            brackets[last].1 += 1;
            self.section.implied_groups.push(tokens[first].span.to(tokens[last].span));
        }
        let mut after_value = false;
        for (index, token) in tokens.into_iter().enumerate() {
            let (opens, closes) = brackets.get(index).copied().unwrap_or_default();
            let start = Span { end: token.span.start, ..token.span };
            (0..opens).for_each(|_| self.fixed("(", start));
            let was_after_value = std::mem::replace(&mut after_value, token.is_atom());
            self.token(token, was_after_value)?;
            (0..closes).for_each(|_| self.fixed(")", self.here()));
        }
        Ok(())
    }

    fn token(&mut self, token: Token, after_value: bool) -> Pass {
        let (span, is_spaced_index) = (token.span, after_value && token.is_spaced());
        let terminal = match token.kind {
            Kind::Word(name) => Terminal::Name(name),
            Kind::Number(value) => Terminal::Number(value),
            Kind::Text(text) => Terminal::Text(text),
            Kind::Pattern(source, flags) => Terminal::Pattern(source, flags),
            Kind::Binary(operator) => Terminal::Binary(operator),
            Kind::Update(operator) => Terminal::Assign(Some(operator)),
            Kind::Step(operator) => Terminal::Step(operator),
            Kind::Prefix(prefix) => Terminal::Prefix(prefix),
            Kind::Arrow => Terminal::Fixed("=>"),
            Kind::Comma => Terminal::Fixed(","),
            Kind::Dot => Terminal::Fixed("."),
            Kind::Colon => Terminal::Fixed(":"),
            Kind::Lifetime(lifetime) => Terminal::Lifetime(lifetime),
            Kind::Block => return self.block(token, false),
            Kind::Parameters { .. } => return self.parameters(token),
            Kind::Element { .. } => return self.element(token),
            Kind::Template => {
                return self.bracketed(["template", ")"], span, |this| this.parts(token.inner));
            }
            Kind::Arguments => {
                let inside = |this: &mut Self| this.settled_list(token.inner, Position::Value);
                return self.bracketed(["arguments", ")"], span, inside);
            }
            Kind::Group(Bracket::Curly) => {
                return self.bracketed(["object", "}"], span, |this| this.fields(token.inner));
            }
            Kind::Group(Bracket::Square) => {
                let brackets = [if is_spaced_index { " [" } else { "[" }, "]"];
                return self.values(brackets, token);
            }
            Kind::Group(Bracket::Round) | Kind::Hole => return self.values(["(", ")"], token),
            _ => {
                let message =
                    format!("did not expect {} here", crate::quoted(self.source.slice(span)));
                return Err(Mistake::new(span, message, "only an expression can stand here"));
            }
        };
        self.emit(terminal, span);
        Ok(())
    }

    fn values(&mut self, brackets: [&'static str; 2], group: Token) -> Pass {
        let mut inner = group.inner;
        // More parentheses change nothing: `add((1, 2))` still passes two arguments.
        while brackets[0] == "(" && inner.len() == 1 && inner[0].is_round() {
            inner = inner.swap_remove(0).inner;
        }
        self.bracketed(brackets, group.span, |this| this.list(inner, Position::Value))
    }

    fn parts(&mut self, parts: Vec<Token>) -> Pass {
        for part in parts {
            self.token(part, false)?;
            self.fixed(",", self.here());
        }
        self.section.terminals.pop();
        Ok(())
    }

    /// A field runs up to the next `, key:`, so its value may be a call with no parentheses.
    fn fields(&mut self, tokens: Vec<Token>) -> Pass {
        let mut tokens = tokens.into_iter();
        while tokens.len() > 0 {
            if let Some(length) = method_length(tokens.as_slice()) {
                self.method(tokens.by_ref().take(length).collect())?;
                tokens.next().map_or(Ok(()), |comma| self.token(comma, false))?;
                continue;
            }
            let Some(key) = tokens.next() else { break };
            let colon = super::emitter::next_if(&mut tokens, |token| token.kind == Kind::Colon);
            self.key(&key, colon.is_some())?;
            self.fixed(":", colon.as_ref().map_or(key.span, |colon| colon.span));
            let has_more = colon.is_some() || key.is_spread();
            let length = if has_more { self.field_length(tokens.as_slice()) } else { 0 };
            let value = colon
                .is_none()
                .then_some(key)
                .into_iter()
                .chain(tokens.by_ref().take(length))
                .collect();
            self.list(value, Position::Value)?;
            if let Some(comma) = tokens.next() {
                self.token(comma, false)?;
            }
        }
        Ok(())
    }

    /// `twice(n) { }` is `twice: function(n) { }`.
    fn method(&mut self, mut tokens: Vec<Token>) -> Pass {
        let (Some(body), Some(parameters), Some(name)) = (tokens.pop(), tokens.pop(), tokens.pop())
        else {
            return Ok(());
        };
        self.key(&name, true)?;
        self.fixed(":", name.span);
        let head =
            Kind::Parameters { keyword: Some("function".to_owned()), is_async: !tokens.is_empty() };
        self.parameters(Token::holding(head, name.span, parameters.inner))?;
        self.fixed("=>", self.here());
        self.block(body, false)
    }

    fn key(&mut self, key: &Token, has_colon: bool) -> Pass {
        let name = match &key.kind {
            Kind::Word(name) | Kind::Text(name) => name.clone(),
            Kind::Number(number) => number.to_string(),
            Kind::Prefix(spread @ Prefix::Spread) => spread.symbol().to_owned(),
            _ if key.is_square() && has_colon => return self.token(key.clone(), false),
            _ => {
                let help = "an object reads `{ name: value, other: value }`";
                return Err(Mistake::new(key.span, "expected a field's name", help));
            }
        };
        self.emit(Terminal::Name(name), key.span);
        Ok(())
    }

    fn field_length(&self, tokens: &[Token]) -> usize {
        let mut is_call = false;
        for (index, pair) in tokens.windows(2).enumerate() {
            let key_follows = tokens.get(index + 2).is_some_and(|it| it.kind == Kind::Colon)
                || pair[1].is_spread()
                || method_length(&tokens[index + 1..]).is_some();
            if pair[0].kind == Kind::Comma && (!is_call || key_follows) {
                return index;
            }
            is_call |= pair[0].word().is_some() && pair[1].is_atom() && pair[1].is_spaced();
        }
        tokens.len() - usize::from(tokens.last().is_some_and(|last| last.kind == Kind::Comma))
    }

    fn element(&mut self, element: Token) -> Pass {
        let Token { kind: Kind::Element { tag, closes_itself }, span, inner, .. } = element else {
            return Ok(());
        };
        self.emit(Terminal::Tag(tag), span);
        for part in inner {
            let value = match part.kind {
                Kind::Text(text) => {
                    self.emit(Terminal::Text(text), part.span);
                    continue;
                }
                Kind::Attribute(name) => {
                    self.emit(Terminal::Attribute(name), part.span);
                    part.inner
                }
                _ => vec![part],
            };
            let span = span_of(&value).unwrap_or(span);
            self.bracketed(["(", ")"], span, |this| this.operands(value))?;
        }
        self.fixed(if closes_itself { "/>" } else { "</>" }, Span { start: span.end, ..span });
        Ok(())
    }
}

/// A line break counts as much as the spaces on the operator's other side, so indents are free.
fn spacing_between(operator: &Token, next: &Token) -> Spacing {
    let (left, right) = match (operator.starts_line, next.starts_line) {
        (false, false) => (operator.gap, next.gap),
        (true, false) => (next.gap, next.gap),
        (false, true) => (operator.gap, operator.gap),
        (true, true) => (1, 1),
    };
    Spacing { left, right }
}
