//! What is a program, judged from one folder's own contents.

use std::ffi::{OsStr, OsString};
use std::ops::ControlFlow::{self, Break, Continue};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use esofs_dirlang::STATEMENT_KEYWORDS;
use rustix::fs::FileType;
use rustix::io::Result;

use crate::disk::{Dir, Entry};
use crate::language::Language;

pub(crate) const RESULT: &str = "result";
pub(crate) const INPUT: &str = "input";

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Role {
    /// Not a program, though files in it may be.
    Plain,
    Dirlang,
    /// The program in this file.
    Text(OsString),
}

/// Stops at the first statement, so a large Dirlang program costs no more than a small one.
pub(crate) fn survey(dir: &Dir) -> Result<Role> {
    let mut sources = Vec::new();
    let mut numbered = 0;
    let mut only_sketches = true;
    let statement = dir.scan(|entry| {
        if entry.kind == FileType::Directory && is_numbered(&entry.name) {
            numbered += 1;
            only_sketches &= is_sketch(dir, &entry.name)?;
        } else if is_source(&entry) {
            sources.push(entry.name);
        } else {
            only_sketches &= is_hidden(&entry.name) || is_fixture(&entry.name);
        }
        Continue(())
    })?;
    if statement.is_some() || (numbered > 0 && only_sketches && sources.is_empty()) {
        return Ok(Role::Dirlang);
    }
    let main = sources.iter().filter(|name| is_main(name)).min();
    let entry = main.or(sources.first().filter(|_| sources.len() == 1));
    Ok(entry.cloned().map_or(Role::Plain, Role::Text))
}

/// Whether a numbered folder could be a statement in the making. Breaks if it is a statement.
fn is_sketch(parent: &Dir, name: &OsStr) -> ControlFlow<(), bool> {
    let mut sketch = true;
    let keyword = parent.enter(Path::new(name)).and_then(|dir| {
        dir.scan(|entry| {
            if entry.kind != FileType::Directory {
                sketch &= is_hidden(&entry.name);
            } else if STATEMENT_KEYWORDS.iter().any(|keyword| entry.name == *keyword) {
                return Break(());
            } else {
                sketch &= !is_numbered(&entry.name);
            }
            Continue(())
        })
    });
    match keyword {
        Ok(Some(())) => Break(()),
        Ok(None) => Continue(sketch),
        Err(_) => Continue(false),
    }
}

/// Names that a program's folder may hold beside its code.
fn is_fixture(name: &OsStr) -> bool {
    name == INPUT || name == RESULT || name.as_bytes().starts_with(b"result.saved")
}

pub(crate) fn is_numbered(name: &OsStr) -> bool {
    name.as_bytes().first().is_some_and(u8::is_ascii_digit)
}

pub(crate) fn is_hidden(name: &OsStr) -> bool {
    name.as_bytes().starts_with(b".")
}

pub(crate) fn is_main(name: &OsStr) -> bool {
    Path::new(name).file_stem().is_some_and(|stem| stem.eq_ignore_ascii_case("main"))
}

pub(crate) fn is_source(entry: &Entry) -> bool {
    entry.kind == FileType::RegularFile && source_language(&entry.name).is_some()
}

/// The language of a file by this name, unless it is hidden or an editor's temporary file. Those
/// that editors mark at the end (`x.db~`, `x.db.swp`) already lack the extension.
pub(crate) fn source_language(name: &OsStr) -> Option<&'static Language> {
    let temporary = matches!(name.as_bytes().first(), Some(b'.' | b'#' | b'~'));
    Language::of_file(name).filter(|_| !temporary)
}

/// `name` with `.suffix` after it.
pub(crate) fn suffixed(name: &OsStr, suffix: &str) -> OsString {
    [name, OsStr::new(suffix)].join(OsStr::new("."))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Paths that end in a slash are folders.
    fn role(paths: &[&str]) -> Role {
        let scratch = tempfile::tempdir().unwrap();
        for path in paths {
            let (folder, file) = path.rsplit_once('/').unwrap_or(("", path));
            std::fs::create_dir_all(scratch.path().join(folder)).unwrap();
            if !file.is_empty() {
                std::fs::write(scratch.path().join(path), "").unwrap();
            }
        }
        survey(&Dir::open(scratch.path()).unwrap().enter(Path::new("")).unwrap()).unwrap()
    }

    #[test]
    fn folders_are_told_apart() {
        let text = |name: &str| Role::Text(name.into());
        let cases: [(&[&str], Role); 16] = [
            (&[], Role::Plain),
            (&["10 greet/exec/", "notes/", "a.db"], Role::Dirlang),
            (&["1/"], Role::Dirlang),
            (&["1/New Folder/", "2/.keep", "input", ".git/"], Role::Dirlang),
            (&["1/exec"], Role::Plain),
            (&["01-hello/1/exec/"], Role::Plain),
            (&["2024/photo.jpg"], Role::Plain),
            (&["1/", "notes/"], Role::Plain),
            (&["1/", "notes.txt"], Role::Plain),
            (&["a.STREX", "notes.txt"], text("a.STREX")),
            (&["a.db", "b.db"], Role::Plain),
            (&["a.db", "Main.gom", "z.beans"], text("Main.gom")),
            (&["a.bean", ".a.db", "a.db~", "#a.db#", "~$a.db", ".#a.db"], text("a.bean")),
            (&["a.db/"], Role::Plain),
            (&["1/", "a.db3"], text("a.db3")),
            (&[".db"], Role::Plain),
        ];
        for (paths, expected) in cases {
            assert_eq!(role(paths), expected, "{paths:?}");
        }
    }
}
