//! Strex: text to syntax tree. Each line is parsed alone, so one mistake hides no other.

mod ast;
mod hints;
mod json;
mod lexer;
mod token;
lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    parser,
    "/strex/parser.rs"
);

pub use ast::{Arithmetic, Boolean, Node, NodeId, Program, Statement};
pub use json::json;
pub use token::MAX_DIGITS;

use crate::{Diagnostic, Report, Source, Stuck};
use lexer::Lexer;

/// `may_continue` is told now and then about how many bytes the tree has, and can end the parse.
pub fn parse(
    source: &Source,
    may_continue: impl Fn(usize) -> Result<(), Diagnostic>,
) -> Result<Program, Vec<Diagnostic>> {
    const TOKENS_BETWEEN_CHECKS: usize = 1 << 14;
    let mut program = Program::new();
    if source.text().is_empty() {
        return Ok(program);
    }
    let parser = parser::LineParser::new();
    let mut report = Report::default();
    let (mut line_start, mut token_count, mut ended) = (0, 0_usize, None);
    for line in source.text().split('\n') {
        let code = line.trim_start_matches([' ', '\t', '\x0b', '\x0c']);
        if code.is_empty() {
            if program.body.last() != Some(&Statement::PrintOut) {
                program.body.push(Statement::PrintOut);
            }
        } else if !code.starts_with("//") {
            let tokens = Lexer::new(source, line_start, line).take_while(|_| {
                token_count += 1;
                if token_count.is_multiple_of(TOKENS_BETWEEN_CHECKS) {
                    ended = may_continue(token_count * size_of::<Node>()).err();
                }
                ended.is_none()
            });
            match parser.parse(&mut program, tokens).map_err(Stuck::from_error) {
                _ if ended.is_some() => return Err(Vec::from_iter(ended)),
                _ if report.is_full() => break,
                Ok(root) => program.body.push(Statement::Expression(root)),
                Err(Ok(stuck)) => report.add(|| hints::stuck(source, &stuck)),
                Err(Err(worded)) => report.add(|| *worded),
            }
        }
        line_start += line.len() + 1;
    }
    report.finish().map(|_| program)
}
