//! `compiled.js`: the lowered program, written as the JavaScript that a person would write.

mod expression;
mod prelude;
mod spelling;

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use esofs_vm::tree::{Expression, Function, Site, Statement, Variable};

use self::spelling::Identifiers;
use crate::builtin::Builtin;
use crate::lower::Lowered;
use crate::precedence::Level;
use crate::scope::Usage;

pub struct JavaScript {
    /// The built-ins that the program uses as values.
    builtins: BTreeSet<Builtin>,
    has_unknown_variable: bool,
    body: String,
    /// Where each function is in `body`.
    functions: HashMap<Site, Range<usize>>,
}

impl JavaScript {
    pub fn new(program: &Lowered) -> Self {
        let mut printer = Printer {
            usages: &program.usages,
            identifiers: identifiers(&program.usages),
            is_declared: vec![false; program.usages.len()],
            builtins: BTreeSet::new(),
            has_unknown_variable: false,
            functions: HashMap::new(),
            out: String::new(),
            start: 0,
            indent: 0,
        };
        printer.body(&program.main);
        let Printer { builtins, has_unknown_variable, out: body, functions, .. } = printer;
        Self { builtins, has_unknown_variable, body, functions }
    }

    pub fn script(&self) -> String {
        let mut script = "\"use strict\";\n".to_owned();
        for &builtin in &self.builtins {
            if let Some(definition) = prelude::definition(builtin) {
                script.extend(["const ", prelude::reference(builtin), " = ", definition, ";\n"]);
            }
        }
        if self.has_unknown_variable {
            script.push_str(prelude::UNKNOWN_VARIABLE);
        }
        script + &self.body + "\n"
    }

    /// What the function at this site converts to as a string.
    pub fn function_text(&self, site: Site) -> &str {
        self.functions.get(&site).map_or("", |range| &self.body[range.clone()])
    }
}

/// Each variable's identifier. Variables that share a name share one, as JavaScript's scopes then
/// match Dirlang's; a temporary is in no such scope, so it has its own.
fn identifiers(usages: &[Usage]) -> Vec<String> {
    let mut free = Identifiers::new();
    let mut by_name: HashMap<&str, String> = HashMap::new();
    let identify = |usage| {
        let &Usage { ref name, is_anonymous, .. } = usage;
        if is_anonymous {
            free.fresh(name)
        } else {
            by_name.entry(name).or_insert_with(|| free.fresh(name)).clone()
        }
    };
    usages.iter().map(identify).collect()
}

struct Printer<'a> {
    usages: &'a [Usage<'a>],
    identifiers: Vec<String>,
    is_declared: Vec<bool>,
    has_unknown_variable: bool,
    builtins: BTreeSet<Builtin>,
    functions: HashMap<Site, Range<usize>>,
    out: String,
    /// Where the latest statement or short body began.
    start: usize,
    indent: usize,
}

impl Printer<'_> {
    fn new_line(&mut self) {
        self.out.push('\n');
        self.out.extend(std::iter::repeat_n("  ", self.indent));
    }

    fn variable(&mut self, variable: Variable) {
        self.out.push_str(&self.identifiers[variable.0 as usize]);
    }

    fn declare_all(&mut self, variables: impl IntoIterator<Item = Variable>) {
        for (index, variable) in variables.into_iter().enumerate() {
            self.out.push_str(if index == 0 { "" } else { ", " });
            self.variable(variable);
            self.is_declared[variable.0 as usize] = true;
        }
    }

    fn function(&mut self, function: &Function) {
        let start = self.out.len();
        self.out.push('(');
        self.declare_all(function.parameters.iter().copied());
        self.out.push_str(") => ");
        match &function.body[..] {
            [Statement::Return(value)] if function.locals.is_empty() => {
                self.start = self.out.len();
                self.expression(value, Level::Assignment);
            }
            [] => self.out.push_str("{}"),
            _ => self.braced(|printer| printer.body(function)),
        }
        self.functions.insert(function.site, start..self.out.len());
    }

    /// A variable is declared where it is first assigned, unless it can be used before that.
    fn body(&mut self, function: &Function) {
        let is_early = |local: &Variable| self.usages[local.0 as usize].is_used_early;
        let early: Vec<Variable> = function.locals.iter().copied().filter(is_early).collect();
        if !early.is_empty() {
            self.new_line();
            self.out.push_str("let ");
            self.declare_all(early);
            self.out.push(';');
        }
        self.statements(&function.body);
    }

    fn braced(&mut self, write: impl FnOnce(&mut Self)) {
        self.out.push('{');
        self.indent += 1;
        write(self);
        self.indent -= 1;
        self.new_line();
        self.out.push('}');
    }

    fn statements(&mut self, statements: &[Statement]) {
        for statement in statements {
            self.new_line();
            self.statement(statement);
        }
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Evaluate(expression) => {
                if let Expression::Set(Variable(number), _) = *expression
                    && !std::mem::replace(&mut self.is_declared[number as usize], true)
                {
                    let is_constant = self.usages[number as usize].assignments == 1;
                    self.out.push_str(if is_constant { "const " } else { "let " });
                }
                self.start = self.out.len();
                self.expression(expression, Level::Sequence);
                self.out.push(';');
            }
            Statement::If { condition, then, otherwise } => {
                self.conditional("if", condition, then);
                self.out.push_str(if otherwise.is_empty() { "" } else { " else " });
                match &otherwise[..] {
                    [] => {}
                    [chained @ Statement::If { .. }] => self.statement(chained),
                    _ => self.braced(|printer| printer.statements(otherwise)),
                }
            }
            Statement::While { condition, body, .. } => self.conditional("while", condition, body),
            Statement::Break => self.out.push_str("break;"),
            Statement::Return(value) => {
                self.out.push_str("return ");
                self.expression(value, Level::Sequence);
                self.out.push(';');
            }
            _ => unreachable!("Dirlang does not lower to this"),
        }
    }

    fn conditional(&mut self, keyword: &str, condition: &Expression, body: &[Statement]) {
        self.out.extend([keyword, " ("]);
        self.expression(condition, Level::Sequence);
        self.out.push_str(") ");
        self.braced(|printer| printer.statements(body));
    }

    /// JavaScript names a function after the identifier that it is assigned to. Where the folder's
    /// name is no identifier, a key carries it instead.
    fn assignment(&mut self, variable: Variable, value: &Expression) {
        self.variable(variable);
        self.out.push_str(" = ");
        match value {
            Expression::Function(function)
                if function.name != self.identifiers[variable.0 as usize] =>
            {
                self.out.push_str("{ ");
                spelling::write_key(&mut self.out, &function.name);
                self.out.push_str(": ");
                self.function(function);
                self.out.push_str(" }");
                spelling::write_member(&mut self.out, &function.name);
            }
            _ => self.expression(value, Level::Assignment),
        }
    }
}
