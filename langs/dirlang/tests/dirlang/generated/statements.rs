//! Whole programs: some functions, and main loops that call them and change types partway.
//!
//! Every loop counts, every call goes to an earlier function or counts down, and the work of each
//! is estimated, so a program always ends, and soon.

use fastrand::Rng;

use super::expressions::{KINDS, Kind};
use super::pick;

/// `note` folds a value into a checksum, so that one wrong round shows at the end.
const PRELUDE: &str = "round = 0; checksum = 0;
note = fn(value) {
  text = concat(value, type(value).length, 1 / value < 0);
  checksum = (checksum * 31 + text.length + text.charCodeAt(0) * 7 + text.charCodeAt(text.length - 7 + (text.length < 7) * 2)) % 1000003;
};
";
/// Roughly how many statements one round of a main loop may run.
const WORK_PER_ROUND: usize = 60;
const DEPTH: usize = 3;

const EDITS: &[&str] = &[
    "@l[@K] = @x",
    "@l[@i % 6] = @N",
    "@l[round % 9] = @I",
    "@o.a = @N",
    "@o.b = @x",
    "@o.c = @I",
    "@o[@K] = @N",
    "@o.next = @O",
    "@o.list = @l",
    "if @C { delete(@o, @K) }",
    "if @C { delete(@l, @K) }",
    "@l.reverse()",
    "if round === @T { @o.late = @x; delete(@o, \"a\") }",
    "if round === @T { @l[1] = @s }",
    "if round === @T { @l.length = 1 }",
    "@l.forEach(fn(a, b) { note(a - b) })",
    "note(@X)",
    "note(@X)",
    "note(@N)",
    "note(@N)",
    "note(@I)",
    "note(@C)",
    "if round === @T { print(@x, @N, @l, @o) }",
];

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    kind: Kind,
    is_counter: bool,
}

#[derive(Clone)]
struct Function {
    name: String,
    parameters: Vec<Kind>,
    result: Kind,
    work: usize,
    /// Its first argument says how deep to go.
    is_recursive: bool,
}

pub struct Generator {
    pub rng: Rng,
    pub rounds: usize,
    variables: Vec<Variable>,
    functions: Vec<Function>,
    names: usize,
    work_left: usize,
    /// How often the statement in hand runs in one round.
    repeats: usize,
    /// What the function in hand returns.
    result: Option<Kind>,
    can_break: bool,
}

pub fn program(rng: Rng, rounds: usize) -> String {
    let round = Variable { name: "round".to_owned(), kind: Kind::Integer, is_counter: true };
    let mut generator = Generator {
        rng,
        rounds,
        variables: vec![round],
        functions: Vec::new(),
        names: 0,
        work_left: 0,
        repeats: 1,
        result: None,
        can_break: false,
    };
    let mut text = PRELUDE.to_owned() + &generator.declarations(8);
    for _ in 0..generator.rng.usize(1..5) {
        text += &generator.function(1);
    }
    text += &generator.main_loop();
    let variables = generator.variables.len();
    let inner = generator.declarations(8) + &generator.function(0) + &generator.main_loop();
    generator.variables.truncate(variables);
    format!("{text}main = fn() {{\n{inner}}};\nmain();\n")
}

impl Generator {
    fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    fn any_kind(&mut self) -> Kind {
        let common = [Kind::Integer, Kind::Number, Kind::Any];
        if self.rng.bool() {
            common[self.rng.usize(..3)]
        } else {
            KINDS[self.rng.usize(..KINDS.len())]
        }
    }

    fn declare(&mut self, kind: Kind, is_counter: bool) -> String {
        let name = self.name(&format!("{kind:?}").to_lowercase());
        self.variables.push(Variable { name: name.clone(), kind, is_counter });
        name
    }

    /// The latest few are the likeliest, so that most work is on a function's own variables.
    pub fn variable(&mut self, kind: Kind, is_assigned: bool) -> Option<Variable> {
        let fits =
            |variable: &&Variable| variable.kind == kind && !(is_assigned && variable.is_counter);
        let most = if self.rng.usize(..3) == 0 { usize::MAX } else { 3 };
        let candidates: Vec<&Variable> =
            self.variables.iter().rev().filter(fits).take(most).collect();
        self.rng.choice(candidates).cloned()
    }

    fn declarations(&mut self, count: usize) -> String {
        let declaration = |_| {
            let kind = self.any_kind();
            // It starts as a number, so that its type changes later.
            let value = self.expression(if kind == Kind::Any { Kind::Integer } else { kind }, 1);
            format!("{} = {value};\n", self.declare(kind, false))
        };
        (0..count).map(declaration).collect()
    }

    fn spend(&mut self, work: usize) -> bool {
        let left = self.work_left.checked_sub(work * self.repeats);
        self.work_left = left.unwrap_or(self.work_left);
        left.is_some()
    }

    pub fn call(&mut self, result: Kind, depth: usize) -> Option<String> {
        let candidates: Vec<_> =
            self.functions.iter().filter(|function| function.result == result).collect();
        let function = self.rng.choice(candidates)?.clone();
        self.spend(function.work).then(|| self.call_to(&function, "round % 3", depth))
    }

    fn call_to(&mut self, function: &Function, levels: &str, depth: usize) -> String {
        let mut arguments: Vec<String> =
            function.is_recursive.then(|| levels.to_owned()).into_iter().collect();
        for &kind in &function.parameters {
            let depth = if matches!(kind, Kind::String | Kind::Any) { 0 } else { depth.min(1) };
            arguments.push(self.expression(kind, depth));
        }
        match self.rng.usize(..8) {
            0 => arguments.push(self.expression(Kind::Any, 0)),
            1 if function.parameters.last() == Some(&Kind::Any) => _ = arguments.pop(),
            _ => {}
        }
        format!("{}({})", function.name, arguments.join(", "))
    }

    /// `nesting` is how many levels of functions it may have inside it.
    fn function(&mut self, nesting: usize) -> String {
        let (variables, functions) = (self.variables.len(), self.functions.len());
        let count = [0, 1, 1, 2, 2, 3, 7, 12][self.rng.usize(..8)];
        let parameters: Vec<Kind> = (0..count).map(|_| self.any_kind()).collect();
        let (name, result, is_recursive) =
            (self.name("f"), self.any_kind(), self.rng.usize(..4) == 0);
        let mut function = Function { name, parameters, result, work: 0, is_recursive };
        let levels = is_recursive.then(|| self.declare(Kind::Integer, true));
        let names = function.parameters.iter().map(|&kind| self.declare(kind, false));
        let names = levels.clone().into_iter().chain(names).collect::<Vec<_>>().join(", ");
        self.work_left = 0;
        let locals = self.rng.usize(..4);
        let mut body = self.declarations(locals);
        if nesting > 0 && self.rng.usize(..3) == 0 {
            body += &self.function(nesting - 1);
        }
        let allowed = self.rng.usize(1..WORK_PER_ROUND / 4);
        (self.work_left, self.result) = (allowed, Some(result));
        body += &self.block(0..5, DEPTH);
        if let Some(levels) = levels {
            let call = self.call_to(&function, &format!("{levels} - 1"), 0);
            body += &format!("if {levels} < 1 {{ {} }}\n", self.leave(result));
            body += &format!("{} = {call};\n", self.declare(result, false));
        }
        body += &self.leave(result);
        function.work = (1 + allowed - self.work_left) * if is_recursive { 2 } else { 1 };
        self.result = None;
        self.variables.truncate(variables);
        self.functions.truncate(functions);
        self.functions.push(function.clone());
        format!("{} = fn({names}) {{\n{body}}};\n", function.name)
    }

    fn leave(&mut self, result: Kind) -> String {
        format!("return {};\n", self.expression(result, 2))
    }

    fn main_loop(&mut self) -> String {
        self.work_left = WORK_PER_ROUND;
        let mut body = String::new();
        for function in self.functions.clone().iter().rev().take(2) {
            self.spend(function.work);
            let call = self.call_to(function, "round % 3", 1);
            let is_printable = !matches!(function.result, Kind::Function);
            body += &if is_printable {
                format!("note({call});\n")
            } else {
                format!("note({call}(2));\n")
            };
        }
        body += &self.block(4..12, DEPTH);
        let names: Vec<&str> = self.variables.iter().map(|variable| &*variable.name).collect();
        let (names, rounds) = (names.join(", "), self.rounds);
        format!(
            "round = round * 0;\nwhile round < {rounds} {{\n{body}round = round + 1;\n}}\nprint(checksum, {names});\n"
        )
    }

    fn block(&mut self, count: std::ops::Range<usize>, depth: usize) -> String {
        let count = self.rng.usize(count);
        (0..count).map_while(|_| self.spend(1).then(|| self.statement(depth))).collect()
    }

    fn statement(&mut self, depth: usize) -> String {
        match self.rng.usize(..16) {
            0 | 1 if depth > 0 => {
                let condition = self.fill("@C", 2);
                format!(
                    "if {condition} {{\n{}}} else {{\n{}}}\n",
                    self.block(1..4, depth - 1),
                    self.block(0..3, depth - 1)
                )
            }
            2 if depth > 0 => self.inner_loop(depth - 1),
            3 if self.can_break => self.fill("if @C { break }\n", 2),
            3 | 4 if let Some(result) = self.result => {
                self.fill("if @C { ", 2) + &self.leave(result) + "}\n"
            }
            5 => self.fill("if round === @T { ", 0) + &self.assignment(0) + "}\n",
            6 if let Some(Variable { name, .. }) = self.variable(Kind::Array, false) => self.fill(
                &format!("{name}.push(@x, @N); if {name}.length > 24 {{ {name}.splice(2, 20) }}\n"),
                2,
            ),
            7..11 => {
                let edit = pick(&mut self.rng, EDITS);
                self.fill(edit, 2) + ";\n"
            }
            _ => self.assignment(DEPTH),
        }
    }

    fn inner_loop(&mut self, depth: usize) -> String {
        let (times, repeats) = (self.rng.usize(2..5), self.repeats);
        let counter = self.declare(Kind::Integer, true);
        let could_break = std::mem::replace(&mut self.can_break, true);
        self.repeats *= times;
        let body = self.block(1..4, depth);
        (self.repeats, self.can_break) = (repeats, could_break);
        self.variables.pop();
        format!(
            "{counter} = 0;\nwhile {counter} < {times} {{\n{body}{counter} = {counter} + 1;\n}}\n"
        )
    }

    /// The variable is read first, so that an outer one is updated and not shadowed.
    fn assignment(&mut self, depth: usize) -> String {
        let kind = self.any_kind();
        let Some(Variable { name, .. }) = self.variable(kind, true) else {
            return self.fill("note(@N);\n", 2);
        };
        let value = match kind {
            Kind::Number | Kind::Any if depth > 0 && self.rng.bool() => {
                let step = pick(
                    &mut self.rng,
                    &["+ @i", "+ 400000", "- @I * 1000", "* 1.01", "* 3", "+ @N", "* -1"],
                );
                self.fill(&format!("{name} {step}"), 1)
            }
            _ => self.expression(kind, depth),
        };
        let bound = match kind {
            Kind::String | Kind::Any => {
                format!(
                    "if type({name}) === \"string\" && {name}.length > 150 {{ {name} = {name}.slice(-9) }}\n"
                )
            }
            _ => String::new(),
        };
        format!("{name}; {name} = {value};\n{bound}")
    }
}
