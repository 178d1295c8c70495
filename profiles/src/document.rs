//! A file's text as keys and values, whether it is JSON or a Tcl list.

use esofs_grammar::{Diagnostic, Place, Source, Span};
use serde_json::{Map, Value};

use crate::tcl::{self, Mistake};

/// Whether this is how JSON starts. Decent's Tcl starts with a key.
pub fn is_json(source: &Source) -> bool {
    source.text().trim_start().starts_with(['{', '['])
}

pub fn json(source: &Source) -> Result<Value, Diagnostic> {
    serde_json::from_str(source.text()).map_err(|error| {
        let lines = source.text().split_inclusive('\n').take(error.line().saturating_sub(1));
        let at = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
        let said = error.to_string();
        let why = said.rsplit_once(" at line ").map_or(&*said, |(why, _)| why);
        let help = if error.is_eof() {
            "it is cut short: fetch it again"
        } else {
            "export it again from its machine"
        };
        source.error(Span::new(at, at + 1), format!("this is not sound JSON: {why}")).help(help)
    })
}

/// The pairs up to the first mistake, with each value as a string. Of two for one key, the last stands.
pub fn tcl_pairs(text: &str) -> (Map<String, Value>, Option<Mistake>) {
    let (mut pairs, mut words) = (Map::new(), tcl::words(text));
    while let Some(key) = words.next() {
        let lonely = Mistake {
            offset: text.trim_end().len().saturating_sub(1),
            message: "the last key has no value",
        };
        match key.and_then(|key| Ok((key, words.next().ok_or(lonely)??))) {
            Ok((key, value)) => drop(pairs.insert(key, value.into())),
            Err(mistake) => return (pairs, Some(mistake)),
        }
    }
    (pairs, None)
}

pub fn tcl_error(source: &Source, Mistake { offset, message }: Mistake) -> Diagnostic {
    source
        .error(Span::new(offset, offset + 1), format!("this is not a sound Tcl list: {message}"))
        .help("export it again from its machine")
}

/// Whether a line starts with this word, as each key of Decent's files does.
pub fn has_tcl_key(source: &Source, key: &str) -> bool {
    source.text().match_indices(key).any(|(at, _)| {
        source.text()[..at].chars().next_back().is_none_or(char::is_whitespace)
            && source.text()[at + key.len()..].starts_with(char::is_whitespace)
    })
}

/// Decent's logs can hold NUL bytes, which would make them binary.
pub fn decode(path: &str, bytes: &[u8]) -> Result<Source, Diagnostic> {
    Source::decode(path, bytes).or_else(|refusal| {
        let shown =
            |&byte: &u8| if byte >= b' ' || byte.is_ascii_whitespace() { byte } else { b'?' };
        let text: Vec<u8> = bytes.iter().map(shown).collect();
        let is_log = bytes.windows(16).any(|it| it == b"espresso_elapsed");
        if is_log { Source::decode(path, &text) } else { Err(refusal) }
    })
}

pub fn about(path: &str, message: impl Into<String>) -> Diagnostic {
    Diagnostic::error(message).at(Place::Path(path.to_owned()))
}
