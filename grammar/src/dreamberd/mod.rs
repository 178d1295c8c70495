//! DreamBerd: text to syntax tree.
//!
//! The language is forgiving and its spacing matters, and neither fits an LR grammar. So the
//! [`lexer`] closes quotes, the [`passes`] close brackets, end statements, tell keywords from
//! names and turn spacing into parentheses, and `parser.lalrpop` reads the plain language that is
//! left. Each step is linear in its input, and recurses no deeper than [`MAX_HEIGHT`](mistake::MAX_HEIGHT).

pub mod ast;
mod lexer;
mod mistake;
mod operator;
mod passes;
mod token;
mod walk;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    parser,
    "/dreamberd/parser.rs"
);

pub use mistake::Mistake;
pub use operator::{Operator, Prefix};
pub use passes::Vocabulary;
pub use walk::Node;

use crate::{Diagnostic, Source, Span, Stuck};
use token::Terminal;

#[derive(Debug, Clone)]
pub struct Program {
    pub files: Vec<ast::File>,
    /// The stretches that spacing groups.
    implied_groups: Vec<Span>,
}

impl Program {
    /// The source with the parentheses that its spacing implies.
    pub fn grouping(&self, source: &Source) -> String {
        let ends = |group: &Span| [(group.start as usize, '('), (group.end as usize, ')')];
        let mut insertions: Vec<_> = self.implied_groups.iter().flat_map(ends).collect();
        insertions.sort_by_key(|&(offset, bracket)| (offset, bracket == '('));
        let (mut text, mut copied) = (String::new(), 0);
        for (offset, bracket) in insertions {
            text.push_str(&source.text()[copied..offset]);
            text.push(bracket);
            copied = offset;
        }
        text + &source.text()[copied..]
    }
}

/// `vocabulary` has the names that are known beforehand, and learns those that `source` declares.
pub fn parse(source: &Source, vocabulary: &mut Vocabulary) -> Result<Program, Diagnostic> {
    let located = |mistake: Mistake| mistake.in_source(source);
    let tokens = lexer::tokens(source)?;
    let sections = passes::run(source, tokens, vocabulary).map_err(located)?;
    let mut program = Program { files: Vec::new(), implied_groups: Vec::new() };
    let parser = parser::StatementsParser::new();
    for section in sections {
        let statements = parser.parse(section.terminals.into_iter().map(Ok)).map_err(|error| {
            Stuck::from_error(error).map_or_else(located, |stuck| explain(&stuck, source))
        })?;
        let body = ast::Block { span: section.span, statements };
        program.files.push(ast::File { name: section.name, body });
        program.implied_groups.extend(section.implied_groups);
    }
    Ok(program)
}

/// Whether a line typed at a prompt stops inside a block, a list or an operation.
pub fn is_unfinished(source: &Source) -> bool {
    lexer::tokens(source).is_ok_and(|tokens| passes::is_unfinished(&tokens))
}

fn explain(stuck: &Stuck<Terminal>, source: &Source) -> Diagnostic {
    let wants_value = stuck.expects("Number");
    let diagnostic = stuck.diagnostic(source, |terminal| match terminal {
        _ if wants_value => Some("a value"),
        "Name" => Some("a name"),
        "End" => Some("`!`"),
        _ => None,
    });
    let help = match (&stuck.found, source.slice(stuck.span)) {
        (_, ":") => "there is no `a ? b : c`, so use `if`; a type goes after a name being declared",
        _ if source.text()[..stuck.span.start as usize].ends_with(';') => {
            "`;` means \"not\"; end a statement with `!`"
        }
        (Some(Terminal::Fixed("{")), _) => {
            "a block follows `if`, `when`, `else`, `=>` or a class's name"
        }
        (Some(Terminal::Assign(_)), _) => "assign in a statement of its own",
        _ if wants_value => "finish the expression, or remove the operator that has nothing to do",
        _ => "end the statement before this with `!`, or remove this",
    };
    diagnostic.help(help)
}
