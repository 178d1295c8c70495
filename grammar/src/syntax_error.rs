//! LALRPOP's errors, put in the words of the person who wrote the program.

use lalrpop_util::ParseError;

use crate::{Diagnostic, Source, Span};

/// The place where a parser could not go on, and the terminals that would have let it.
#[derive(Debug)]
pub struct Stuck<Token> {
    /// `None` at the end of the file.
    pub found: Option<Token>,
    pub span: Span,
    expected: Vec<String>,
}

impl<Token> Stuck<Token> {
    /// An error that the lexer or an action raised is already worded, and comes back as `Err`.
    pub fn from_error<Worded>(error: ParseError<usize, Token, Worded>) -> Result<Self, Worded> {
        let (found, start, end, expected) = match error {
            ParseError::User { error } => return Err(error),
            ParseError::InvalidToken { location } => (None, location, location, Vec::new()),
            ParseError::UnrecognizedEof { location, expected } => {
                (None, location, location, expected)
            }
            ParseError::UnrecognizedToken { token: (start, token, end), expected } => {
                (Some(token), start, end, expected)
            }
            ParseError::ExtraToken { token: (start, token, end) } => {
                (Some(token), start, end, Vec::new())
            }
        };
        Ok(Self { found, span: Span::new(start, end), expected })
    }

    /// Whether this terminal, spelt as in the grammar but without quotes, could have come next.
    pub fn expects(&self, terminal: &str) -> bool {
        self.expected.iter().any(|expected| unquoted(expected).unwrap_or(expected) == terminal)
    }

    /// "expected A or B, found C". `phrase` words a terminal, and may give many the same words.
    /// Where it has none, a quoted terminal stands for itself and a named one is left out.
    pub fn diagnostic(
        &self,
        source: &Source,
        phrase: impl Fn(&str) -> Option<&'static str>,
    ) -> Diagnostic {
        const MOST_CHOICES: usize = 6;
        let mut choices: Vec<String> = Vec::new();
        for expected in &self.expected {
            let spelling = unquoted(expected);
            let choice = phrase(spelling.unwrap_or(expected))
                .map(str::to_owned)
                .or_else(|| spelling.map(quoted));
            choices.extend(choice.filter(|choice| !choices.contains(choice)));
        }
        let found = match source.slice(self.span) {
            _ if self.found.is_none() => "the end of the file".to_owned(),
            text if text.is_empty() || text.starts_with('\n') => "the end of the line".to_owned(),
            text => quoted(text),
        };
        let message = if (1..=MOST_CHOICES).contains(&choices.len()) {
            format!("expected {}, found {found}", listed(&choices, "or"))
        } else {
            format!("did not expect {found} here")
        };
        source.error(self.span, message)
    }
}

fn unquoted(terminal: &str) -> Option<&str> {
    terminal.strip_prefix('"')?.strip_suffix('"')
}

/// A piece of a program, in backticks and cut short to fit in a message.
pub fn quoted(text: &str) -> String {
    const LONGEST: usize = 40;
    let shown: String = text.chars().take_while(|c| !c.is_control()).take(LONGEST).collect();
    format!("`{shown}{}`", if shown.len() < text.len() { "…" } else { "" })
}

/// "a, b or c", with the given last word.
pub fn listed(items: &[String], conjunction: &str) -> String {
    match items {
        [] => String::new(),
        [only] => only.clone(),
        [first @ .., last] => format!("{} {conjunction} {last}", first.join(", ")),
    }
}
