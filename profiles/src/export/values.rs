//! What can be known of a program's values with no run.

use std::collections::HashMap;

use esofs_beans::Vocabulary;
use esofs_grammar::beans::{Declaration, Expression, Operator};
use esofs_grammar::{Diagnostic, Source, Span};

use crate::profile::{Level, Quantity};

pub type Said<T = ()> = Result<T, Diagnostic>;

pub struct Values<'a> {
    pub source: &'a Source,
    /// `None` for one that only a run can tell. A name that is not here is a channel.
    variables: HashMap<&'a str, Option<f32>>,
}

impl<'a> Values<'a> {
    /// `channels` are those that the compiler found, which a `DEF` can name too.
    pub fn new(
        source: &'a Source,
        declarations: &[Declaration],
        channels: &[(usize, Span)],
        vocabulary: &Vocabulary,
    ) -> Self {
        let is_channel =
            |name| channels.iter().any(|&(index, _)| vocabulary.channels[index].name == name);
        let names = declarations.iter().map(|it| source.slice(it.name));
        Self {
            source,
            variables: names.filter(|&name| !is_channel(name)).map(|it| (it, Some(0.0))).collect(),
        }
    }

    pub fn refuse<T>(&self, at: Span, what: &str, help: &str) -> Said<T> {
        Err(self.source.error(at, format!("a GaggiMate's profile cannot {what}")).help(help))
    }

    /// Gives `false` if the name is a channel's.
    pub fn assign(&mut self, name: Span, value: &Expression) -> bool {
        let value = self.constant(value);
        self.variables.get_mut(self.source.slice(name)).map(|it| *it = value).is_some()
    }

    pub fn channel(&self, expression: &Expression) -> Option<&'a str> {
        let Expression::Variable(name) = expression else { return None };
        Some(self.source.slice(*name)).filter(|name| !self.variables.contains_key(name))
    }

    pub fn constant(&self, expression: &Expression) -> Option<f32> {
        let value = match expression {
            Expression::Number(digits) => self.source.slice(*digits).parse().ok()?,
            Expression::Variable(name) => (*self.variables.get(self.source.slice(*name))?)?,
            Expression::Binary(binary) => {
                let (left, right) = (self.constant(&binary.left)?, self.constant(&binary.right)?);
                match binary.operator {
                    Operator::Add => left + right,
                    Operator::Subtract => left - right,
                    Operator::Multiply => left * right,
                    Operator::Divide => left / right,
                    _ => return None,
                }
            }
            Expression::Broken(_) => return None,
        };
        value.is_finite().then_some(value)
    }

    /// The compiler has checked numbers against their range, but not variables.
    pub fn fixed(
        &self,
        expression: &Expression,
        range: &std::ops::RangeInclusive<f32>,
    ) -> Said<f32> {
        match self.constant(expression) {
            Some(value) if range.contains(&value) => Ok(value),
            Some(value) => {
                let why = format!("{value} is outside {} to {}", range.start(), range.end());
                Err(self.source.error(span(expression), why))
            }
            None => self.refuse(
                span(expression),
                "use a value that only a run can tell",
                "use a number, or a variable that is set to one",
            ),
        }
    }

    pub fn level(
        &self,
        expression: &Expression,
        of: Quantity,
        range: &std::ops::RangeInclusive<f32>,
    ) -> Said<Level> {
        if self.channel(expression) == Some(of.channel()) {
            return Ok(Level::Reading);
        }
        self.fixed(expression, range).map(Level::Fixed)
    }
}

pub fn operands(expression: &Expression, operator: Operator) -> Option<[&Expression; 2]> {
    let Expression::Binary(binary) = expression else { return None };
    (binary.operator == operator).then_some([&binary.left, &binary.right])
}

pub fn span(expression: &Expression) -> Span {
    match expression {
        Expression::Number(span) | Expression::Variable(span) => *span,
        Expression::Binary(binary) => span(&binary.left).to(span(&binary.right)),
        Expression::Broken(_) => Span::default(),
    }
}
