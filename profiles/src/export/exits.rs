//! A stage's `WITH` block, as the exits of its phase.

use esofs_grammar::Span;
use esofs_grammar::beans::{Expression, Operator, Statement};

use super::values::{Said, Values, operands, span};
use crate::profile::{Exit, Measure, Phase};

const AN_EXIT: &str = "an exit is `IF SENSOR > NUMBER THEN RETURN FI`, on PRESSURE, FLOW, WEIGHT, STAGE_VOLUME or STAGE_TIME";

/// An exit by `GOTO`. A profile can only go on to its next phase.
#[derive(Debug, Clone, Copy)]
pub struct Jump {
    pub label: Span,
    /// A weight only rises, so the phases that it skips can end on entry by the same weight.
    pub grams: Option<f32>,
}

pub fn statement_span(statement: &Statement) -> Span {
    match statement {
        Statement::Label(at)
        | Statement::Goto(at)
        | Statement::Return(at)
        | Statement::Assign { name: at, .. } => *at,
        Statement::If { condition, .. } => span(condition),
        Statement::Call(call) => call.function,
        Statement::Broken(_) => Span::default(),
    }
}

/// `is_first` says that nothing has been pumped yet, so `VOLUME` is the phase's own.
pub fn read(
    values: &Values<'_>,
    block: &[Statement],
    phase: &mut Phase,
    is_first: bool,
) -> Said<Vec<Jump>> {
    let mut jumps = Vec::new();
    for statement in block {
        let (condition, label) = match statement {
            Statement::Assign { name, value }
                if values.source.slice(*name) == "VALVE" && values.constant(value) == Some(0.0) =>
            {
                phase.is_valve_open = false;
                continue;
            }
            Statement::If { condition, body } => match **body {
                [Statement::Return(_)] => (condition, None),
                [Statement::Goto(label)] => (condition, Some(label)),
                _ => {
                    return values.refuse(
                        span(condition),
                        "do anything on a condition but leave a stage",
                        AN_EXIT,
                    );
                }
            },
            other => {
                return values.refuse(statement_span(other), "do this during a stage", AN_EXIT);
            }
        };
        let Some((sensor, is_rising, value)) = comparison(values, condition) else {
            return values.refuse(span(condition), "test this", AN_EXIT);
        };
        let sensor = if sensor == "VOLUME" && is_first { "STAGE_VOLUME" } else { sensor };
        match Measure::NAMES.iter().find(|names| names.1 == sensor) {
            // There, a weight of 0 is no exit at all.
            Some((Measure::Weight, ..)) if value <= 0.0 => {
                return values.refuse(
                    span(condition),
                    "wait for a weight of 0",
                    "wait for 0.1 g or more",
                );
            }
            Some(&(measure, ..)) => {
                phase.exits.push(Exit { is_rising, ..Exit::at(measure, value) })
            }
            None if sensor == "STAGE_TIME"
                && is_rising
                && (label.is_none() || value <= phase.seconds) =>
            {
                phase.seconds = phase.seconds.min(value.max(0.0));
            }
            None => {
                return values.refuse(
                    span(condition),
                    &format!("test {sensor} in this way"),
                    AN_EXIT,
                );
            }
        }
        let grams = (sensor == "WEIGHT" && is_rising).then_some(value);
        jumps.extend(label.map(|label| Jump { label, grams }));
    }
    Ok(jumps)
}

/// The channel, whether it has to rise, and to what.
fn comparison<'a>(values: &Values<'a>, condition: &Expression) -> Option<(&'a str, bool, f32)> {
    let Expression::Binary(binary) = condition else { return None };
    let is_rising = match binary.operator {
        Operator::Greater | Operator::GreaterOrEqual => true,
        Operator::Less | Operator::LessOrEqual => false,
        _ => return None,
    };
    let sides =
        [(&binary.left, &binary.right, is_rising), (&binary.right, &binary.left, !is_rising)];
    sides.into_iter().find_map(|(measured, limit, is_rising)| {
        let sensor =
            values.channel(measured).or(is_weight_ahead(values, measured).then_some("WEIGHT"))?;
        Some((sensor, is_rising, values.constant(limit)?))
    })
}

/// `WEIGHT + ( CUP_FLOW * seconds )`. A GaggiMate always looks ahead, by its own setting.
fn is_weight_ahead(values: &Values<'_>, expression: &Expression) -> bool {
    let beside = |expression, operator, channel| {
        let [left, right] = operands(expression, operator)?;
        [(left, right), (right, left)]
            .into_iter()
            .find(|(one, _)| values.channel(one) == Some(channel))
            .map(|it| it.1)
    };
    let seconds = beside(expression, Operator::Add, "WEIGHT")
        .and_then(|it| beside(it, Operator::Multiply, "CUP_FLOW"));
    seconds.is_some_and(|it| values.constant(it).is_some())
}
