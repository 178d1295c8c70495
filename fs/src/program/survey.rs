//! What is a program, judged from one folder's own contents.

use std::ffi::{OsStr, OsString};
use std::ops::ControlFlow::{Break, Continue};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use esofs_dirlang::{holds_statements, is_keyword, is_valid_line, starts_statement};
use rustix::fs::FileType;
use rustix::io::Result;

use crate::disk::{Dir, Entry};
use crate::language::Language;

pub(crate) const RESULT: &str = "result";
pub(crate) const INPUT: &str = "input";
/// How much of a file decides whether it is binary.
const SNIFFED_BYTES: usize = 4096;
/// A tree that shows no file in this many folders is taken to have none.
const MOST_SEARCHED: usize = 500;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Role {
    /// Not a program, though files in it may be.
    Plain,
    Dirlang,
    /// The program in this file.
    Text(OsString),
}

/// How much a numbered folder looks like a Dirlang statement, the least alike first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Likeness {
    /// It holds numbered folders, as a folder of programs does.
    List,
    /// Nothing in it says.
    Blank,
    Keyword,
    /// Its name is a statement, but could be a title: `1: Intro (live)`.
    Line,
    Statement,
}

/// Stops at the first statement, so a large Dirlang program costs no more than a small one.
pub(crate) fn survey(dir: &Dir) -> Result<Role> {
    let (mut sources, mut numbered) = (Vec::new(), Vec::new());
    let (mut has_keyword, mut has_others) = (false, false);
    let statement = dir.scan(|entry| {
        if entry.kind == FileType::Directory && is_numbered(&entry.name) {
            match likeness(dir, Path::new(&entry.name)) {
                Likeness::Statement => return Break(()),
                Likeness::Line | Likeness::Keyword => has_keyword = true,
                Likeness::List => has_others = true,
                Likeness::Blank => {}
            }
            numbered.push(PathBuf::from(entry.name));
        } else if is_named_as_source(&entry) {
            has_others = true;
            sources.push(entry.name);
        } else {
            has_others |= !is_hidden(&entry.name) && !is_fixture(dir, &entry.name);
        }
        Continue(())
    })?;
    let could_be_half_built = has_keyword || !has_others && !numbered.is_empty();
    if statement.is_some() || could_be_half_built && holds_only_folders(dir, numbered, has_keyword)
    {
        return Ok(Role::Dirlang);
    }
    sources.sort_unstable();
    let is_text = |name: &&OsString| !is_binary(dir, name);
    let main = sources.iter().filter(|name| is_main(name)).find(is_text);
    let mut texts = sources.iter().filter(is_text);
    let entry = main.or_else(|| texts.next().filter(|_| texts.next().is_none()));
    Ok(entry.cloned().map_or(Role::Plain, Role::Text))
}

fn likeness(parent: &Dir, numbered: &Path) -> Likeness {
    let (mut has_keyword, mut has_list, mut has_others) = (false, false, false);
    let statement = parent.enter(numbered).and_then(|dir| {
        dir.scan(|entry| {
            if entry.kind == FileType::Directory && is_keyword(entry.name.as_bytes()) {
                let parts = subfolders(&dir, Path::new(&entry.name));
                if starts_statement(entry.name.as_bytes(), parts.iter().map(|p| p.as_bytes())) {
                    return Break(());
                }
                has_keyword = true;
            }
            let is_item = entry.kind == FileType::Directory && is_numbered(&entry.name);
            has_list |= is_item;
            has_others |= !is_item && !is_hidden(&entry.name);
            Continue(())
        })
    });
    let name = numbered.as_os_str().as_bytes();
    let is_line = || is_valid_line(name) && (!has_list || holds_statements(name));
    let is_title = || {
        let before_parenthesis = name.split(|&byte| byte == b'(').next().unwrap_or_default();
        before_parenthesis.ends_with(b" ") && !holds_statements(name)
    };
    match statement {
        Ok(Some(())) => Likeness::Statement,
        _ if has_keyword => Likeness::Keyword,
        _ if !has_others && is_line() && is_title() => Likeness::Line,
        _ if is_line() && !is_title() && (has_list || !has_others) => Likeness::Statement,
        _ if has_list => Likeness::List,
        _ => Likeness::Blank,
    }
}

fn subfolders(parent: &Dir, path: &Path) -> Vec<OsString> {
    let entries = parent.enter(path).and_then(|dir| dir.list()).unwrap_or_default();
    entries.into_iter().filter(|e| e.kind == FileType::Directory).map(|e| e.name).collect()
}

/// Whether there is no visible file under these folders, as in a program that is being built.
/// Until it has a keyword or a line, a whole program further down shows that it is a folder of programs.
fn holds_only_folders(dir: &Dir, mut pending: Vec<PathBuf>, has_keyword: bool) -> bool {
    for _ in 0..MOST_SEARCHED {
        let Some(path) = pending.pop() else { break };
        let is_code = has_keyword || path.iter().any(|name| holds_statements(name.as_bytes()));
        let stranger = dir.enter(&path).and_then(|here| {
            here.scan(|Entry { name, kind, .. }| {
                let is_program = || likeness(&here, Path::new(&name)) >= Likeness::Line;
                if is_hidden(&name) {
                    return Continue(());
                }
                if kind != FileType::Directory || !is_code && is_numbered(&name) && is_program() {
                    return Break(());
                }
                pending.push(path.join(name));
                Continue(())
            })
        });
        if !matches!(stranger, Ok(None) | Err(rustix::io::Errno::NOENT)) {
            return false;
        }
    }
    true
}

/// What the folder of a half-built program may hold beside its code. A copy of one brings along the
/// error that says what to make next, but any other `result` is somebody's own.
fn is_fixture(dir: &Dir, name: &OsStr) -> bool {
    const ERROR: &[u8] = b"error: ";
    let is_copy = || {
        read_start(dir, name, &mut [0; ERROR.len()]).is_some_and(|it| it.is_empty() || it == ERROR)
    };
    name == INPUT || name == RESULT && is_copy() || name.as_bytes().starts_with(b"result.saved")
}

fn read_start<'a>(dir: &Dir, name: &OsStr, buffer: &'a mut [u8]) -> Option<&'a [u8]> {
    let length = dir.open_file(name).ok()?.0.read_at(buffer, 0).ok()?;
    Some(&buffer[..length])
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

pub(crate) fn is_source(dir: &Dir, entry: &Entry) -> bool {
    is_named_as_source(entry) && !is_binary(dir, &entry.name)
}

pub(crate) fn is_named_as_source(entry: &Entry) -> bool {
    entry.kind == FileType::RegularFile && source_language(&entry.name).is_some()
}

/// Databases end in `.db` too. A file that cannot be read counts as text, so its `result` says why.
pub(crate) fn is_binary(dir: &Dir, name: &OsStr) -> bool {
    read_start(dir, name, &mut [0; SNIFFED_BYTES]).is_some_and(esofs_grammar::is_binary)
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

/// Of a folder's entries, the programs whose results are listed: `None` for the folder itself.
pub(crate) fn with_listed_results(
    dir: &Dir,
    role: &Role,
    entries: &[Entry],
) -> Vec<Option<OsString>> {
    let files = entries.iter().filter(|entry| is_source(dir, entry)).map(|e| e.name.clone());
    match role {
        Role::Dirlang => vec![None],
        Role::Plain => files.map(Some).collect(),
        Role::Text(entry) => {
            let others = files.filter(|file| file != entry || !is_main(file));
            [None].into_iter().chain(others.map(Some)).collect()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Paths that end in a slash are folders. A file with `sql` in its name is a database.
    fn role(paths: &[&str]) -> Role {
        let scratch = tempfile::tempdir().unwrap();
        for path in paths {
            let (folder, file) = path.rsplit_once('/').unwrap_or(("", path));
            std::fs::create_dir_all(scratch.path().join(folder)).unwrap();
            if !file.is_empty() {
                let contents =
                    if file.contains("sql") { "SQLite format 3\0\x10\0\x01" } else { "" };
                std::fs::write(scratch.path().join(path), contents).unwrap();
            }
        }
        survey(&Dir::open(scratch.path()).unwrap().enter(Path::new("")).unwrap()).unwrap()
    }

    #[test]
    fn folders_are_told_apart() {
        let text = |name: &str| Role::Text(name.into());
        let cases: &[(&[&str], Role)] = &[
            (&[], Role::Plain),
            (&["10 greet/exec/", "notes/", "a.db"], Role::Dirlang),
            (&["1/"], Role::Dirlang),
            (&["1/New Folder/", "2/.keep", "input", ".git/"], Role::Dirlang),
            (&["1/whle/commands/1/exec/num/1/"], Role::Dirlang),
            (&["1/%65xec/num/1/keep.txt", "1/notes.txt", "2/photo.jpg"], Role::Dirlang),
            (&["1/var/name/x/keep", "1/var/value/num/1/keep"], Role::Dirlang),
            (&["1: print(1)/", "notes.txt"], Role::Dirlang),
            (&["1: while (true)/1: break/"], Role::Dirlang),
            (&["1: f(1)/", "2: else/notes.txt"], Role::Dirlang),
            (&["1: while (true)/1: break/", "1: while (true)/notes.txt"], Role::Dirlang),
            (&["1/", "result"], Role::Dirlang),
            (&["1: print(/"], Role::Dirlang),
            (&["1: Intro (live)/a.mp3", "2: Outro (live)/"], Role::Plain),
            (&["1: Intro (live)/1/exec/num/1/"], Role::Plain),
            (&["01-hello/1: print(1)/"], Role::Plain),
            (&["1/exec"], Role::Plain),
            (&["01-hello/1/exec/"], Role::Plain),
            (&["01-basics/hello/1/exec/num/1/"], Role::Plain),
            (&["01-basics/hello/main.db"], Role::Plain),
            (&["2024/photo.jpg"], Role::Plain),
            (&["2024/Holiday/a.jpg", "2025/"], Role::Plain),
            (&["2024-01-01/var/log/syslog", "2024-01-02/var/"], Role::Plain),
            (&["1/", "notes/"], Role::Plain),
            (&["1/", "notes.txt"], Role::Plain),
            (&["a.STREX", "notes.txt"], text("a.STREX")),
            (&["a.db", "b.db"], Role::Plain),
            (&["a.db", "Main.gom", "z.beans"], text("Main.gom")),
            (&["a.bean", ".a.db", "a.db~", "#a.db#", "~$a.db", ".#a.db"], text("a.bean")),
            (&["a.db/"], Role::Plain),
            (&["1/", "a.db3"], text("a.db3")),
            (&[".db"], Role::Plain),
            (&["sql.db"], Role::Plain),
            (&["sql.db", "z.db"], text("z.db")),
        ];
        for (paths, expected) in cases {
            assert_eq!(role(paths), *expected, "{paths:?}");
        }
    }
}
