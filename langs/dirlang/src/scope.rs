//! Decides what each name means.
//!
//! A function owns its arguments and the names that it assigns, except a name that it reads first
//! while an enclosing function owns it: assigning that one updates the outer variable. Reads by
//! its inner functions do not count, so a recursive helper is its own variable.

use std::borrow::Cow;

use esofs_grammar::{Diagnostic, closest};
use esofs_vm::tree::Variable;
use foldhash::fast::RandomState;
use indexmap::IndexMap;

use crate::builtin::Builtin;
use crate::report::Report;
use crate::syntax::{Expression, Function, Meaning, Name, Statement};

type Names<'a, T> = IndexMap<Cow<'a, str>, T, RandomState>;

/// What is known of one variable.
#[derive(Debug, Default)]
pub struct Usage<'a> {
    pub name: Cow<'a, str>,
    /// How many functions enclose its owner.
    depth: usize,
    /// Whether it has a value wherever the walk has got to.
    is_assigned: bool,
    /// Whether it can be read or assigned before its owner's own list of statements assigns it.
    pub is_used_early: bool,
    pub assignments: usize,
    /// Whether a call can change it.
    pub is_assigned_by_closure: bool,
    /// Whether something reads it that may run before any assignment.
    pub is_read_early: bool,
    /// Whether no name in the program means it.
    pub is_anonymous: bool,
}

impl<'a> Usage<'a> {
    /// A variable that the program does not name, which is assigned before all else.
    pub fn constant(name: &'a str) -> Self {
        Self { name: name.into(), assignments: 1, is_anonymous: true, ..Self::default() }
    }

    /// A variable that the program does not name, which is assigned inside an expression.
    pub fn temporary(name: &'a str) -> Self {
        Self { name: name.into(), is_used_early: true, is_anonymous: true, ..Self::default() }
    }
}

#[derive(Debug)]
pub struct Resolution<'a> {
    /// By each variable's number.
    pub usages: Vec<Usage<'a>>,
    /// Whether `math` is only ever asked for a member by name, so that nothing can change it.
    pub is_math_constant: bool,
}

/// Fills in the meaning of every name.
pub fn resolve<'a>(program: &mut Function<'a>, report: &mut Report<'a>) -> Resolution<'a> {
    let visible =
        Builtin::ALL.iter().map(|&builtin| (builtin.name().into(), Meaning::Builtin(builtin)));
    let visible = visible.collect();
    let mut resolver = Resolver { report, visible, usages: Vec::new(), depth: 0, loose_maths: 0 };
    resolver.function(program);
    Resolution { usages: resolver.usages, is_math_constant: resolver.loose_maths == 0 }
}

/// How a function's own statements mention a name.
#[derive(Clone, Copy)]
struct Mentions {
    is_read_first: bool,
    is_assigned: bool,
}

fn note_statements<'a>(statements: &[Statement<'a>], mentions: &mut Names<'a, Mentions>) {
    for statement in statements {
        match statement {
            Statement::Var { name, value } => {
                note_reads(value, mentions);
                let unread = Mentions { is_read_first: false, is_assigned: true };
                mentions.entry(name.text.clone()).or_insert(unread).is_assigned = true;
            }
            Statement::If { condition, commands, otherwise } => {
                note_reads(condition, mentions);
                note_statements(commands, mentions);
                note_statements(otherwise, mentions);
            }
            Statement::While { condition, commands, .. } => {
                note_reads(condition, mentions);
                note_statements(commands, mentions);
            }
            Statement::Exec { value } | Statement::Return { value } => note_reads(value, mentions),
            Statement::Break => {}
        }
    }
}

fn note_reads<'a>(expression: &Expression<'a>, mentions: &mut Names<'a, Mentions>) {
    match expression {
        Expression::Var { name: Name { meaning: Meaning::Operator(_), .. } } => {}
        Expression::Var { name } => {
            let read = Mentions { is_read_first: true, is_assigned: false };
            mentions.entry(name.text.clone()).or_insert(read);
        }
        Expression::Arr { items, .. } => items.iter().for_each(|item| note_reads(item, mentions)),
        Expression::Obj { entries, .. } => {
            entries.iter().for_each(|entry| note_reads(&entry.value, mentions));
        }
        Expression::Call { callee, args, .. } => {
            note_reads(callee, mentions);
            args.iter().for_each(|argument| note_reads(argument, mentions));
        }
        _ => {}
    }
}

struct Resolver<'r, 'a> {
    report: &'r mut Report<'a>,
    /// What each name means here.
    visible: Names<'a, Meaning>,
    usages: Vec<Usage<'a>>,
    depth: usize,
    /// How often `math` is read other than to take a member by name.
    loose_maths: usize,
}

impl<'a> Resolver<'_, 'a> {
    fn function(&mut self, function: &mut Function<'a>) {
        self.depth += 1;
        let mut shadowed = Vec::new();
        for argument in &mut function.args {
            // Of two arguments with one name, the name means the later.
            if let Some(&Meaning::Variable(earlier)) = self.visible.get(&argument.text) {
                let earlier = &mut self.usages[earlier.0 as usize];
                earlier.is_anonymous |= earlier.depth == self.depth;
            }
            let variable = self.declare(argument.text.clone(), &mut shadowed);
            self.usages[variable.0 as usize].is_assigned = true;
            argument.meaning = Meaning::Variable(variable);
        }
        let mut mentions = Names::default();
        note_statements(&function.commands, &mut mentions);
        for (name, mentions) in mentions.into_iter().filter(|(_, mentions)| mentions.is_assigned) {
            let is_declared = matches!(self.visible.get(&name), Some(Meaning::Variable(variable))
                if mentions.is_read_first || self.usages[variable.0 as usize].depth == self.depth);
            if !is_declared {
                function.locals.push(self.declare(name, &mut shadowed));
            }
        }
        self.statements(&mut function.commands, true);
        for (index, meaning) in shadowed.into_iter().rev() {
            self.visible[index] = meaning;
        }
        self.depth -= 1;
    }

    fn declare(&mut self, name: Cow<'a, str>, shadowed: &mut Vec<(usize, Meaning)>) -> Variable {
        let variable = Variable(self.usages.len() as u32);
        self.usages.push(Usage { name: name.clone(), depth: self.depth, ..Usage::default() });
        let (index, before) = self.visible.insert_full(name, Meaning::Variable(variable));
        shadowed.push((index, before.unwrap_or(Meaning::Unresolved)));
        variable
    }

    /// `always_run` is for a function's own list, and not those of its `if`s and `while`s.
    fn statements(&mut self, statements: &mut [Statement<'a>], always_run: bool) {
        for statement in statements {
            match statement {
                // A function does not run until it is called, so it sees its own name assigned.
                Statement::Var { name, value: Expression::Fn(function) } => {
                    self.assign(name, always_run);
                    self.function(function);
                }
                Statement::Var { name, value } => {
                    self.expression(value);
                    self.assign(name, always_run);
                }
                Statement::If { condition, commands, otherwise } => {
                    self.expression(condition);
                    self.statements(commands, false);
                    self.statements(otherwise, false);
                }
                Statement::While { condition, commands, .. } => {
                    self.expression(condition);
                    self.statements(commands, false);
                }
                Statement::Exec { value } | Statement::Return { value } => self.expression(value),
                Statement::Break => {}
            }
        }
    }

    fn expression(&mut self, expression: &mut Expression<'a>) {
        match expression {
            Expression::Var { name: Name { meaning: Meaning::Operator(_), .. } } => {}
            Expression::Var { name } => {
                self.loose_maths += usize::from(name.text == Builtin::Math.name());
                if let Some(usage) = self.look_up(name) {
                    usage.is_read_early |= !usage.is_assigned;
                    usage.is_used_early |= !usage.is_assigned;
                }
            }
            Expression::Arr { items, .. } => {
                items.iter_mut().for_each(|item| self.expression(item))
            }
            Expression::Obj { entries, .. } => {
                entries.iter_mut().for_each(|entry| self.expression(&mut entry.value));
            }
            Expression::Fn(function) => self.function(function),
            Expression::Call { callee, args, site } => {
                self.expression(callee);
                args.iter_mut().for_each(|argument| self.expression(argument));
                let Some(builtin) = callee.builtin() else { return };
                if let Some(warning) = builtin.misuse(args.len()) {
                    self.report.warn(*site, warning);
                }
                if builtin == Builtin::Access && Expression::math_member(args).is_some() {
                    self.loose_maths -= 1;
                }
            }
            _ => {}
        }
    }

    fn assign(&mut self, name: &mut Name<'a>, always_runs: bool) {
        let depth = self.depth;
        let Some(usage) = self.look_up(name) else { return };
        usage.assignments += 1;
        usage.is_assigned_by_closure |= usage.depth != depth;
        usage.is_assigned |= always_runs && usage.depth == depth;
        usage.is_used_early |= !usage.is_assigned;
    }

    fn look_up(&mut self, name: &mut Name<'a>) -> Option<&mut Usage<'a>> {
        name.meaning = self.visible.get(&name.text).copied().unwrap_or(Meaning::Unresolved);
        match name.meaning {
            Meaning::Variable(variable) => Some(&mut self.usages[variable.0 as usize]),
            Meaning::Builtin(_) | Meaning::Operator(_) => None,
            Meaning::Unresolved => {
                let is_in_line = self.report.is_in_line(name.site);
                let describe = || unknown_variable(&name.text, &self.visible, is_in_line);
                self.report.latent_error(name.site, describe);
                None
            }
        }
    }
}

fn unknown_variable(name: &str, visible: &Names<Meaning>, is_in_line: bool) -> Diagnostic {
    let known = visible.iter().filter(|(_, meaning)| **meaning != Meaning::Unresolved);
    let shown = |name: &str| crate::name::shown(name.as_bytes());
    let help = match closest(name, known.map(|(name, _)| &**name)) {
        Some(meant) => format!("did you mean `{}`?", shown(meant)),
        None if visible.contains_key(name) => {
            "a variable is only known in the function that assigns it, and those inside".to_owned()
        }
        None if is_in_line && name == "console" => "write `print(…)`".to_owned(),
        None if is_in_line => "assign it first, or put it in quotes for a text".to_owned(),
        None => "assign it with a `var` statement, or rename `var` to `str` for a text".to_owned(),
    };
    no_such_variable(name).help(help)
}

pub fn no_such_variable(name: &str) -> Diagnostic {
    Diagnostic::error(format!(
        "there is no variable named `{}`",
        crate::name::shown(name.as_bytes())
    ))
}
