//! Text to tokens. Each token remembers the spaces before it, since they group expressions.

mod annotations;
mod cursor;
mod markup;
mod strings;

use self::cursor::{Lexed, Lexer, is_mark, is_word_character, leading};
use super::ast::Mark;
use super::operator::{Operator, Prefix};
use super::token::{Bracket, Kind, Token};
use crate::{Diagnostic, Source, Span, stray};

/// After these, `!done` is meant as "not done".
const TAKE_A_VALUE: [&str; 6] = ["return", "if", "when", "print", "throw", "await"];

/// Longest first.
const SYMBOLS: &[(&str, Kind)] = &[
    ("====", Kind::Binary(Operator::Equal(4))),
    (";===", Kind::Binary(Operator::Unequal(4))),
    ("===", Kind::Binary(Operator::Equal(3))),
    (";==", Kind::Binary(Operator::Unequal(3))),
    ("==", Kind::Binary(Operator::Equal(2))),
    (";=", Kind::Binary(Operator::Unequal(2))),
    ("=>", Kind::Arrow),
    ("<=", Kind::Binary(Operator::LessOrEqual)),
    (">=", Kind::Binary(Operator::GreaterOrEqual)),
    ("&&", Kind::Binary(Operator::And)),
    ("||", Kind::Binary(Operator::Or)),
    ("**", Kind::Binary(Operator::Power)),
    ("++", Kind::Step(Operator::Add)),
    ("--", Kind::Step(Operator::Subtract)),
    ("+=", Kind::Update(Operator::Add)),
    ("-=", Kind::Update(Operator::Subtract)),
    ("*=", Kind::Update(Operator::Multiply)),
    ("/=", Kind::Update(Operator::Divide)),
    ("%=", Kind::Update(Operator::Remainder)),
    ("^=", Kind::Update(Operator::Power)),
    ("(", Kind::Open(Bracket::Round)),
    (")", Kind::Close(Bracket::Round)),
    ("[", Kind::Open(Bracket::Square)),
    ("]", Kind::Close(Bracket::Square)),
    ("{", Kind::Open(Bracket::Curly)),
    ("}", Kind::Close(Bracket::Curly)),
    ("=", Kind::Binary(Operator::Equal(1))),
    ("<", Kind::Binary(Operator::Less)),
    (">", Kind::Binary(Operator::Greater)),
    ("&", Kind::Binary(Operator::And)),
    ("|", Kind::Binary(Operator::Or)),
    ("+", Kind::Binary(Operator::Add)),
    ("-", Kind::Binary(Operator::Subtract)),
    ("*", Kind::Binary(Operator::Multiply)),
    ("/", Kind::Binary(Operator::Divide)),
    ("%", Kind::Binary(Operator::Remainder)),
    ("^", Kind::Binary(Operator::Power)),
    (";", Kind::Prefix(Prefix::Not)),
    (",", Kind::Comma),
    ("...", Kind::Prefix(Prefix::Spread)),
    (".", Kind::Dot),
    (":", Kind::Colon),
];

pub fn tokens(source: &Source) -> Result<Vec<Token>, Diagnostic> {
    let text = source.text();
    let mut lexer = Lexer {
        source,
        at: 0,
        end: text.len(),
        depth: 0,
        count: 0,
        lookahead_left: 64 * text.len() + (1 << 20),
        last_closing_tag: text.rfind("</"),
        is_slash_a_name: ["const / ", "var / "].iter().any(|words| text.contains(words)),
    };
    lexer.sequence(false)
}

impl<'s> Lexer<'s> {
    /// Tokens up to the end, or if `in_braces` up to and over a `}` that closes nothing.
    fn sequence(&mut self, in_braces: bool) -> Lexed<Vec<Token>> {
        let mut tokens: Vec<Token> = Vec::new();
        let mut braces = 0_usize;
        loop {
            let (gap, starts_line) = self.blanks()?;
            if self.rest().is_empty() || in_braces && braces == 0 && self.eat("}") {
                return Ok(tokens);
            }
            let token = self.token(tokens.last(), gap > 0, starts_line)?;
            match token.kind {
                Kind::Open(Bracket::Curly) => braces += 1,
                Kind::Close(Bracket::Curly) => braces = braces.saturating_sub(1),
                _ => {}
            }
            self.count_tokens(1)?;
            tokens.push(Token { gap, starts_line, ..token });
        }
    }

    /// Skips spaces and comments. Gives the spaces before the next token, and whether it is the
    /// first on its line.
    fn blanks(&mut self) -> Lexed<(u32, bool)> {
        let (mut gap, mut starts_line) = (0, self.at == 0);
        loop {
            gap += self.take_while(|c| c != '\n' && c.is_whitespace()).chars().count() as u32;
            let start = self.at;
            if self.eat("\n") {
                (gap, starts_line) = (0, true);
            } else if self.eat("//") {
                self.take_while(|c| c != '\n');
            } else if self.eat("/*") {
                let Some(length) = self.rest().find("*/") else {
                    let span = self.since(start);
                    return Err(self.error(span, "this comment never ends", "close it with `*/`"));
                };
                self.at += length + 2;
                self.take_while(|c| c == ' ');
            } else {
                return Ok((gap, starts_line));
            }
        }
    }

    fn token(&mut self, before: Option<&Token>, spaced: bool, starts_line: bool) -> Lexed<Token> {
        let (start, rest) = (self.at, self.rest());
        let after_value = before.is_some_and(ends_value);
        let touches_value = after_value && !spaced && !starts_line;
        let after_element = before.is_some_and(|token| matches!(token.kind, Kind::Element { .. }));
        let kind = if starts_line && self.depth == 0 && rest.starts_with("=====") {
            let name = self.take_while(|c| c != '\n').split("//").next().unwrap_or_default();
            let name = name.trim_matches(['=', ' ', '\t', '"', '\'']);
            Kind::Separator((!name.is_empty()).then(|| name.to_owned()))
        } else if rest.starts_with(strings::is_quote) {
            return self.string();
        } else if rest.starts_with(is_mark) {
            self.mark(before, spaced)?
        } else if after_value && let Some(lifetime) = self.lifetime()? {
            Kind::Lifetime(lifetime)
        } else if (!touches_value || after_element) && markup::starts_tag(rest) {
            return self.nested(Self::element);
        } else if before.is_some_and(|token| token.kind == Kind::Colon)
            && let Some(pattern) = self.pattern_type()?
        {
            pattern
        } else if before.is_none_or(wants_operand)
            && let Some(pattern) = self.pattern_literal()?
        {
            pattern
        } else if !(touches_value && rest.starts_with('.'))
            && let Some(number) = self.number()
        {
            Kind::Number(number)
        } else if rest.starts_with(is_word_character) {
            Kind::Word(self.word().to_owned())
        } else {
            self.symbol(touches_value)?
        };
        Ok(Token::new(kind, self.since(start)))
    }

    fn symbol(&mut self, touches_value: bool) -> Lexed<Kind> {
        let rest = self.rest();
        let mut matching = SYMBOLS.iter().filter(|(symbol, _)| rest.starts_with(symbol));
        // `a--b` subtracts a negative.
        let between_values = |symbol: &str| {
            touches_value && rest[symbol.len()..].starts_with(|c| c == '(' || is_word_character(c))
        };
        let found = matching
            .find(|(symbol, kind)| !(matches!(kind, Kind::Step(_)) && between_values(symbol)));
        let (symbol, kind) = found.ok_or_else(|| stray(self.source, self.at))?;
        self.at += symbol.len();
        Ok(kind.clone())
    }

    fn mark(&mut self, before: Option<&Token>, spaced: bool) -> Lexed<Kind> {
        let start = self.at;
        let marks = self.take_while(is_mark);
        let wants_value = before.is_some_and(|token| match &token.kind {
            Kind::Word(word) => spaced && TAKE_A_VALUE.contains(&word.as_str()),
            Kind::Open(bracket) => *bracket != Bracket::Curly,
            Kind::Comma | Kind::Colon | Kind::Arrow | Kind::Binary(_) | Kind::Update(_) => true,
            _ => false,
        });
        let rest = self.rest();
        if marks == "!" && rest.starts_with('=') {
            let help = "\"not\" is `;`, so write `;=` or `;==`";
            return Err(self.error(Span::new(start, self.at + 1), "there is no `!=`", help));
        }
        let touches_value = rest.starts_with(|c| "([".contains(c) || is_word_character(c));
        if matches!(marks, "!" | "!!") && wants_value && touches_value {
            let help = "\"not\" is `;`, as in `;done`";
            return Err(self.error(self.since(start), "`!` only ends a statement", help));
        }
        let is_between = self.source.text()[..start].ends_with(' ')
            && rest
                .strip_prefix(' ')
                .is_some_and(|it| !it.trim_start_matches(' ').starts_with(['/', '}']));
        if marks == "??" && is_between
            || marks == "?" && rest.starts_with('.') && !rest.starts_with("..")
        {
            let help =
                "`?` ends a statement; test the value with `if`, or give a default with `||`";
            let message = format!("there is no `?{}`", if marks == "?" { '.' } else { '?' });
            return Err(self.error(self.since(start), &message, help));
        }
        let count = |mark: char| marks.matches(mark).count() as i32;
        let unsure = count('?') as usize == marks.len();
        let priority = if unsure { 1 } else { count('!') - count('¡') };
        Ok(Kind::End(Mark { priority, debug: count('?') > 0 }))
    }

    /// Digits that run on into a word, as in `2nd` or `1️⃣`, are that word.
    fn number(&mut self) -> Option<f64> {
        let rest = self.rest();
        let (length, value) = radix_number(rest).or_else(|| decimal_number(rest))?;
        (!rest[length..].starts_with(is_word_character)).then(|| {
            self.at += length;
            value
        })
    }

    /// An apostrophe between letters is part of the word, for `it's` in a string with no quotes.
    fn word(&mut self) -> &'s str {
        let (start, rest) = (self.at, self.rest());
        while self.take_while(is_word_character).ends_with(char::is_alphabetic)
            && let Some(after) = self.rest().strip_prefix('\'')
            && let ending = leading(after, char::is_alphabetic)
            && !ending.is_empty()
            && !after[ending.len()..].starts_with('\'')
        {
            self.at += 1;
        }
        &rest[..self.at - start]
    }
}

fn radix_number(text: &str) -> Option<(usize, f64)> {
    let radix = match text.get(..2)? {
        "0x" => 16,
        "0o" => 8,
        "0b" => 2,
        _ => return None,
    };
    let digits = leading(&text[2..], |c| c.is_digit(radix));
    let values = digits.chars().filter_map(|digit| digit.to_digit(radix));
    let value = values.fold(0.0, |sum, digit| sum * f64::from(radix) + f64::from(digit));
    (!digits.is_empty()).then_some((2 + digits.len(), value))
}

fn decimal_number(text: &str) -> Option<(usize, f64)> {
    let digits = |from: usize| match &text[from..] {
        rest if rest.starts_with('_') => 0,
        rest => leading(rest, |c| c.is_ascii_digit() || c == '_').len(),
    };
    let mut length = digits(0);
    for (index, lead) in [".", "e", "e-", "e+", "E", "E-", "E+"].into_iter().enumerate() {
        if (index == 0 || length > 0)
            && text[length..].starts_with(lead)
            && let more @ 1.. = digits(length + lead.len())
        {
            length += lead.len() + more;
        }
    }
    Some((length, text[..length].replace('_', "").parse().ok()?))
}

fn ends_value(token: &Token) -> bool {
    token.is_atom() || matches!(token.kind, Kind::Close(Bracket::Round | Bracket::Square))
}

/// Whether a `/` after this token cannot be a division.
fn wants_operand(token: &Token) -> bool {
    let goes_on = ends_value(token) || matches!(token.kind, Kind::Step(_) | Kind::Close(_));
    !goes_on || token.word().is_some_and(|word| matches!(word, "return" | "print"))
}
