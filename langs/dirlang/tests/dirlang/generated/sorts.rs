//! Scripts that sort arrays long enough to be sorted by their keys, with comparisons that are
//! consistent, so that any stable sort gives the same order.

use fastrand::Rng;

use super::{listed, pick};

const KEYS: &[&[&str]] = &[
    &["0", "1", "2", "3", "-5"],
    &["0", "-0", "0.5", "-0.5", "1e300", "-1e300", "2147483648", "5e-324"],
    &["1", "2", "Number.POSITIVE_INFINITY"],
    &["\"\"", "\"a\"", "\"ab\"", "\"B\"", "\"é\"", "\"a\\u0000\""],
    &["\"abcdefgh\"", "\"abcdefghi\"", "\"abcdefgha\"", "\"abcdefg\"", "(\"abcd\" + \"efgh\")"],
    &["\"a\"", "\"日\"", "\"ÿ\""],
    &["\"10\"", "\"9\"", "\"100\""],
    &["3", "true", "null", "2"],
];

/// How an element is written around its key, and how the key is read from `_`.
const ELEMENTS: &[(&str, &str)] = &[
    ("{key: _, id: id()}", "_.key"),
    ("{id: id(), inner: {key: _}}", "_.inner.key"),
    ("{0: _, id: id()}", "_[0]"),
    ("entry(_)", "table[_.id]"),
];

/// `A` and `B` are the keys. Only those that subtract need numbers.
const COMPARISONS: &[&str] = &[
    "return A - B;",
    "return B - A;",
    "var gap = A - B; if (gap) { return gap; } return b.id - a.id;",
    "if (A < B) { return -1; } if (B < A) { return 1; } return 0;",
    "if (A < B) { return 1; } if (B < A) { return -1; } return (a.id % 3) - (b.id % 3);",
    "if (A === B) { return b.id - a.id; } if (A < B) { return -1; } return 1;",
    "if (A < B) { return -1; } if (B < A) { return 1; } return a.missing.field;",
    "var unused = a.missing.field; return A - B;",
];

pub fn script(mut rng: Rng) -> String {
    let (keys, (element, key)) = (rng.choice(KEYS).unwrap(), rng.choice(ELEMENTS).unwrap());
    let elements = listed(rng.usize(60..140), || element.replace('_', pick(&mut rng, keys)));
    let comparison = pick(&mut rng, COMPARISONS)
        .replace('A', &key.replace('_', "a"))
        .replace('B', &key.replace('_', "b"));
    let spoiler = pick(&mut rng, &["", "", "", "", "all.push(undefined);", "all.push(null);"]);
    format!(
        "var count = 0; var id = function() {{ count = count + 1; return count; }}; var table = {{}};
        var entry = function(key) {{ table[id()] = key; return {{id: count}}; }};
        var all = [{elements}];
        print(all.map(function(it) {{ return {}; }}).sort().map(String).join());
        {spoiler}
        try {{ all.sort(function(a, b) {{ {comparison} }});
            print(all.slice(0, count).map(function(it) {{ return it.id; }}).join());
        }} catch (failure) {{ print(\"failed\"); }}",
        key.replace('_', "it")
    )
}
