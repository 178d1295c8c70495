//! Short programs that try the library with awkward values.

use fastrand::Rng;

use super::{listed, pick};

pub const NUMBERS: &[&str] = &[
    "0",
    "-0",
    "1",
    "-1",
    "2",
    "3",
    "-3",
    "7",
    "10",
    "0.5",
    "-0.5",
    "1.5",
    "2.5",
    "0.1",
    "1.005",
    "255",
    "65536",
    "-123.456",
    "1e-7",
    "1e21",
    "1e308",
    "5e-324",
    "NaN",
    "Infinity",
    "-Infinity",
    "1073741824",
    "2147483647",
    "2147483648",
    "-2147483648",
    "-2147483649",
    "4294967296",
    "9007199254740991",
    "9007199254740992",
];
pub const STRINGS: &[&str] = &[
    r#""""#,
    r#""a""#,
    r#""b""#,
    r#""ab""#,
    r#"",""#,
    r#""1""#,
    r#""-2""#,
    r#"" 12 ""#,
    r#""1e3""#,
    r#""0x1f""#,
    r#""3.5px""#,
    r#""length""#,
    r#""a,b,,c""#,
    r#""abcabc""#,
    r#""Hello World""#,
    r#""é""#,
    r#""Straße ΟΔΟΣ""#,
    r#""日本語""#,
    r#""a😀b""#,
    r#""it's""#,
    r#""\"'`""#,
    r#""a\nb\t""#,
    r#""$&$$$`$'""#,
    r#""${x}\\""#,
];
pub const OTHERS: &[&str] =
    &["true", "false", "null", "undefined", "[]", "[2]", "[1, 2]", "{}", "{a: 1}"];
const INDEXES: &[&str] =
    &["0", "1", "2", "3", "5", "-1", "-2", "-9", "16", "36", "1.7", "undefined", "NaN"];
const CALLBACKS: &[&str] = &[
    "fn(a, b) { print(a, b); return a > 1 }",
    "fn(a, b, c) { return [a, [b], type(c)] }",
    "fn(a, b) { print(a, b); return concat(b).length - concat(a).length }",
    "fn(a) { if type(it) === \"object\" { it.length = 2 } return a }",
    "subtract",
    "concat",
    "isNaN",
];

const ARRAY_METHODS: &str = "at concat copyWithin fill flat includes indexOf join lastIndexOf pop push \
    reverse shift slice splice toReversed toSpliced toString toLocaleString unshift with hasOwnProperty \
    propertyIsEnumerable valueOf";
const CALLBACK_METHODS: &str = "every filter find findIndex findLast findLastIndex flatMap forEach map \
    reduce reduceRight some sort toSorted";
const STRING_METHODS: &str = "at charAt charCodeAt codePointAt concat endsWith includes indexOf \
    isWellFormed lastIndexOf localeCompare normalize padEnd padStart repeat replace replaceAll slice \
    split startsWith substr substring toLowerCase toUpperCase toString toWellFormed trim trimEnd trimStart";
const NUMBER_METHODS: &str = "toExponential toFixed toLocaleString toPrecision toString valueOf";
const BUILTINS: &str = "add subtract multiply divide remainder root concat lessThan greaterThan lessEqual \
    greaterEquals equals equalsLoose equalsDeep and or not type parseInt parseFloat isNaN power";
const MATH: &str = "abs acos acosh asin asinh atan atan2 atanh cbrt ceil clz32 cos cosh exp expm1 floor \
    fround hypot imul log log10 log1p log2 max min pow round sign sin sinh sqrt tan tanh trunc";

/// Their last digit is not always Node's.
const APPROXIMATE: &str = "acosh asinh atanh cbrt cos cosh log10 pow power root sin sinh tan tanh";

fn comparable(name: &str, call: String) -> String {
    let is_approximate = APPROXIMATE.split(' ').any(|approximate| approximate == name);
    if is_approximate { call + ".toPrecision(10)" } else { call }
}

fn word(rng: &mut Rng, words: &str) -> String {
    pick(rng, &words.split(' ').collect::<Vec<_>>()).to_owned()
}

fn one_of(rng: &mut Rng, tables: &[&[&str]]) -> String {
    let table = tables[rng.usize(..tables.len())];
    pick(rng, table).to_owned()
}

fn odd_value(rng: &mut Rng) -> String {
    one_of(rng, &[NUMBERS, STRINGS, OTHERS])
}

/// Of any size, with all its digits in use.
fn any_number(rng: &mut Rng) -> String {
    let power =
        [rng.i32(-1..2), rng.i32(-3..4), rng.i32(-12..24), rng.i32(-320..308)][rng.usize(..4)];
    format!("{:e}", (rng.f64() * 3.0 - 1.0) * 10_f64.powi(power))
}

pub fn method_call(mut rng: Rng) -> String {
    let rng = &mut rng;
    let array =
        format!("[{}]; delete(it, {})", listed(rng.usize(..7), || odd_value(rng)), rng.usize(..9));
    let (receiver, methods, first): (_, _, &[_]) = match rng.usize(..8) {
        0 | 1 => (array, ARRAY_METHODS, &[INDEXES, INDEXES, STRINGS, OTHERS]),
        2 | 3 => (array, CALLBACK_METHODS, &[CALLBACKS]),
        4 => (one_of(rng, &[NUMBERS]), NUMBER_METHODS, &[INDEXES]),
        5 => (any_number(rng), NUMBER_METHODS, &[INDEXES]),
        _ => (one_of(rng, &[STRINGS]), STRING_METHODS, &[INDEXES, &STRINGS[..8]]),
    };
    let mut arguments =
        vec![one_of(rng, first), one_of(rng, &[INDEXES, STRINGS]), one_of(rng, &[INDEXES])];
    arguments.truncate([0, 1, 1, 1, 2, 2, 2, 3][rng.usize(..8)]);
    let method = word(rng, methods);
    // There is one locale, so none is named.
    match &*method {
        "toLocaleString" => arguments.clear(),
        "localeCompare" => arguments.truncate(1),
        _ => {}
    }
    format!("it = {receiver}; print([it.{method}({})], it)", arguments.join(", "))
}

/// Each built-in both by name and as a value.
pub fn operators(mut rng: Rng) -> String {
    let line = |name| {
        let operands = listed([0, 1, 2, 2, 2, 2, 3][rng.usize(..7)], || odd_value(&mut rng));
        let calls = [format!("{name}({operands})"), format!("[{name}][0]({operands})")];
        format!("print([{}]);\n", calls.map(|call| comparable(name, call)).join(", "))
    };
    BUILTINS.split(' ').map(line).collect()
}

pub fn math(mut rng: Rng) -> String {
    let rng = &mut rng;
    let line = |name| {
        let mut number =
            || if rng.usize(..6) == 0 { one_of(rng, &[NUMBERS]) } else { any_number(rng) };
        let arguments = listed(2, &mut number);
        let call = comparable(name, format!("math.{name}({arguments})"));
        format!("print(\"{name}\", {arguments}, {call});\n")
    };
    MATH.split(' ').cycle().take(200).map(line).collect()
}

fn nested_value(rng: &mut Rng, depth: usize) -> String {
    let count = [0, 1, 2, 3, 4, 7, 9][rng.usize(..7)];
    match rng.usize(..if depth == 0 { 5 } else { 12 }) {
        0..3 => odd_value(rng),
        3 => format!("{}.repeat({})", one_of(rng, &[STRINGS]), rng.usize(..30)),
        4 => pick(rng, &["fn() {}", "parseInt", "math.abs", "math", "cycle", "holes"]).to_owned(),
        5 => {
            let scale = 10_u32.pow(rng.u32(1..9));
            format!("[{}]", listed(rng.usize(5..130), || rng.u32(..scale).to_string()))
        }
        6 => format!("[{}]", listed(rng.usize(5..40), || one_of(rng, &[STRINGS]))),
        7 | 8 => format!("[{}]", listed(count, || nested_value(rng, depth - 1))),
        _ => {
            let mut keys = [
                "a",
                "b_2",
                "10",
                "9",
                "\"two words\"",
                "\"$\"",
                "\"é\"",
                "__proto__",
                "aLongerName",
            ];
            rng.shuffle(&mut keys);
            let entries =
                keys[..count].iter().map(|key| format!("{key}: {}", nested_value(rng, depth - 1)));
            format!("{{{}}}", entries.collect::<Vec<_>>().join(", "))
        }
    }
}

pub fn printing(mut rng: Rng) -> String {
    let rng = &mut rng;
    let template = listed(rng.usize(..4), || word(rng, "%s %d %i %f %j %O %c %% % %x"));
    format!(
        "cycle = {{}}; holes = []; holes[{}] = 1; holes[{}] = 2; holes.name = cycle;
        cycle.inner = {}; print({}); print(\"{template}\", {})",
        rng.usize(..5),
        rng.usize(..200),
        nested_value(rng, 2),
        nested_value(rng, 4),
        listed(rng.usize(..4), || nested_value(rng, 1)),
    )
}
