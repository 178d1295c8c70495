//! Scripts whose objects, arrays and closures mostly die young, and now and then escape, are
//! aliased, or meet a failed guess. They also give array methods callbacks that misbehave.

use fastrand::Rng;

use super::pick;

const PRELUDE: &str = r#"
var i = 0; var total = 0; var kept = [{x: 1, y: 2}];
var names = ["x", "y", "x" + "", "z", "toString"]; var words = ["a", "b", "ab", "a" + "b", "é", "日", ""];
var list = [3, 1.5, 4, 1]; var sparse = [1, 2, 3, undefined]; delete sparse[1];
var shapes = [{x: 1, y: 2}, {y: 3, x: 4}, {z: 0, y: 5, x: 6}, {x: 7, w: 0, y: 8}, {v: 0, x: 9, y: 1},
    {u: 0, x: 2, y: 0.5}, {t: 0, x: 3, y: 4}, Object.assign({}, {x: 5, y: 6})];
var rows = [[1, 2, 3], [4, 5, 6], [7, 8, 9]]; rows.push(rows);
var make = function(x, y) { return {x: x, y: y}; };
var plus = function(a, b) { return make((a.x + b.x) % 999, (a.y + b.y) % 999); };
var either = function(n, a, b) { if ((n % 3) === 0) { return a; } return b; };
var bump = function(a) { a.x = (a.x + 1) % 999; return a; };
var counter = function(n) { return function(by) { n = (n + by) % 999; return n; }; };
var second = function(...all) { return all[1]; };
var methods = [plus, bump, function(a, b) { return b; }, function(a) { return make(a.y, 1); },
    Object, function(...all) { return all[0]; }];
var number = function(n) { if ((typeof n) === "number") { return n; } return 7; };
"#;

struct Writer {
    rng: Rng,
    rounds: u32,
}

impl Writer {
    fn rarely(&mut self) -> String {
        match self.rng.usize(..3) {
            0 => format!("({} < i)", self.rng.u32(self.rounds / 2..self.rounds)),
            _ => format!("((i % {}) === 1)", self.rng.u32(2..self.rounds / 2)),
        }
    }

    fn object(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else {
            return pick(&mut self.rng, &["p", "q", "r"]).to_owned();
        };
        let (a, b, n) = (self.object(depth), self.object(depth), self.number(depth));
        match self.rng.usize(..11) {
            0 | 1 => format!("make({n}, i)"),
            2 | 3 => format!("plus({a}, {b})"),
            4 => format!("either(i, {a}, {b})"),
            5 => format!("bump({a})"),
            6 => format!("[{a}, {b}][{}]", pick(&mut self.rng, &["0", "1", "i % 2"])),
            7 => format!("({{inner: {a}, other: {n}}}).inner"),
            8 => format!("second({n}, {a})"),
            9 => format!("shapes[i % {}]", self.rng.usize(2..9)),
            _ => a,
        }
    }

    fn number(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else {
            return pick(&mut self.rng, &["n", "i", "0.5", "2", "p.x", "q.y"]).to_owned();
        };
        let (a, b, n) = (self.object(depth), self.object(depth), self.number(depth));
        let word = format!("words[i % {}]", self.rng.usize(2..9));
        match self.rng.usize(..15) {
            0 | 1 => format!("{a}.{}", pick(&mut self.rng, &["x", "y"])),
            2 => format!("(({a} === {b}) * 5)"),
            3 => format!("step({n})"),
            4 => format!("(function(k) {{ return k + {a}.y; }})({n})"),
            5 => format!("number({a}[names[i % {}]])", self.rng.usize(1..6)),
            6 => format!(
                "(({word} {} {}) * 3)",
                pick(&mut self.rng, &["<", "==="]),
                pick(&mut self.rng, &["\"b\"", "\"ab\"", "words[i % 3]"])
            ),
            7 => format!("number(list[(i % {}) - 1])", self.rng.usize(2..7)),
            8 => format!("(((i + 2147483000) + {n}) % 97)"),
            9 => format!(
                "(((({word} + {n}) + \",\") + ({word} + (typeof {}))) + {a}.x).lastIndexOf(\"b\")",
                pick(&mut self.rng, &["p", "n", "step", "words[i % 9]", "(i < 9)"])
            ),
            10 => format!("((names[i % {}] in {a}) * 2)", self.rng.usize(1..6)),
            11 => format!("methods[i % {}]({a}, {b}).x", self.rng.usize(2..7)),
            _ => self.iteration(depth),
        }
    }

    fn iteration(&mut self, depth: usize) -> String {
        let array =
            pick(&mut self.rng, &["list", "list", "[n, i, 2]", "[]", "either(i, sparse, list)"]);
        let mischief = pick(
            &mut self.rng,
            &["", "", "all.pop();", "all.push(2);", "delete all[2];", "throw k;", "return null;"],
        );
        let start = if array == "[]" || self.rng.bool() { ", 0" } else { "" };
        let copy = if mischief.contains("all") { ".slice()" } else { "" };
        let body = format!(
            "if {} {{ {mischief} }} total = (total + k) % 9999; return (number(e) + {})",
            self.rarely(),
            self.number(depth)
        );
        match pick(
            &mut self.rng,
            &["map", "filter", "reduce", "some", "every", "find", "findIndex", "forEach"],
        ) {
            "reduce" => format!(
                "number({array}{copy}.reduce(function(sum, e, k, all) {{ {body} + sum; }}{start}))"
            ),
            "map" => format!("{array}{copy}.map(function(e, k, all) {{ {body}; }}).join().length"),
            method => format!(
                "String({array}{copy}.{method}(function(e, k, all) {{ {body} % 2; }})).length"
            ),
        }
    }

    fn statement(&mut self, depth: usize) -> String {
        let (name, object, number) = (self.object(0), self.object(2), self.number(2));
        match self.rng.usize(..if depth == 0 { 11 } else { 14 }) {
            0..4 => format!("{name} = {object};"),
            4 => format!("{name}.{} = {number} % 999;", pick(&mut self.rng, &["x", "y", "z"])),
            5 => format!("{name}[names[i % 4]] = {number} % 999;"),
            6 => format!("step = counter({number});"),
            7 => format!("n = {number} % 999;"),
            8 => format!("if {} {{ kept[i % 3] = {name}; }}", self.rarely()),
            9 => format!("{name}.link = {object}; n = {name}.link.x;"),
            10 if self.rng.bool() => {
                "rows[0][j] = rows[1][0] + 0.5; rows[i % 3][1] = n; rows[i % 4][2] = i % 5;
    n = (number(rows[0][j]) + number(rows[2][2])) % 99; rows[2] = rows[i % 2];"
                    .to_owned()
            }
            10 => format!("total = (total + {number}) % 9999;"),
            11 => format!("if {} {{ {} }}", self.rarely(), self.block(depth - 1)),
            12 => format!("try {{ {} }} catch (e) {{ n = {name}.y; }}", self.block(depth - 1)),
            _ => format!("j = 0; while (j < 2) {{ j = j + 1; {} }}", self.block(0)),
        }
    }

    fn block(&mut self, depth: usize) -> String {
        (0..self.rng.usize(1..5)).map(|_| self.statement(depth) + "\n").collect()
    }
}

pub fn script(rng: Rng, rounds: u32) -> String {
    let mut writer = Writer { rng, rounds };
    let body = format!(
        "var n = 1; var j = 0; var p = make(i, 2); var q = make(0.5, i); var r = p; var step = counter(i); {}
        total = (((total + n) + (p.x + q.y)) + (r.x + step(1))) % 9999;",
        writer.block(2)
    );
    let (before, round) = match writer.rng.bool() {
        true => (format!("var round = function() {{ {body} }};"), "round();"),
        false => (String::new(), &*body),
    };
    format!(
        "{PRELUDE} {before} while (i < {rounds}) {{ i = i + 1; try {{ {round} }} catch (k) {{ total = total + k; }} }}
        print(total, kept, shapes);"
    )
}
