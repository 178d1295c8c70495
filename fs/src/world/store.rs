//! The state folder, and the file in it that holds stored variables.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use esofs_grammar::Diagnostic;
use esofs_host::Store;

use crate::disk::io_error;

const FILE: &str = "variables.json";

type Change<'a> = &'a mut dyn FnMut(Option<&str>) -> Result<String, Diagnostic>;

/// Where esofs keeps stored variables, shots and logs. It may not exist yet.
pub fn state_dir() -> Result<PathBuf, Diagnostic> {
    let variable = |name| std::env::var_os(name).filter(|path| !path.is_empty()).map(PathBuf::from);
    let chosen = variable("ESOFS_STATE_DIR")
        .or_else(|| Some(variable("XDG_STATE_HOME")?.join("esofs")))
        .or_else(|| Some(std::env::home_dir()?.join(".local/state/esofs")));
    chosen.and_then(|path| std::path::absolute(path).ok()).ok_or_else(|| {
        Diagnostic::error("there is no state folder").help("set HOME or ESOFS_STATE_DIR")
    })
}

/// One file, replaced atomically under a lock, so a reader or a crash never sees half of it.
#[derive(Debug, Clone)]
pub struct DiskStore {
    folder: Result<PathBuf, Diagnostic>,
    shown: PathBuf,
}

impl DiskStore {
    pub fn in_state_dir() -> Self {
        let folder = state_dir();
        Self { shown: folder.clone().unwrap_or_default().join(FILE), folder }
    }

    /// A store whose folder is reached by one path and named by another.
    pub(crate) fn at(folder: PathBuf, shown: &Path) -> Self {
        Self { folder: Ok(folder), shown: shown.join(FILE) }
    }

    pub fn create_folder(folder: &Path) -> io::Result<()> {
        fs::DirBuilder::new().recursive(true).mode(0o700).create(folder)
    }

    pub(crate) fn read(&self) -> Result<Option<String>, Diagnostic> {
        let Ok(folder) = &self.folder else { return Ok(None) };
        match fs::read_to_string(folder.join(FILE)) {
            Ok(text) => Ok(Some(text)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(io_error("read the store of variables", &self.shown, error)
                .help("it was left as it is: mend it, or move it away to start again")),
        }
    }
}

impl Store for DiskStore {
    fn path(&self) -> String {
        self.shown.display().to_string()
    }

    fn load(&mut self) -> Result<Option<String>, Diagnostic> {
        self.read()
    }

    fn update(&mut self, change: Change) -> Result<(), Diagnostic> {
        let folder = self.folder.clone()?;
        let failed = |error| io_error("write the store of variables", &self.shown, error);
        let private = |extension: &str| {
            let path = folder.join(FILE).with_extension(extension);
            let mut options = File::options();
            Ok((options.write(true).create(true).truncate(true).mode(0o600).open(&path)?, path))
        };
        let (lock, _) =
            Self::create_folder(&folder).and_then(|()| private("lock")).map_err(failed)?;
        lock.lock().map_err(failed)?;
        let old = self.read()?;
        let new = change(old.as_deref())?;
        if old.as_ref() == Some(&new) {
            return Ok(());
        }
        let replaced = private("new").and_then(|(mut file, path)| {
            file.write_all(new.as_bytes())?;
            file.sync_all()?;
            fs::rename(path, folder.join(FILE))?;
            File::open(&folder)?.sync_all()
        });
        replaced.map_err(failed)
    }
}

/// What a run did with the store, which decides whether its result can be served again.
#[derive(Debug, Default, Clone)]
pub(crate) struct StoreUse {
    /// The text that it first found, if it looked.
    pub found: Option<Option<String>>,
    pub changed: bool,
}

impl StoreUse {
    /// Whether the run could have shown the owner's variables.
    pub fn saw_variables(&self) -> bool {
        matches!(self.found, Some(Some(_)))
    }
}

/// Which variables a run is to have.
#[derive(Debug, Clone)]
pub(crate) enum Storage {
    Lasting(DiskStore),
    Throwaway(DiskStore),
    None,
}

impl Storage {
    pub fn open(&self) -> RunStore {
        match self {
            Self::Lasting(disk) => RunStore::lasting(disk.clone()),
            Self::Throwaway(disk) => RunStore::throwaway(disk.clone()),
            Self::None => RunStore::empty(),
        }
    }
}

/// The store as one run sees it.
pub struct RunStore {
    disk: Option<DiskStore>,
    lasting: bool,
    /// What a run that stores nothing believes it has stored.
    pretended: Option<String>,
    usage: StoreUse,
}

impl RunStore {
    pub fn lasting(disk: DiskStore) -> Self {
        Self { disk: Some(disk), lasting: true, ..Self::empty() }
    }

    /// Reads the variables on disk, and forgets its own changes.
    pub fn throwaway(disk: DiskStore) -> Self {
        Self { disk: Some(disk), ..Self::empty() }
    }

    fn empty() -> Self {
        Self { disk: None, lasting: false, pretended: None, usage: StoreUse::default() }
    }

    pub(crate) fn into_usage(self) -> StoreUse {
        self.usage
    }

    /// Replaces the text if it is still `old`, and says whether it was.
    pub(crate) fn swap(&mut self, old: Option<&str>, new: &str) -> Result<bool, Diagnostic> {
        let mut is_current = true;
        let updated = self.update(&mut |now| {
            is_current = now == old;
            is_current.then(|| new.to_owned()).ok_or_else(|| Diagnostic::error("overtaken"))
        });
        if is_current { updated.map(|()| true) } else { Ok(false) }
    }
}

impl Store for RunStore {
    fn path(&self) -> String {
        self.disk.as_ref().map_or_else(|| FILE.to_owned(), Store::path)
    }

    fn load(&mut self) -> Result<Option<String>, Diagnostic> {
        if self.pretended.is_some() {
            return Ok(self.pretended.clone());
        }
        let text = self.disk.as_ref().map_or(Ok(None), DiskStore::read);
        let usage = &mut self.usage;
        let first = usage.found.get_or_insert_with(|| text.clone().unwrap_or_default());
        usage.changed |= text.as_ref() != Ok(first);
        text
    }

    fn update(&mut self, change: Change) -> Result<(), Diagnostic> {
        let before = self.load()?;
        let updated = match &mut self.disk {
            Some(disk) if self.lasting => disk.update(change),
            _ => change(before.as_deref()).map(|text| self.pretended = Some(text)),
        };
        let changed = updated.is_err() || self.load()? != before;
        self.usage.changed |= changed;
        updated
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn append(store: &mut dyn Store) {
        store.update(&mut |old| Ok(format!("{}x", old.unwrap_or_default()))).unwrap();
    }

    #[test]
    fn updates_at_once_lose_nothing() {
        let scratch = tempfile::tempdir().unwrap();
        let store = DiskStore::at(scratch.path().join("new"), scratch.path());
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| (0..5).for_each(|_| append(&mut store.clone())));
            }
        });
        assert_eq!(store.read(), Ok(Some("x".repeat(20))));
    }

    #[test]
    fn a_throwaway_store_sees_its_changes_and_keeps_none() {
        let scratch = tempfile::tempdir().unwrap();
        let mut disk = DiskStore::at(scratch.path().into(), scratch.path());
        append(&mut disk);
        let mut store = RunStore::throwaway(disk.clone());
        append(&mut store);
        assert_eq!(store.load(), Ok(Some("xx".into())));
        assert_eq!(disk.read(), Ok(Some("x".into())));
        assert!(store.into_usage().changed);
    }
}
