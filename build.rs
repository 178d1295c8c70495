//! Embeds the examples that `mnt/README.md` lists, for `esofs init`.
//!
//! `mnt` may be mounted during a build, and may hold the user's own programs. So this takes only
//! what is listed, passes over virtual files, and never has Cargo watch a folder that holds one.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

const ROOT: &str = "mnt";
const INDEX: &str = "README.md";
const IGNORE_FILE: &str = ".gitignore";

fn main() -> io::Result<()> {
    let table = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default()).join("examples.rs");
    match examples() {
        Ok(examples) => fs::write(table, examples),
        // A dead mount hides the examples, and the command that clears it must still build.
        Err(error) => {
            println!("cargo::warning=the examples in {ROOT} cannot be read: {error}");
            if table.exists() { Ok(()) } else { fs::write(table, "&[]") }
        }
    }
}

/// A Rust expression: each example's name, with the path and the bytes of each of its files.
fn examples() -> io::Result<String> {
    let index = Path::new(ROOT).join(INDEX);
    watch(&index);
    let index = fs::read_to_string(index)?;
    let listed = index.lines().filter_map(|row| row.strip_prefix("| `")?.split('`').next());
    let mut table = String::from("&[");
    for name in listed.chain([INDEX, IGNORE_FILE]) {
        let _ = write!(table, "({name:?}, &[");
        add_files(Path::new(name), &mut table)
            .map_err(|error| io::Error::new(error.kind(), format!("{name}: {error}")))?;
        table += "]),\n";
    }
    Ok(table + "]")
}

fn add_files(path: &Path, table: &mut String) -> io::Result<()> {
    let real = Path::new(ROOT).join(path);
    if !real.is_dir() {
        watch(&real);
        let _ = writeln!(table, "({path:?}, b\"{}\"),", fs::read(&real)?.escape_ascii());
        return Ok(());
    }
    let names = fs::read_dir(&real)?.map(|entry| Ok(PathBuf::from(entry?.file_name())));
    let mut names = names.collect::<io::Result<Vec<_>>>()?;
    names.sort();
    for name in names {
        // A Dirlang program may have a folder named `result`.
        let is_result = name.extension().unwrap_or(name.as_os_str()) == "result";
        if !is_result || real.join(&name).is_dir() {
            add_files(&path.join(name), table)?;
        }
    }
    Ok(())
}

fn watch(path: &Path) {
    println!("cargo::rerun-if-changed={}", path.display());
}
