//! The tree in the shape that Strex's specification gives it.

use super::{Arithmetic, Boolean, Node, NodeId, Program, Statement};
use crate::tree_json::TreeJson;
use crate::{Diagnostic, Source};

enum Step {
    Node(Option<&'static str>, NodeId),
    Operator(&'static str),
    Close,
}

pub fn json(program: &Program, source: &Source) -> Result<String, Diagnostic> {
    let mut json = TreeJson::default();
    json.object(None);
    json.list("body");
    for statement in &program.body {
        match *statement {
            _ if json.is_full() => break,
            Statement::Expression(root) => expression(&mut json, program, source, root),
            Statement::PrintOut => {
                json.node(None, "PrintOut");
                json.close();
            }
        }
    }
    json.finish(source)
}

fn expression(json: &mut TreeJson, program: &Program, source: &Source, root: NodeId) {
    let mut steps = vec![Step::Node(None, root)];
    while let Some(step) = steps.pop().filter(|_| !json.is_full()) {
        match step {
            Step::Operator(operator) => json.field("operator", operator),
            Step::Close => json.close(),
            Step::Node(key, id) => {
                steps.push(Step::Close);
                open(json, key, program[id], source, &mut steps);
            }
        }
    }
}

/// Writes the start of a node, and stacks its other parts so that they come off in order.
fn open(
    json: &mut TreeJson,
    key: Option<&str>,
    node: Node,
    source: &Source,
    steps: &mut Vec<Step>,
) {
    let child = |key, id| Step::Node(Some(key), id);
    let binary =
        |left, right, symbol| [child("left", left), child("right", right), Step::Operator(symbol)];
    let (kind, parts) = match node {
        Node::Last => return json.node(key, "LastExpression"),
        Node::Literal(span) => {
            let digits = source.slice(span);
            json.node(key, if digits.contains('.') { "FloatLiteral" } else { "IntegerLiteral" });
            return json.field("value", digits);
        }
        Node::Binary { operator, left, right } => {
            let symbol = match operator {
                Arithmetic::Add => "+",
                Arithmetic::Subtract => "-",
                Arithmetic::Multiply => "*",
                Arithmetic::Divide => "/",
            };
            ("BinaryExpression", binary(left, right, symbol))
        }
        Node::Boolean { operator, left, right } => {
            let symbol = match operator {
                Boolean::Equal => "=",
                Boolean::Less => "<",
                Boolean::Greater => ">",
                Boolean::And => "&",
                Boolean::Or => "|",
            };
            ("BooleanExpression", binary(left, right, symbol))
        }
        Node::If { test, consequent, alternate } => (
            "IfExpression",
            [child("test", test), child("consequent", consequent), child("alternate", alternate)],
        ),
    };
    json.node(key, kind);
    steps.extend(parts.into_iter().rev());
}
