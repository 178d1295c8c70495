//! What a few folder names show of a program, for a caller that must not read all of it.

use esofs_grammar::dirlang::Statement;

use crate::{STATEMENT_KEYWORDS, line, name};

/// Whether a folder in a numbered one names a statement.
pub fn is_keyword(folder: &[u8]) -> bool {
    STATEMENT_KEYWORDS.contains(&&*name::text(folder))
}

/// Whether a keyword's folder holds the `parts` that it needs. Each top-level statement of a
/// program that runs does, and a `var` that holds `log` does not.
pub fn starts_statement<'a>(keyword: &[u8], parts: impl IntoIterator<Item = &'a [u8]>) -> bool {
    let parts: Vec<_> = parts.into_iter().map(name::text).collect();
    let has = |part: &&str| parts.iter().any(|own| own == part);
    match &*name::text(keyword) {
        "var" => ["name", "value"].iter().all(has),
        "if" | "while" => ["condition", "commands"].iter().all(has),
        "exec" => ["num", "str", "bool", "arr", "obj", "fn", "call", "var"].iter().any(has),
        _ => false,
    }
}

/// Whether a folder by this name is a list of statements inside another statement.
pub fn holds_statements(folder: &[u8]) -> bool {
    let is_header =
        || line::parse(folder).is_ok_and(|it| matches!(it.statement, Statement::Header(..)));
    matches!(&*name::text(folder), "commands" | "else") || line::is_line(folder) && is_header()
}
