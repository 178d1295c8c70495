//! Reads a program from disk, and reads again only what may have changed.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use esofs_grammar::{Diagnostic, MAX_SOURCE_BYTES, Source};
use rustix::fs::FileType;
use rustix::io::Errno;

use super::loaded::Program;
use super::site::{Address, Site};
use super::survey::{INPUT, Role, is_main, is_source, source_language, suffixed, survey};
use crate::code::Code;
use crate::disk::{Dir, Guards, Right, Stamp, io_error, kind_of, place, shown, split};
use crate::folders::Tree;
use crate::language::Language;

/// What may have changed since a program was read.
#[derive(Debug, Default)]
pub(crate) struct Changes {
    everything: bool,
    /// Relative to the program's folder.
    paths: BTreeSet<PathBuf>,
}

impl Changes {
    /// Past this, reading the whole program again is no slower.
    const MOST: usize = 20_000;

    pub fn everything() -> Self {
        Self { everything: true, paths: BTreeSet::new() }
    }

    pub fn is_empty(&self) -> bool {
        !self.everything && self.paths.is_empty()
    }

    /// Notes a change at a path of the site, and says whether it could concern the program.
    pub fn note(&mut self, address: &Address, changed: &Path) -> bool {
        if address.path.starts_with(changed) {
            *self = Self::everything();
            return true;
        }
        let Ok(inner) = changed.strip_prefix(address.folder()) else { return false };
        let concerns = !address.language.is_text() || {
            let (file, name) = (split(&address.path).1, inner.as_os_str());
            let is_neighbour = inner.iter().count() == 1 && source_language(name).is_some();
            is_neighbour || name == INPUT || name == suffixed(file, INPUT)
        };
        if concerns && self.paths.len() >= Self::MOST {
            *self = Self::everything();
        } else if concerns && !self.everything {
            self.paths.insert(inner.to_owned());
        }
        concerns
    }
}

#[derive(Debug)]
pub(crate) struct Loader {
    site: Arc<Site>,
    address: Address,
    program: Option<Arc<Program>>,
    stamps: Vec<(OsString, Stamp)>,
}

impl Loader {
    pub fn new(site: Arc<Site>, address: Address) -> Self {
        Self { site, address, program: None, stamps: Vec::new() }
    }

    /// Frees the program, which the next load then reads whole.
    pub fn forget(&mut self) {
        (self.program, self.stamps) = (None, Vec::new());
    }

    /// The program as last read, if that went well and its files look untouched.
    pub fn untouched(&self) -> Option<&Arc<Program>> {
        let program = self.program.as_ref().filter(|program| program.code.is_ok())?;
        if self.stamps.is_empty() {
            return Some(program);
        }
        let dir = self.site.dir.reach(self.address.folder()).ok()?;
        let mut stamps = self.stamps.iter();
        let same =
            stamps.all(|(name, old)| dir.stat(name).is_ok_and(|now| Stamp::of(&now) == *old));
        same.then_some(program)
    }

    /// The program as it is now. It is the same `Arc` as before unless it really differs.
    pub fn load(&mut self, changes: &Changes) -> Arc<Program> {
        if let Some(program) = self.untouched().filter(|_| changes.is_empty()) {
            return Arc::clone(program);
        }
        let old = self.program.take();
        let mut reading = Reading {
            site: &self.site,
            address: &self.address,
            guards: Guards::new(self.site.is_shared),
            stamps: Vec::new(),
        };
        let (code, input) = match reading.everything(old.as_deref(), changes) {
            Ok((code, input)) => (Ok(code), input),
            Err(error) => (Err(error), None),
        };
        let new = Program { language: self.address.language, code, input, guards: reading.guards };
        self.stamps = reading.stamps;
        let program = old.filter(|old| **old == new).unwrap_or_else(|| Arc::new(new));
        Arc::clone(self.program.insert(program))
    }
}

struct Reading<'a> {
    site: &'a Site,
    address: &'a Address,
    guards: Guards,
    stamps: Vec<(OsString, Stamp)>,
}

impl Reading<'_> {
    fn everything(
        &mut self,
        old: Option<&Program>,
        changes: &Changes,
    ) -> Result<(Code, Option<Arc<str>>), Diagnostic> {
        let dir = self.site.dir.reach(self.address.folder());
        let dir = dir.map_err(|error| self.failure(OsStr::new(""), error))?;
        let code = match self.address.language.is_text() {
            true => self.files(&dir)?,
            false => self.tree(old.filter(|_| !changes.everything), changes)?,
        };
        let input = self.input_name(&dir).map(|name| self.file(&dir, &name)).transpose()?;
        if input.as_ref().is_some_and(|input| input.len() > MAX_SOURCE_BYTES) {
            let message = format!("the input is over the limit of {} MiB", MAX_SOURCE_BYTES >> 20);
            return Err(Diagnostic::error(message).at(place(&self.path_of(OsStr::new("")))));
        }
        Ok((code, input.map(|bytes| crate::world::decode_input(&bytes).into())))
    }

    fn tree(&mut self, old: Option<&Program>, changes: &Changes) -> Result<Code, Diagnostic> {
        let (Site { dir, shown: site, .. }, path) = (self.site, &self.address.path);
        let tree = match old {
            Some(Program { code: Ok(Code::Tree { tree, .. }), guards, .. }) => {
                self.guards.clone_from(guards);
                let mut tree = tree.clone();
                tree.mend(dir, site, path, &changes.paths, &mut self.guards)?;
                tree
            }
            _ => Tree::read(dir, site, path, &mut self.guards)?,
        };
        Ok(Code::Tree { tree, path: shown(&site.join(path)) })
    }

    fn files(&mut self, dir: &Dir) -> Result<Code, Diagnostic> {
        let (language, main) = (self.address.language, split(&self.address.path).1);
        let mut names = Vec::new();
        if language.joins_files && is_main(main) {
            let listed = dir.enter(Path::new("")).and_then(|dir| dir.list());
            let entries = listed.map_err(|error| self.failure(OsStr::new(""), error))?;
            let sources = entries.into_iter().filter(|entry| is_source(dir, entry));
            names.extend(sources.map(|entry| entry.name));
            names.retain(|name| name != main && Language::of_file(name) == Some(language));
            names.sort();
        }
        names.push(main.to_owned());
        let mut total = 0;
        let sources = names.iter().map(|name| {
            let bytes = self.file(dir, name)?;
            let source = Source::decode(shown(&self.path_of(name)), &bytes)?;
            total += bytes.len();
            if total > MAX_SOURCE_BYTES {
                let limit = MAX_SOURCE_BYTES >> 20;
                let message = format!("the program's files are over the limit of {limit} MiB");
                return Err(Diagnostic::error(message).at(place(&self.path_of(name))));
            }
            Ok(source)
        });
        sources.collect::<Result<_, _>>().map(Code::Files)
    }

    /// `X.input` beside a file, or `input` in a folder that is this program.
    fn input_name(&self, dir: &Dir) -> Option<OsString> {
        let exists =
            |name: &OsStr| dir.stat(name).is_ok_and(|stat| kind_of(&stat) != FileType::Directory);
        let file = self.address.language.is_text().then(|| split(&self.address.path).1);
        let own = file.map(|file| suffixed(file, INPUT)).filter(|name| exists(name));
        let is_entry = |file: &OsStr| {
            dir.enter(Path::new("")).and_then(|dir| survey(&dir)) == Ok(Role::Text(file.into()))
        };
        own.or_else(|| (exists(INPUT.as_ref()) && file.is_none_or(is_entry)).then(|| INPUT.into()))
    }

    fn file(&mut self, dir: &Dir, name: &OsStr) -> Result<Vec<u8>, Diagnostic> {
        let (file, stat) = dir.open_file(name).map_err(|error| self.failure(name, error))?;
        self.guards.add(&file, &stat, Right::Read);
        self.stamps.push((name.to_owned(), Stamp::of(&stat)));
        read_bounded(file, stat.st_size as usize).map_err(|error| self.failure(name, error))
    }

    fn path_of(&self, name: &OsStr) -> PathBuf {
        self.site.shown.join(self.address.folder()).join(name)
    }

    fn failure(&self, name: &OsStr, error: impl Into<std::io::Error>) -> Diagnostic {
        let (error, path) = (error.into(), self.path_of(name));
        if Errno::from_io_error(&error) != Some(Errno::INVAL) {
            return io_error("read this", &path, error);
        }
        Diagnostic::error("this is not a regular file")
            .at(place(&path))
            .help("a program reads no symbolic link, pipe or device: put a copy here")
    }
}

/// Reads at most one byte more than a source may have, which is enough to refuse it.
pub(super) fn read_bounded(reader: impl Read, expected: usize) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(expected.min(MAX_SOURCE_BYTES) + 1);
    reader.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}
