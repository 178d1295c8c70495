//! The syntax tree to the VM's tree, which both runs and becomes `compiled.js`.

mod operators;

use esofs_vm::tree::{Expression, Function, Statement, Variable};

use crate::builtin::Builtin;
use crate::natives;
use crate::scope::{Resolution, Usage};
use crate::syntax::{self, Meaning};

pub struct Lowered<'a> {
    pub main: Function,
    /// By each variable's number.
    pub usages: Vec<Usage<'a>>,
}

/// The program must have no errors but unknown variables.
pub fn lower<'a>(program: &syntax::Function, resolution: Resolution<'a>) -> Lowered<'a> {
    let Resolution { usages, is_math_constant } = resolution;
    let mut lowering = Lowering { usages, is_math_constant, temporaries: Vec::new(), math: None };
    let mut main = lowering.function(program, "");
    if let Some(math) = lowering.math {
        let callee = Box::new(Expression::Native(&natives::NEW_MATH));
        main.body
            .insert(0, assign(math, Expression::Call { callee, arguments: Vec::new(), site: 0 }));
        main.locals.push(math);
    }
    Lowered { main, usages: lowering.usages }
}

struct Lowering<'a> {
    usages: Vec<Usage<'a>>,
    is_math_constant: bool,
    /// Those of the function in hand.
    temporaries: Vec<Variable>,
    /// The top-level variable that holds `math`, once that is used as a value.
    math: Option<Variable>,
}

impl Lowering<'_> {
    fn function(&mut self, function: &syntax::Function, name: &str) -> Function {
        let outer = std::mem::take(&mut self.temporaries);
        let starts = function.locals.iter().filter_map(|&local| self.start_as_builtin(local));
        let mut body: Vec<Statement> = starts.collect();
        body.extend(function.commands.iter().map(|statement| self.statement(statement)));
        let temporaries = std::mem::replace(&mut self.temporaries, outer);
        Function {
            name: name.to_owned(),
            parameters: function.args.iter().map(variable).collect(),
            locals: function.locals.iter().copied().chain(temporaries).collect(),
            body,
            site: function.site,
            ..Function::default()
        }
    }

    /// Until a variable that shadows a built-in is assigned, it is that built-in.
    fn start_as_builtin(&mut self, local: Variable) -> Option<Statement> {
        let usage = Some(&mut self.usages[local.0 as usize]).filter(|usage| usage.is_read_early)?;
        let builtin = Builtin::named(&usage.name)?;
        usage.assignments += 1;
        usage.is_used_early = false;
        Some(assign(local, self.builtin(builtin)))
    }

    fn statements(&mut self, statements: &[syntax::Statement]) -> Vec<Statement> {
        statements.iter().map(|statement| self.statement(statement)).collect()
    }

    fn statement(&mut self, statement: &syntax::Statement) -> Statement {
        match statement {
            syntax::Statement::Var { name, value } => {
                assign(variable(name), self.named(value, &name.text))
            }
            syntax::Statement::If { condition, commands, otherwise } => Statement::If {
                condition: self.expression(condition),
                then: self.statements(commands),
                otherwise: self.statements(otherwise),
            },
            syntax::Statement::While { condition, commands, site } => Statement::While {
                condition: self.expression(condition),
                body: self.statements(commands),
                site: *site,
            },
            syntax::Statement::Exec { value } => Statement::Evaluate(self.expression(value)),
            syntax::Statement::Return { value } => Statement::Return(self.expression(value)),
            syntax::Statement::Break => Statement::Break,
        }
    }

    /// As in JavaScript, a function takes the name of the variable or key that it is written in.
    fn named(&mut self, expression: &syntax::Expression, name: &str) -> Expression {
        match expression {
            syntax::Expression::Fn(function) => {
                Expression::Function(Box::new(self.function(function, name)))
            }
            _ => self.expression(expression),
        }
    }

    fn expressions(&mut self, expressions: &[syntax::Expression]) -> Vec<Expression> {
        expressions.iter().map(|expression| self.expression(expression)).collect()
    }

    fn expression(&mut self, expression: &syntax::Expression) -> Expression {
        match expression {
            syntax::Expression::Num { value } => Expression::Number(*value),
            syntax::Expression::Str { value } => Expression::String(value.as_ref().into()),
            syntax::Expression::Bool { value } => Expression::Boolean(*value),
            syntax::Expression::Arr { items, site } => {
                Expression::Array(self.expressions(items), *site)
            }
            syntax::Expression::Obj { entries, site } => {
                let entries = (entries.iter())
                    .map(|entry| (entry.key.as_ref().into(), self.named(&entry.value, &entry.key)));
                Expression::Object(entries.collect(), *site)
            }
            syntax::Expression::Fn(_) => self.named(expression, ""),
            syntax::Expression::Call { callee, args, site } => match callee.builtin() {
                Some(builtin) => self.call_by_name(builtin, args, *site),
                None => Expression::Call {
                    callee: Box::new(self.expression(callee)),
                    arguments: self.expressions(args),
                    site: *site,
                },
            },
            syntax::Expression::Var { name } => match name.meaning {
                Meaning::Builtin(builtin) | Meaning::Operator(builtin) => self.builtin(builtin),
                Meaning::Variable(variable) => Expression::Get(variable),
                Meaning::Unresolved => Expression::Call {
                    callee: Box::new(Expression::Native(&natives::UNKNOWN_VARIABLE)),
                    arguments: vec![Expression::String(name.text.as_ref().into())],
                    site: name.site,
                },
            },
            syntax::Expression::Missing => unreachable!("a program with errors is not lowered"),
        }
    }

    fn builtin(&mut self, builtin: Builtin) -> Expression {
        match builtin {
            Builtin::Null => Expression::Null,
            Builtin::True | Builtin::False => Expression::Boolean(builtin == Builtin::True),
            Builtin::NaN => Expression::Number(f64::NAN),
            Builtin::Math => {
                let math = self.math.unwrap_or_else(|| self.new_variable(Usage::constant("math")));
                Expression::Get(*self.math.insert(math))
            }
            _ => natives::of(builtin).map_or(Expression::Undefined, Expression::Native),
        }
    }

    fn temporary(&mut self, name: &'static str) -> Variable {
        let temporary = self.new_variable(Usage::temporary(name));
        self.temporaries.push(temporary);
        temporary
    }

    fn new_variable(&mut self, usage: Usage<'static>) -> Variable {
        self.usages.push(usage);
        Variable(self.usages.len() as u32 - 1)
    }
}

fn variable(name: &syntax::Name) -> Variable {
    match name.meaning {
        Meaning::Variable(variable) => variable,
        _ => unreachable!("assigning a name makes it a variable"),
    }
}

fn assign(variable: Variable, value: Expression) -> Statement {
    Statement::Evaluate(Expression::Set(variable, Box::new(value)))
}
