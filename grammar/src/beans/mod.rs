//! BEANS: text to syntax tree. The parser reads on after a mistake, so that all are found at once.

mod ast;
mod builder;
mod hints;
mod json;
mod lexer;
mod nesting;
lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    parser,
    "/beans/parser.rs"
);

pub use ast::{Binary, Call, Declaration, Expression, Operator, Program, Statement, With};
pub use json::json;
pub use lexer::MAX_NAME_LENGTH;

use crate::{Diagnostic, Report, Source, Span, Stuck};
use builder::Builder;
use lexer::Token;
use nesting::{Nesting, Unpaired};

pub struct Parsed {
    /// Empty if the parser had to give up.
    pub program: Program,
    pub report: Report,
    /// If not, a block may seem to hold statements that were meant to follow it.
    pub blocks_are_closed: bool,
}

/// How much of a program has been read.
#[derive(Debug, Clone, Copy, Default)]
pub struct Extent {
    pub tokens: u64,
    /// With labels and declarations.
    pub statements: u64,
}

pub fn parse(source: &Source) -> Parsed {
    parse_while(source, &|_| Ok(())).expect("nothing refuses")
}

/// Asks `permit` at each token, and gives up with its first refusal.
pub fn parse_while(
    source: &Source,
    permit: &dyn Fn(Extent) -> Result<(), Diagnostic>,
) -> Result<Parsed, Diagnostic> {
    use Token::{Assign, Call, Colon, Def, Extern, Goto, If, Return};
    let (mut extent, mut refusal) = (Extent::default(), None);
    let tokens = lexer::tokens(source.text()).take_while(|(_, token, _)| {
        extent.tokens += 1;
        extent.statements +=
            u64::from(matches!(token, Assign | Call | Colon | Def | Extern | Goto | If | Return));
        permit(extent).map_err(|why| refusal = Some(why)).is_ok()
    });
    let parsed = parse_tokens(source, tokens);
    refusal.map_or(Ok(parsed), Err)
}

fn parse_tokens(source: &Source, tokens: impl Iterator<Item = (usize, Token, usize)>) -> Parsed {
    let mut long_names = Vec::new();
    let tokens = tokens.inspect(|&(start, token, end)| {
        if token == Token::Name && end - start > MAX_NAME_LENGTH {
            long_names.push(Span::new(start, end));
        }
    });
    let mut nesting = Nesting::new(source, tokens);
    let mut builder = Builder::new(source);
    let outcome = parser::ProgramParser::new().parse(&mut builder, &mut nesting);
    let Builder { mut program, mut report, inner_labels, .. } = builder;
    if let Err(error) = outcome {
        program = Program::default();
        report.add(|| match Stuck::from_error(error) {
            Ok(stuck) => hints::stuck(source, stuck.span.start, &stuck),
            Err(worded) => *worded,
        });
    }
    let blocks_are_closed = !nesting.unpaired.iter().any(|it| matches!(it, Unpaired::Opener(_)));
    for unpaired in nesting.unpaired {
        report.add(|| hints::unpaired(source, unpaired));
    }
    for name in inner_labels.into_iter().filter(|_| blocks_are_closed) {
        report.add(|| hints::inner_label(source, name));
    }
    for name in long_names {
        report.add(|| hints::long_name(source, name));
    }
    Parsed { program, report, blocks_are_closed }
}

/// Whether no block, parenthesis or comment is open at the end, so a REPL need not wait for more.
pub fn is_complete(text: &str) -> bool {
    let (mut blocks, mut parentheses) = (0_usize, 0_usize);
    for (_, token, _) in lexer::tokens(text) {
        match token {
            Token::UnclosedComment => return false,
            Token::If | Token::With => blocks += 1,
            Token::Fi | Token::End => blocks = blocks.saturating_sub(1),
            Token::Open => parentheses += 1,
            Token::Close => parentheses = parentheses.saturating_sub(1),
            _ => {}
        }
    }
    blocks + parentheses == 0
}
