//! What a call looks like in code. This is the reverse of the grammar's operators, and of the
//! stand-ins that `plain` builds for what no folder can spell.

use crate::builtin::Builtin;
use crate::precedence::Level;
use crate::syntax::{Entry, Expression, Meaning, Name};

/// The keys that lead from `{}` to the function that joins objects in order.
pub const ASSIGN: [&str; 2] = ["constructor", "assign"];

pub enum Idiom<'e, 'a> {
    /// The levels are its own, and those of its two operands.
    Infix(&'static str, [Level; 3], [&'e Expression<'a>; 2]),
    Not(&'e Expression<'a>),
    Negative(&'e Expression<'a>),
    Member(&'e Expression<'a>, &'e [Expression<'a>]),
    Template(&'e [Expression<'a>]),
    EmptyText,
    Object(Vec<&'e Entry<'a>>),
}

/// The built-in that this calls by name, and its arguments.
pub fn builtin_call<'e, 'a>(call: &'e Expression<'a>) -> Option<(Builtin, &'e [Expression<'a>])> {
    let Expression::Call { callee, args, .. } = call else { return None };
    Some((callee.builtin()?, args))
}

impl<'e, 'a> Idiom<'e, 'a> {
    pub fn of(expression: &'e Expression<'a>) -> Option<Self> {
        use Expression::{Call, Num, Var};
        let Call { callee, args, .. } = expression else { return None };
        let Some(builtin) = callee.builtin() else { return joined_object(callee, args) };
        let is_operator =
            matches!(**callee, Var { name: Name { meaning: Meaning::Operator(_), .. } });
        Some(match (builtin, &args[..]) {
            (Builtin::Not, [operand]) => match builtin_call(operand) {
                Some((Builtin::Equals, [left, right])) => {
                    Self::Infix("!=", infix(Builtin::Equals)?.1, [left, right])
                }
                _ => Self::Not(operand),
            },
            (Builtin::Multiply, [Num { value: -1.0 }, operand])
                if !matches!(operand, Num { .. }) =>
            {
                Self::Negative(operand)
            }
            (Builtin::Access, [target, keys @ ..]) if !keys.is_empty() => {
                Self::Member(target, keys)
            }
            (Builtin::Concat, parts) if Expression::is_empty_text(parts) => Self::EmptyText,
            (Builtin::Concat, parts) if is_operator => Self::Template(parts),
            (_, [left, right]) => {
                let (sign, levels) = infix(builtin)?;
                Self::Infix(sign, levels, [left, right])
            }
            _ => return None,
        })
    }

    pub fn level(&self) -> Level {
        match self {
            Self::Infix(_, [own, ..], _) => *own,
            Self::Not(_) | Self::Negative(_) => Level::Prefix,
            _ => Level::Primary,
        }
    }
}

fn infix(builtin: Builtin) -> Option<(&'static str, [Level; 3])> {
    use Level::{And, Digits, Equality, Or, Power, Product, Relation, Sum};
    Some(match builtin {
        Builtin::Or => ("||", [Or, Or, And]),
        Builtin::And => ("&&", [And, And, Equality]),
        Builtin::Equals => ("==", [Equality, Equality, Relation]),
        Builtin::LessThan => ("<", [Relation, Relation, Sum]),
        Builtin::LessEqual => ("<=", [Relation, Relation, Sum]),
        Builtin::GreaterThan => (">", [Relation, Relation, Sum]),
        Builtin::GreaterEquals => (">=", [Relation, Relation, Sum]),
        Builtin::Add => ("+", [Sum, Sum, Product]),
        Builtin::Subtract => ("-", [Sum, Sum, Product]),
        Builtin::Multiply => ("*", [Product, Product, Power]),
        Builtin::Divide => ("÷", [Product, Product, Power]),
        Builtin::Remainder => ("%", [Product, Product, Power]),
        Builtin::Power => ("**", [Power, Digits, Power]),
        _ => return None,
    })
}

/// `{}.constructor.assign({b: 1}, {a: 2})` is `{b: 1, a: 2}`.
fn joined_object<'e, 'a>(callee: &Expression, runs: &'e [Expression<'a>]) -> Option<Idiom<'e, 'a>> {
    use Expression::{Obj, Str};
    let (Builtin::Access, [Obj { entries, .. }, Str { value: first }, Str { value: second }]) =
        builtin_call(callee)?
    else {
        return None;
    };
    if !entries.is_empty() || [first, second] != ASSIGN || runs.len() < 2 {
        return None;
    }
    let mut joined = Vec::new();
    for run in runs {
        let Obj { entries, .. } = run else { return None };
        joined.extend(entries);
    }
    Some(Idiom::Object(joined))
}
