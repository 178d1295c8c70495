//! The VM's library, where Node 20 has nothing to compare with or answers otherwise.

use crate::generated::script;
use crate::harness::COLLECTING;

fn gives(text: &str, expected: &str) {
    let (output, failure) = script::run(text, COLLECTING[0]);
    assert_eq!((output + &failure).trim_end(), expected, "{text}");
}

#[test]
fn what_is_newer_than_node_20() {
    let sets = "var a = new Set([3, 1, 2]); var b = new Set([2, 3]); var c = new Set([4, 3]);";
    gives(
        &format!("{sets} print(a.union(c), a.intersection(b))"),
        "Set(4) { 3, 1, 2, 4 } Set(2) { 2, 3 }",
    );
    gives(
        &format!("{sets} print(a.difference(c), a.symmetricDifference(c))"),
        "Set(2) { 1, 2 } Set(3) { 1, 2, 4 }",
    );
    gives(
        &format!("{sets} print(b.isSubsetOf(a), b.isSupersetOf(a), b.isDisjointFrom(c))"),
        "true false false",
    );
    gives(
        "print(Object.groupBy([1, 2, 3], function(n) { return n % 2; }))",
        "{ '0': [ 2 ], '1': [ 1, 3 ] }",
    );
    gives(
        "print(Map.groupBy(\"ab\", function(x, i) { return i < 1; }))",
        "Map(2) { true => [ 'a' ], false => [ 'b' ] }",
    );
    gives(r#"print("aB AB".match(RegExp("a(?i:b)", "g")), "AB".search("(?i)b"))"#, "[ 'aB' ] 1");
}

#[test]
fn a_table_is_aligned_on_the_left() {
    let expected = "\
┌─────────┬────┬─────┬────────┐
│ (index) │ a  │ b   │ Values │
├─────────┼────┼─────┼────────┤
│ 0       │ 10 │     │        │
│ 1       │    │     │ true   │
│ 2       │    │ 'x' │        │
└─────────┴────┴─────┴────────┘";
    gives("console.table([{a: 10}, true, {b: \"x\"}])", expected);
}

#[test]
fn what_is_not_supported_is_refused() {
    gives("(1).toLocaleString(\"de-DE\")", "the locale `de-de` is not supported");
    gives(
        "(1).toLocaleString(\"en\", {notation: \"compact\"})",
        "the option `notation` is not supported",
    );
    gives("\"i\".toLocaleUpperCase(\"tr\")", "the locale `tr` is not supported");
    gives("\"a\".localeCompare(\"b\", \"sv\")", "the locale `sv` is not supported");
    gives(
        "Date(0).toLocaleString(\"en\", {timeZone: \"Asia/Tokyo\"})",
        "`timeZone` cannot be the string \"Asia/Tokyo\"",
    );
    gives(
        "Date(0).toLocaleString(\"en\", {second: \"numeric\"})",
        "this choice of parts is not supported",
    );
    gives(
        "RegExp(\"a\", \"v\")",
        "`a` cannot be used as a pattern: `v` is not one of the flags `dgimsuy`",
    );
}

#[test]
fn failures_name_what_went_wrong() {
    gives("[].psuh(1)", "an array has no method `psuh`");
    gives("new Map().size()", "`size` is the number 0, not a function, so it cannot be called");
    gives("throw new RangeError(\"boom\")", "uncaught RangeError: boom");
    gives("try { throw 1; } finally { print(2); }", "2\nuncaught exception: the number 1");
    gives("try { null.x; } catch (e) { throw e; }", "cannot read `x` of `null`");
    gives("Object.freeze([1]).push(2)", "cannot change an array that is frozen");
}
