//! Short ways to write the VM's tree.

use esofs_vm::Native;
use esofs_vm::tree::{Binary, Class, Expression, Site, Statement, Unary, Variable};

pub type Steps = Vec<Statement>;

pub fn text(text: impl Into<Box<str>>) -> Expression {
    Expression::String(text.into())
}

pub fn set(variable: Variable, value: Expression) -> Expression {
    Expression::Set(variable, Box::new(value))
}

pub fn unary(operator: Unary, operand: Expression, site: Site) -> Expression {
    Expression::Unary(operator, Box::new(operand), site)
}

pub fn not(operand: Expression) -> Expression {
    unary(Unary::Not, operand, 0)
}

pub fn is(class: Class, operand: &Expression) -> Expression {
    unary(Unary::Is(class), operand.clone(), 0)
}

pub fn binary(operator: Binary, left: Expression, right: Expression, site: Site) -> Expression {
    Expression::Binary(operator, Box::new([left, right]), site)
}

pub fn choose(condition: Expression, then: Expression, otherwise: Expression) -> Expression {
    Expression::Choose(Box::new([condition, then, otherwise]))
}

pub fn member(target: Expression, key: Expression, site: Site) -> Expression {
    Expression::Member(Box::new([target, key]), site)
}

pub fn set_member(
    target: Expression,
    key: Expression,
    value: Expression,
    site: Site,
) -> Expression {
    Expression::SetMember(Box::new([target, key, value]), site)
}

pub fn call(callee: Expression, arguments: impl Into<Vec<Expression>>, site: Site) -> Expression {
    Expression::Call { callee: Box::new(callee), arguments: arguments.into(), site }
}

pub fn native(
    native: &'static Native,
    arguments: impl Into<Vec<Expression>>,
    site: Site,
) -> Expression {
    call(Expression::Native(native), arguments, site)
}

/// The value, after the steps.
pub fn after(steps: Steps, value: Expression) -> Expression {
    if steps.is_empty() { value } else { Expression::Block(steps, Box::new(value)) }
}

pub fn run(value: Expression) -> Statement {
    Statement::Evaluate(value)
}

pub fn only_if(condition: Expression, then: impl Into<Steps>) -> Statement {
    Statement::If { condition, then: then.into(), otherwise: Vec::new() }
}

/// `value` with all of `guards` before it in an `&&`.
pub fn guarded(mut guards: Vec<Expression>, value: Expression) -> Expression {
    if guards.is_empty() {
        return value;
    }
    guards.push(value);
    Expression::And(guards)
}
