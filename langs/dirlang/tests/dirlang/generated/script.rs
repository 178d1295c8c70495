//! A little JavaScript, read straight into the VM's tree, for what Dirlang cannot spell.
//!
//! Operators have no precedence, so a script brackets them. Variables are declared with `var`
//! before they are used, and `print` is `console.log`.

use esofs_host::{Script, Settings};
use esofs_vm::tree::{Binary, Expression, Function, Statement, Unary, Variable};
use esofs_vm::{Native, Vm, library};

const TOKEN: &str = r#""(\\.|[^"\\])*"|-?\d+(\.\d+)?(e[-+]?\d+)?|-?\w+|===|<=|\.\.\.|\S"#;

static CONSOLE: Native = Native::new("console", 0, |vm, _| {
    let format = vm.native(&library::FORMAT)?;
    library::new_console(vm, format)
});
static JSON: Native = Native::new("JSON", 0, |vm, _| library::new_json(vm));

pub fn tree(text: &str) -> Function {
    let pattern = regex_lite::Regex::new(TOKEN).unwrap();
    let mut tokens: Vec<&str> =
        pattern.find_iter(text).map(|it| it.as_str()).chain(["}"]).collect();
    tokens.reverse();
    let mut reader = Reader { tokens, scopes: vec![Vec::new()], variables: 0 };
    let body = reader.until("}", Reader::statement);
    assert_eq!(reader.tokens, [""; 0], "a brace closes nothing");
    Function { body, locals: reader.close_scope(), ..Function::default() }
}

/// What the script prints, and the message of the failure that ends it, if one does.
pub fn run(text: &str, settings: Settings) -> (String, String) {
    let script = Script::new("");
    let mut vm = Vm::new(script.host(settings), library::JAVASCRIPT).unwrap();
    let outcome = vm.enter(|vm| library::install(vm).and_then(|()| vm.run(&tree(text))));
    (script.take_output(), outcome.err().map(|it| it.into_diagnostic().message).unwrap_or_default())
}

fn call(callee: Expression, arguments: Vec<Expression>) -> Expression {
    Expression::Call { callee: Box::new(callee), arguments, site: 0 }
}

fn built_in(name: &str) -> Expression {
    let others = [&library::OBJECT, &library::ARRAY, &library::STRING, &library::NUMBER];
    match name {
        "true" | "false" => Expression::Boolean(name == "true"),
        "null" => Expression::Null,
        "undefined" => Expression::Undefined,
        "print" => Expression::Native(&library::LOG),
        "console" => call(Expression::Native(&CONSOLE), Vec::new()),
        "JSON" => call(Expression::Native(&JSON), Vec::new()),
        _ if name.starts_with('"') => Expression::String(serde_json::from_str(name).unwrap()),
        _ if let Ok(number) = name.parse() => Expression::Number(number),
        _ => {
            let found = library::CONSTRUCTORS.iter().chain(&others).find(|it| it.name == name);
            Expression::Native(found.unwrap_or_else(|| panic!("nothing is called {name}")))
        }
    }
}

struct Reader<'a> {
    /// Last first.
    tokens: Vec<&'a str>,
    scopes: Vec<Vec<(&'a str, Variable)>>,
    variables: u32,
}

impl<'a> Reader<'a> {
    fn next(&mut self) -> &'a str {
        self.tokens.pop().expect("the script ends too soon")
    }

    fn eat(&mut self, token: &str) -> bool {
        self.tokens.pop_if(|next| *next == token).is_some()
    }

    fn expect(&mut self, token: &str) {
        assert_eq!(self.next(), token);
    }

    fn until<T>(&mut self, end: &str, mut item: impl FnMut(&mut Self) -> T) -> Vec<T> {
        let mut items = Vec::new();
        while !self.eat(end) {
            if !self.eat(",") && !self.eat(";") {
                items.push(item(self));
            }
        }
        items
    }

    fn declare(&mut self) -> Variable {
        let (name, variable) = (self.next(), Variable(self.variables));
        self.variables += 1;
        self.scopes.last_mut().unwrap().push((name, variable));
        variable
    }

    fn close_scope(&mut self) -> Vec<Variable> {
        self.scopes.pop().unwrap().into_iter().map(|(_, variable)| variable).collect()
    }

    fn block(&mut self) -> Vec<Statement> {
        self.expect("{");
        self.until("}", Self::statement)
    }

    fn statement(&mut self) -> Statement {
        match self.next() {
            "var" => {
                let variable = self.declare();
                self.expect("=");
                Statement::Evaluate(Expression::Set(variable, Box::new(self.expression())))
            }
            "if" => Statement::If {
                condition: self.primary(),
                then: self.block(),
                otherwise: Vec::new(),
            },
            "while" => Statement::While { condition: self.primary(), body: self.block(), site: 0 },
            "break" => Statement::Break,
            "return" => Statement::Return(self.expression()),
            "throw" => Statement::Throw(self.expression(), 0),
            "try" => Statement::Try {
                body: self.block(),
                catch: self.eat("catch").then(|| {
                    self.expect("(");
                    (self.until(")", Self::declare)[0], self.block())
                }),
                finally: if self.eat("finally") { self.block() } else { Vec::new() },
            },
            other => {
                self.tokens.push(other);
                Statement::Evaluate(self.expression())
            }
        }
    }

    fn expression(&mut self) -> Expression {
        let left = self.postfix();
        let operator = match self.next() {
            "+" => Binary::Add,
            "-" => Binary::Subtract,
            "*" => Binary::Multiply,
            "%" => Binary::Remainder,
            "<" => Binary::Less,
            "<=" => Binary::LessOrEqual,
            "===" => Binary::StrictEqual,
            "in" => Binary::Has,
            "instanceof" => {
                return call(Expression::Native(&library::INSTANCE_OF), vec![left, self.postfix()]);
            }
            "=" => {
                return match (left, self.expression()) {
                    (Expression::Get(variable), value) => {
                        Expression::Set(variable, Box::new(value))
                    }
                    (Expression::Member(pair, _), value) => {
                        let [target, key] = *pair;
                        Expression::SetMember(Box::new([target, key, value]), 0)
                    }
                    (other, _) => panic!("{other:?} cannot be assigned"),
                };
            }
            other => {
                self.tokens.push(other);
                return left;
            }
        };
        Expression::Binary(operator, Box::new([left, self.postfix()]), 0)
    }

    fn postfix(&mut self) -> Expression {
        let mut value = self.primary();
        loop {
            value = if self.eat("(") {
                call(value, self.until(")", Self::expression))
            } else if self.eat(".") {
                Expression::Member(Box::new([value, Expression::String(self.next().into())]), 0)
            } else if self.eat("[") {
                Expression::Member(
                    Box::new([value, self.until("]", Self::expression).remove(0)]),
                    0,
                )
            } else {
                return value;
            };
        }
    }

    fn primary(&mut self) -> Expression {
        match self.next() {
            "new" => self.primary(),
            "typeof" => Expression::Unary(Unary::TypeOf, Box::new(self.postfix()), 0),
            "delete" => match self.postfix() {
                Expression::Member(pair, _) => Expression::Binary(Binary::Delete, pair, 0),
                other => panic!("{other:?} cannot be deleted"),
            },
            "(" => self.until(")", Self::expression).remove(0),
            "[" => Expression::Array(self.until("]", Self::expression), 0),
            "{" => {
                let field = |reader: &mut Self| {
                    let name = reader.next().into();
                    reader.expect(":");
                    (name, reader.expression())
                };
                Expression::Object(self.until("}", field), 0)
            }
            "function" => {
                self.scopes.push(Vec::new());
                self.expect("(");
                let mut has_rest = false;
                let parameters = self.until(")", |reader| {
                    has_rest = reader.eat("...");
                    reader.declare()
                });
                let (body, locals) = (self.block(), self.close_scope().split_off(parameters.len()));
                Expression::Function(Box::new(Function {
                    parameters,
                    has_rest,
                    locals,
                    body,
                    ..Function::default()
                }))
            }
            name => match self.scopes.iter().flatten().rfind(|(known, _)| *known == name) {
                Some(&(_, variable)) => Expression::Get(variable),
                None => built_in(name),
            },
        }
    }
}
