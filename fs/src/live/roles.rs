//! What is a program, judged with the folders above it.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use rustix::fs::FileType;

use crate::disk::{CACHE_TIME, kind_of, split};
use crate::language::DIRLANG;
use crate::program::survey::{
    INPUT, Role, is_binary, is_hidden, is_numbered, source_language, survey,
};
use crate::program::{Address, Site};

const MOST_KEPT: usize = 4096;

pub(crate) struct Roles {
    site: Arc<Site>,
    surveys: Mutex<Surveys>,
}

#[derive(Default)]
struct Surveys {
    /// One is dropped when a change is reported, and after [`CACHE_TIME`] in case none is.
    by_path: BTreeMap<PathBuf, (Instant, Role)>,
    /// Counts changes, so that a survey which one overtook is not kept.
    changes: u64,
}

impl Roles {
    pub fn new(site: Arc<Site>) -> Self {
        Self { site, surveys: Mutex::default() }
    }

    /// The program that a folder is, or that a file in it is.
    pub fn program(&self, folder: &Path, file: Option<&OsStr>) -> Option<Address> {
        let Some(file) = file else {
            return match self.role(folder)? {
                Role::Plain => None,
                Role::Dirlang => Some(Address { path: folder.to_owned(), language: &DIRLANG }),
                Role::Text(file) => self.file(folder, &file),
            };
        };
        let is_text =
            |_: &Address| self.site.dir.reach(folder).is_ok_and(|it| !is_binary(&it, file));
        self.file(folder, file).filter(is_text)
    }

    /// The program that a file is by its name and place, even if it is binary and so is none.
    pub fn file(&self, folder: &Path, file: &OsStr) -> Option<Address> {
        let address = Address { path: folder.join(file), language: source_language(file)? };
        let stat = self.site.dir.reach(folder).and_then(|dir| dir.stat(file)).ok()?;
        let is_file = kind_of(&stat) == FileType::RegularFile;
        (is_file && self.role(folder)? != Role::Dirlang).then_some(address)
    }

    pub fn is_program(&self, address: &Address) -> bool {
        let file = address.language.is_text().then(|| split(&address.path).1);
        self.program(address.folder(), file).as_ref() == Some(address)
    }

    /// `None` where nothing can be a program: under a dot-folder or inside a Dirlang program.
    pub fn role(&self, folder: &Path) -> Option<Role> {
        let mut role = Role::Plain;
        let mut path = PathBuf::new();
        for name in folder {
            if is_hidden(name) || role == Role::Dirlang {
                return None;
            }
            path.push(name);
            role = self.survey(&path);
        }
        Some(role)
    }

    /// Whether a change here could be to a program's source, from the names alone.
    pub fn might_be_source(path: &Path) -> bool {
        path.iter().any(is_numbered) || Self::is_read_by_neighbours(split(path).1)
    }

    pub fn is_read_by_neighbours(name: &OsStr) -> bool {
        name == INPUT || Self::fed_by(name).is_some() || source_language(name).is_some()
    }

    /// The programs that a change at this path is a change to.
    pub fn concerned(&self, path: &Path) -> Vec<Address> {
        let (folder, name) = split(path);
        let mut above = PathBuf::new();
        let mut names = path.iter().peekable();
        while let Some(outer) = names.next().filter(|outer| !is_hidden(outer)) {
            above.push(outer);
            if names.peek().is_some_and(|inner| is_numbered(inner)) {
                match self.role(&above) {
                    Some(Role::Dirlang) => {
                        return vec![Address { path: above, language: &DIRLANG }];
                    }
                    Some(_) => {}
                    None => break,
                }
            }
        }
        let file = self.program(folder, Some(Self::fed_by(name).unwrap_or(name)));
        let is_joined = file.as_ref().is_some_and(|file| file.language.joins_files);
        let whole = (name == INPUT || is_joined).then(|| self.program(folder, None)).flatten();
        let whole =
            whole.filter(|whole| file.as_ref().is_none_or(|f| f.language == whole.language));
        file.into_iter().chain(whole).collect()
    }

    /// The folders whose role a change can alter. That depends on what each holds, and on the names
    /// under its numbered folders.
    pub fn affected_by(changed: &Path) -> impl Iterator<Item = &Path> {
        let numbered = changed.ancestors().filter(|path| is_numbered(split(path).1));
        numbered.chain([changed]).filter_map(Path::parent)
    }

    pub fn forget(&self, changed: &Path) {
        let mut surveys = self.surveys.lock();
        surveys.changes += 1;
        let below = under(&surveys.by_path, changed).map(|(path, _)| path.clone());
        let stale: Vec<_> = below.collect();
        for path in Self::affected_by(changed).chain(stale.iter().map(PathBuf::as_path)) {
            surveys.by_path.remove(path);
        }
    }

    /// `X.db` for `X.db.input`.
    fn fed_by(name: &OsStr) -> Option<&OsStr> {
        let name = Path::new(name);
        name.file_stem().filter(|_| name.extension() == Some(INPUT.as_ref()))
    }

    fn survey(&self, path: &Path) -> Role {
        let (now, surveys) = (Instant::now(), self.surveys.lock());
        match surveys.by_path.get(path) {
            Some((made, role)) if now.saturating_duration_since(*made) < CACHE_TIME => {
                return role.clone();
            }
            _ => {}
        }
        let changes = surveys.changes;
        drop(surveys);
        let role = self.site.dir.enter(path).and_then(|dir| survey(&dir)).unwrap_or(Role::Plain);
        let mut surveys = self.surveys.lock();
        if surveys.by_path.len() >= MOST_KEPT {
            surveys.by_path.clear();
        }
        if surveys.changes == changes {
            surveys.by_path.insert(path.to_owned(), (now, role.clone()));
        }
        role
    }
}

/// The entries at or below a path.
pub(super) fn under<'a, T>(
    map: &'a BTreeMap<PathBuf, T>,
    start: &'a Path,
) -> impl Iterator<Item = (&'a PathBuf, &'a T)> {
    let from_start = map.range::<Path, _>((Bound::Included(start), Bound::Unbounded));
    from_start.take_while(move |(path, _)| path.starts_with(start))
}
