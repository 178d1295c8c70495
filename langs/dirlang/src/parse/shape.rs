//! The shapes that a folder can have, and what to tell someone whose folder has another.

use std::borrow::Cow;

use esofs_grammar::{Diagnostic, closest};

use super::misplaced::Surroundings;
use super::role::{Content, EXPRESSION_KEYWORDS, Subfolder};
use crate::report::{At, Report};
use crate::{Folder, Kind, STATEMENT_KEYWORDS, line, name};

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
                let line = as_line(&at.folder.name).filter(|_| content == Content::Statement);
                Diagnostic::error(format!("`{}` needs {}", at.shown(), content.noun()))
                    .help(line.map_or(content.advice(), |line| format!("rename it to `{line}`")))
            }),
            (Some(_), others) => {
                let fix = self.hint(at, Surroundings::move_of_any);
                self.error_inside(at, || too_many(at, content, others + 1, fix));
            }
        }
        None
    }

    /// Reports a line folder that was copied as if onto FAT, where `2: f("x")` becomes `2_ f(_x_)`.
    pub fn is_mangled_line(&mut self, at: At<'a>) -> bool {
        let name = &at.folder.name;
        let is_mangled = name[name::digits(name)..].starts_with(b"_ ")
            && at.folder.children.iter().all(|child| name::is_numbered(&child.name));
        if is_mangled {
            self.error_inside(at, || {
                Diagnostic::error(format!("`{}` needs a statement", at.shown())).help(
                    "Thunar turns each of : * ? \" < > \\ | into `_` when it copies to a mount: \
                     rename it, or copy it again with `cp -r`",
                )
            });
        }
        is_mangled
    }

    /// Looks around `at` for a folder to move, unless the error would not be shown.
    #[cold]
    fn hint(
        &self,
        at: At<'a>,
        find: impl FnOnce(&Surroundings<'a>) -> Option<String>,
    ) -> Option<String> {
        find(&Surroundings::new(&Some(self).filter(|it| !it.is_full())?.lineage(at.site))?)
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
        let fix = self.hint(list, |list| list.move_of(item));
        self.error(at.site, || {
            let (item, number) = (at.shown(), free_number(list.folder));
            let line = format!("{number}: {item}");
            let help = if let Some(fix) = fix {
                fix
            } else if content == Content::Statement && is_only_a_line(&item, &line) {
                format!("rename it to `{line}`")
            } else if content == Content::Name || content.keywords().contains(&item.as_str()) {
                format!("make `{number}` beside it, and move `{item}` into that")
            } else {
                format!("rename it to `{number}` or `{number} {item}`, then {}", content.advice())
            };
            Diagnostic::error(format!("`{item}` is in a list, so it needs a number")).help(help)
        });
        None
    }

    /// The parts that `at` holds, in the order asked for.
    pub fn parts<const N: usize>(
        &mut self,
        at: At<'a>,
        parts: [Subfolder; N],
    ) -> [Option<At<'a>>; N] {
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
        parts: &[Subfolder],
        absent: Vec<Subfolder>,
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
            let fix = self.hint(at, |at| at.move_up_of(part.name));
            let stray = candidate(Some(part.name)).or_else(|| candidate(None));
            let stray = stray.filter(|_| fix.is_none()).map(|index| strays.remove(index));
            self.error_inside(at, || missing_part(&keyword, part, stray, fix));
        }
        for stray in strays {
            let Some(stray) = self.enter(at, stray) else { continue };
            let moved = self.hint(at, |at| at.move_of(stray.folder));
            self.error(stray.site, || {
                let names: Vec<&str> = parts.iter().map(|part| part.name).collect();
                let renamed = meant(stray.folder).map(|name| format!("rename it to `{name}`"));
                let fix = renamed.or(moved).unwrap_or_else(|| "move or remove it".to_owned());
                Diagnostic::error(format!("`{}` does not belong in `{keyword}`", stray.shown()))
                    .help(format!("{fix}; `{keyword}` can hold: {}", names.join(" ")))
            });
        }
    }

    pub fn unknown_keyword(&mut self, holder: At<'a>, at: At<'a>, content: Content) {
        let fix = self.hint(holder, |holder| holder.move_of(at.folder));
        self.error(at.site, || {
            let (word, keywords) = (at.shown(), content.keywords());
            let all = keywords.join(" ");
            let help = if let Some(fix) = fix {
                fix
            } else if content == Content::Statement && EXPRESSION_KEYWORDS.contains(&&*word) {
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

fn too_many(at: At, content: Content, count: usize, fix: Option<String>) -> Diagnostic {
    let keywords = content.keywords().join(" ");
    let help = fix.unwrap_or_else(|| match content {
        Content::Statement => format!("give each its own numbered folder, with one of: {keywords}"),
        Content::Expression => format!("keep just one, which is one of these: {keywords}"),
        _ => "keep just one; a name with spaces needs quotes in a shell".to_owned(),
    });
    let (folder, noun) = (at.shown(), content.noun());
    Diagnostic::error(format!("`{folder}` needs one folder, {noun}, but has {count}")).help(help)
}

fn missing_part(
    keyword: &str,
    part: &Subfolder,
    stray: Option<&Folder>,
    fix: Option<String>,
) -> Diagnostic {
    let (part, advice) = (part.name, part.content.advice());
    let help = match stray.map(|stray| (name::shown(&stray.name), stray.children.is_empty())) {
        None => fix.unwrap_or_else(|| format!("make `{part}`, then {advice}")),
        Some((stray, true)) => format!("rename `{stray}` to `{part}`, then {advice}"),
        Some((stray, false)) if EXPRESSION_KEYWORDS.contains(&&*stray) => {
            format!("make `{part}`, and move `{stray}` into it")
        }
        Some((stray, false)) => format!("rename `{stray}` to `{part}`"),
    };
    Diagnostic::error(format!("`{keyword}` needs a folder named `{part}`")).help(help)
}

/// `break` with no number is more likely a keyword's folder.
fn is_only_a_line(item: &str, line: &str) -> bool {
    !STATEMENT_KEYWORDS.contains(&item) && line::is_valid_line(line.as_bytes())
}

/// The line that a name such as `1 print(x)` or `1. n = 2` was meant to be.
fn as_line(name: &[u8]) -> Option<String> {
    let (number, rest) = name.split_at(name::digits(name));
    let rest = name::shown(rest);
    let line =
        format!("{}: {}", name::shown(number), rest.trim_start_matches([' ', '.', ')', '-', ';']));
    line::is_valid_line(line.as_bytes()).then_some(line)
}

/// A number that puts a new folder at the end of the list.
fn free_number(list: &Folder) -> u64 {
    let numbers = list.children.iter().map(|child| {
        let digits = child.name.iter().map_while(|&byte| char::from(byte).to_digit(10));
        digits.fold(0_u64, |number, digit| number.saturating_mul(10).saturating_add(digit.into()))
    });
    numbers.max().unwrap_or(0).saturating_add(1)
}
