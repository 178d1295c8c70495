//! Values and conditions. `depth` counts the temporaries that hold a value still needed.

use std::ops::RangeInclusive;

use esofs_beans_executor::{Address, Op, Slot};
use esofs_grammar::Span;
use esofs_grammar::beans::{Binary, Expression, Operator};

use super::Compiler;
use crate::program::Home;

impl Compiler<'_> {
    /// The slot that holds the value. A variable or a constant is used where it lies.
    pub(super) fn operand(&mut self, expression: &Expression, depth: usize) -> Slot {
        match *expression {
            Expression::Number(digits) => {
                let value = self.number(digits);
                let known = self.constants.entry(value.to_bits());
                return *known.or_insert_with(|| self.program.new_slot(value));
            }
            Expression::Variable(name) => {
                if let Home::Slot(slot) = self.home_of(name) {
                    return slot;
                }
            }
            _ => {}
        }
        while self.temporaries.len() <= depth {
            self.temporaries.push(self.program.new_slot(0.0));
        }
        let temporary = self.temporaries[depth];
        self.compute(expression, temporary, depth);
        temporary
    }

    /// Only the last instruction writes `to`, so the expression may read it.
    pub(super) fn compute(&mut self, expression: &Expression, to: Slot, depth: usize) {
        match expression {
            Expression::Number(_) => {
                let from = self.operand(expression, depth);
                self.emit_quiet(Op::Copy { to, from });
            }
            Expression::Variable(name) => {
                let op = match self.home_of(*name) {
                    Home::Slot(from) => Op::Copy { to, from },
                    Home::Channel(channel) => Op::Read { to, channel: channel as u32 },
                };
                self.emit(op, *name);
            }
            Expression::Binary(binary) => {
                let (left, right) = self.operands(binary, depth);
                self.emit_quiet(match binary.operator {
                    Operator::Add => Op::Add { to, left, right },
                    Operator::Subtract => Op::Subtract { to, left, right },
                    Operator::Multiply => Op::Multiply { to, left, right },
                    Operator::Divide => Op::Divide { to, left, right },
                    Operator::Equal => Op::Equal { to, left, right },
                    Operator::Less | Operator::Greater => Op::Less { to, left, right },
                    Operator::LessOrEqual | Operator::GreaterOrEqual => {
                        Op::LessOrEqual { to, left, right }
                    }
                });
            }
            Expression::Broken(parts) => parts.iter().for_each(|it| self.compute(it, to, depth)),
        }
    }

    /// Emits a jump, still to be aimed, that is taken if the condition does not hold.
    pub(super) fn skip_unless(&mut self, condition: &Expression) -> Address {
        use Operator::*;
        let target = 0;
        let op = match condition {
            Expression::Binary(binary)
                if !matches!(binary.operator, Add | Subtract | Multiply | Divide) =>
            {
                let (left, right) = self.operands(binary, 0);
                match binary.operator {
                    Less | Greater => Op::SkipUnlessLess { left, right, target },
                    Equal => Op::SkipUnlessEqual { left, right, target },
                    _ => Op::SkipUnlessLessOrEqual { left, right, target },
                }
            }
            _ => Op::SkipIfZero { value: self.operand(condition, 0), target },
        };
        self.emit_quiet(op)
    }

    /// Computed from left to right, then swapped for `>` and `>=`.
    fn operands(&mut self, binary: &Binary, depth: usize) -> (Slot, Slot) {
        let (left, right) =
            (self.operand(&binary.left, depth), self.operand(&binary.right, depth + 1));
        match binary.operator {
            Operator::Greater | Operator::GreaterOrEqual => (right, left),
            _ => (left, right),
        }
    }

    fn number(&mut self, digits: Span) -> f32 {
        let value = self.source.slice(digits).parse().unwrap_or(f32::INFINITY);
        if value.is_infinite() {
            self.report.add(|| self.hints.too_large(digits));
        }
        value
    }

    /// Refuses a value that needs no run to be known, and that the machine would refuse.
    pub(super) fn check_range(
        &mut self,
        value: &Expression,
        of: &str,
        range: &RangeInclusive<f32>,
    ) {
        if let Some((value, span)) = self.constant(value)
            && !range.contains(&value)
        {
            self.report.add(|| self.hints.out_of_range(span, value, of, range));
        }
    }

    /// The value of arithmetic on numbers alone, such as `( 0 - 1 )`, and the span of its numbers.
    fn constant(&self, expression: &Expression) -> Option<(f32, Span)> {
        match expression {
            Expression::Number(digits) => {
                let value: f32 = self.source.slice(*digits).parse().ok()?;
                value.is_finite().then_some((value, *digits))
            }
            Expression::Binary(binary) => {
                let (left, first) = self.constant(&binary.left)?;
                let (right, last) = self.constant(&binary.right)?;
                let value = match binary.operator {
                    Operator::Add => left + right,
                    Operator::Subtract => left - right,
                    Operator::Multiply => left * right,
                    Operator::Divide => left / right,
                    _ => return None,
                };
                Some((value, first.to(last)))
            }
            Expression::Variable(_) | Expression::Broken(_) => None,
        }
    }
}
