//! Writes a syntax tree as indented JSON, at any depth and in bounded memory.
//!
//! A long sum is a tree as deep as it is long. A serialiser would recurse that deep, and its
//! indents would grow with the square of the length.

use crate::{Diagnostic, Place, Source};

const DEEPEST_INDENT: usize = 40;
const LARGEST_MIB: usize = 256;

#[derive(Default)]
pub(crate) struct TreeJson {
    text: String,
    closers: Vec<char>,
}

impl TreeJson {
    /// Opens an object under `key`, or with none as an item of a list.
    pub fn object(&mut self, key: Option<&str>) {
        self.open(key, '{', '}');
    }

    /// Opens an object whose first field is its `type`.
    pub fn node(&mut self, key: Option<&str>, kind: &str) {
        self.object(key);
        self.field("type", kind);
    }

    pub fn list(&mut self, key: &str) {
        self.open(Some(key), '[', ']');
    }

    /// `value` is a name, a number or an operator, none of which needs escaping.
    pub fn field(&mut self, key: &str, value: &str) {
        self.start_item(Some(key));
        self.write(&["\"", value, "\""]);
    }

    pub fn close(&mut self) {
        let closer = self.closers.pop();
        if !self.text.ends_with(['{', '[']) {
            self.new_line();
        }
        self.text.extend(closer);
    }

    pub fn is_full(&self) -> bool {
        self.text.len() > LARGEST_MIB << 20
    }

    pub fn finish(mut self, source: &Source) -> Result<String, Diagnostic> {
        while !self.closers.is_empty() {
            self.close();
        }
        if self.is_full() {
            let message = format!("the syntax tree is past the view limit of {LARGEST_MIB} MiB");
            return Err(Diagnostic::error(message)
                .at(Place::Path(source.path().to_owned()))
                .help("the program can still be run; to see its tree, view a part of it"));
        }
        Ok(self.text + "\n")
    }

    fn open(&mut self, key: Option<&str>, opener: char, closer: char) {
        self.start_item(key);
        self.text.push(opener);
        self.closers.push(closer);
    }

    fn start_item(&mut self, key: Option<&str>) {
        if self.closers.is_empty() {
            return;
        }
        if !self.text.ends_with(['{', '[']) {
            self.write(&[","]);
        }
        self.new_line();
        if let Some(key) = key {
            self.write(&["\"", key, "\": "]);
        }
    }

    fn new_line(&mut self) {
        if !self.is_full() {
            self.text.push('\n');
            self.text.extend(std::iter::repeat_n("  ", self.closers.len().min(DEEPEST_INDENT)));
        }
    }

    fn write(&mut self, pieces: &[&str]) {
        if !self.is_full() {
            self.text.extend(pieces.iter().copied());
        }
    }
}
