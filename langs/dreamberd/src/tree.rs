//! Short ways to write the VM's tree.

use esofs_vm::Native;
pub use esofs_vm::tree::NOWHERE;
use esofs_vm::tree::{Binary, Class, Expression, Global, Site, Statement, Unary, Variable};

pub type Steps = Vec<Statement>;

/// What can stand for a value in the tree.
pub trait Code: Sized {
    fn code(self) -> Expression;

    fn field(self, name: &str) -> Expression {
        member(self.code(), text(name), NOWHERE)
    }

    fn set_field(self, name: &str, value: impl Code) -> Statement {
        run(set_member(self.code(), text(name), value.code(), NOWHERE))
    }

    fn at(self, key: impl Code) -> Expression {
        member(self.code(), key.code(), NOWHERE)
    }

    fn equals(self, other: impl Code) -> Expression {
        binary(Binary::StrictEqual, self.code(), other.code(), NOWHERE)
    }

    fn differs_from(self, other: impl Code) -> Expression {
        not(self.equals(other))
    }

    fn exceeds(self, other: impl Code) -> Expression {
        binary(Binary::Greater, self.code(), other.code(), NOWHERE)
    }

    fn plus(self, other: impl Code) -> Expression {
        binary(Binary::Add, self.code(), other.code(), NOWHERE)
    }

    fn call(self, arguments: impl Into<Vec<Expression>>) -> Expression {
        call(self.code(), arguments, NOWHERE)
    }
}

impl Code for Expression {
    fn code(self) -> Expression {
        self
    }
}

impl Code for &Expression {
    fn code(self) -> Expression {
        self.clone()
    }
}

impl Code for Variable {
    fn code(self) -> Expression {
        Expression::Get(self)
    }
}

impl Code for Global {
    fn code(self) -> Expression {
        Expression::GetGlobal(self)
    }
}

impl Code for &'static Native {
    fn code(self) -> Expression {
        Expression::Native(self)
    }
}

impl Code for i32 {
    fn code(self) -> Expression {
        Expression::Number(self.into())
    }
}

impl Code for bool {
    fn code(self) -> Expression {
        Expression::Boolean(self)
    }
}

pub fn assign(variable: Variable, value: impl Code) -> Statement {
    run(set(variable, value.code()))
}

pub fn assign_global(global: Global, value: impl Code) -> Statement {
    run(Expression::SetGlobal(global, Box::new(value.code())))
}

pub fn record<const N: usize>(fields: [(&str, Expression); N]) -> Expression {
    Expression::Object(fields.map(|(name, value)| (name.into(), value)).into(), NOWHERE)
}

pub fn either(
    condition: Expression,
    then: impl Into<Steps>,
    otherwise: impl Into<Steps>,
) -> Statement {
    Statement::If { condition, then: then.into(), otherwise: otherwise.into() }
}

/// Runs `cleanup` after the steps. If it `is_sure`, then also when they return or throw.
pub fn followed_by(mut steps: Steps, cleanup: Steps, is_sure: bool) -> Steps {
    if is_sure {
        return vec![Statement::Try { body: steps, catch: None, finally: cleanup }];
    }
    steps.extend(cleanup);
    steps
}

pub fn repeat_while(condition: Expression, body: impl Into<Steps>, site: Site) -> Statement {
    Statement::While { condition, body: body.into(), site }
}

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

pub fn only_if_all(mut conditions: Vec<Expression>, steps: Steps) -> Steps {
    match conditions.pop() {
        Some(last) => vec![only_if(guarded(conditions, last), steps)],
        None => steps,
    }
}
