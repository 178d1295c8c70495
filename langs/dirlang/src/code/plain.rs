//! A syntax tree as plain folders, which the original implementation reads too.
//!
//! Code can say more than folders can, so some of it gets a stand-in that does the same:
//!
//! - A variable that would hide an operator's built-in, or whose name fits no folder, is renamed.
//! - A text that is empty, which the original cannot read, or too long for a name is a `concat`.
//! - An `obj` sorts its keys, so an object in another order is joined from sorted runs.

use std::collections::{HashMap, HashSet};

use super::idiom::ASSIGN;
use crate::builtin::Builtin;
use crate::scope::Usage;
use crate::syntax::{Entry, Expression, Function, Meaning, Name, Statement};
use crate::{Folder, name};

/// A character takes up to twelve bytes of a name, so this many and a number always fit.
const STEM_CHARACTERS: usize = 16;

/// What must be renamed shows only as the folders are built, so they may be built again.
pub fn folders(program: &Function, usages: &[Usage]) -> Folder {
    let mut builder = Builder { usages, names: Names::default(), shadowed: 0 };
    loop {
        let root = builder.body("", program);
        if !builder.names.rename_unusable() {
            return root;
        }
    }
}

/// What has been learnt of the program's variables, by name.
#[derive(Default)]
struct Names<'t> {
    seen: HashSet<&'t str>,
    /// Read other than to be called, so that a function's own name could be printed.
    passed_around: HashSet<&'t str>,
    unusable: Vec<&'t str>,
    renamed: HashMap<&'t str, String>,
    /// The last number that was put after each stem.
    suffixes: HashMap<String, usize>,
}

impl Names<'_> {
    /// Whether there were any.
    fn rename_unusable(&mut self) -> bool {
        let before = self.renamed.len();
        for name in std::mem::take(&mut self.unusable) {
            self.renamed.entry(name).or_insert_with(|| {
                let stem: String = name.chars().take(STEM_CHARACTERS).collect();
                let suffix = self.suffixes.entry(stem.clone()).or_insert(1);
                loop {
                    *suffix += 1;
                    let fresh = format!("{stem}_{suffix}");
                    if !self.seen.contains(&*fresh) {
                        return fresh;
                    }
                }
            });
        }
        self.renamed.len() > before
    }
}

struct Builder<'t> {
    usages: &'t [Usage<'t>],
    names: Names<'t>,
    /// A bit for each built-in whose name is a variable here.
    shadowed: u64,
}

const _: () = assert!(Builtin::ALL.len() <= u64::BITS as usize);

impl<'t> Builder<'t> {
    fn body(&mut self, folder: &str, function: &'t Function) -> Folder {
        let (outer, usages) = (self.shadowed, self.usages);
        let locals = function.locals.iter().map(|local| &usages[local.0 as usize]);
        let owned =
            function.args.iter().map(|name| &name.text).chain(locals.clone().map(|it| &it.name));
        self.shadowed |=
            owned.filter_map(|name| Builtin::named(name)).map(bit).fold(0, |a, b| a | b);
        // Under its own name, such a variable would be the built-in until it is assigned.
        let starts = locals.filter(|local| local.is_read_early).filter_map(|local| {
            let (builtin, renamed) =
                (Builtin::named(&local.name)?, self.names.renamed.get(&*local.name)?);
            Some(assignment(leaf(renamed), raw("var", builtin.name())))
        });
        let mut statements: Vec<Folder> = starts.collect();
        statements.extend(function.commands.iter().map(|statement| self.statement(statement)));
        self.shadowed = outer;
        list(folder, statements)
    }

    fn statements(&mut self, folder: &str, statements: &'t [Statement]) -> Folder {
        list(folder, statements.iter().map(|statement| self.statement(statement)))
    }

    fn statement(&mut self, statement: &'t Statement) -> Folder {
        match statement {
            Statement::Var { name, value } => {
                assignment(self.variable(name), self.assigned(name, value))
            }
            Statement::If { condition, commands, otherwise } => {
                let condition = holding("condition", self.expression(condition));
                let commands = self.statements("commands", commands);
                let otherwise = (!otherwise.is_empty()).then(|| self.statements("else", otherwise));
                Folder::new("if", [condition, commands].into_iter().chain(otherwise))
            }
            Statement::While { condition, commands, .. } => {
                let condition = holding("condition", self.expression(condition));
                Folder::new("while", [condition, self.statements("commands", commands)])
            }
            Statement::Exec { value } => holding("exec", self.expression(value)),
            Statement::Return { value } => holding("return", self.expression(value)),
            Statement::Break => Folder::new("break", []),
        }
    }

    /// A function is named after its variable, so a key carries the name that the variable lost.
    fn assigned(&mut self, variable: &Name, value: &'t Expression) -> Folder {
        let (built, name) = (self.expression(value), &*variable.text);
        let is_misnamed = matches!(value, Expression::Fn(_))
            && self.names.renamed.contains_key(name)
            && self.names.passed_around.contains(name);
        match name::of_text(name).filter(|_| is_misnamed) {
            Some(key) => self.operator(
                Builtin::Access,
                [holding("obj", holding(&key, built)), raw("str", name)],
            ),
            None => built,
        }
    }

    fn variable(&mut self, name: &'t Name) -> Folder {
        let text = &*name.text;
        self.names.seen.insert(text);
        if name::of_text(text).is_none() {
            self.names.unusable.push(text);
        }
        leaf(self.names.renamed.get(text).map_or(text, String::as_str))
    }

    fn builtin(&mut self, builtin: Builtin) -> Folder {
        if self.shadowed & bit(builtin) != 0 {
            self.names.unusable.push(builtin.name());
        }
        raw("var", builtin.name())
    }

    fn operator(&mut self, builtin: Builtin, operands: impl IntoIterator<Item = Folder>) -> Folder {
        call(self.builtin(builtin), operands)
    }

    fn expression(&mut self, expression: &'t Expression) -> Folder {
        if let Expression::Var { name: Name { text, meaning: Meaning::Variable(_), .. } } =
            expression
        {
            self.names.passed_around.insert(text);
        }
        self.callee(expression)
    }

    fn callee(&mut self, expression: &'t Expression) -> Folder {
        match expression {
            Expression::Num { value } => holding("num", Folder::new(name::of_number(*value), [])),
            Expression::Str { value } => self.text(value),
            Expression::Bool { value } => Folder::new("bool", value.then(|| leaf("true"))),
            Expression::Arr { items, .. } => {
                list("arr", items.iter().map(|it| self.expression(it)))
            }
            Expression::Obj { entries, .. } => self.object(entries),
            Expression::Fn(function) => {
                // The original needs `args` even when it is empty.
                let args = list("args", function.args.iter().map(|name| self.variable(name)));
                Folder::new("fn", [args, self.body("commands", function)])
            }
            Expression::Call { callee, args, .. } => {
                call(self.callee(callee), args.iter().map(|argument| self.expression(argument)))
            }
            Expression::Var { name } => match expression.builtin() {
                Some(builtin) => self.builtin(builtin),
                None => holding("var", self.variable(name)),
            },
            Expression::Missing => unreachable!("a program with errors is not built"),
        }
    }

    fn text(&mut self, text: &str) -> Folder {
        let mut pieces: Vec<Folder> =
            name::pieces(text).map(|piece| holding("str", Folder::new(piece, []))).collect();
        match pieces[..] {
            [] => self.operator(Builtin::Concat, [list("arr", []), list("arr", [])]),
            [_] => pieces.remove(0),
            _ => self.operator(Builtin::Concat, pieces),
        }
    }

    fn object(&mut self, entries: &'t [Entry]) -> Folder {
        let (mut runs, mut run) = (Vec::new(), Vec::<Folder>::new());
        for Entry { key, value } in entries {
            let (folder, value) = (name::of_text(key), self.expression(value));
            let follows = |last: &Folder| {
                folder.as_ref().is_some_and(|it| name::order(&last.name, it.as_bytes()).is_lt())
            };
            if !run.last().is_none_or(follows) {
                runs.push(Folder::new("obj", std::mem::take(&mut run)));
            }
            match folder {
                Some(folder) => run.push(holding(&folder, value)),
                None => {
                    let pairs = list("arr", [list("arr", [self.text(key), value])]);
                    runs.push(call(self.object_function(["constructor", "fromEntries"]), [pairs]));
                }
            }
        }
        if !run.is_empty() || runs.is_empty() {
            runs.push(Folder::new("obj", run));
        }
        match runs[..] {
            [_] => runs.remove(0),
            _ => call(self.object_function(ASSIGN), runs),
        }
    }

    fn object_function(&mut self, keys: [&str; 2]) -> Folder {
        let [first, second] = keys.map(|key| raw("str", key));
        self.operator(Builtin::Access, [Folder::new("obj", []), first, second])
    }
}

fn bit(builtin: Builtin) -> u64 {
    1 << builtin as u8
}

fn holding(name: &str, child: Folder) -> Folder {
    Folder::new(name, [child])
}

/// A text that fits no name is in a tree that will be built again.
fn leaf(text: &str) -> Folder {
    Folder::new(name::of_text(text).unwrap_or_default(), [])
}

fn raw(keyword: &str, text: &str) -> Folder {
    holding(keyword, leaf(text))
}

fn list(name: &str, items: impl IntoIterator<Item = Folder>) -> Folder {
    Folder::new(name, (1_u32..).zip(items).map(|(number, item)| holding(&number.to_string(), item)))
}

fn assignment(name: Folder, value: Folder) -> Folder {
    Folder::new("var", [holding("name", name), holding("value", value)])
}

fn call(callee: Folder, arguments: impl IntoIterator<Item = Folder>) -> Folder {
    let arguments = Some(list("args", arguments)).filter(|list| !list.children.is_empty());
    Folder::new("call", [holding("fn", callee)].into_iter().chain(arguments))
}
