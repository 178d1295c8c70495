//! The `ast.json` view.

use serde_json::{Value, json};

use crate::source;

fn tree(text: &str) -> Value {
    serde_json::from_str(&esofs_strex::ast_json(&source(text)).unwrap()).unwrap()
}

#[test]
fn has_the_specifications_shape() {
    let last = json!({"type": "LastExpression"});
    let integer = |value| json!({"type": "IntegerLiteral", "value": value});
    let node = |kind, left: &Value, operator, right: Value| json!({"type": kind, "left": left, "right": right, "operator": operator});
    let float = json!({"type": "FloatLiteral", "value": "01.50"});
    let less = node("BooleanExpression", &last, "<", integer("-2"));
    let greater = node("BooleanExpression", &last, ">", integer("9"));
    let expected = json!({"body": [
        node("BinaryExpression", &float, "*", integer("2")),
        {"type": "PrintOut"},
        {
            "type": "IfExpression",
            "test": node("BooleanExpression", &less, "|", greater),
            "consequent": node("BinaryExpression", &last, "-", integer("1")),
            "alternate": last,
        },
        {"type": "PrintOut"},
    ]});
    assert_eq!(tree("// note\n(01.50 * 2)\n\n\n< -2 | > 9 ? -1\n"), expected);
}

#[test]
fn an_empty_file_has_an_empty_body() {
    assert_eq!(tree(""), json!({"body": []}));
}

#[test]
fn a_long_sum_takes_room_in_proportion() {
    let size = |terms| esofs_strex::ast_json(&source(&vec!["1"; terms].join("+"))).unwrap().len();
    assert!(size(20_000) < 11 * size(2000));
}
