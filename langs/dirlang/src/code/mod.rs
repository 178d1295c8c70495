//! A program as text in the syntax of line folders, and plain folders from such a text.

mod idiom;
mod plain;
mod write;

use esofs_grammar::{Diagnostic, MAX_SOURCE_BYTES, Source};
use esofs_host::{Verdict, on_deep_stack};

use crate::report::{Report, too_many_folders};
use crate::{Folder, MAX_FOLDERS, parse, scope};

/// The `code` view.
pub fn code(program: &Folder, path: &str) -> Verdict<String> {
    on_deep_stack(|| {
        let mut report = Report::new(program, path);
        let mut syntax = parse::program(&mut report);
        scope::resolve(&mut syntax, &mut report);
        report.verdict()?;
        let text = write::program(&syntax);
        if text.len() > MAX_SOURCE_BYTES {
            let limit = MAX_SOURCE_BYTES >> 20;
            let message = format!("the code would pass the source limit of {limit} MiB");
            return Err(vec![Diagnostic::error(message).at(report.place(0))]);
        }
        Ok(text)
    })
}

/// The plain folders that do what the code says. Their root has no name.
pub fn parse_code(source: &Source) -> Verdict<Folder> {
    on_deep_stack(|| {
        let nothing = Folder::new("", []);
        let mut report = Report::for_code(&nothing, source);
        let mut syntax = parse::code(&mut report, source);
        let resolution = scope::resolve(&mut syntax, &mut report);
        report.verdict()?;
        let tree = plain::folders(&syntax, &resolution.usages);

        // Folders take more room than code, so it is they that must keep to the limits.
        let mut report = Report::new(&tree, source.path());
        parse::program(&mut report);
        if report.entered() > MAX_FOLDERS + 1 {
            report.error(0, too_many_folders);
        }
        report.verdict()?;
        Ok(tree)
    })
}
