//! Parsed lines to the same syntax tree that their plain folders would give.

use esofs_grammar::Diagnostic;
use esofs_grammar::dirlang::{self as text, Header, Line, Mistake, Operator, Value};

use super::Parser;
use super::block::{Block, Ending};
use crate::builtin::Builtin;
use crate::report::At;
use crate::syntax::{Entry, Expression, Function, Meaning, Name, Statement};
use crate::{Folder, line, name};

impl<'a> Parser<'_, 'a> {
    pub(super) fn line_folder(&mut self, at: At<'a>, block: &mut Block<'a>) {
        match line::parse(&at.folder.name) {
            Ok(line) => {
                let holds_body = matches!(line.statement, text::Statement::Header(_, None));
                if !holds_body {
                    self.report.expect_empty(at, || help_to_empty(at.folder));
                }
                self.line(at, line, holds_body, block);
            }
            Err(mistake) => block.push(self.faulty_line_folder(at, *mistake)),
        }
    }

    fn faulty_line_folder(&mut self, at: At<'a>, mut mistake: Mistake) -> Option<Statement<'a>> {
        if is_cut_by_slash(at.folder) {
            mistake.diagnostic.help = Some(SLASH.to_owned());
        } else if visible(at.folder).count() > 0
            && !visible(at.folder).any(|child| name::is_numbered(&child.name))
        {
            // The name is a comment, and the keyword in it is misspelt.
            return self.statement(at);
        }
        self.report.mistake(at, mistake);
        None
    }

    pub(super) fn lines(&mut self, at: At<'a>, lines: Vec<Line>) -> Vec<Statement<'a>> {
        let mut block = Block::with_capacity(lines.len());
        lines.into_iter().for_each(|line| self.line(at, line, false, &mut block));
        block.finish()
    }

    /// `holds_body` is for a header whose body is the folders in `at`.
    fn line(&mut self, at: At<'a>, line: Line, holds_body: bool, block: &mut Block<'a>) {
        let Line { statement, span, .. } = line;
        // Each `else if` is inside the `if` before it, and a last `else` is a part of one.
        let levels = match (&statement, block.ending()) {
            (text::Statement::Header(Header::Else, _), Ending::OpenIf(links)) => links,
            (text::Statement::Header(Header::ElseIf(_), _), Ending::OpenIf(links)) => links + 1,
            _ => 0,
        };
        let Some(at) = self.report.nest_in_line(at.deeper(levels), span) else {
            return block.push(None);
        };
        let statement = match statement {
            text::Statement::Header(header, braced) => {
                return self.header(at, header, Body { braced, is_folders: holds_body }, block);
            }
            text::Statement::Assign(name, value) => {
                Statement::Var { name: self.written_name(at, name), value: self.value(at, value) }
            }
            text::Statement::Evaluate(value) => Statement::Exec { value: self.value(at, value) },
            text::Statement::Return(value) => {
                self.expect_under(self.in_function, at, "`return` is not inside a function");
                let nothing = || operator(Builtin::Undefined, at);
                Statement::Return { value: value.map_or_else(nothing, |it| self.value(at, it)) }
            }
            text::Statement::Break => {
                self.expect_under(self.in_loop, at, "`break` is not inside a loop");
                Statement::Break
            }
        };
        block.push(Some(statement));
    }

    fn expect_under(&mut self, is_inside: bool, at: At<'a>, message: &str) {
        if !is_inside {
            self.report.error(at.site, || {
                Diagnostic::error(message).help("move it into one, or remove it")
            });
        }
    }

    fn header(&mut self, at: At<'a>, header: Header, body: Body, block: &mut Block<'a>) {
        if matches!(header, Header::Else | Header::ElseIf(_)) && block.ending() == Ending::Other {
            self.report.error(at.site, || {
                Diagnostic::error("this `else` has no `if`").help(
                    "put it straight after an `if` or an `else if`, beside it and not inside it",
                )
            });
        }
        match header {
            Header::If(condition) => block.push(Some(self.conditional(at, condition, body))),
            Header::ElseIf(condition) => {
                block.push_else(vec![self.conditional(at, condition, body)], true);
            }
            Header::Else => block.push_else(self.body(at, body), false),
            Header::While(condition) => {
                let condition = self.value(at, condition);
                let commands = self.loop_body(|parser| parser.body(at, body));
                block.push(Some(Statement::While { condition, commands, site: at.site }));
            }
            Header::Function(name, arguments) => {
                let name = self.written_name(at, name);
                let value = self.written_function(at.deeper(1), arguments, body);
                block.push(Some(Statement::Var { name, value }));
            }
        }
    }

    fn conditional(
        &mut self,
        at: At<'a>,
        condition: text::Expression,
        body: Body,
    ) -> Statement<'a> {
        let condition = self.value(at, condition);
        Statement::If { condition, commands: self.body(at, body), otherwise: Vec::new() }
    }

    fn body(&mut self, at: At<'a>, body: Body) -> Vec<Statement<'a>> {
        if let Some(lines) = body.braced {
            return self.lines(at, lines);
        }
        if !body.is_folders {
            self.report.error(at.site, || {
                Diagnostic::error("this header needs a body").help("put `{` and `}` around it")
            });
            return Vec::new();
        }
        if visible(at.folder).count() == 0 {
            let warning = Diagnostic::warning("this header's body is empty")
                .help("make folders in it, named like `1: print(\"hello\")`");
            self.report.warn(at.site, warning);
        }
        self.statements(Some(at))
    }

    fn written_function(
        &mut self,
        at: At<'a>,
        arguments: Vec<text::Name>,
        body: Body,
    ) -> Expression<'a> {
        let args = arguments.into_iter().map(|name| self.written_name(at, name)).collect();
        let commands = self.function_body(|parser| parser.body(at, body));
        Expression::Fn(Box::new(Function { args, commands, locals: Vec::new(), site: at.site }))
    }

    fn written_name(&mut self, at: At<'a>, name: text::Name) -> Name<'a> {
        unresolved(name.text, self.report.mark(at, name.span))
    }

    fn values(&mut self, at: At<'a>, values: Vec<text::Expression>) -> Vec<Expression<'a>> {
        values.into_iter().map(|value| self.value(at, value)).collect()
    }

    fn value(&mut self, at: At<'a>, expression: text::Expression) -> Expression<'a> {
        let Some(at) = self.report.nest_in_line(at, expression.span) else {
            return Expression::Missing;
        };
        let site = at.site;
        match expression.value {
            Value::Number(value) => Expression::Num { value },
            Value::Text(value) => Expression::Str { value: value.into() },
            Value::Boolean(value) => Expression::Bool { value },
            Value::Variable(text) => Expression::Var { name: unresolved(text, at) },
            Value::Array(items) => Expression::Arr { items: self.values(at, items), site },
            Value::Object(entries) => {
                let entries = (entries.into_iter())
                    .map(|(key, value)| Entry { key: key.into(), value: self.value(at, value) });
                Expression::Obj { entries: entries.collect(), site }
            }
            Value::Function(arguments, lines) => self.written_function(
                at,
                arguments,
                Body { braced: Some(lines), is_folders: false },
            ),
            Value::Call(callee, arguments) => {
                let callee = Box::new(self.value(at, *callee));
                Expression::Call { callee, args: self.values(at, arguments), site }
            }
            Value::Operation(sign, operands) => {
                let callee = Box::new(operator(builtin(sign), at));
                Expression::Call { callee, args: self.values(at, operands), site }
            }
        }
    }
}

struct Body {
    braced: Option<Vec<Line>>,
    /// Whether, with no braces, it is what the line's folder holds.
    is_folders: bool,
}

const SLASH: &str = "a `/` in a name makes two folders: divide with `÷`, and write `%2F` in a text";

fn visible(folder: &Folder) -> impl Iterator<Item = &Folder> {
    folder.children.iter().map(AsRef::as_ref).filter(|child: &&Folder| !child.is_hidden())
}

/// Whether `mkdir -p` made the folder and those in it from one line, such as `1: print(7/2)`.
fn is_cut_by_slash(folder: &Folder) -> bool {
    const MOST_SLASHES: usize = 8;
    let chain = std::iter::successors(Some(folder), |outer| match &outer.children[..] {
        [only] if !line::is_line(&only.name) => Some(only),
        _ => None,
    });
    let pieces: Vec<&[u8]> = chain.take(MOST_SLASHES + 1).map(|piece| &*piece.name).collect();
    (2..=pieces.len()).any(|count| line::is_valid_line(&pieces[..count].join(&b'/')))
}

fn help_to_empty(folder: &Folder) -> String {
    if is_cut_by_slash(folder) {
        return SLASH.to_owned();
    }
    "move what it holds up, to be beside it: only `if`, `else`, `while` and `function` hold lines"
        .to_owned()
}

fn unresolved<'a>(text: String, at: At) -> Name<'a> {
    Name { text: text.into(), site: at.site, meaning: Meaning::Unresolved }
}

fn operator<'a>(builtin: Builtin, at: At) -> Expression<'a> {
    let name =
        Name { text: builtin.name().into(), site: at.site, meaning: Meaning::Operator(builtin) };
    Expression::Var { name }
}

fn builtin(operator: Operator) -> Builtin {
    match operator {
        Operator::Add => Builtin::Add,
        Operator::Subtract => Builtin::Subtract,
        Operator::Multiply => Builtin::Multiply,
        Operator::Divide => Builtin::Divide,
        Operator::Remainder => Builtin::Remainder,
        Operator::Power => Builtin::Power,
        Operator::LessThan => Builtin::LessThan,
        Operator::LessEqual => Builtin::LessEqual,
        Operator::GreaterThan => Builtin::GreaterThan,
        Operator::GreaterEquals => Builtin::GreaterEquals,
        Operator::Equals => Builtin::Equals,
        Operator::And => Builtin::And,
        Operator::Or => Builtin::Or,
        Operator::Not => Builtin::Not,
        Operator::Access => Builtin::Access,
        Operator::Set => Builtin::Set,
        Operator::Concat => Builtin::Concat,
    }
}
