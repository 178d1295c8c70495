//! The views of a program: its syntax tree, and the grouping that its spaces imply.

use std::io;

use esofs_grammar::dreamberd::ast::File;
use esofs_grammar::{Diagnostic, Source};
use esofs_host::{Verdict, on_deep_stack};
use serde::Serialize;

use crate::engine::{parse_all, vocabulary};

const LARGEST_MIB: usize = 256;

#[derive(Serialize)]
#[serde(tag = "type")]
struct Program<'a> {
    files: Vec<FileAt<'a>>,
}

#[derive(Serialize)]
struct FileAt<'a> {
    path: &'a str,
    #[serde(flatten)]
    file: &'a File,
}

/// Indents grow with depth, so a small source can have a vast tree.
struct Bounded(Vec<u8>);

impl io::Write for Bounded {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() > LARGEST_MIB << 20 {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn ast_json(sources: &[Source]) -> Verdict<String> {
    on_deep_stack(|| {
        let programs = parse_all(sources, &mut vocabulary())?;
        let files = sources.iter().zip(&programs).flat_map(|(source, program)| {
            program.files.iter().map(|file| FileAt { path: source.path(), file })
        });
        let mut json = Bounded(Vec::new());
        serde_json::to_writer_pretty(&mut json, &Program { files: files.collect() }).map_err(
            |_| {
                let message =
                    format!("the syntax tree is past the view limit of {LARGEST_MIB} MiB");
                vec![
                    Diagnostic::error(message)
                        .help("the program can still be run; view a part of it"),
                ]
            },
        )?;
        Ok(String::from_utf8_lossy(&json.0).into_owned() + "\n")
    })
}

/// Several sources are shown as the one file that they amount to.
pub fn grouping(sources: &[Source]) -> Verdict<String> {
    on_deep_stack(|| {
        let mut text = String::new();
        for (source, program) in sources.iter().zip(parse_all(sources, &mut vocabulary())?) {
            if sources.len() > 1 {
                let name = source.path().rsplit('/').next().unwrap_or_default();
                text.push_str(&format!("===== {name} =====\n"));
            }
            text.push_str(&program.grouping(source));
            text.extend((!text.is_empty() && !text.ends_with('\n')).then_some('\n'));
        }
        Ok(text)
    })
}
