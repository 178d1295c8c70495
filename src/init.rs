//! `esofs init`: writes out the examples that were embedded at build time.

use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use esofs_fs::{Failure, io_error};
use esofs_grammar::Diagnostic;

/// A path below the folder of examples, and its content.
type File = (&'static str, &'static [u8]);

const EXAMPLES: &[(&str, &[File])] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

/// An example whose name is taken is left out whole: adding its missing folders to a program that
/// the user has changed would change what that program does.
pub fn run(dir: &Path) -> Result<(), Failure> {
    if EXAMPLES.is_empty() {
        let error = Diagnostic::error("this esofs was built without its examples");
        return Err(error.help("build it again from a checkout whose `mnt` can be read").into());
    }
    fs::create_dir_all(dir).map_err(|error| io_error("create the folder", dir, error))?;
    let mut kept = Vec::new();
    for &(name, files) in EXAMPLES {
        let written = write_example(dir, name, files)
            .map_err(|error| io_error("write the example", &dir.join(name), error))?;
        kept.extend((!written).then_some(name));
    }
    let (written, dir) = (EXAMPLES.len() - kept.len(), dir.display());
    let summary = match kept.len() {
        0 => format!("Wrote the examples to {dir}; its README.md lists them."),
        _ if written == 0 => format!("{dir} has all the examples already; nothing was changed."),
        _ => format!("Wrote the missing examples to {dir}, and kept your {}.", kept.join(", ")),
    };
    // The work is done, whether or not anyone reads of it.
    let _ = writeln!(io::stdout(), "{summary}");
    Ok(())
}

/// False if the name is taken. Half an example is removed, or the next try would keep it.
fn write_example(dir: &Path, name: &str, files: &[File]) -> io::Result<bool> {
    let top = dir.join(name);
    let is_file = matches!(files, [(only, _)] if *only == name);
    let claimed = if is_file { fs::File::create_new(&top).map(drop) } else { fs::create_dir(&top) };
    match claimed {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => return Ok(false),
        claimed => claimed?,
    }
    let written = files.iter().try_for_each(|(path, content)| {
        let path = dir.join(path);
        fs::create_dir_all(path.parent().unwrap_or(dir))?;
        fs::write(path, content)
    });
    if written.is_err() {
        let _ = if is_file { fs::remove_file(&top) } else { fs::remove_dir_all(&top) };
    }
    written.map(|()| true)
}
