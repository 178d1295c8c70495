//! Dirlang: programs made of folders.
//!
//! A [`Folder`] is parsed to a syntax tree, its names are resolved, and it is lowered to the VM's
//! tree. That one tree is both run and written out as `compiled.js`.

mod builtin;
mod code;
mod folder;
mod javascript;
mod line;
mod lower;
mod name;
mod natives;
mod outline;
mod outward;
mod parse;
mod precedence;
mod program;
mod report;
mod scope;
mod syntax;

pub use code::{code, parse_code};
pub use folder::{Folder, Kind};
pub use line::{is_line, is_valid_line};
pub use outline::{outline, parse_outline};
pub use outward::{holds_statements, is_keyword, starts_statement};
pub use program::{ast_json, check, compiled_js, run};

/// The names that a numbered folder of statements can hold.
pub const STATEMENT_KEYWORDS: [&str; 6] = ["var", "if", "while", "exec", "return", "break"];
/// The most folders that one program may have.
pub const MAX_FOLDERS: usize = 1_000_000;
