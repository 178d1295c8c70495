//! Source text, and places in it.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use crate::decode::{Refusal, clean_text};
use crate::{Diagnostic, MAX_SOURCE_BYTES, Place};

/// A range of bytes in a [`Source`]'s text.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    #[must_use]
    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }
}

/// A named text whose lines end in `\n`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Source {
    path: String,
    text: String,
    /// The code page that it was taken to be in, if it is not in a Unicode encoding.
    code_page: Option<String>,
    #[serde(skip)]
    line_starts: OnceLock<Vec<u32>>,
}

impl PartialEq for Source {
    fn eq(&self, other: &Self) -> bool {
        (&self.path, &self.text, &self.code_page) == (&other.path, &other.text, &other.code_page)
    }
}

impl Source {
    /// The one way in for a user's file. `path` is how diagnostics name it.
    ///
    /// Whatever the encoding and the line ends, the text has no byte-order mark, no no-break space
    /// and no blank at the end of a line. Binary and oversized files are refused.
    pub fn decode(path: impl Into<String>, bytes: &[u8]) -> Result<Self, Diagnostic> {
        let path = path.into();
        let text = if bytes.len() > MAX_SOURCE_BYTES {
            let limit = MAX_SOURCE_BYTES >> 20;
            let message = format!("the file is past the source size limit of {limit} MiB");
            Err(Refusal { message, help: "split it into smaller programs" })
        } else {
            clean_text(bytes)
        };
        match text {
            Ok((text, guess)) => {
                let code_page = guess.map(|page| page.name().to_owned());
                Ok(Self { path, text, code_page, line_starts: OnceLock::new() })
            }
            Err(Refusal { message, help }) => {
                Err(Diagnostic::error(message).at(Place::Path(path)).help(help))
            }
        }
    }

    /// Says that its encoding is a guess, if it is, at the first characters that may be misread.
    pub fn warning(&self) -> Option<Diagnostic> {
        // What the web calls EUC-KR and GBK, Windows users know by number.
        let page = match self.code_page.as_deref()? {
            "EUC-KR" => "windows-949 (EUC-KR)",
            "GBK" => "windows-936 (GBK)",
            name => name,
        };
        // No-break spaces leave nothing to point at, and mean the same in every code page.
        let start = self.text.find(|character: char| !character.is_ascii())?;
        let length = self.text[start..].find(|it: char| it.is_ascii());
        let span = Span::new(start, length.map_or(self.text.len(), |length| start + length));
        let message = format!("the file is not UTF-8, so it was read as {page}");
        let help = "that is a guess: check that the text looks right, and save the file as UTF-8";
        Some(Diagnostic::warning(message).at(self.place(span)).help(help))
    }

    pub fn path(&self) -> &str {
        &self.path
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn slice(&self, span: Span) -> &str {
        self.text.get(span.start as usize..span.end as usize).unwrap_or_default()
    }

    /// The line, from 1, that holds this byte.
    pub fn line_of(&self, offset: u32) -> usize {
        self.line_starts().partition_point(|&start| start <= offset)
    }

    pub fn place(&self, span: Span) -> Place {
        const CONTEXT: usize = 100;
        let start = self.text.floor_char_boundary(span.start as usize);
        let line = self.line_of(start as u32);
        let before = &self.text[self.line_starts()[line - 1] as usize..start];
        let rest = self.text[start..].split('\n').next().unwrap_or_default();
        let (marked, after) =
            rest.split_at(rest.floor_char_boundary(span.end.saturating_sub(span.start) as usize));
        let marked_shown = &marked[..marked.floor_char_boundary(CONTEXT)];
        let after = if marked_shown.len() < marked.len() { "…" } else { after };
        Place::Text {
            path: self.path.clone(),
            line,
            column: before.chars().count() + 1,
            before: before[before.ceil_char_boundary(before.len().saturating_sub(CONTEXT))..]
                .to_owned(),
            marked: marked_shown.to_owned(),
            after: after[..after.floor_char_boundary(CONTEXT)].to_owned(),
        }
    }

    pub fn error(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.place(span))
    }

    fn line_starts(&self) -> &[u32] {
        self.line_starts.get_or_init(|| {
            let after_newlines = self.text.match_indices('\n').map(|(at, _)| at as u32 + 1);
            std::iter::once(0).chain(after_newlines).collect()
        })
    }
}
