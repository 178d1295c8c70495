//! A value straight after a value is its argument, and so is all the rest of the bracket.

use super::emitter::{Emitter, Pass, span_of};
use super::expressions::Position;
use crate::MAX_NESTING;
use crate::dreamberd::Mistake;
use crate::dreamberd::token::{Kind, Token};

impl Emitter<'_> {
    pub(super) fn gather_arguments(&self, tokens: Vec<Token>, at: Position) -> Pass<Vec<Token>> {
        let mut starts = Vec::new();
        let mut after_value = false;
        // Whether all so far is one name with its members, in a statement that drops its value.
        let mut is_command = at == Position::Statement;
        for (index, token) in tokens.iter().enumerate() {
            if after_value && self.starts_arguments(&tokens, index, is_command) {
                starts.push(index);
                after_value = false;
            }
            is_command &= starts.is_empty() && matches!(token.kind, Kind::Word(_) | Kind::Dot);
            after_value = token.is_atom() || after_value && matches!(token.kind, Kind::Step(_));
        }
        if at != Position::Value {
            starts.splice(
                ..0,
                call_before_comma(&tokens[..*starts.first().unwrap_or(&tokens.len())]),
            );
        }
        if let Some(&index) = starts.get(MAX_NESTING) {
            return Err(Mistake::too_deep(tokens[index].span));
        }
        let mut tokens = tokens;
        for start in starts.into_iter().rev() {
            let arguments = tokens.split_off(start);
            let span = span_of(&arguments).unwrap_or_default();
            tokens.push(Token::holding(Kind::Arguments, span, arguments));
        }
        Ok(tokens)
    }

    /// Whether `tokens[index]`, which follows a value, is an argument to it.
    fn starts_arguments(&self, tokens: &[Token], index: usize, is_command: bool) -> bool {
        let (callee, token, next) = (&tokens[index - 1], &tokens[index], tokens.get(index + 1));
        let is_single = || !token.inner.is_empty() && !has_comma(&token.inner);
        let is_member = index >= 2 && tokens[index - 2].kind == Kind::Dot;
        let calls_function =
            || !is_member && callee.word().is_some_and(|word| self.vocabulary.is_function(word));
        match token.kind {
            // `print (1 + 2) * 3` has no use for the product unless it is what is printed.
            _ if token.is_round() => {
                let goes_on = |next: &Token| match next.kind {
                    Kind::Dot | Kind::Group(_) => callee.word() == Some("print"),
                    _ => !next.is_equals(),
                };
                is_command && token.is_spaced() && is_single() && next.is_some_and(goes_on)
            }
            _ if token.is_square() => {
                let more_follow = is_command && next.is_some_and(|next| next.kind == Kind::Comma);
                token.is_spaced() && (!is_single() || more_follow || calls_function())
            }
            Kind::Step(_) => {
                token.is_spaced() && next.is_some_and(|it| !it.is_spaced() && it.is_atom())
            }
            Kind::Prefix(_) | Kind::Parameters { .. } => true,
            _ => token.is_atom(),
        }
    }
}

/// In `add (1+2)*3, 4` nothing else could take the comma, so the parentheses start an argument.
fn call_before_comma(tokens: &[Token]) -> Option<usize> {
    let comma = tokens.iter().position(|token| token.kind == Kind::Comma)?;
    let is_start = |at: &usize| {
        tokens[at - 1].word().is_some() && tokens[*at].is_round() && tokens[*at].is_spaced()
    };
    (1..comma).find(is_start)
}

fn has_comma(tokens: &[Token]) -> bool {
    tokens.iter().any(|token| token.kind == Kind::Comma)
}
