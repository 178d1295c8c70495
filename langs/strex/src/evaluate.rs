//! Works out the value of one expression. Strex has no loops, so a tree is walked at most once.

use std::cmp::Ordering;

use esofs_grammar::strex::{Arithmetic, Boolean, Node, NodeId, Program};
use esofs_grammar::{Diagnostic, Source};
use esofs_host::Host;

use crate::number::Number;

/// A chain such as `1 + 2 + 3` leans left and may be of any length, so left sides are followed in
/// a loop. Only right sides recurse, and the nesting limit bounds those.
pub struct Evaluator<'a> {
    program: &'a Program,
    source: &'a Source,
    host: &'a Host,
    pending_terms: Vec<(Arithmetic, NodeId)>,
    pending_tests: Vec<(Boolean, NodeId)>,
}

impl<'a> Evaluator<'a> {
    pub fn new(program: &'a Program, source: &'a Source, host: &'a Host) -> Self {
        Self { program, source, host, pending_terms: Vec::new(), pending_tests: Vec::new() }
    }

    pub fn value(&mut self, mut id: NodeId, last: &Number) -> Result<Number, Diagnostic> {
        self.host.poll()?;
        let outer = self.pending_terms.len();
        let mut value = loop {
            match self.program[id] {
                Node::Literal(span) => break Number::parse(self.source.slice(span)),
                Node::Last => break last.clone(),
                Node::Binary { operator, left, right } => {
                    self.pending_terms.push((operator, right));
                    id = left;
                }
                Node::If { test, consequent, alternate } => {
                    id = if self.holds(test, last)? { consequent } else { alternate };
                }
                Node::Boolean { .. } => unreachable!("the grammar puts tests only before `?`"),
            }
        };
        while self.pending_terms.len() > outer
            && let Some((operator, right)) = self.pending_terms.pop()
        {
            value = value.apply(operator, &self.value(right, last)?);
        }
        Ok(value)
    }

    fn holds(&mut self, mut id: NodeId, last: &Number) -> Result<bool, Diagnostic> {
        let outer = self.pending_tests.len();
        let (wanted, right) = loop {
            let Node::Boolean { operator, left, right } = self.program[id] else {
                unreachable!("the grammar puts only tests before `?`")
            };
            match operator {
                Boolean::Equal => break (Ordering::Equal, right),
                Boolean::Less => break (Ordering::Less, right),
                Boolean::Greater => break (Ordering::Greater, right),
                Boolean::And | Boolean::Or => self.pending_tests.push((operator, right)),
            }
            id = left;
        };
        let mut holds = last.compare(&self.value(right, last)?) == Some(wanted);
        while self.pending_tests.len() > outer
            && let Some((operator, right)) = self.pending_tests.pop()
        {
            if holds == (operator == Boolean::And) {
                holds = self.holds(right, last)?;
            }
        }
        Ok(holds)
    }
}
