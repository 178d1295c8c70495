//! An outline to folders. Every name that it gives is one plain path component, so unpacking can
//! never leave the folder that it was asked to fill.

use std::sync::Arc;

use esofs_grammar::{Diagnostic, Place, Source, Span};
use esofs_host::Verdict;
use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::{HEADER, VERSION};
use crate::report::{MAX_DEPTH, nested_too_deeply};
use crate::{Folder, Kind, MAX_FOLDERS, name};

/// The tree that an outline describes. Its root has no name.
pub fn parse_outline(source: &Source) -> Verdict<Folder> {
    if source.text().trim().is_empty() {
        let empty =
            Diagnostic::error("the outline is empty").at(Place::Path(source.path().to_owned()));
        return Err(vec![empty.help("make one with `esofs view PROGRAM outline`")]);
    }
    let mut reader = Reader { source, folders: IndexSet::default(), open: Vec::new() };
    for line in source.text().lines() {
        reader.line(line).map_err(|error| vec![error])?;
    }
    Ok(reader.finish())
}

/// A folder's number, and how deep it is. The root is 0.
#[derive(Clone, Copy, Default)]
struct Position {
    folder: usize,
    depth: usize,
}

struct Reader<'a> {
    source: &'a Source,
    /// Each folder's parent and name. A path that is given twice is one folder, as for `mkdir -p`.
    folders: IndexSet<(usize, Box<[u8]>), RandomState>,
    /// The lines that a next one could be under: the indent and last folder of each.
    open: Vec<(&'a str, Position)>,
}

impl<'a> Reader<'a> {
    fn line(&mut self, line: &'a str) -> Result<(), Diagnostic> {
        let path = line.trim();
        if let Some(version) = path.strip_prefix(HEADER).map(str::trim)
            && name::is_numbered(version.as_bytes())
            && version.parse() != Ok(VERSION)
        {
            let message = format!("this outline is version {version}, and esofs reads {VERSION}");
            return Err(self.error(version, message).help("unpack it with a newer esofs"));
        }
        if path.is_empty() || path.starts_with('#') {
            return Ok(());
        }
        let indent = &line[..line.len() - line.trim_start().len()];
        let mut position = self.parent(indent, path)?;
        for written in path.strip_suffix('/').unwrap_or(path).split('/').map(str::trim) {
            let (index, _) = self.folders.insert_full((position.folder, self.name(written)?));
            position = Position { folder: index + 1, depth: position.depth + 1 };
            if position.depth > MAX_DEPTH {
                return Err(nested_too_deeply().at(self.source.place(self.span(written))));
            }
            if self.folders.len() > MAX_FOLDERS {
                let message = format!("the outline goes past the limit of {MAX_FOLDERS} folders");
                return Err(self.error(written, message).help("split it into several programs"));
            }
        }
        self.open.push((indent, position));
        Ok(())
    }

    /// The folder that a line with this indent is in.
    fn parent(&mut self, indent: &str, path: &str) -> Result<Position, Diagnostic> {
        let is_deeper = |(last, _): &(&str, Position)| indent.starts_with(last) && indent != *last;
        if !self.open.last().is_none_or(is_deeper) {
            let Some(sibling) = self.open.iter().rposition(|(open, _)| *open == indent) else {
                return Err(self.error(path, "this line's indent matches no line above it").help(
                    "line it up with the folder it is beside, in spaces or tabs as that is",
                ));
            };
            self.open.truncate(sibling);
        }
        Ok(self.open.last().map(|(_, position)| *position).unwrap_or_default())
    }

    fn name(&self, written: &str) -> Result<Box<[u8]>, Diagnostic> {
        let mut name = Vec::with_capacity(written.len());
        let mut rest = written;
        while let Some(start) = rest.find('\\') {
            name.extend_from_slice(&rest.as_bytes()[..start]);
            let escape = match &rest.as_bytes()[start + 1..] {
                [b'\\', ..] => Some((b'\\', 2)),
                [b'x', digits @ ..] => {
                    digits.get(..2).and_then(name::hex_byte).map(|byte| (byte, 4))
                }
                _ => None,
            };
            let Some((byte, length)) = escape else {
                return Err(self
                    .error(&rest[start..=start], "this backslash starts no escape")
                    .help(
                        "separate folders with `/`; write a backslash as `\\\\`, a byte as `\\x0A`",
                    ));
            };
            name.push(byte);
            rest = &rest[start + length..];
        }
        name.extend_from_slice(rest.as_bytes());
        let (message, help) = match &name[..] {
            [] => ("a folder's name is missing here", "remove the `/` that has no name before it"),
            b"." | b".." => ("a folder cannot be named `.` or `..`", "write a dot as `%2E`"),
            _ if name.contains(&b'/') || name.contains(&0) => {
                ("a folder's name cannot hold `/` or a zero byte", "write them as `%2F` and `%00`")
            }
            _ if name.len() > name::MAX_BYTES => {
                ("this name is past the limit of 255 bytes", "join shorter texts with `concat`")
            }
            _ => return Ok(name.into()),
        };
        Err(self.error(written, message).help(help))
    }

    /// Where a slice of the source is in it.
    fn span(&self, part: &str) -> Span {
        let start = part.as_ptr().addr() - self.source.text().as_ptr().addr();
        Span::new(start, start + part.len())
    }

    fn error(&self, part: &str, message: impl Into<String>) -> Diagnostic {
        self.source.error(self.span(part), message)
    }

    /// Children come after their parents, so the tree is built from the end.
    fn finish(self) -> Folder {
        let mut children: Vec<Vec<Arc<Folder>>> = vec![Vec::new(); self.folders.len() + 1];
        let close = |name, children: &mut Vec<Vec<_>>| {
            let mut children = children.pop().unwrap_or_default();
            children.reverse();
            Folder { name, kind: Kind::Folder, children }
        };
        for (parent, name) in self.folders.into_iter().rev() {
            let folder = close(name, &mut children);
            children[parent].push(Arc::new(folder));
        }
        close(Box::default(), &mut children)
    }
}
