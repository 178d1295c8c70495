//! Folders to an outline. Half-built programs have one too.

use std::fmt::Write;

use esofs_grammar::{Diagnostic, MAX_SOURCE_BYTES};
use esofs_host::{Verdict, on_deep_stack};

use super::{HEADER, VERSION};
use crate::report::{At, Report};
use crate::{Folder, name};

/// The `outline` view.
pub fn outline(program: &Folder, path: &str) -> Verdict<String> {
    let mut report = Report::new(program, path);
    let mut text = format!("{HEADER} {VERSION}\n");
    let root = report.root();
    on_deep_stack(|| write_children(&mut text, &mut report, root, 0));
    if text.len() > MAX_SOURCE_BYTES {
        report.error(root.site, || {
            let limit = MAX_SOURCE_BYTES >> 20;
            Diagnostic::error(format!("the outline would pass the source limit of {limit} MiB"))
                .help("copy the program with `tar` or `cp -r` instead")
        });
    }
    report.verdict().map(|_| text)
}

fn write_children<'a>(text: &mut String, report: &mut Report<'a>, parent: At<'a>, indent: usize) {
    for child in parent.folder.sorted_children() {
        if text.len() > MAX_SOURCE_BYTES {
            return;
        }
        let Some(mut at) = report.enter(parent, child) else { continue };
        text.extend(std::iter::repeat_n("  ", indent));
        write_name(text, &child.name);
        while let [only] = &at.folder.children[..] {
            let Some(next) = report.enter(at, only) else { return };
            at = next;
            text.push('/');
            write_name(text, &only.name);
        }
        text.push('\n');
        write_children(text, report, at, indent + 1);
    }
}

/// Escapes whatever an editor might trim, replace or hide, and what would start a comment.
fn write_name(text: &mut String, name: &[u8]) {
    let escape = |text: &mut String, bytes: &[u8]| {
        for byte in bytes {
            let _ = write!(text, "\\x{byte:02X}");
        }
    };
    let mut offset = 0;
    for chunk in name.utf8_chunks() {
        for character in chunk.valid().chars() {
            let bytes = &name[offset..offset + character.len_utf8()];
            let is_plain = match character {
                ' ' => offset > 0 && offset + 1 < name.len(),
                '#' => offset > 0,
                _ => !name::is_fragile(character),
            };
            match character {
                '\\' => text.push_str("\\\\"),
                _ if is_plain => text.push(character),
                _ => escape(text, bytes),
            }
            offset += bytes.len();
        }
        escape(text, chunk.invalid());
        offset += chunk.invalid().len();
    }
}
