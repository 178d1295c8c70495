//! The virtual files, the names that they can have, and where a real file shows when a virtual one has taken its name.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use rustix::fs::FileType;

use crate::disk::{Dir, as_path};
use crate::program::survey::{RESULT, source_language, suffixed};

pub(super) const ROOT: u64 = 1;
/// `dev` at the root, whether or not a real folder stands behind it.
pub(super) const DEV: u64 = 2;
pub(super) const DEV_NAME: &str = "dev";

const MACHINE_FOLDER: &str = ".machine";

pub(super) const MIRROR_FOLDER: &str = ".mirror";

/// The links in `dev`, each to an unlisted folder, so that a copy of the tree takes only the link.
pub(super) const LINKS: [(&str, &str); 2] = [("machine", MACHINE_FOLDER), (VIEWS, MIRROR_FOLDER)];

const VIEWS: &str = "views";

const VIEWS_FOLDER: &str = ".views";

const SAVED: &str = ".saved";

/// The program that a virtual file belongs to: a folder, or a file in it.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Owner {
    pub folder: u64,
    pub file: Option<OsString>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Virtual {
    Result(Owner),
    Views(Owner),
    View(Owner, &'static str),
    /// A folder, or a program's file as a folder, under `dev/views`.
    Mirror(Owner),
    /// The `result` or a view in one.
    Mirrored(Owner, &'static str),
    Dev,
    /// By its target.
    Link(&'static str),
    MachineFolder,
    /// By its name.
    MachineNode(&'static str),
    /// A name in a folder that has gone with its program, and has yet to be removed. The announcer
    /// is given these too, as nothing can be done with one.
    Gone(u64, OsString),
}

impl Virtual {
    pub fn owner(&self) -> Option<&Owner> {
        match self {
            Self::Result(owner) | Self::Views(owner) | Self::View(owner, _) => Some(owner),
            Self::Mirror(owner) | Self::Mirrored(owner, _) => Some(owner),
            _ => None,
        }
    }

    pub fn is_of_machine(&self) -> bool {
        matches!(self, Self::Link(_) | Self::MachineFolder | Self::MachineNode(_))
    }

    /// The real folder that it depends on.
    pub fn folder(&self) -> u64 {
        match self {
            Self::Gone(folder, _) => *folder,
            _ => self.owner().map_or(ROOT, |owner| owner.folder),
        }
    }

    /// The mode of one that belongs to a program, from that of its source.
    pub fn mode_from(&self, source: u32) -> u32 {
        let readable = source & 0o444;
        match self {
            Self::Mirror(Owner { file: None, .. }) => source & 0o555,
            Self::Views(_) | Self::Mirror(_) => readable | (readable >> 2),
            Self::View(..) | Self::Mirrored(..) => readable,
            // Its owner may always write it, or `rm -r` would ask before removing it.
            _ => (source & 0o666) | 0o200,
        }
    }

    pub fn kind(&self) -> FileType {
        match self {
            Self::Views(_) | Self::Mirror(_) | Self::Dev | Self::MachineFolder => {
                FileType::Directory
            }
            Self::Link(_) => FileType::Symlink,
            _ => FileType::RegularFile,
        }
    }

    /// Of a file that a program gives, its name among that program's files.
    pub fn text_name(&self) -> Option<&'static str> {
        match self {
            Self::Result(_) => Some(RESULT),
            Self::View(_, name) | Self::Mirrored(_, name) => Some(name),
            _ => None,
        }
    }
}

impl Owner {
    pub fn result_name(&self) -> OsString {
        self.file.as_ref().map_or_else(|| RESULT.into(), |file| suffixed(file, RESULT))
    }

    pub fn views_name(&self) -> OsString {
        self.file.as_ref().map_or_else(|| VIEWS_FOLDER.into(), |file| suffixed(file, VIEWS))
    }
}

/// What a name on the mount stands for.
#[derive(Debug, Clone)]
pub(super) enum Named {
    /// The name that it has, or would have, on disk.
    Real(OsString),
    Virtual(Virtual),
}

/// The virtual file that this name would be, if its owner is a program.
pub(super) fn candidate(folder: u64, name: &OsStr) -> Option<Virtual> {
    let owner = |file: Option<&OsStr>| Owner { folder, file: file.map(OsStr::to_owned) };
    let (stem, extension) = (Path::new(name).file_stem(), Path::new(name).extension());
    match folder {
        ROOT if name == DEV_NAME => Some(Virtual::Dev),
        DEV if let Some((_, target)) = LINKS.iter().find(|(link, _)| name == *link) => {
            Some(Virtual::Link(target))
        }
        DEV if name == MIRROR_FOLDER => Some(Virtual::Mirror(Owner { folder: ROOT, file: None })),
        DEV if name == MACHINE_FOLDER => Some(Virtual::MachineFolder),
        _ if name == RESULT => Some(Virtual::Result(owner(None))),
        _ if name == VIEWS_FOLDER => Some(Virtual::Views(owner(None))),
        _ if source_language(stem?).is_none() => None,
        _ if extension? == RESULT => Some(Virtual::Result(owner(stem))),
        _ if extension? == VIEWS => Some(Virtual::Views(owner(stem))),
        _ => None,
    }
}

/// Whether the name could come to mean another file while nothing happens to that name itself.
/// Temporary names made from `result` count, so that renaming one onto it needs no wait.
pub(super) fn is_contested(folder: u64, name: &OsStr) -> bool {
    let has = |part: &str| name.as_bytes().windows(part.len()).any(|w| w == part.as_bytes());
    has(RESULT) || has(SAVED) || candidate(folder, name).is_some()
}

/// The first that is free of `X.saved`, `X.saved.1`, `X.saved.2` and so on, from number `first`.
pub(super) fn saved_name(dir: &Dir, base: &OsStr, first: u32) -> OsString {
    let mut names = (first..).map(|number| numbered_saved_name(base, number));
    names.find(|name| !dir.holds(name)).unwrap_or_else(|| numbered_saved_name(base, 0))
}

pub(super) fn numbered_saved_name(base: &OsStr, number: u32) -> OsString {
    let plain = [base, OsStr::new(SAVED)].join(OsStr::new(""));
    if number == 0 { plain } else { suffixed(&plain, &number.to_string()) }
}

/// `X` for `X.saved` and `X.saved.N`.
pub(super) fn saved_base(name: &OsStr) -> Option<&OsStr> {
    let bytes = name.as_bytes();
    let digits = bytes.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    let unnumbered = match digits {
        0 => bytes,
        _ => bytes[..bytes.len() - digits].strip_suffix(b".")?,
    };
    unnumbered.strip_suffix(SAVED.as_bytes()).map(|base| as_path(base).as_os_str())
}
