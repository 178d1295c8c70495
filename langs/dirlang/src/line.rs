//! Line folders: `N: STATEMENT` as a folder's name.

use std::borrow::Cow;

use esofs_grammar::Span;
use esofs_grammar::dirlang::{self, Line, Mistake, Statement};

use crate::{Folder, STATEMENT_KEYWORDS, name};

/// Whether the name has the form `N: SOMETHING`, whether or not that parses.
pub fn is_line(name: &[u8]) -> bool {
    match name[name::digits(name)..] {
        // A time of day, as in `10:30 call`, is not one.
        [b':', b'0'..=b'9', ..] => false,
        [b':', ref rest @ ..] => name::is_numbered(name) && !rest.trim_ascii().is_empty(),
        _ => false,
    }
}

/// Whether the name is `N: ` and one statement or header.
pub fn is_valid_line(name: &[u8]) -> bool {
    is_line(name) && parse(name).is_ok()
}

/// Whether its name is its statement. In one that holds a keyword, the name is a comment.
pub fn is_line_folder(folder: &Folder) -> bool {
    let is_keyword = |child: &Folder| STATEMENT_KEYWORDS.contains(&&*name::text(&child.name));
    is_line(&folder.name) && !folder.children.iter().any(|child| is_keyword(child))
}

/// What follows the colon, and the offset of that in the name's spelling. Spans count from there.
pub fn text(name: &[u8]) -> (Cow<'_, str>, usize) {
    let start = name.len().min(name::digits(name) + 1);
    (name::spelling(&name[start..]), start)
}

pub fn parse(name: &[u8]) -> Result<Line, Box<Mistake>> {
    let (whole, _) = text(name);
    let mut original = whole.trim_end();
    while let Some(shorter) = without_copy_mark(original) {
        original = shorter;
    }
    // In `if (copy)` and `return (copy)`, that is a variable.
    match one_line(original) {
        first @ (Err(_) | Ok(Line { statement: Statement::Return(None), .. })) => {
            one_line(&whole).or(first)
        }
        line => line,
    }
}

fn one_line(text: &str) -> Result<Line, Box<Mistake>> {
    let mut lines = dirlang::parse(text)?.into_iter();
    match (lines.next(), lines.next()) {
        (Some(line), None) => Ok(line),
        (_, Some(second)) => Err(Mistake::new(
            second.span,
            "a folder's name holds one statement",
            "give this one a numbered folder of its own",
        )),
        (None, _) => Err(Mistake::new(
            Span::new(0, text.len()),
            "there is no statement here",
            "name it like `1: print(\"hello\")`",
        )),
    }
}

/// File managers name a copy `… (copy 1)`, `… (Copy)`, `… (another copy)` or `… (3rd copy)`.
fn without_copy_mark(text: &str) -> Option<&str> {
    let (original, mark) = text.strip_suffix(')')?.rsplit_once(" (")?;
    let is_copy = |word: &str| word.eq_ignore_ascii_case("copy");
    let is_count = |word: &str| word.parse::<u32>().is_ok();
    let is_ordinal = |word: &str| {
        word == "another"
            || ["st", "nd", "rd", "th"]
                .iter()
                .any(|end| word.strip_suffix(end).is_some_and(is_count))
    };
    let is_mark = mark.split_once(' ').map_or(is_copy(mark), |(first, second)| {
        is_copy(first) && is_count(second) || is_ordinal(first) && is_copy(second)
    });
    is_mark.then_some(original)
}
