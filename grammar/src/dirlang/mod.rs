//! Dirlang as text, which is esofs's own extension: the name of a line folder, or a file of code.
//!
//! Both are a list of lines. A header's body is in braces, or left out for the caller to find in
//! folders, and an `else` is a line of its own, which the caller joins to its `if`.

mod ast;
mod build;
mod hints;
mod lexer;
mod literal;
mod mistake;
mod token;
lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    parser,
    "/dirlang/parser.rs"
);

pub use ast::{Expression, Header, Line, Name, Operator, Statement, Value};
pub use mistake::Mistake;
pub use token::{is_reserved, is_word};

use crate::Stuck;
use lexer::Lexer;

/// Stops at the first mistake. No tree that it gives is deeper than the nesting limit.
pub fn parse(text: &str) -> Result<Vec<Line>, Box<Mistake>> {
    let mut lexer = Lexer::new(text);
    match parser::LinesParser::new().parse(&mut lexer).map_err(Stuck::from_error) {
        Ok(lines) => Ok(lines),
        Err(Ok(stuck)) => Err(hints::stuck(text, &stuck, &lexer.trail())),
        Err(Err(worded)) => Err(worded),
    }
}
