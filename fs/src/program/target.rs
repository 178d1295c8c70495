//! A program that the user named on the command line.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use esofs_grammar::{Diagnostic, Source};

use super::finished::status_json;
use super::git;
use super::load::{Changes, Loader, read_bounded};
use super::loaded::Program;
use super::site::{Address, Site};
use super::survey::{Role, is_named_as_source, is_numbered, is_source, survey};
use crate::disk::{Dir, io_error, place, shown, split};
use crate::failure::Failure;
use crate::language::{DIRLANG, LANGUAGES, Language};

#[derive(Debug)]
pub struct Target {
    pub(crate) site: Arc<Site>,
    pub(crate) address: Address,
}

impl Target {
    /// Reads the program at `path`, which may also be `-` or a pipe if its language is known.
    pub fn read(path: &Path, language: Option<&'static Language>) -> Result<Arc<Program>, Failure> {
        let is_stream =
            path == "-" || fs::metadata(path).is_ok_and(|m| !m.is_file() && !m.is_dir());
        if !is_stream {
            return Ok(Self::find(path, language)?.loader().load(&Changes::everything()));
        }
        let language = text_language(path, language)?;
        let bytes = read_bytes(path)?;
        Ok(Arc::new(Program::from_source(language, Source::decode(stream_name(path), &bytes))))
    }

    /// Finds the program in a file or a folder. `language` overrides a file's extension.
    pub fn find(path: &Path, language: Option<&'static Language>) -> Result<Self, Diagnostic> {
        let unreadable = |error| io_error("read this program", path, error);
        let (folder, address) = if fs::metadata(path).map_err(unreadable)?.is_dir() {
            (path.to_owned(), address_in_folder(path, language)?)
        } else {
            File::open(path).map_err(unreadable)?;
            let real = match path.is_symlink() {
                true => path.canonicalize().map_err(unreadable)?,
                false => path.to_owned(),
            };
            let (folder, name) = split(&real);
            let language = text_language(path, language.or_else(|| Language::of_file(name)))?;
            (folder.to_owned(), Address { path: name.into(), language })
        };
        let dir = Dir::open(&folder).map_err(|error| unreadable(error.into()))?;
        let path = Path::new(".").join(&folder).canonicalize().unwrap_or_default();
        let site = Site { dir, shown: folder, is_shared: false, path, is_mounted: false };
        Ok(Self { site: Arc::new(site), address })
    }

    /// A warning if git would break the program where it lies.
    pub fn git_warning(&self) -> Option<Diagnostic> {
        git::warning(&self.site, &self.address)
    }

    /// The `status.json` of a program that has never run.
    pub fn status(&self) -> String {
        status_json(self.address.language, 0, None, self.git_warning())
    }

    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        let identity = |target: &Self| {
            rustix::fs::fstat(&target.site.dir).map(|stat| (stat.st_dev, stat.st_ino))
        };
        self.address == other.address && identity(self) == identity(other)
    }

    pub(crate) fn loader(&self) -> Loader {
        Loader::new(Arc::clone(&self.site), self.address.clone())
    }
}

/// Reads a text file that is not a program, or standard input for `-`. A file that cannot be
/// opened is the environment's fault, and one that is not text is the file's.
pub fn read_source(path: &Path) -> Result<Source, Failure> {
    Source::decode(stream_name(path), &read_bytes(path)?).map_err(|e| Failure::Program(vec![e]))
}

fn read_bytes(path: &Path) -> Result<Vec<u8>, Diagnostic> {
    let bytes = match path == "-" {
        true => read_bounded(std::io::stdin().lock(), 0),
        false => File::open(path).and_then(|file| read_bounded(file, 0)),
    };
    bytes.map_err(|error| io_error("read this file", path, error))
}

fn stream_name(path: &Path) -> String {
    if path == "-" { "<stdin>".to_owned() } else { shown(path) }
}

fn text_language(
    path: &Path,
    chosen: Option<&'static Language>,
) -> Result<&'static Language, Diagnostic> {
    match chosen.or_else(|| Language::of_file(path.as_os_str())) {
        Some(language) if language.is_text() => Ok(language),
        Some(language) => {
            Err(Diagnostic::error(format!("a {} program is a folder, not text", language.name))
                .help("turn an outline into folders with `esofs unpack OUTLINE DIR`"))
        }
        None => {
            let text = || LANGUAGES.iter().filter(|language| language.is_text());
            let names: Vec<_> = text().map(|language| language.name).collect();
            let endings: Vec<_> = text().map(|language| language.extensions[0]).collect();
            let flag = format!("pass `--lang` and one of: {}", names.join(" "));
            Err(Diagnostic::error("cannot tell which language this is")
                .at(esofs_grammar::Place::Path(stream_name(path)))
                .help(match path == "-" {
                    true => flag,
                    false => format!("end its name in .{}, or {flag}", endings.join(" or .")),
                }))
        }
    }
}

/// Naming a folder says that it is meant to be a program, so anything that could be a broken
/// Dirlang program is one, and gets Dirlang's advice.
fn address_in_folder(
    path: &Path,
    chosen: Option<&'static Language>,
) -> Result<Address, Diagnostic> {
    let failed = |error| io_error("read this folder", path, error);
    let enter = || Dir::open(path)?.enter(Path::new(""));
    let dirlang = Address { path: PathBuf::new(), language: &DIRLANG };
    match enter().and_then(|dir| survey(&dir)).map_err(failed)? {
        _ if chosen == Some(&DIRLANG) => Ok(dirlang),
        Role::Dirlang => Ok(dirlang),
        Role::Text(file) => {
            let language = text_language(Path::new(&file), chosen)?;
            Ok(Address { path: file.into(), language })
        }
        Role::Plain => {
            let dir = enter().map_err(failed)?;
            let entries = dir.list().map_err(failed)?;
            let first = entries.iter().find(|entry| is_named_as_source(entry));
            let Some(first) = first.filter(|_| !entries.iter().any(|e| is_numbered(&e.name)))
            else {
                return Ok(dirlang);
            };
            if !entries.iter().any(|entry| is_source(&dir, entry)) {
                // Reading it says that it is binary.
                let language = text_language(Path::new(&first.name), chosen)?;
                return Ok(Address { path: first.name.clone().into(), language });
            }
            Err(Diagnostic::error("this folder holds several programs, and none is named `main`")
                .at(place(path))
                .help("name one of its files instead"))
        }
    }
}
