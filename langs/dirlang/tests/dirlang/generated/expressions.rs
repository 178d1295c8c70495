//! Expressions of a wanted kind, so that generated programs seldom fail and never grow unbounded.

use super::library::{NUMBERS, OTHERS, STRINGS};
use super::statements::Generator;
use super::{listed, pick};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Small and whole.
    Integer,
    Number,
    String,
    /// A value of any type, which is not large.
    Any,
    Array,
    Object,
    /// A quick one that gives a number.
    Function,
}

pub const KINDS: [Kind; 7] = [
    Kind::Integer,
    Kind::Number,
    Kind::String,
    Kind::Any,
    Kind::Array,
    Kind::Object,
    Kind::Function,
];

/// In a template, `@` and a letter is a hole. A capital is any expression of the kind with that
/// initial, `X` being any value and `L` an array; a small letter is only a variable or a literal.
/// `@C` is a condition, `@K` an index or a key, `@M` a modulus, and `@T` a round of the main loop.
fn templates(kind: Kind) -> &'static [&'static str] {
    match kind {
        Kind::Integer => &[
            "(@I + @I) % @M",
            "(@I - @I) % @M",
            "(@i * @i) % @M",
            "(@i * 48271 + @i) % @M",
            "@i % @M",
            "math.floor(@I / @M)",
            "math.trunc(@I / 3)",
            "math.abs(@I)",
            "math.max(@I, @I)",
            "math.min(@I, @I)",
            "math.imul(@N, @N) % @M",
            "@l.length",
            "@s.length",
            "@s.indexOf(@s)",
            "@l.indexOf(@x)",
            "(@s.charCodeAt(@K) || 0)",
            "((@C && @I) || @I)",
            "(0 + !@C)",
        ],
        Kind::Number => &[
            "@I",
            "(@N + @N)",
            "(@n + @i)",
            "(@N - @N)",
            "(@N * @N)",
            "(@n * @i)",
            "(@N / @N)",
            "(@N % @N)",
            "(@I + 2147483600)",
            "(@I - 2147483600)",
            "(@i * 1048576)",
            "(@I * @I)",
            "(@I / @I)",
            "(@I % @I)",
            "(@i + 9007199254740000)",
            "(@n * 0.5)",
            "(@N % @M)",
            "(@I * -1)",
            "(@X - @N)",
            "(@X * @X)",
            "(@x / @N)",
            "(@X % @M)",
            "(@N || @I)",
            "add(@n, @n, @i)",
            "((@i % 20) ** math.abs(@i % 12))",
            "root(@N)",
            "math.floor(@N)",
            "math.ceil(@X)",
            "math.round(@N)",
            "math.trunc(@N)",
            "math.abs(@X)",
            "math.sqrt(@N)",
            "math.max(@N, @X)",
            "math.min(@N, @N)",
            "math.min(@i, @n, @n)",
            "math.atan(@N)",
            "math.sign(@N)",
            "@f(@N, @X)",
            "@F(@I)",
            "@s.charCodeAt(@K)",
            "parseFloat(@X)",
            "@l.reduce(fn(a, b) { return a - b }, @n)",
        ],
        Kind::String => &[
            "concat(@s, @X)",
            "concat(@X, \"-\", @N)",
            "(@s + @N)",
            "(@I + @s)",
            "(@S + @S)",
            "type(@X)",
            "@s.slice(@I % 9)",
            "@s.charAt(@K)",
            "@S.toUpperCase()",
            "@l.join()",
            "concat(\"k\", @I % 9)",
        ],
        Kind::Any => &[
            "@I",
            "@N",
            "@N",
            "@S",
            "@C",
            "(@x + @N)",
            "(@X + @X)",
            "(@X && @X)",
            "(@X || @X)",
            "@l[@K]",
            "@l[@i % 5]",
            "@L[0]",
            "@s[@K]",
            "@o.a",
            "@o.b",
            "@O.c",
            "@o[@K]",
            "@l.pop()",
            "@l.at(-1)",
            "(@o.next || @o).a",
            "(@o.a = @n)",
        ],
        Kind::Array => &[
            "[@x, @N]",
            "[@I, @I, @I]",
            "[@N, @N, @n, @x, @i]",
            "@l.slice(@I % 4)",
            "@l.map(@f)",
            "@l.filter(fn(a, b) { return a > @i || b === 1 })",
            "@l.concat(@l).slice(0, 20)",
            "@s.split(\"\", 9)",
            "(@o.list || @l)",
        ],
        Kind::Object => &[
            "{a: @N, b: @I}",
            "{a: @I, b: @x, c: @N}",
            "{b: @N, c: @s}",
            "{a: @n, next: @o}",
            "{list: @l}",
            "(@o.next || @o)",
            "{a: @i, b: 1, c: 2, d: 3, e: 4, f: 5, g: 6, h: 7, i: 8, j: @n}",
        ],
        Kind::Function => &[
            "fn(a) { return a * 2 - @n }",
            "fn(a, b) { return (b || @i) - a }",
            "fn() { return @n + @i }",
            "fn(n) { return fn(a) { n = (n + 1) % 50; return a - n } }(@I)",
            "((@C && @f) || @f)",
        ],
    }
}

const CONDITIONS: &[&str] = &[
    "(@I < @I)",
    "(@N < @N)",
    "(@N >= @N)",
    "(@I <= @N)",
    "(@X > @X)",
    "(@S < @S)",
    "(@I === @I)",
    "(@N === @N)",
    "(@X === @X)",
    "(@X == @X)",
    "(@x === null)",
    "(@x === undefined)",
    "(@o === @o)",
    "(@s === @S)",
    "!@X",
    "!@N",
    "(@i % 2 === 0)",
    "(@C && @C)",
    "(@C || @C)",
    "!@C",
    "has(@K, @o)",
    "has(@K, @l)",
    "isNaN(@X)",
    "(type(@x) === \"number\")",
    "(round > @T)",
    "(round % 7 < 3)",
    "@x",
];
const KEYS: &[&str] =
    &["@i % 4", "@i % 11", "round % 6", "0", "1", "\"a\"", "concat(\"k\", @i % 9)", "@i % 5 / 2"];
const MODULI: &[&str] = &["2", "3", "8", "10", "97", "1000", "-7", "65536", "1000003"];

impl Generator {
    /// Fills a template's holes with expressions no deeper than `depth`.
    pub fn fill(&mut self, template: &str, depth: usize) -> String {
        let mut pieces = template.split('@');
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let (hole, rest) = piece.split_at(1);
            text += &self.hole(hole, depth);
            text += rest;
        }
        text
    }

    fn hole(&mut self, hole: &str, depth: usize) -> String {
        let template = match hole {
            "C" if depth == 0 => "(@i < @n)",
            "C" => pick(&mut self.rng, CONDITIONS),
            "K" => pick(&mut self.rng, KEYS),
            "M" => pick(&mut self.rng, MODULI),
            "T" => return self.rng.usize(self.rounds / 2..self.rounds).to_string(),
            _ => {
                let kind = KINDS["INSXLOF".find(&hole.to_uppercase()).expect(hole)];
                return self.expression(kind, if hole == hole.to_uppercase() { depth } else { 0 });
            }
        };
        self.fill(template, depth.saturating_sub(1))
    }

    pub fn expression(&mut self, kind: Kind, depth: usize) -> String {
        if depth == 0 || self.rng.usize(..5) == 0 {
            let variable = self.variable(kind, false).filter(|_| self.rng.usize(..6) > 0);
            return variable.map_or_else(|| self.literal(kind), |variable| variable.name);
        }
        if self.rng.usize(..5) == 0
            && let Some(call) = self.call(kind, depth - 1)
        {
            return call;
        }
        let template = pick(&mut self.rng, templates(kind));
        self.fill(template, depth - 1)
    }

    fn literal(&mut self, kind: Kind) -> String {
        let rng = &mut self.rng;
        let choices: &[&str] = match kind {
            Kind::Integer => return rng.i32(-3..20).to_string(),
            Kind::Array => {
                return format!("[{}]", listed(rng.usize(..6), || rng.i32(-3..20).to_string()));
            }
            Kind::Number if rng.bool() => &NUMBERS[2..14],
            Kind::Number => NUMBERS,
            Kind::String => STRINGS,
            Kind::Any => [NUMBERS, &NUMBERS[2..9], STRINGS, OTHERS][rng.usize(..4)],
            Kind::Object => &["{}", "{a: 1}", "{a: 1, b: 2}", "{b: 0.5, c: 3}"],
            Kind::Function => &[
                "math.abs",
                "math.floor",
                "subtract",
                "fn(a) { return a - 1 }",
                "fn() { return 4 }",
            ],
        };
        pick(rng, choices).to_owned()
    }
}
