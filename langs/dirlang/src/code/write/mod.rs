//! Statements as code, one to a line.

mod expression;

use esofs_grammar::MAX_SOURCE_BYTES;

use super::idiom::{Idiom, builtin_call};
use crate::builtin::Builtin;
use crate::precedence::Level;
use crate::syntax::{Expression, Function, Statement};

/// The program's names must be resolved, as only a built-in that is not shadowed is an operator.
pub fn program(program: &Function) -> String {
    let mut writer = Writer { out: String::new(), start: 0, indent: 0 };
    for statement in &program.commands {
        writer.statement(statement);
        writer.out.push('\n');
    }
    writer.out
}

struct Writer {
    out: String,
    /// Where the latest statement or short body began.
    start: usize,
    indent: usize,
}

/// The owner, value and key of a `set` that can be written as an assignment.
fn store<'e, 'a>(expression: &'e Expression<'a>) -> Option<&'e [Expression<'a>; 3]> {
    let (Builtin::Set, operands) = builtin_call(expression)? else { return None };
    operands.try_into().ok()
}

fn only_result<'e, 'a>(function: &'e Function<'a>) -> Option<&'e Expression<'a>> {
    match &function.commands[..] {
        [Statement::Return { value }] if value.builtin() != Some(Builtin::Undefined) => Some(value),
        _ => None,
    }
}

impl Writer {
    fn new_line(&mut self) {
        self.out.push('\n');
        // Indents are what could make the text far larger than the program.
        if self.out.len() <= MAX_SOURCE_BYTES {
            self.out.extend(std::iter::repeat_n("  ", self.indent));
        }
    }

    fn body(&mut self, statements: &[Statement]) {
        self.out.push('{');
        self.indent += 1;
        for statement in statements {
            self.new_line();
            self.statement(statement);
        }
        self.indent -= 1;
        if !statements.is_empty() {
            self.new_line();
        }
        self.out.push('}');
    }

    fn statement(&mut self, statement: &Statement) {
        self.start = self.out.len();
        match statement {
            // Only an arrow can return an assignment.
            Statement::Var { name, value: Expression::Fn(function) }
                if only_result(function).and_then(store).is_none() =>
            {
                self.out.push_str("function ");
                self.name(&name.text);
                self.parameters(function);
                self.out.push(' ');
                self.body(&function.commands);
            }
            Statement::Var { name, value } => {
                self.name(&name.text);
                self.out.push_str(" = ");
                self.expression(value, Level::Assignment);
            }
            Statement::If { condition, commands, otherwise } => {
                self.conditional("if", condition, commands);
                self.out.push_str(if otherwise.is_empty() { "" } else { " else " });
                match &otherwise[..] {
                    [] => {}
                    [chained @ Statement::If { .. }] => self.statement(chained),
                    _ => self.body(otherwise),
                }
            }
            Statement::While { condition, commands, .. } => {
                self.conditional("while", condition, commands);
            }
            Statement::Exec { value: call @ Expression::Call { .. } }
                if Idiom::of(call).is_none() =>
            {
                self.store_or_value(call);
            }
            Statement::Exec { value } => {
                self.out.push_str("void ");
                self.expression(value, Level::Prefix);
            }
            Statement::Return { value } if value.builtin() == Some(Builtin::Undefined) => {
                self.out.push_str("return");
            }
            Statement::Return { value } => {
                self.out.push_str("return ");
                self.expression(value, Level::Assignment);
            }
            Statement::Break => self.out.push_str("break"),
        }
    }

    fn conditional(&mut self, keyword: &str, condition: &Expression, body: &[Statement]) {
        self.out.extend([keyword, " ("]);
        self.expression(condition, Level::Assignment);
        self.out.push_str(") ");
        self.body(body);
    }

    fn store_or_value(&mut self, expression: &Expression) {
        let Some([owner, value, key]) = store(expression) else {
            return self.expression(expression, Level::Assignment);
        };
        self.member(owner, std::slice::from_ref(key));
        self.out.push_str(" = ");
        self.expression(value, Level::Assignment);
    }

    fn parameters(&mut self, function: &Function) {
        self.listed(['(', ')'], &function.args, |writer, name| writer.name(&name.text));
    }

    fn arrow(&mut self, function: &Function) {
        match &function.args[..] {
            [only] => self.name(&only.text),
            _ => self.parameters(function),
        }
        self.out.push_str(" => ");
        self.start = self.out.len();
        match only_result(function) {
            Some(result) => self.store_or_value(result),
            None => self.body(&function.commands),
        }
    }
}
