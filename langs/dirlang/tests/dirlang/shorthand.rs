//! A short way to write a program in a test, which stands for its folders one for one.
//!
//! It looks like JavaScript. `fn(a) { ... }` is a function, `a + b` is `add(a, b)`, `a.b` and
//! `a[b]` are `access`, assigning to one is `set`, and `#` starts a comment.

use std::iter::{Copied, Peekable};
use std::slice::Iter;

use esofs_dirlang::Folder;

/// Loosest first.
const OPERATORS: &[&[(&str, &str)]] = &[
    &[("||", "or")],
    &[("&&", "and")],
    &[("===", "equals"), ("==", "equalsLoose")],
    &[("<", "lessThan"), ("<=", "lessEqual"), (">", "greaterThan"), (">=", "greaterEquals")],
    &[("+", "add"), ("-", "subtract")],
    &[("*", "multiply"), ("/", "divide"), ("%", "remainder")],
    &[("**", "power")],
];
const TOKEN: &str = r#"#.*|"(\\.|[^"\\])*"|\d+(\.\d+)?(e[-+]?\d+)?|\w+|[<>=]=+|&&|\|\||\*\*|\S"#;

pub fn program(text: &str) -> Folder {
    let pattern = regex_lite::Regex::new(TOKEN).unwrap();
    let tokens = pattern.find_iter(text).map(|token| token.as_str());
    let tokens: Vec<&str> = tokens.filter(|token| !token.starts_with('#')).chain(["}"]).collect();
    let mut reader = Reader(tokens.iter().copied().peekable());
    let statements = reader.until("}", Reader::statement);
    assert_eq!(reader.0.next(), None, "a brace closes nothing");
    list("prog", statements)
}

fn holding(name: &str, child: Folder) -> Folder {
    Folder::new(name, [child])
}

fn raw(keyword: &str, text: &str) -> Folder {
    holding(keyword, Folder::new(escape(text), []))
}

fn escape(text: &str) -> String {
    text.replace('%', "%25").replace('/', "%2F")
}

fn list(name: &str, items: Vec<Folder>) -> Folder {
    Folder::new(
        name,
        (1..).zip(items).map(|(number, item): (u32, _)| holding(&number.to_string(), item)),
    )
}

fn call(callee: Folder, arguments: Vec<Folder>) -> Folder {
    Folder::new("call", [holding("fn", callee), list("args", arguments)])
}

fn text_of(token: &str) -> String {
    if token.starts_with('"') {
        serde_json::from_str(token).expect(token)
    } else {
        token.to_owned()
    }
}

struct Reader<'a>(Peekable<Copied<Iter<'a, &'a str>>>);

impl<'a> Reader<'a> {
    fn next(&mut self) -> &'a str {
        self.0.next().expect("the text ends too soon")
    }

    fn eat(&mut self, token: &str) -> bool {
        self.0.next_if_eq(&token).is_some()
    }

    fn expect(&mut self, token: &str) {
        assert_eq!(self.next(), token, "before {:?}", self.0.clone().take(9).collect::<Vec<_>>());
    }

    fn until(&mut self, end: &str, item: fn(&mut Self) -> Folder) -> Vec<Folder> {
        let mut items = Vec::new();
        while !self.eat(end) {
            items.push(item(self));
            let _ = self.eat(",") || self.eat(";");
        }
        items
    }

    fn block(&mut self, name: &str) -> Folder {
        self.expect("{");
        list(name, self.until("}", Self::statement))
    }

    fn statement(&mut self) -> Folder {
        if let Some(keyword) = self.0.next_if(|word| ["if", "while"].contains(word)) {
            let mut parts = vec![holding("condition", self.expression()), self.block("commands")];
            parts.extend(self.eat("else").then(|| self.block("else")));
            Folder::new(keyword, parts)
        } else if self.eat("return") {
            holding("return", self.expression())
        } else if self.eat("break") {
            Folder::new("break", [])
        } else if self.0.clone().nth(1) == Some("=") {
            let name = raw("name", self.next());
            self.next();
            Folder::new("var", [name, holding("value", self.expression())])
        } else {
            holding("exec", self.expression())
        }
    }

    fn expression(&mut self) -> Folder {
        self.binary(OPERATORS)
    }

    fn binary(&mut self, levels: &[&[(&str, &str)]]) -> Folder {
        let Some((operators, tighter)) = levels.split_first() else { return self.postfix() };
        let mut left = self.binary(tighter);
        while let Some((_, builtin)) = operators.iter().find(|(sign, _)| self.eat(sign)) {
            left = call(raw("var", builtin), vec![left, self.binary(tighter)]);
        }
        left
    }

    fn postfix(&mut self) -> Folder {
        let mut target = self.primary();
        while let Some(sign) = self.0.next_if(|sign| ["(", ".", "["].contains(sign)) {
            let mut operands = match sign {
                "." => vec![raw("str", self.next())],
                _ => self.until(if sign == "(" { ")" } else { "]" }, Self::expression),
            };
            if sign == "(" {
                target = call(target, operands);
                continue;
            }
            let is_store = self.eat("=");
            operands.splice(..0, [target].into_iter().chain(is_store.then(|| self.expression())));
            target = call(raw("var", if is_store { "set" } else { "access" }), operands);
        }
        target
    }

    fn primary(&mut self) -> Folder {
        match self.next() {
            "!" => call(raw("var", "not"), vec![self.postfix()]),
            "-" => raw("num", &format!("-{}", self.next())),
            "(" => self.until(")", Self::expression).remove(0),
            "[" => list("arr", self.until("]", Self::expression)),
            "{" => Folder::new("obj", self.until("}", Self::entry)),
            "true" => raw("bool", "yes"),
            "false" => Folder::new("bool", []),
            "\"\"" => Folder::new("str", []),
            "fn" => {
                self.expect("(");
                let names = self.until(")", |reader| Folder::new(reader.next(), []));
                Folder::new("fn", [list("args", names), self.block("commands")])
            }
            text if text.starts_with('"') => raw("str", &text_of(text)),
            number if number == "Infinity" || number.as_bytes()[0].is_ascii_digit() => {
                raw("num", number)
            }
            name => raw("var", name),
        }
    }

    fn entry(&mut self) -> Folder {
        let key = escape(&text_of(self.next()));
        self.expect(":");
        holding(&key, self.expression())
    }
}
