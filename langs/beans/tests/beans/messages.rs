//! What a mistake is told.

use crate::{compile, rendered, result};

/// Each mistake alone, after a header that declares `a` and `b`.
fn messages(mistakes: &[&str]) -> String {
    let told = mistakes.iter().map(|mistake| {
        let errors = compile(&format!("DEF a DEF b\n{mistake}\nb = 1")).unwrap_err();
        rendered(&errors)
    });
    Vec::from_iter(told).join("\n")
}

#[test]
fn syntax() {
    let mistakes = [
        "a = b + 1",
        "a = ( 1 + b * 2 - 3 )",
        "IF a + 1 > b THEN FI",
        "a = -1",
        "a = ( b + 1",
        "a = ( b + 1 ) )",
        "a = ( b + )",
        "a = .5",
        "a = 1,5",
        "a = 9bar",
        "a = 1;",
        "a == 1",
        "a += 1",
        "a = “1”",
        "a = ( b – 1 )",
        "DEF c = 1",
        "DEF END",
        "DEF café",
        "beep",
        "start:",
        "GOTO 10",
        "goto start",
        "CAL beep",
        "PRINT a",
        "CALL fill 5 WITH RETURN END",
        "CALL fill ( 1 2 )",
        "IF a = 1 THEN FI",
        "IF a != 1 THEN FI",
        "IF a < 1\n  a = 2\nFI",
        "IF a < 1 AND b < 1 THEN FI",
        "IF a THEN a = 1\nELSE\n  a = 2\nFI",
        "// a note",
        "/* a note",
    ];
    insta::assert_snapshot!(messages(&mistakes));
}

#[test]
fn blocks_and_placement() {
    let mistakes = [
        "IF a THEN",
        "IF a THEN END",
        "FI",
        "CALL fill ( 1 ) WITH\n  IF a THEN RETURN\nEND",
        "CALL fill ( 1 ) WITH\n: next\nCALL fill ( 2 )",
        "IF a THEN : inner FI GOTO inner",
        "a = 1 DEF late late = 2",
        "RETURN",
    ];
    insta::assert_snapshot!(messages(&mistakes));
}

#[test]
fn names_and_calls() {
    let mistakes = [
        "DEF a",
        "DEF total\ntotl = ( totl + 1 )",
        "count = 1",
        "a = LEVEL",
        "a = level",
        "EXTERN LEVL",
        "EXTERN HUMIDITY",
        "EXTERN LEVEL LEVEL = 1",
        "EXTERN LAMP LAMP = 2",
        ": finish GOTO finnish",
        "GOTO nowhere",
        ": top\n: TOP",
        "CALL fil",
        "CALL whistle",
        "CALL fill",
        "CALL beep ( 1 , 2 )",
        "CALL fill ( 1 , 101 )",
        "CALL beep ( 0 - 1 )",
        "CALL beep WITH END",
        "CALL fill ( 1 ) WITH IF a THEN CALL fill ( 1 ) FI END",
        "a = 1000000000000000000000000000000000000000",
    ];
    insta::assert_snapshot!(messages(&mistakes));
}

#[test]
fn warnings() {
    insta::assert_snapshot!(rendered(compile("DEF LEVEL\nDEF LAMP").unwrap().warnings()));
}

#[test]
fn all_errors_come_at_once_in_order() {
    let text = "DEF a\nDEF a\nGOTO x\na = ( 1 $ 2 )\nIF THEN\n  b = 1\nFI\na = c + 1\nCALL f\nEND";
    let places = result(text);
    let places = places.lines().filter_map(|line| line.strip_prefix("  at test.beans:"));
    assert_eq!(
        Vec::from_iter(places),
        ["2:5", "3:6", "4:9", "5:4", "6:3", "8:5", "8:5", "9:6", "10:1"]
    );
}
