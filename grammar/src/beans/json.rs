//! The tree as JSON, with the same conventions as Strex's.

use super::{Expression, Program, Statement};
use crate::tree_json::TreeJson;
use crate::{Diagnostic, Source};

/// Recurses as deep as the program nests.
pub fn json(program: &Program, source: &Source) -> Result<String, Diagnostic> {
    let mut writer = Writer { json: TreeJson::default(), source };
    writer.json.object(None);
    writer.json.list("declarations");
    for declaration in &program.declarations {
        writer.json.node(None, if declaration.is_extern { "Extern" } else { "Def" });
        writer.json.field("name", source.slice(declaration.name));
        writer.json.close();
    }
    writer.json.close();
    writer.block("body", &program.body);
    writer.json.finish(source)
}

struct Writer<'a> {
    json: TreeJson,
    source: &'a Source,
}

impl Writer<'_> {
    fn block(&mut self, key: &str, statements: &[Statement]) {
        self.json.list(key);
        statements.iter().for_each(|statement| self.statement(statement));
        self.json.close();
    }

    fn open(&mut self, key: Option<&str>, kind: &str, field: &str, span: crate::Span) {
        self.json.node(key, kind);
        self.json.field(field, self.source.slice(span));
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Label(name) => self.open(None, "Label", "name", *name),
            Statement::Goto(label) => self.open(None, "Goto", "label", *label),
            Statement::Return(_) => self.json.node(None, "Return"),
            Statement::Broken(_) => self.json.node(None, "Error"),
            Statement::Assign { name, value } => {
                self.open(None, "Assign", "name", *name);
                self.expression(Some("value"), value);
            }
            Statement::If { condition, body } => {
                self.json.node(None, "If");
                self.expression(Some("condition"), condition);
                self.block("body", body);
            }
            Statement::Call(call) => {
                self.open(None, "Call", "function", call.function);
                self.json.list("arguments");
                call.arguments.iter().for_each(|argument| self.expression(None, argument));
                self.json.close();
                if let Some(with) = &call.with {
                    self.block("with", &with.body);
                }
            }
        }
        self.json.close();
    }

    fn expression(&mut self, key: Option<&str>, expression: &Expression) {
        match expression {
            Expression::Number(digits) => self.open(key, "Number", "value", *digits),
            Expression::Variable(name) => self.open(key, "Variable", "name", *name),
            Expression::Broken(_) => self.json.node(key, "Error"),
            Expression::Binary(binary) => {
                self.json.node(key, "Binary");
                self.expression(Some("left"), &binary.left);
                self.expression(Some("right"), &binary.right);
                self.json.field("operator", binary.operator.symbol());
            }
        }
        self.json.close();
    }
}
