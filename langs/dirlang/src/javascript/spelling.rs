//! A folder's name as JavaScript: always an identifier or a literal, and never code.

use std::collections::HashSet;
use std::fmt::Write;

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use crate::builtin::Builtin;

/// The language's own words, and the globals that `compiled.js` or Node's loader uses.
const RESERVED: &str = "arguments await break case catch class const continue debugger default \
    delete do else enum eval export extends finally for function if implements import in \
    instanceof interface let new package private protected public return static super switch \
    this throw try typeof var void while with yield async \
    Date Infinity Math console exports module require __dirname __filename inputLines remove \
    ReferenceError unknownVariable";

fn can_continue_identifier(character: char) -> bool {
    // Node may know an older Unicode, and what is new is nearly all beyond this plane.
    character == '$' || character <= '\u{FFFF}' && unicode_ident::is_xid_continue(character)
}

/// Whether it can follow a dot, or stand as a key with no quotes.
pub fn is_identifier(name: &str) -> bool {
    name.starts_with(|first| matches!(first, '$' | '_') || unicode_ident::is_xid_start(first))
        && name.chars().all(can_continue_identifier)
}

/// Gives each name an identifier of its own.
pub struct Identifiers {
    taken: HashSet<String, RandomState>,
    /// How many identifiers have been made from each stem.
    counts: IndexMap<String, usize, RandomState>,
}

impl Identifiers {
    pub fn new() -> Self {
        let builtins = Builtin::ALL.iter().map(|builtin| builtin.name());
        let taken = RESERVED.split(' ').chain(builtins).map(str::to_owned).collect();
        Self { taken, counts: IndexMap::default() }
    }

    /// The name itself if it is free, and otherwise something like it.
    pub fn fresh(&mut self, name: &str) -> String {
        let mut stem = name.replace(|character| !can_continue_identifier(character), "_");
        if !is_identifier(&stem) {
            stem.insert(0, '_');
        }
        let count = self.counts.entry(stem.clone()).or_default();
        loop {
            *count += 1;
            let identifier = match *count {
                1 => stem.clone(),
                count => format!("{stem}_{count}"),
            };
            if self.taken.insert(identifier.clone()) {
                return identifier;
            }
        }
    }
}

pub fn write_string(out: &mut String, text: &str) {
    out.push('"');
    write_escaped(out, text, '"');
    out.push('"');
}

/// Writes text inside a literal that `quote` closes.
pub fn write_escaped(out: &mut String, text: &str, quote: char) {
    for character in text.chars() {
        match character {
            '\n' => out.push_str("\\n"),
            '\t' => out.push_str("\\t"),
            '{' if quote == '`' && out.ends_with('$') => out.push_str("\\{"),
            _ if character == quote || character == '\\' => out.extend(['\\', character]),
            _ if character.is_control() || matches!(character, '\u{2028}' | '\u{2029}') => {
                let _ = write!(out, "\\u{:04x}", u32::from(character));
            }
            _ => out.push(character),
        }
    }
}

pub fn write_key(out: &mut String, key: &str) {
    match key {
        // Written plainly, this key would set the object's prototype.
        "__proto__" => out.push_str("[\"__proto__\"]"),
        _ if is_identifier(key) => out.push_str(key),
        _ => write_string(out, key),
    }
}

/// Writes `.key` or `["key"]`.
pub fn write_member(out: &mut String, key: &str) {
    if is_identifier(key) {
        out.extend([".", key]);
    } else {
        out.push('[');
        write_string(out, key);
        out.push(']');
    }
}
