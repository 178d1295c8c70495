//! The shapes that a folder can have, and what to tell someone whose folder has another.

use std::borrow::Cow;

use esofs_grammar::{Diagnostic, closest};

use crate::report::{At, Report};
use crate::{Folder, Kind, STATEMENT_KEYWORDS, name};

const EXPRESSION_KEYWORDS: [&str; 8] = ["num", "str", "bool", "arr", "obj", "fn", "call", "var"];

/// What belongs in a folder.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Statement,
    Statements,
    Expression,
    Expressions,
    Name,
    Names,
    Number,
    Text,
}

impl Content {
    fn noun(self) -> &'static str {
        match self {
            Self::Statement | Self::Statements => "a statement",
            Self::Expression | Self::Expressions => "an expression",
            Self::Name | Self::Names => "a name",
            Self::Number => "a number",
            Self::Text => "a text",
        }
    }

    fn keywords(self) -> &'static [&'static str] {
        match self {
            Self::Statement | Self::Statements => &STATEMENT_KEYWORDS,
            Self::Expression | Self::Expressions => &EXPRESSION_KEYWORDS,
            _ => &[],
        }
    }

    /// Whether its folder's name is a value, and so may start with a dot.
    fn is_raw(self) -> bool {
        matches!(self, Self::Name | Self::Number | Self::Text)
    }

    /// What to do in a folder that should hold this.
    pub fn advice(self) -> String {
        let keywords = self.keywords().join(" ");
        match self {
            Self::Statement | Self::Expression => format!("make one of these in it: {keywords}"),
            Self::Statements | Self::Expressions => {
                format!("make `1`, `2`, ... in it, each holding one of these: {keywords}")
            }
            Self::Name => "make a folder in it named after the variable".to_owned(),
            Self::Names => "make `1`, `2`, ... in it, each holding a name".to_owned(),
            Self::Number => "make a folder in it named like `42`, `-0.5` or `1e+6`".to_owned(),
            Self::Text => "make a folder in it whose name is the text".to_owned(),
        }
    }
}

/// A folder that a keyword's folder holds, such as the `condition` of an `if`.
#[derive(Debug, Clone, Copy)]
pub struct Part {
    name: &'static str,
    content: Content,
    is_required: bool,
}

pub const fn required(name: &'static str, content: Content) -> Part {
    Part { name, content, is_required: true }
}

pub const fn optional(name: &'static str, content: Content) -> Part {
    Part { name, content, is_required: false }
}

/// Editors lock files with hidden links, so those are never values.
pub fn can_be_value(folder: &Folder) -> bool {
    !folder.is_hidden() || folder.kind == Kind::Folder
}

impl<'a> Report<'a> {
    /// The one folder that `at` should hold.
    pub fn only_child(&mut self, at: At<'a>, content: Content) -> Option<At<'a>> {
        let mut children = (at.folder.children.iter())
            .filter(|child| !child.is_hidden() || content.is_raw() && can_be_value(child));
        match (children.next(), children.count()) {
            (Some(child), 0) if content.is_raw() => return self.enter(at, child),
            (Some(child), 0) => return self.enter(at, child).and_then(|child| self.nest(child)),
            (None, _) => self.error_inside(at, || {
                Diagnostic::error(format!("`{}` needs {}", at.shown(), content.noun()))
                    .help(content.advice())
            }),
            (Some(_), others) => self.error_inside(at, || too_many(at, content, others + 1)),
        }
        None
    }

    /// The text of the one folder that `at` should hold, with nothing in it.
    pub fn raw(&mut self, at: At<'a>, content: Content) -> Option<(At<'a>, Cow<'a, str>)> {
        let value = self.only_child(at, content)?;
        self.expect_empty(value, || match content {
            Content::Text => "write a `/` in a text as `%2F`".to_owned(),
            _ => format!("move what it holds: `{}` is {}", value.shown(), content.noun()),
        });
        Some((value, name::text(&value.folder.name)))
    }

    pub fn expect_empty(&mut self, at: At<'a>, help: impl FnOnce() -> String) {
        if at.folder.children.iter().any(|child| !child.is_hidden()) {
            self.error_inside(at, || {
                Diagnostic::error(format!("`{}` should be empty", at.shown())).help(help())
            });
        }
    }

    /// Enters one folder of a list, which should be numbered.
    pub fn list_item(
        &mut self,
        list: At<'a>,
        item: &'a Folder,
        content: Content,
    ) -> Option<At<'a>> {
        if item.is_hidden() {
            return None;
        }
        let at = self.enter(list, item)?;
        if name::is_numbered(&item.name) {
            return Some(at);
        }
        self.error(at.site, || {
            let (item, number) = (at.shown(), free_number(list.folder));
            let help = if content == Content::Name || content.keywords().contains(&item.as_str()) {
                format!("make `{number}` beside it, and move `{item}` into that")
            } else {
                format!("rename it to `{number}` or `{number} {item}`, then {}", content.advice())
            };
            Diagnostic::error(format!("`{item}` is in a list, so it needs a number")).help(help)
        });
        None
    }

    /// The parts that `at` holds, in the order asked for.
    pub fn parts<const N: usize>(&mut self, at: At<'a>, parts: [Part; N]) -> [Option<At<'a>>; N] {
        let mut found: [Option<&'a Folder>; N] = [None; N];
        let mut strays: Vec<&'a Folder> = Vec::new();
        for child in at.folder.children.iter().filter(|child| !child.is_hidden()) {
            let position = |text: &[u8]| parts.iter().position(|part| part.name.as_bytes() == text);
            match position(&child.name).or_else(|| position(name::text(&child.name).as_bytes())) {
                Some(index) if found[index].is_none() => found[index] = Some(child),
                _ => strays.push(child),
            }
        }
        let absent =
            || parts.iter().zip(found).filter_map(|(part, at)| at.is_none().then_some(part));
        if !strays.is_empty() || absent().any(|part| part.is_required) {
            self.explain_parts(at, &parts, absent().copied().collect(), strays);
        }
        found.map(|child| self.enter(at, child?))
    }

    fn explain_parts(
        &mut self,
        at: At<'a>,
        parts: &[Part],
        absent: Vec<Part>,
        mut strays: Vec<&'a Folder>,
    ) {
        strays.sort_by(|left, right| name::order(&left.name, &right.name));
        let keyword = at.shown();
        let meant =
            |stray: &Folder| closest(&name::text(&stray.name), absent.iter().map(|part| part.name));
        for part in absent.iter().filter(|part| part.is_required) {
            let candidate = |name| {
                strays.iter().position(|stray| stray.kind == Kind::Folder && meant(stray) == name)
            };
            let stray = candidate(Some(part.name)).or_else(|| candidate(None));
            let stray = stray.map(|index| strays.remove(index));
            self.error_inside(at, || missing_part(&keyword, part, stray));
        }
        for stray in strays {
            let Some(stray) = self.enter(at, stray) else { continue };
            self.error(stray.site, || {
                let names: Vec<&str> = parts.iter().map(|part| part.name).collect();
                let fix = meant(stray.folder).map_or("move or remove it".to_owned(), |name| {
                    format!("rename it to `{name}`")
                });
                Diagnostic::error(format!("`{}` does not belong in `{keyword}`", stray.shown()))
                    .help(format!("{fix}; `{keyword}` can hold: {}", names.join(" ")))
            });
        }
    }

    pub fn unknown_keyword(&mut self, at: At<'a>, content: Content) {
        self.error(at.site, || {
            let (word, keywords) = (at.shown(), content.keywords());
            let all = keywords.join(" ");
            let help = if content == Content::Statement && EXPRESSION_KEYWORDS.contains(&&*word) {
                format!(
                    "make `exec` beside it, and move `{word}` into that; the statements are: {all}"
                )
            } else if let Some(keyword) = closest(word.trim(), keywords.iter().copied()) {
                format!("rename it to `{keyword}`, or to another of these: {all}")
            } else {
                format!("rename it to one of these: {all}")
            };
            Diagnostic::error(format!("`{word}` is not {}", content.noun())).help(help)
        });
    }
}

fn too_many(at: At, content: Content, count: usize) -> Diagnostic {
    let keywords = content.keywords().join(" ");
    let help = match content {
        Content::Statement => format!("give each its own numbered folder, with one of: {keywords}"),
        Content::Expression => format!("keep just one, which is one of these: {keywords}"),
        _ => "keep just one; a name with spaces needs quotes in a shell".to_owned(),
    };
    let (folder, noun) = (at.shown(), content.noun());
    Diagnostic::error(format!("`{folder}` needs one folder, {noun}, but has {count}")).help(help)
}

fn missing_part(keyword: &str, part: &Part, stray: Option<&Folder>) -> Diagnostic {
    let (part, advice) = (part.name, part.content.advice());
    let help = match stray.map(|stray| (name::shown(&stray.name), stray.children.is_empty())) {
        None => format!("make `{part}`, then {advice}"),
        Some((stray, true)) => format!("rename `{stray}` to `{part}`, then {advice}"),
        Some((stray, false)) if EXPRESSION_KEYWORDS.contains(&&*stray) => {
            format!("make `{part}`, and move `{stray}` into it")
        }
        Some((stray, false)) => format!("rename `{stray}` to `{part}`"),
    };
    Diagnostic::error(format!("`{keyword}` needs a folder named `{part}`")).help(help)
}

/// A number that puts a new folder at the end of the list.
fn free_number(list: &Folder) -> u64 {
    let numbers = list.children.iter().map(|child| {
        let digits = child.name.iter().map_while(|&byte| char::from(byte).to_digit(10));
        digits.fold(0_u64, |number, digit| number.saturating_mul(10).saturating_add(digit.into()))
    });
    numbers.max().unwrap_or(0).saturating_add(1)
}
