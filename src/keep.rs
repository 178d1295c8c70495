//! `esofs keep`: makes a folder of programs safe for git.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use esofs_fs::{Failure, Kept, report};
use esofs_grammar::{Diagnostic, Place};

pub fn run(dir: &Path) -> Result<(), Failure> {
    let Kept { programs, keep_files, ignore_lines, results } = esofs_fs::keep(dir)?;
    let summary = match keep_files + ignore_lines {
        0 => "nothing was missing".to_owned(),
        _ => format!(
            "added {} and {} of .gitignore",
            count(keep_files, ".keep file"),
            count(ignore_lines, "line")
        ),
    };
    // The work is done, whether or not anyone reads of it.
    let _ = writeln!(io::stdout(), "Found {}; {summary}.", count(programs, "program"));
    for result in tracked(dir, results) {
        let path = dir.join(result).display().to_string();
        report(&[Diagnostic::warning("git already tracks this, so ignoring it has no effect")
            .help(format!("unless it is a file of your own, run `git rm --cached {path}`"))
            .at(Place::Path(path))]);
    }
    Ok(())
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// None of them if there is no git, or no repository.
fn tracked(dir: &Path, mut results: Vec<PathBuf>) -> Vec<PathBuf> {
    let mut git = Command::new("git");
    git.args(["-c", "core.fsmonitor=false", "ls-files", "-z", "--", "*result"]).current_dir(dir);
    let listed = git.output().map(|output| output.stdout).unwrap_or_default();
    let listed: HashSet<_> = listed.split(|&byte| byte == 0).map(OsStr::from_bytes).collect();
    results.retain(|result| listed.contains(result.as_os_str()));
    results
}
