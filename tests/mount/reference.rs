//! Random operations give the same answers, and leave the same files, as in a plain folder.

use std::collections::BTreeMap;
use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::support::{Mount, list};

#[derive(Debug, Clone)]
enum Operation {
    MakeFolder(PathBuf),
    RemoveFolder(PathBuf),
    Unlink(PathBuf),
    Write(PathBuf, u16, Vec<u8>),
    Append(PathBuf, Vec<u8>),
    Truncate(PathBuf, u16),
    Read(PathBuf),
    Rename(PathBuf, PathBuf),
    Link(PathBuf, PathBuf),
    Symlink(PathBuf),
    Chmod(PathBuf, u32),
    Stat(PathBuf),
    /// Keeps a file open, to be written whatever becomes of its name.
    Hold(PathBuf),
    WriteHeld(u16, Vec<u8>),
}

fn operation() -> impl Strategy<Value = Operation> {
    use Operation::*;
    let name = || prop::sample::select(&["a", "b", "c é"][..]);
    let path = || {
        let names =
            prop_oneof![prop::collection::vec(name(), 1..3), prop::collection::vec(name(), 1..4)];
        names.prop_map(PathBuf::from_iter)
    };
    let bytes = || prop::collection::vec(any::<u8>(), 0..40);
    prop_oneof![
        4 => path().prop_map(MakeFolder),
        1 => path().prop_map(RemoveFolder),
        2 => path().prop_map(Unlink),
        3 => (path(), 0..9000u16, bytes()).prop_map(|(path, at, bytes)| Write(path, at, bytes)),
        1 => (path(), bytes()).prop_map(|(path, bytes)| Append(path, bytes)),
        1 => (path(), 0..9000u16).prop_map(|(path, size)| Truncate(path, size)),
        2 => path().prop_map(Read),
        4 => (path(), path()).prop_map(|(from, to)| Rename(from, to)),
        2 => (path(), path()).prop_map(|(from, to)| Link(from, to)),
        1 => path().prop_map(Symlink),
        1 => (path(), 0..0o100u32).prop_map(|(path, mode)| Chmod(path, 0o700 | mode)),
        2 => path().prop_map(Stat),
        1 => path().prop_map(Hold),
        1 => (0..9000u16, bytes()).prop_map(|(at, bytes)| WriteHeld(at, bytes)),
    ]
}

struct Side {
    root: PathBuf,
    held: Option<File>,
}

impl Side {
    /// What the operation answers, as text.
    fn apply(&mut self, operation: &Operation) -> io::Result<String> {
        let at = |path: &Path| self.root.join(path);
        let open = |path| File::options().write(true).create(true).truncate(false).open(at(path));
        match operation {
            Operation::MakeFolder(path) => fs::create_dir(at(path))?,
            Operation::RemoveFolder(path) => fs::remove_dir(at(path))?,
            Operation::Unlink(path) => fs::remove_file(at(path))?,
            Operation::Write(path, at, bytes) => open(path)?.write_all_at(bytes, (*at).into())?,
            Operation::Append(path, bytes) => {
                File::options().append(true).open(at(path))?.write_all(bytes)?
            }
            Operation::Truncate(path, size) => open(path)?.set_len((*size).into())?,
            Operation::Read(path) => return Ok(format!("{:?}", fs::read(at(path))?)),
            Operation::Rename(from, to) => fs::rename(at(from), at(to))?,
            Operation::Link(from, to) => fs::hard_link(at(from), at(to))?,
            Operation::Symlink(path) => std::os::unix::fs::symlink("a", at(path))?,
            Operation::Chmod(path, mode) => {
                fs::set_permissions(at(path), Permissions::from_mode(*mode))?
            }
            Operation::Stat(path) => return Ok(describe(&at(path).symlink_metadata()?)),
            Operation::Hold(path) => self.held = Some(open(path)?),
            Operation::WriteHeld(at, bytes) => {
                if let Some(file) = &self.held {
                    file.write_all_at(bytes, (*at).into())?;
                    return Ok(describe(&file.metadata()?));
                }
            }
        }
        Ok(String::new())
    }
}

fn describe(about: &fs::Metadata) -> String {
    let size = if about.is_dir() { 0 } else { about.len() };
    format!("mode {:o}, {} links, {size} bytes", about.mode(), about.nlink())
}

fn contents(root: &Path) -> BTreeMap<PathBuf, (String, Vec<u8>)> {
    let (mut found, mut pending) = (BTreeMap::new(), vec![PathBuf::new()]);
    while let Some(path) = pending.pop() {
        let (real, about) = (root.join(&path), root.join(&path).symlink_metadata().unwrap());
        if about.is_dir() {
            pending.extend(list(&real).iter().map(|name| path.join(name)));
        }
        let bytes = if about.is_file() { fs::read(real).unwrap() } else { Vec::new() };
        found.insert(path, (describe(&about), bytes));
    }
    found
}

#[test]
fn the_mount_behaves_like_a_plain_folder() {
    let mount = Mount::new(&[]);
    let config = Config {
        cases: 60,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..Config::default()
    };
    let outcome =
        TestRunner::new(config).run(&prop::collection::vec(operation(), 1..120), |operations| {
            let [mut mounted, mut plain] =
                [mount.path("case"), mount.scratch.path("plain")].map(|root| {
                    let _ = fs::remove_dir_all(&root);
                    fs::create_dir(&root).unwrap();
                    Side { root, held: None }
                });
            for operation in &operations {
                let [got, expected] = [&mut mounted, &mut plain]
                    .map(|side| side.apply(operation).map_err(|error| error.raw_os_error()));
                prop_assert_eq!(got, expected, "{:?}", operation);
            }
            prop_assert_eq!(contents(&mounted.root), contents(&plain.root));
            prop_assert_eq!(contents(&mount.behind("case")), contents(&plain.root));
            Ok(())
        });
    outcome.unwrap();
}
