//! `esofs import` and `esofs chart`: other machines' profiles and logs.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use esofs_fs::{Failure, Output, report};
use esofs_grammar::{Diagnostic, MAX_SOURCE_BYTES, Place};
use esofs_host::{Limits, Script, Settings};

use crate::run::{finish, unwritable};

pub fn import(path: &Path, pick: Option<&str>) -> Result<(), Failure> {
    let (name, bytes) = read(path)?;
    let import =
        esofs_profiles::import(&name, &bytes, pick).map_err(|it| Failure::Program(vec![it]))?;
    report(&import.warnings);
    print(&import.program)
}

pub fn chart(paths: &[PathBuf]) -> Result<(), Failure> {
    let files = paths.iter().map(|path| read(path)).collect::<Result<Vec<_>, _>>()?;
    let host = Script::new("").host(Settings::new(Limits::RUN));
    print(&esofs_machine::chart(&files, &host).map_err(Failure::Program)?)
}

/// With the name that messages call it by.
fn read(path: &Path) -> Result<(String, Vec<u8>), Failure> {
    let name = if path == "-" { "<stdin>".to_owned() } else { path.display().to_string() };
    let about = |why: String| Diagnostic::error(why).at(Place::Path(name.clone()));
    let (mut bytes, most) = (Vec::new(), MAX_SOURCE_BYTES as u64 + 1);
    let read = match path == "-" {
        true => io::stdin().take(most).read_to_end(&mut bytes),
        false => File::open(path).and_then(|file| file.take(most).read_to_end(&mut bytes)),
    };
    if read.map_err(|error| about(format!("cannot read this file: {error}")))? > MAX_SOURCE_BYTES {
        let why = format!("the file is past the size limit of {} MiB", MAX_SOURCE_BYTES >> 20);
        return Err(Failure::Program(vec![about(why)]));
    }
    Ok((name, bytes))
}

fn print(text: &str) -> Result<(), Failure> {
    let output = Output::default();
    finish(&output, output.write(text).map_err(|error| vec![unwritable(&error)]))
}
