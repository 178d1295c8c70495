//! The one type for everything that is said about a program: what, where, and what to do.

use std::fmt;

use serde::{Deserialize, Serialize};
use unicode_width::UnicodeWidthStr;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Severity {
    Error,
    Warning,
}

/// Where a diagnostic points. It holds all it needs to be shown, so it outlives its source.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Place {
    /// A whole file or folder.
    Path(String),
    /// A folder, with the names in it when they explain the mistake.
    Folder { path: String, holds: Vec<String> },
    /// A stretch of a folder's name.
    Name { path: String, before: String, marked: String, after: String },
    /// A stretch of one line. `line` and `column` count from 1, and columns are characters.
    Text { path: String, line: usize, column: usize, before: String, marked: String, after: String },
}

impl Place {
    pub fn path(&self) -> &str {
        match self {
            Self::Path(path)
            | Self::Folder { path, .. }
            | Self::Name { path, .. }
            | Self::Text { path, .. } => path,
        }
    }

    pub fn line_and_column(&self) -> Option<(usize, usize)> {
        match self {
            Self::Text { line, column, .. } => Some((*line, *column)),
            _ => None,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub place: Option<Box<Place>>,
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn error(message: impl Into<String>) -> Self {
        Self { severity: Severity::Error, message: message.into(), place: None, help: None }
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(message) }
    }

    #[must_use]
    pub fn at(self, place: Place) -> Self {
        Self { place: Some(Box::new(place)), ..self }
    }

    #[must_use]
    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// The text a person reads, ending in a newline. `colour` adds terminal escapes.
    pub fn render(&self, colour: bool) -> String {
        let paint = |code: &str, text: &str| {
            if colour { format!("\x1b[{code}m{text}\x1b[0m") } else { text.to_owned() }
        };
        let (label, tint) = match self.severity {
            Severity::Error => ("error", "1;31"),
            Severity::Warning => ("warning", "1;33"),
        };
        let mut lines = vec![format!("{}: {}", paint(tint, label), paint("1", &self.message))];
        let excerpt = |parts: [&String; 3]| {
            let [before, marked, after] = parts.map(|part| printable(part));
            let carets = paint(tint, &"^".repeat(marked.width().max(1)));
            format!("    {before}{marked}{after}\n    {}{carets}", " ".repeat(before.width()))
        };
        match self.place.as_deref() {
            None => {}
            Some(Place::Path(path)) => lines.push(format!("  at {path}")),
            Some(Place::Folder { path, holds }) if holds.is_empty() => {
                lines.push(format!("  at {path}, which is empty"));
            }
            Some(Place::Folder { path, holds }) => {
                lines.push(format!("  at {path}, which holds: {}", abridge(holds)));
            }
            Some(Place::Name { path, before, marked, after }) => {
                lines.extend([format!("  at {path}"), excerpt([before, marked, after])]);
            }
            Some(Place::Text { path, line, column, before, marked, after }) => {
                lines.push(format!("  at {path}:{line}:{column}"));
                lines.push(excerpt([before, marked, after]));
            }
        }
        if let Some(help) = &self.help {
            lines.push(format!("  {}: {help}", paint("1;36", "help")));
        }
        lines.join("\n") + "\n"
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.render(false).trim_end())
    }
}

impl std::error::Error for Diagnostic {}

/// The candidate that `word` is most likely a misspelling of.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // The distance takes quadratic time, and nobody types a name this long.
    if word.len() > 256 {
        return None;
    }
    let word = word.to_lowercase();
    let allowed = (word.chars().count() / 3).clamp(1, 3);
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(word.len()) <= 4 * allowed)
        .map(|candidate| (strsim::osa_distance(&word, &candidate.to_lowercase()), candidate))
        .filter(|(distance, _)| *distance <= allowed && *distance < word.chars().count())
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

fn abridge(names: &[String]) -> String {
    const SHOWN: usize = 12;
    match names.len().checked_sub(SHOWN) {
        Some(rest @ 1..) => format!("{} and {rest} more", names[..SHOWN].join(", ")),
        _ => names.join(", "),
    }
}

/// Tabs and escapes would move the caret, or the terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}
