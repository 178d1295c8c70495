//! What the grammar's actions do: build the tree, and note each mistake without stopping.

use lalrpop_util::ParseError;

use super::ast::{Binary, Declaration, Expression, Operand, Operator, Program, Statement};
use super::hints;
use super::lexer::Token;
use crate::{Diagnostic, Report, Source, Span, Stuck};

type Error = ParseError<usize, Token, Box<Diagnostic>>;

/// Each recovery takes time in proportion to the nesting, reported or not.
const MOST_RECOVERIES: usize = 2000;

pub struct Builder<'a> {
    source: &'a Source,
    pub program: Program,
    pub report: Report,
    /// Labels inside blocks, which are no mistake if a block only seems to hold them.
    pub inner_labels: Vec<Span>,
    code_has_begun: bool,
    last_broken_line: usize,
    recoveries: usize,
}

impl<'a> Builder<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self {
            source,
            program: Program::default(),
            report: Report::default(),
            inner_labels: Vec::new(),
            code_has_begun: false,
            last_broken_line: 0,
            recoveries: 0,
        }
    }

    pub fn declare(&mut self, declaration: Declaration) {
        if self.code_has_begun {
            return self.declare_late(declaration);
        }
        self.program.declarations.push(declaration);
    }

    pub fn declare_late(&mut self, declaration: Declaration) {
        self.report.add(|| hints::late_declaration(self.source, declaration.name));
        self.program.declarations.push(declaration);
    }

    pub fn push(&mut self, statement: Statement) {
        if let Statement::Return(keyword) = statement {
            self.report.add(|| hints::outer_return(self.source, keyword));
        }
        self.code_has_begun |= !matches!(statement, Statement::Broken(_));
        self.program.body.push(statement);
    }

    pub fn inner_label(&mut self, name: Span) -> Statement {
        self.inner_labels.push(name);
        Statement::Label(name)
    }

    /// What stands between parentheses, or in a condition: at most one operator.
    pub fn expression(&mut self, first: Operand, mut rest: Vec<(Operator, Operand)>) -> Expression {
        if rest.len() > 1 {
            self.report.add(|| hints::chain(self.source, None, &first, &rest));
            return broken(first, rest);
        }
        let Some((operator, right)) = rest.pop() else { return first.value };
        Expression::Binary(Box::new(Binary { left: first.value, operator, right: right.value }))
    }

    /// What stands after `=`: no operator outside parentheses.
    pub fn assigned(
        &mut self,
        name: Span,
        first: Operand,
        rest: Vec<(Operator, Operand)>,
    ) -> Expression {
        if rest.is_empty() {
            return first.value;
        }
        self.report.add(|| hints::chain(self.source, Some(name), &first, &rest));
        broken(first, rest)
    }

    pub fn negated(&mut self, atom: Expression, span: Span) -> Expression {
        self.report.add(|| hints::negative(self.source, span));
        Expression::Broken(Box::new([atom]))
    }

    /// `start` is where the statement, or the condition, that holds the mistake began.
    pub fn mistake(&mut self, start: usize, error: Error) -> Result<(), Error> {
        let stuck = Stuck::from_error(error).map_err(|error| ParseError::User { error })?;
        let start = stuck.span.start.min(start as u32);
        // What is left of a broken line is seldom a statement, and no mistake of its own.
        if self.source.line_of(start) > self.last_broken_line {
            let error = hints::stuck(self.source, start, &stuck);
            let place = error.place.as_ref().and_then(|place| place.line_and_column());
            self.last_broken_line = place.map_or(0, |(line, _)| line);
            self.report.add(|| error);
        }
        self.recoveries += 1;
        if self.report.is_full() || self.recoveries > MOST_RECOVERIES {
            let error = self.source.error(stuck.span, "there are too many mistakes to read on");
            return Err(ParseError::User { error: error.help("is this a BEANS program?").into() });
        }
        Ok(())
    }
}

fn broken(first: Operand, rest: Vec<(Operator, Operand)>) -> Expression {
    let operands = rest.into_iter().map(|(_, operand)| operand.value);
    Expression::Broken(std::iter::once(first.value).chain(operands).collect())
}
