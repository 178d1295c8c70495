//! git keeps no empty folder, and takes a `result` for a file. Each can cost a program.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{Read, Write};
use std::ops::ControlFlow::{self, Break, Continue};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use esofs_grammar::Diagnostic;
use esofs_host::on_deep_stack;
use rustix::fs::{FileType, Mode, OFlags};
use rustix::io::{Errno, Result};

use super::ignored::{IGNORE_FILE, WorkTree};
use super::site::{Address, Site};
use super::survey::{RESULT, Role, is_hidden, is_main, suffixed, survey, with_listed_results};
use crate::disk::{Cursor, Dir, MAX_DEPTH, io_error, place, shown, split};
use crate::language::LANGUAGES;

const KEEP: &str = ".keep";
const HEADING: &str = "# What an esofs mount adds. `esofs keep` adds to this.";
/// Last, since a later line wins. A Dirlang variable may well be called `result`.
const FOLDERS_STAY: [&str; 2] = ["!result/", "!*.result/"];

/// What [`keep`] did.
#[derive(Debug, Default)]
pub struct Kept {
    pub programs: usize,
    pub keep_files: usize,
    pub ignore_lines: usize,
    /// The results that git should not track, relative to the folder.
    pub results: Vec<PathBuf>,
}

/// Puts a `.keep` in each empty folder of the Dirlang programs in `path`, and their results and
/// those of its other programs in its `.gitignore`. It removes and overwrites nothing.
pub fn keep(path: &Path) -> std::result::Result<Kept, Diagnostic> {
    let root = Dir::open(path).map_err(|error| io_error("read this folder", path, error))?;
    let failed = |action, at: &Path, error| io_error(action, &path.join(at), error);
    let (mut kept, mut lines) = (Kept::default(), standing_lines(&root));
    let mut pending = vec![PathBuf::new()];
    while let Some(folder) = pending.pop() {
        let read = root.enter(&folder).and_then(|dir| Ok((dir.list()?, dir)));
        let read = read.and_then(|read| Ok((survey(&root.enter(&folder)?)?, read)));
        let (role, (entries, dir)) = match read {
            // git cannot read it either.
            Err(Errno::ACCESS) if folder != Path::new("") => continue,
            read => read.map_err(|error| failed("read this folder", &folder, error))?,
        };
        let programs = with_listed_results(&dir, &role, &entries);
        kept.programs += programs.len();
        for file in programs {
            let result = folder.join(file.as_ref().map_or(RESULT.into(), |f| suffixed(f, RESULT)));
            let is_covered = |file: OsString| {
                LANGUAGES
                    .iter()
                    .flat_map(|row| row.extensions)
                    .any(|extension| Path::new(&file).extension() == Some(OsStr::new(extension)))
            };
            lines.extend((!file.is_some_and(is_covered)).then(|| anchored(&result)));
            kept.results.push(result);
        }
        if role == Role::Dirlang {
            let filled = each_empty_folder(&root, &folder, &mut |cursor| {
                let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
                let make = |dir: &Dir| rustix::fs::openat(dir, KEEP, flags, Mode::from(0o666));
                kept.keep_files += 1;
                cursor.here().and_then(make).map_or_else(Break, |_| Continue(()))
            });
            if let Break((at, error)) = filled {
                return Err(failed("keep this folder", &at, error));
            }
        } else {
            let inner = entries.into_iter().filter(|entry| entry.kind == FileType::Directory);
            pending.extend(inner.filter(|e| !is_hidden(&e.name)).map(|e| folder.join(e.name)));
        }
    }
    lines.sort();
    kept.ignore_lines = ignore(&root, lines)
        .map_err(|error| io_error("add to this file", &path.join(IGNORE_FILE), error))?;
    Ok(kept)
}

/// The lines that hold for programs yet to be written, and for the links in `dev`.
fn standing_lines(root: &Dir) -> Vec<Vec<u8>> {
    let extensions = LANGUAGES.iter().flat_map(|language| language.extensions);
    let results = extensions.map(|extension| format!("*.{extension}.{RESULT}"));
    let is_own = |link: &&str| {
        let stat = root.pin(Path::new(link)).and_then(rustix::fs::fstat);
        stat.is_ok_and(|stat| crate::disk::kind_of(&stat) != FileType::Symlink)
    };
    let links = ["dev/machine", "dev/views"].into_iter().filter(|link| !is_own(link));
    results.chain(links.map(|link| format!("/{link}"))).map(String::into_bytes).collect()
}

/// A line that matches just this path. Only that way does a user's own `result` stay tracked.
fn anchored(path: &Path) -> Vec<u8> {
    let escape = |&byte: &u8| match byte {
        b'*' | b'?' | b'[' | b'\\' => vec![b'\\', byte],
        b'\n' | b'\r' => vec![b'?'],
        _ => vec![byte],
    };
    [b'/'].into_iter().chain(path.as_os_str().as_bytes().iter().flat_map(escape)).collect()
}

/// Appends the lines that the ignore file lacks, and counts them.
fn ignore(root: &Dir, mut lines: Vec<Vec<u8>>) -> std::io::Result<usize> {
    let flags = OFlags::RDWR | OFlags::CREATE | OFlags::APPEND | OFlags::NOFOLLOW | OFlags::CLOEXEC;
    let mut file = File::from(rustix::fs::openat(root, IGNORE_FILE, flags, Mode::from(0o666))?);
    if !file.metadata()?.is_file() {
        return Err(Errno::INVAL.into());
    }
    let mut old = Vec::new();
    file.read_to_end(&mut old)?;
    if old.contains(&0) {
        return Err(std::io::Error::other("git cannot read UTF-16, so save it as UTF-8"));
    }
    let text = old.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&old);
    let present: std::collections::HashSet<_> =
        text.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_end).collect();
    lines.retain(|line| !present.contains(&line[..]));
    let added = lines.len();
    if added > 0 || !FOLDERS_STAY.iter().all(|line| present.contains(line.as_bytes())) {
        if !present.contains(HEADING.as_bytes()) {
            lines.insert(0, HEADING.into());
        }
        if !text.is_empty() && !text.ends_with(b"\n") {
            lines.insert(0, Vec::new());
        }
        lines.extend(FOLDERS_STAY.map(Vec::from));
        file.write_all(&[lines.join(&b'\n'), b"\n".into()].concat())?;
    }
    Ok(added)
}

pub(crate) fn is_in_work_tree(site: &Site, address: &Address) -> bool {
    WorkTree::around(site, &address.folder().join(RESULT)).is_some()
}

/// A warning if the program is in a git work tree, and [`keep`] has yet to make it safe there.
pub(crate) fn warning(site: &Site, address: &Address) -> Option<Diagnostic> {
    let empty = || {
        let found = each_empty_folder(&site.dir, &address.path, &mut |_| Break(Errno::NOENT));
        let (path, _) = found.break_value().filter(|(_, error)| *error == Errno::NOENT)?;
        let message = "git keeps no empty folder, so a clone, `git clean` or `git stash -u` would \
                       break this program";
        Some((path, message))
    };
    let unignored = || {
        let is_unignored =
            |path: &PathBuf| WorkTree::around(site, path).is_some_and(|it| !it.ignores_file());
        let message =
            "git takes this for a file, which makes `git stash pop` and `git checkout` fail";
        Some((shown_results(site, address).into_iter().find(is_unignored)?, message))
    };
    is_in_work_tree(site, address).then_some(())?;
    let (path, message) = (!address.language.is_text()).then(empty).flatten().or_else(unignored)?;
    let folder = shown(&site.shown.join(address.folder()));
    let help = format!("run `esofs keep {folder}`, then commit what it adds");
    Some(Diagnostic::warning(message).at(place(&site.shown.join(path))).help(help))
}

/// The listed results of a program that is on a mount.
fn shown_results(site: &Site, address: &Address) -> Vec<PathBuf> {
    let (folder, file) =
        (address.folder(), address.language.is_text().then(|| split(&address.path).1));
    let Ok(dir) = site.dir.enter(folder) else { return Vec::new() };
    let is_whole = file.is_none_or(|file| survey(&dir) == Ok(Role::Text(file.into())));
    let is_whole = is_whole && !(site.is_mounted && folder == Path::new(""));
    let own = file.filter(|file| !(is_whole && is_main(file))).map(|file| suffixed(file, RESULT));
    let is_fuse = || rustix::fs::fstatfs(&dir).is_ok_and(|it| it.f_type == libc::FUSE_SUPER_MAGIC);
    let names = is_whole.then(|| RESULT.into()).into_iter().chain(own);
    let shown = names.filter(|name| site.is_mounted || is_fuse() && dir.holds(name));
    shown.map(|name| folder.join(name)).collect()
}

type Visit<'a> = &'a mut dyn FnMut(&mut Cursor) -> ControlFlow<Errno>;

/// Visits the empty folders of a program, and gives the path at which that failed.
fn each_empty_folder(root: &Dir, program: &Path, visit: Visit) -> ControlFlow<(PathBuf, Errno)> {
    fn walk(cursor: &mut Cursor, depth: usize, visit: Visit) -> ControlFlow<Errno> {
        let flow = |result: Result<()>| result.map_or_else(Break, Continue);
        let entries = cursor.here().and_then(Dir::list).map_or_else(Break, Continue)?;
        if entries.is_empty() {
            return visit(cursor);
        }
        for entry in entries.iter().filter(|entry| entry.kind == FileType::Directory) {
            if depth < MAX_DEPTH && entry.name != ".git" && (depth > 0 || !is_hidden(&entry.name)) {
                match cursor.descend(&entry.name) {
                    Err(Errno::NOENT) => continue,
                    entered => flow(entered)?,
                }
                walk(cursor, depth + 1, visit)?;
                cursor.ascend();
            }
        }
        Continue(())
    }
    let mut cursor = Cursor::new(root, program);
    on_deep_stack(|| walk(&mut cursor, 0, visit)).map_break(|error| (cursor.path().into(), error))
}
