//! The built-ins as JavaScript, for a program that uses one as a value.

use crate::builtin::Builtin;

/// Left as an identifier, such a name could turn out to be one of Node's globals.
pub const UNKNOWN_VARIABLE: &str = "const unknownVariable = (name) => {
  throw new ReferenceError(`there is no variable named ${name}`);
};
";

/// How the program refers to it.
pub fn reference(builtin: Builtin) -> &'static str {
    match builtin {
        Builtin::Print => "console.log",
        Builtin::Math => "Math",
        Builtin::Delete => "remove",
        _ => builtin.name(),
    }
}

/// What `reference` is defined as, unless Node has it already.
pub fn definition(builtin: Builtin) -> Option<&'static str> {
    Some(match builtin {
        Builtin::Add => "(...terms) => (terms.length ? terms.reduce((a, b) => a + b) : 0)",
        Builtin::Subtract => "(a, b) => a - b",
        Builtin::Multiply => "(...terms) => (terms.length ? terms.reduce((a, b) => a * b) : 1)",
        Builtin::Divide => "(a, b) => a / b",
        Builtin::Remainder => "(a, b) => a % b",
        Builtin::Power => "(a, b) => a ** b",
        Builtin::Root => "(x, n = 2) => x ** (1 / n)",
        Builtin::Concat => r#"(...parts) => "".concat(...parts)"#,
        Builtin::LessThan => "(a, b) => a < b",
        Builtin::GreaterThan => "(a, b) => a > b",
        Builtin::LessEqual => "(a, b) => a <= b",
        Builtin::GreaterEquals => "(a, b) => a >= b",
        Builtin::Equals => "(a, b) => a === b",
        Builtin::EqualsLoose => "(a, b) => a == b",
        Builtin::EqualsDeep => r#"(a, b) => require("node:util").isDeepStrictEqual(a, b)"#,
        Builtin::And => "(...terms) => terms.reduce((a, b) => a && b, true)",
        Builtin::Or => "(...terms) => terms.reduce((a, b) => a || b, false)",
        Builtin::Not => "(x) => !x",
        Builtin::Access => "(x, ...keys) => keys.reduce((inner, key) => inner[key], x)",
        Builtin::Set => {
            "(x, value, ...keys) => {
  const last = keys.pop();
  return (keys.reduce((inner, key) => inner[key], x)[last] = value);
}"
        }
        Builtin::Delete => "{ delete: (x, key) => delete x[key] }.delete",
        Builtin::Has => "(key, x) => key in x",
        Builtin::Type => "(x) => typeof x",
        Builtin::Date => {
            "(ms = Date.now()) => {
  const time = new Date(+ms);
  return {
    ts: time.getTime(),
    year: time.getFullYear(),
    month: time.getMonth() + 1,
    day: time.getDate(),
    weekday: time.getDay(),
    hours: time.getHours(),
    minutes: time.getMinutes(),
    seconds: time.getSeconds(),
    milliseconds: time.getMilliseconds(),
  };
}"
        }
        Builtin::Input => {
            r#"() => {
  inputLines ??= (require("node:fs").readFileSync(0, "utf8").match(/[^\n]*\n|[^\n]+/g) ?? []).values();
  return inputLines.next().value?.replace(/\r?\n$/, "");
};
let inputLines"#
        }
        _ => return None,
    })
}
