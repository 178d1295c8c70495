//! Builds a Dirlang program's folders.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use esofs_dirlang::Folder;
use esofs_grammar::{Diagnostic, Source};
use esofs_host::on_deep_stack;
use rustix::fs::{FileType, Mode};

use crate::disk::{Cursor, Dir, io_error, place};
use crate::failure::Failure;

/// Makes the folders of an outline in `target`, which is created and must hold no folders yet.
pub fn unpack(outline: &Source, target: &Path) -> Result<(), Failure> {
    make(&esofs_dirlang::parse_outline(outline).map_err(Failure::Program)?, target)
}

/// As [`unpack`], for code in the syntax of line folders. It makes only plain folders.
pub fn unpack_code(code: &Source, target: &Path) -> Result<(), Failure> {
    make(&esofs_dirlang::parse_code(code).map_err(Failure::Program)?, target)
}

fn make(tree: &Folder, target: &Path) -> Result<(), Failure> {
    let failed = |error| io_error("unpack here", target, error);
    std::fs::create_dir_all(target).map_err(failed)?;
    let root = Dir::open(target).map_err(|error| failed(error.into()))?;
    let mut cursor = Cursor::new(&root, Path::new(""));
    let entries = cursor.here().and_then(Dir::list).map_err(|error| failed(error.into()))?;
    let visible = |name: &OsStr| !name.as_bytes().starts_with(b".");
    if entries.iter().any(|entry| entry.kind == FileType::Directory && visible(&entry.name)) {
        return Err(Diagnostic::error("this folder already holds folders")
            .at(place(target))
            .help("unpack into a new or an empty folder, so that two programs are not mixed")
            .into());
    }
    Ok(on_deep_stack(|| build(tree, &mut cursor, target))?)
}

fn build(folder: &Folder, cursor: &mut Cursor, target: &Path) -> Result<(), Diagnostic> {
    for child in &folder.children {
        let name = OsStr::from_bytes(&child.name);
        let made = cursor.here().and_then(|dir| rustix::fs::mkdirat(dir, name, Mode::from(0o777)));
        made.and_then(|()| cursor.descend(name)).map_err(|error| {
            io_error("make this folder", &target.join(cursor.path()).join(name), error)
        })?;
        build(child, cursor, target)?;
        cursor.ascend();
    }
    Ok(())
}
