//! Scripts whose loops take the native tier's shortcuts, until something makes each one wrong:
//! a table is frozen, an array gains a property, or an argument needs program code to convert it.

use fastrand::Rng;

use super::pick;

const PRELUDE: &str = r#"
var i = 0; var total = 0; var effects = 0;
var note = function(value) { var text = String(value); total = ((total * 31) + text.length) % 99991;
    if (0 < text.length) { total = total + text.charCodeAt(i % text.length); } };
var noisy = {valueOf: function() { effects = effects + 1; return 1; },
    toString: function() { effects = effects + 1; return "b"; }};
var keys = ["a", "k" + "1", 3, "3", "k2", 0.5, "count", -1, "é", 40, "k" + "2", null];
var texts = ["a,b, c", "12.5px", "B", " Ab ", "", "日本,b", "-7", "ab".repeat(20) + "b"];
var names = "a k1 count fresh  fresh é 3".split(" ");
var numbers = [0, 1, 2, -1, 7, 1.005, -2.5, 1e21, 2147483648, 0.000001];
var small = {a: 1, count: 2}; var large = {count: 0}; var list = [1, 2, 3]; var other = [4.5, 5];
while (i < 80) { large["k" + i] = i; i = i + 1; } i = 0;
var walk = function(n, by) { if (n < 1) { return by + 1; } if (by === null) { return n; }
    effects = effects + 1; return walk(n - 1, by) + walk(n - 2, n); };
var weigh = function(node) { if (node === null) { return 0; } if (node.left === null) { return node.weight * 2; }
    effects = effects + 1; return weigh(node.left) + weigh(node.right); };
var leaf = {left: null, right: null, weight: 1};
var tree = {left: {left: leaf, right: null, weight: 2}, right: leaf, weight: 3};
var things = [leaf, list, tree, leaf, walk, small, other, list];
var fractions = [0.5, -3, 2.25, 7, -2147483648, 0.125, 2147483647, -0.75];
var limit = 6; var row = [3, 1, 4, 1, 5, 9, 2, 6]; var word = "abcdefgh"; var gather = Array.of;
var least = function(x) { if (x < 0) { return -0.5; } return x; };
var find = function(all, wanted) { var at = 0;
    while (at < all.length) { if (all[at] === wanted) { return at; } at = at + 1; } return null; };
var times = function(n, action) { var at = 0; while (at < n) { action(at); at = at + 1; } };
var chain = function(n, next) { if (n < 1) { return next(1); }
    return chain(n - 1, function(x) { return next(x + n); }); };
"#;

const UPSETS: &[&str] = &[
    "Object.freeze(small);",
    "Object.freeze(large);",
    "Object.seal(large);",
    "Object.freeze(list);",
    "Object.seal(other);",
    "list.push = function() { return 9; };",
    "other[-1] = 8;",
    "list.indexOf = function() { return 5; };",
    "delete list[0];",
    "delete small.a;",
    "delete large.count;",
    "small = large;",
    "other = list;",
    "large.hasOwnProperty = function() { return 3; };",
    "keys[i % 3] = noisy;",
    "texts[i % 3] = noisy;",
    "numbers[i % 3] = noisy;",
    "things[0] = \"k\" + i; things[1] = \"k\" + i; things[2] = things[0];",
    "things[0] = Number.NaN; things[1] = fractions[0] * 2; things[2] = 1;",
    "things[i % 3] = null;",
    "fractions[i % 3] = texts[6];",
    "fractions[i % 3] = true;",
    "leaf.weight = noisy;",
    "tree.right = {weight: 0.5, left: null};",
    "Object.assign = function(a, b) { return b; };",
    "names[i % 3] = \"fre\" + names[3].slice(3);",
    "limit = limit + 1;",
    "limit = limit + 2;",
    "row.pop();",
    "row = [7, 8];",
    "word = word.slice(2);",
    "gather = String.fromCharCode;",
    "Array.of.apply = function() { return 4; };",
];

struct Writer {
    rng: Rng,
    rounds: u32,
}

impl Writer {
    fn one_of(&mut self, array: &str) -> String {
        format!("{array}[i % {}]", self.rng.usize(1..9))
    }

    fn value(&mut self) -> String {
        let [key, text, number] = ["keys", "texts", "numbers"].map(|array| self.one_of(array));
        let table = pick(&mut self.rng, &["small", "large"]);
        let array = pick(&mut self.rng, &["list", "other"]);
        let mut method = |names| pick(&mut self.rng, names);
        let (search, part, change) = (
            method(&["indexOf", "includes", "startsWith", "endsWith", "split"]),
            method(&["at", "slice", "substring", "substr", "codePointAt"]),
            method(&["toUpperCase", "toLowerCase", "trim", "trimStart"]),
        );
        match self.rng.usize(..29) {
            0 => format!("{table}[{key}]"),
            1 => format!("{table}.count"),
            2 => format!("{table}.hasOwnProperty({key})"),
            3 => format!("({key} in {table})"),
            4 => format!("{text}.{search}({})", pick(&mut self.rng, &["\",\"", "texts[i % 5]"])),
            5 => format!("{text}.{part}({number}, {})", self.one_of("numbers")),
            6 => format!("{text}.{change}()"),
            7 => format!("{text}.padStart(i % 9, {key})"),
            8 => format!("Number.parseFloat({text}) + Number.parseInt({text})"),
            9 => format!("({number} * i).toFixed(i % 5)"),
            10 => format!("1 + ((({number} - i) % {}) * 3)", self.one_of("numbers")),
            11 => format!("{array}.{}({number})", pick(&mut self.rng, &["indexOf", "includes"])),
            12 => format!("{array}.{}({number})", pick(&mut self.rng, &["at", "slice"])),
            13 => format!("{array}[(i % 6) - 1]"),
            14 => format!("walk(i % 4, {})", pick(&mut self.rng, &[&number, &key])),
            15 => "weigh(tree)".to_owned(),
            16 => format!("find({array}, {number}) === null"),
            17 => format!("Object.keys(Object.assign({{z: {number}}}, {{a: i, z: 1}}, {{b: 2}}))"),
            18 => format!("{} === {}", self.one_of("things"), self.one_of("things")),
            19 => format!("find(things, {})", self.one_of("things")),
            20 => format!("0.25 + (3 * {})", self.one_of("fractions")),
            21 => format!("least({}) < -0.25", self.one_of("fractions")),
            22 => format!(
                "{text}.{}({}, {})",
                pick(&mut self.rng, &["replace", "replaceAll"]),
                pick(&mut self.rng, &["\"b\"", "\"\"", "texts[i % 5]"]),
                pick(&mut self.rng, &["\"\"", "\"$&$&\"", "texts[i % 3]", "String"]),
            ),
            23 => format!("keys.includes({})", pick(&mut self.rng, &[&key, "\"k\" + (i % 4)"])),
            24 => format!(
                "Object.keys(Array.from({})).length",
                pick(&mut self.rng, &["{length: i % 4}", "{count: 1}", "large"])
            ),
            25 => {
                format!("gather.apply(null, {})", pick(&mut self.rng, &["row", "numbers", array]))
            }
            26 => format!("{} === {key}", self.one_of("names")),
            27 => format!("names.indexOf({0}) + {table}[{0}]", self.one_of("names")),
            _ => format!("Object.assign({{z: {number}}}, {{a: {text}}}).z"),
        }
    }

    /// A loop whose indexes stay in bounds only while the limit and the lengths stay as they are.
    fn scan(&mut self) -> String {
        let mut choose = |choices| pick(&mut self.rng, choices);
        let start = choose(&["0", "1", "1", "2"]);
        let test = choose(&["k < limit", "k <= limit", "k <= 6", "k < 7", "k < row.length"]);
        let [first, second] = [(); 2].map(|()| choose(&["k", "k + 1", "k - 1", "k + 2", "k - 2"]));
        let work = choose(&[
            "if (row[AT] === row[1]) { hits = hits + 1; }",
            "if (word[AT] === \"g\") { hits = hits + k; }",
            "if (5 < word.charCodeAt(AT)) { hits = hits + 1; }",
            "row[AT] = (k + i) % 9;",
            "if (k === (i % 9)) { hits = hits + row[AT]; }",
            "if (k === 4) { row.push(row.pop()); hits = hits + row[AT]; }",
        ]);
        // Writing ahead of `k` grows the row, so a loop to its length would not end.
        let may_not_end = test.contains("length") && work.starts_with("row[AT] =");
        let ends: &[&str] = &["if (k === 5) { k = 99; }", "", ""];
        let end = if may_not_end { "if (k === 12) { k = 99; }" } else { choose(ends) };
        let work = work.replace("AT", first);
        format!(
            "var k = {start}; var hits = 0; var last = 0;
            while ({test}) {{ {work} last = row[{second}]; {end} k = k + 1; }} note(hits); note(last);"
        )
    }

    /// Reads at indexes that are worked out in the same way or nearly so, around a change.
    fn alike_indexes(&mut self) -> String {
        let mut choose = |choices| pick(&mut self.rng, choices);
        let sums = &["a + b", "b + a", "a - b", "9 - b", "9 - a", "a * b", "a * 3", "a + 2000"];
        let [first, second, third] =
            [(); 3].map(|()| format!("row[({}) % {}]", choose(sums), choose(&["7", "7", "b"])));
        let change = choose(&["a = a + 1;", "if (b === 2) { b = 3; }", "row[a % 7] = b;", ""]);
        format!(
            "var a = (i % 5) + 4; var b = (i % 4) + 1; var sum = {first} + {second};
            {change} {third} = a; sum = (sum * 10) + {first}; note((sum * 10) + {second});"
        )
    }

    /// Helpers that are given a new closure while they are already running.
    fn nested_helpers(&mut self) -> String {
        let innermost =
            format!("seen = chain(i % 5, function(x) {{ return x + at; }}) + ({});", self.value());
        let calls = (0..self.rng.usize(1..5)).fold(innermost, |body, depth| {
            format!("times((i + {depth}) % 3, function(at) {{ {body} count = count + at; }});")
        });
        format!("var seen = 0; var count = 0; {calls} note(seen); note(count);")
    }

    fn statement(&mut self, may_nest: bool) -> String {
        let (key, value) = (self.one_of("keys"), self.value());
        let table = pick(&mut self.rng, &["small", "large"]);
        let array = pick(&mut self.rng, &["list", "other"]);
        match self.rng.usize(..if may_nest { 17 } else { 15 }) {
            0 => format!(
                "if ({key} in {table}) {{ {table}[{key}] = {table}[{key}] + 1; }} {table}[{key}] = i % 9;"
            ),
            1 => format!("{table}.count = i % 7; delete {table}[{key}];"),
            2 => format!("{array}.push(i, 0.5); note({array}.pop() + {array}.pop());"),
            3 => format!("{array}[i % 2] = i % 5;"),
            4 => "var made = [i]; while (made.length < (i % 40)) { made.push(j); } note(made);"
                .to_owned(),
            5 | 6 => {
                let round = self.rng.u32(self.rounds / 2..self.rounds);
                format!("if (i === {round}) {{ {} }}", pick(&mut self.rng, UPSETS))
            }
            7..10 => format!("note({value});"),
            10 | 11 => self.scan(),
            12 | 13 => self.alike_indexes(),
            14 => self.nested_helpers(),
            _ => format!("j = 0; while (j < (i % 7)) {{ j = j + 1; {} }}", self.statement(false)),
        }
    }
}

pub fn script(rng: Rng, rounds: u32) -> String {
    let mut writer = Writer { rng, rounds };
    let body: String = (0..writer.rng.usize(2..9)).map(|_| writer.statement(true) + "\n").collect();
    format!(
        "{PRELUDE} var assign = Object.assign; var round = function() {{ var j = 0; {body} }};
        while (i < {rounds}) {{ i = i + 1; try {{ round(); }} catch (failure) {{ note(\"failed\"); }} }}
        Object.assign = assign; delete Array.of.apply;
        print(total, effects, Object.keys(small), Object.keys(large).length);"
    )
}
