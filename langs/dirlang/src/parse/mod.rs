//! Folders to a syntax tree. A half-built tree is the usual input, so parsing never stops at an
//! error: it reports it, leaves a gap, and goes on.

mod block;
mod lines;
mod lookahead;
mod misplaced;
mod role;
mod shape;

use esofs_grammar::{Diagnostic, Source, dirlang};

use self::block::Block;
use self::lookahead::Lookahead;
use self::role::Content;
use self::shape::can_be_value;
use crate::report::{At, Report};
use crate::syntax::{Entry, Expression, Function, Meaning, Name, Statement};
use crate::{line, name};

pub fn program<'a>(report: &mut Report<'a>) -> Function<'a> {
    let root = report.root();
    if root.folder.children.iter().all(|child| child.is_hidden()) {
        report.error_inside(root, || {
            Diagnostic::error("the program has no statements").help(Content::Statements.advice())
        });
    }
    Function { commands: Parser::new(report).statements(Some(root)), ..Function::default() }
}

/// A file of code. Its first syntax error is the only one that is found.
pub fn code<'a>(report: &mut Report<'a>, source: &Source) -> Function<'a> {
    let root = report.root();
    let lines = match dirlang::parse(source.text()) {
        Ok(lines) if lines.is_empty() => {
            report.error(root.site, || {
                Diagnostic::error("the code has no statements")
                    .help("write some, or make a file with `esofs view PROGRAM code`")
            });
            lines
        }
        Ok(lines) => lines,
        Err(mistake) => {
            report.mistake(root, *mistake);
            Vec::new()
        }
    };
    Function { commands: Parser::new(report).lines(root, lines), ..Function::default() }
}

struct Parser<'r, 'a> {
    report: &'r mut Report<'a>,
    lookahead: Lookahead<'a>,
    in_function: bool,
    in_loop: bool,
}

impl<'r, 'a> Parser<'r, 'a> {
    fn new(report: &'r mut Report<'a>) -> Self {
        Self { report, lookahead: Lookahead::default(), in_function: false, in_loop: false }
    }

    fn each_item(
        &mut self,
        list: At<'a>,
        content: Content,
        mut parse: impl FnMut(&mut Self, At<'a>),
    ) {
        let children = list.folder.sorted_children();
        for (index, child) in children.iter().enumerate() {
            self.lookahead.fetch(&children[index..], self.report.entered());
            if let Some(at) = self.report.list_item(list, child, content) {
                parse(self, at);
            }
        }
    }

    fn list<T>(
        &mut self,
        list: Option<At<'a>>,
        content: Content,
        parse: impl Fn(&mut Self, At<'a>) -> Option<T>,
    ) -> Vec<T> {
        let Some(list) = list else { return Vec::new() };
        let mut items = Vec::with_capacity(list.folder.children.len());
        self.each_item(list, content, |parser, at| items.extend(parse(parser, at)));
        items
    }

    fn statements(&mut self, list: Option<At<'a>>) -> Vec<Statement<'a>> {
        let Some(list) = list else { return Vec::new() };
        let mut block = Block::with_capacity(list.folder.children.len());
        self.each_item(list, Content::Statement, |parser, at| {
            if line::is_line_folder(at.folder) {
                parser.line_folder(at, &mut block);
            } else {
                block.push(parser.statement(at));
            }
        });
        block.finish()
    }

    fn loop_body<T>(&mut self, parse: impl FnOnce(&mut Self) -> T) -> T {
        let was_in_loop = std::mem::replace(&mut self.in_loop, true);
        let body = parse(self);
        self.in_loop = was_in_loop;
        body
    }

    fn function_body<T>(&mut self, parse: impl FnOnce(&mut Self) -> T) -> T {
        let outer = (self.in_function, self.in_loop);
        (self.in_function, self.in_loop) = (true, false);
        let body = parse(self);
        (self.in_function, self.in_loop) = outer;
        body
    }

    fn expressions(&mut self, list: Option<At<'a>>) -> Vec<Expression<'a>> {
        self.list(list, Content::Expression, |parser, at| Some(parser.expression(Some(at))))
    }

    fn statement(&mut self, numbered: At<'a>) -> Option<Statement<'a>> {
        if self.report.is_mangled_line(numbered) {
            return None;
        }
        let at = self.report.only_child(numbered, Content::Statement)?;
        Some(match &*name::text(&at.folder.name) {
            "var" => {
                let [name, value] = self.report.parts(at, role::VAR);
                let name = name.and_then(|name| self.name(name));
                let value = self.expression(value);
                match name {
                    Some(name) => Statement::Var { name, value },
                    None => Statement::Exec { value },
                }
            }
            "if" => {
                let [condition, commands, otherwise] = self.report.parts(at, role::IF);
                Statement::If {
                    condition: self.expression(condition),
                    commands: self.statements(commands),
                    otherwise: self.statements(otherwise),
                }
            }
            "while" => {
                let [condition, commands] = self.report.parts(at, role::WHILE);
                let condition = self.expression(condition);
                let commands = self.loop_body(|parser| parser.statements(commands));
                Statement::While { condition, commands, site: at.site }
            }
            "exec" => Statement::Exec { value: self.expression(Some(at)) },
            "return" => {
                self.expect_inside(self.in_function, at, "a function", "fn");
                Statement::Return { value: self.expression(Some(at)) }
            }
            "break" => {
                self.expect_inside(self.in_loop, at, "a loop", "while");
                self.report.expect_empty(at, || "remove what it holds".to_owned());
                Statement::Break
            }
            _ => {
                self.report.unknown_keyword(numbered, at, Content::Statement);
                return None;
            }
        })
    }

    fn expect_inside(&mut self, is_inside: bool, at: At<'a>, what: &str, keyword: &str) {
        if !is_inside {
            self.report.error(at.site, || {
                Diagnostic::error(format!("`{}` is not inside {what}", at.shown()))
                    .help(format!("move it into the `commands` of a `{keyword}`, or remove it"))
            });
        }
    }

    fn name(&mut self, holder: At<'a>) -> Option<Name<'a>> {
        let (at, text) = self.report.raw(holder, Content::Name)?;
        Some(Name { text, site: at.site, meaning: Meaning::Unresolved })
    }

    fn expression(&mut self, holder: Option<At<'a>>) -> Expression<'a> {
        holder.and_then(|holder| self.whole_expression(holder)).unwrap_or_default()
    }

    fn whole_expression(&mut self, holder: At<'a>) -> Option<Expression<'a>> {
        let at = self.report.only_child(holder, Content::Expression)?;
        let site = at.site;
        let has_value = || at.folder.children.iter().any(|child| can_be_value(child));
        Some(match &*name::text(&at.folder.name) {
            "var" => Expression::Var { name: self.name(at)? },
            "num" => Expression::Num { value: self.number(at)? },
            "str" if !has_value() => Expression::Str { value: "".into() },
            "str" => Expression::Str { value: self.report.raw(at, Content::Text)?.1 },
            "bool" => {
                self.check_placeholders(at);
                Expression::Bool { value: has_value() }
            }
            "arr" => Expression::Arr { items: self.expressions(Some(at)), site },
            "obj" => Expression::Obj { entries: self.entries(at), site },
            "fn" => Expression::Fn(Box::new(self.function(at))),
            "call" => {
                let [callee, args] = self.report.parts(at, role::CALL);
                let callee = Box::new(self.expression(callee));
                Expression::Call { callee, args: self.expressions(args), site }
            }
            _ => {
                self.report.unknown_keyword(holder, at, Content::Expression);
                return None;
            }
        })
    }

    fn number(&mut self, holder: At<'a>) -> Option<f64> {
        let (at, text) = self.report.raw(holder, Content::Number)?;
        let number = name::number(&text);
        if number.is_none() {
            self.report.error(at.site, || {
                let help = if name::number(&text.replace(',', ".")).is_some() {
                    "write a decimal point as a dot, and group digits with spaces: `1 000.5`"
                } else {
                    "name it like `42`, `-0.5` or `1e+6`, or rename `num` to `str` for a text"
                };
                Diagnostic::error(format!("`{}` is not a number", at.shown())).help(help)
            });
        }
        number
    }

    fn check_placeholders(&mut self, at: At<'a>) {
        for child in at.folder.children.iter().filter(|child| can_be_value(child)) {
            if let Some(placeholder) = self.report.enter(at, child)
                && child.name.eq_ignore_ascii_case(b"false")
            {
                let warning = Diagnostic::warning("a `bool` that holds any folder is true")
                    .help("leave `bool` empty for false");
                self.report.warn(placeholder.site, warning);
            }
        }
    }

    fn entries(&mut self, object: At<'a>) -> Vec<Entry<'a>> {
        let mut entries = Vec::with_capacity(object.folder.children.len());
        for child in object.folder.sorted_children() {
            if can_be_value(child)
                && let Some(at) = self.report.enter(object, child)
            {
                entries
                    .push(Entry { key: name::text(&child.name), value: self.expression(Some(at)) });
            }
        }
        entries
    }

    fn function(&mut self, at: At<'a>) -> Function<'a> {
        let [args, commands] = self.report.parts(at, role::FN);
        let args = self.list(args, Content::Name, Self::name);
        let commands = self.function_body(|parser| parser.statements(commands));
        Function { args, commands, locals: Vec::new(), site: at.site }
    }
}
