//! A built-in that is called by name becomes the VM's own operator. With an unusual number of
//! arguments it stays a call, and the native decides.

use esofs_vm::library::math;
use esofs_vm::tree::{Binary, Expression, Site, Unary};

use super::{Lowering, assign};
use crate::builtin::Builtin;
use crate::syntax;

/// A longer chain of operators is cut into pieces, so that it does not make a deep tree.
const LONGEST_CHAIN: usize = 16;
/// How far into an operand to look before assuming the worst.
const LOOK_DEPTH: usize = 8;

impl Lowering<'_> {
    pub(super) fn call_by_name(
        &mut self,
        builtin: Builtin,
        args: &[syntax::Expression],
        site: Site,
    ) -> Expression {
        if builtin == Builtin::Access
            && self.is_math_constant
            && let Some(member) = syntax::Expression::math_member(args).and_then(math_member)
        {
            let keys = self.expressions(&args[2..]);
            return self.access(member, keys, site);
        }
        if builtin == Builtin::Concat && syntax::Expression::is_empty_text(args) {
            return Expression::String("".into());
        }
        let mut operands = self.expressions(args);
        match (builtin, &operands[..], builtin.operator()) {
            (Builtin::And, [_, _, ..], _) => Expression::And(operands),
            (Builtin::Or, [_, _, ..], _) => Expression::Or(operands),
            (Builtin::Not, [_], _) => unary(Unary::Not, operands.remove(0), site),
            (Builtin::Type, [_], _) => unary(Unary::TypeOf, operands.remove(0), site),
            (Builtin::Concat, [_], _) => unary(Unary::ToString, operands.remove(0), site),
            (Builtin::Concat, [_, second, ..], _) => {
                // Each part is read as text before the next one runs, as in a template string.
                if has_effects(second, LOOK_DEPTH) && !matches!(operands[0], Expression::String(_))
                {
                    let first = std::mem::replace(&mut operands[0], Expression::Undefined);
                    operands[0] = unary(Unary::ToString, first, site);
                }
                self.fold(Binary::Concatenate, operands, site)
            }
            (Builtin::Add | Builtin::Multiply, [_, _, ..], Some(operator))
            | (_, [_, _], Some(operator)) => self.fold(operator, operands, site),
            (Builtin::Root, [_], _) => {
                binary(Binary::Power, operands.remove(0), Expression::Number(0.5), site)
            }
            (Builtin::Root, &[_, Expression::Number(degree)], _) => {
                binary(Binary::Power, operands.remove(0), Expression::Number(1.0 / degree), site)
            }
            (Builtin::Access, [_, ..], _) => self.access(operands.remove(0), operands, site),
            (Builtin::Set, [_, _, _, ..], _) => self.set(operands, site),
            _ => Expression::Call {
                callee: Box::new(self.builtin(builtin)),
                arguments: operands,
                site,
            },
        }
    }

    fn fold(&mut self, operator: Binary, mut operands: Vec<Expression>, site: Site) -> Expression {
        self.chain(operands.remove(0), operands, |left, right| binary(operator, left, right, site))
    }

    fn access(&mut self, target: Expression, keys: Vec<Expression>, site: Site) -> Expression {
        self.chain(target, keys, |target, key| Expression::Member(Box::new([target, key]), site))
    }

    /// Links operands from the left. The last link is outermost, so a call still sees a `Member`.
    fn chain(
        &mut self,
        first: Expression,
        mut rest: Vec<Expression>,
        link: impl Fn(Expression, Expression) -> Expression,
    ) -> Expression {
        if rest.len() <= LONGEST_CHAIN {
            return rest.into_iter().fold(first, link);
        }
        let last = rest.split_off(rest.len() - 1);
        let partial = self.temporary("partial");
        let mut steps = vec![assign(partial, first)];
        let mut rest = rest.into_iter();
        while rest.len() > 0 {
            let piece = rest.by_ref().take(LONGEST_CHAIN).fold(Expression::Get(partial), &link);
            steps.push(assign(partial, piece));
        }
        last.into_iter().fold(Expression::Block(steps, Box::new(Expression::Get(partial))), link)
    }

    /// `set` is given its value before its keys, and an assignment runs them the other way round.
    /// Where that could show, the value is worked out first.
    fn set(&mut self, mut operands: Vec<Expression>, site: Site) -> Expression {
        let (mut target, mut value) = (operands.remove(0), operands.remove(0));
        let can_swap = self.is_fixed(&value, LOOK_DEPTH)
            || matches!(&operands[..], [key] if self.is_fixed(key, LOOK_DEPTH))
            || !operands.iter().chain([&value]).any(|operand| has_effects(operand, LOOK_DEPTH));
        let mut first = Vec::new();
        for (operand, name) in [(&mut target, "target"), (&mut value, "value")] {
            if !can_swap && !self.is_fixed(operand, LOOK_DEPTH) {
                let temporary = self.temporary(name);
                first.push(assign(
                    temporary,
                    std::mem::replace(operand, Expression::Get(temporary)),
                ));
            }
        }
        let key = operands.remove(operands.len() - 1);
        let target = self.access(target, operands, site);
        let store = Expression::SetMember(Box::new([target, key, value]), site);
        if first.is_empty() { store } else { Expression::Block(first, Box::new(store)) }
    }

    /// Whether it gives the same before and after any other expression.
    fn is_fixed(&self, expression: &Expression, depth: usize) -> bool {
        match expression {
            Expression::Get(variable) => !self.usages[variable.0 as usize].is_assigned_by_closure,
            Expression::Binary(operator, operands, _) => {
                !matches!(operator, Binary::Has | Binary::Delete)
                    && depth > 0
                    && operands.iter().all(|operand| self.is_fixed(operand, depth - 1))
            }
            _ => is_literal(expression),
        }
    }
}

fn math_member(name: &str) -> Option<Expression> {
    let constant = math::CONSTANTS.iter().find(|(constant, _)| *constant == name);
    let constant = constant.map(|&(_, value)| Expression::Number(value));
    math::function(name).map(Expression::Native).or(constant)
}

fn is_literal(expression: &Expression) -> bool {
    use Expression::{Boolean, Function, Native, Null, Number, String, Undefined};
    matches!(
        expression,
        Undefined | Null | Boolean(_) | Number(_) | String(_) | Native(_) | Function(_)
    )
}

/// Whether it may change something.
fn has_effects(expression: &Expression, depth: usize) -> bool {
    let any =
        |parts: &[Expression]| depth == 0 || parts.iter().any(|part| has_effects(part, depth - 1));
    match expression {
        Expression::Get(_) => false,
        Expression::Unary(_, operand, _) => any(std::slice::from_ref(operand)),
        Expression::Binary(operator, operands, _) => {
            *operator == Binary::Delete || any(&**operands)
        }
        Expression::Member(operands, _) => any(&**operands),
        Expression::And(parts) | Expression::Or(parts) | Expression::Array(parts, _) => any(parts),
        Expression::Object(entries, _) => {
            entries.iter().any(|(_, value)| any(std::slice::from_ref(value)))
        }
        _ => !is_literal(expression),
    }
}

fn unary(operator: Unary, operand: Expression, site: Site) -> Expression {
    Expression::Unary(operator, Box::new(operand), site)
}

fn binary(operator: Binary, left: Expression, right: Expression, site: Site) -> Expression {
    Expression::Binary(operator, Box::new([left, right]), site)
}
