//! Programs that are very long, very deep or not programs at all.

use esofs_grammar::MAX_NESTING;

use crate::{compile, result, source};

#[test]
fn nesting_is_limited() {
    let parentheses = |depth| format!("DEF a a = {}1{}", "(1 + ".repeat(depth), ")".repeat(depth));
    let ifs = |depth| format!("DEF a {}a = 1 {}", "IF 1 THEN ".repeat(depth), "FI ".repeat(depth));
    assert_eq!(result(&parentheses(MAX_NESTING)), "a = 1001\n");
    assert_eq!(result(&ifs(MAX_NESTING)), "a = 1\n");
    assert!(esofs_beans::ast_json(&source(&ifs(MAX_NESTING))).is_ok());
    for text in [parentheses(MAX_NESTING + 1), ifs(MAX_NESTING + 1), "IF 1 THEN ".repeat(100_000)] {
        assert!(result(&text).contains("nesting limit of 1000"));
    }
}

#[test]
fn names_have_at_most_100_characters() {
    let declared = |length| result(&format!("DEF {}", "n".repeat(length)));
    assert!(declared(100).ends_with(" = 0\n"));
    assert!(declared(101).contains("101 characters; the limit is 100"));
}

#[test]
fn no_spelling_is_sought_for_a_huge_name() {
    let [a, b] = ["a", "b"].map(|letter| letter.repeat(1 << 20));
    let errors = compile(&format!("DEF {a} : {a} {b} = 1 GOTO {b}")).unwrap_err();
    assert_eq!(errors.len(), 6);
}

#[test]
fn a_long_chain_is_one_error() {
    let text = format!("DEF a a = {}", vec!["1"; 50_000].join(" + "));
    assert_eq!(compile(&text).unwrap_err().len(), 1);
}

#[test]
fn debris_deep_in_blocks_is_one_error() {
    let text =
        format!("{}{}{}", "IF 1 THEN\n".repeat(900), "5 ".repeat(100_000), "FI ".repeat(900));
    assert_eq!(compile(&text).unwrap_err().len(), 1);
}

#[test]
fn a_flood_of_errors_is_cut_short() {
    for line in ["GOTO nowhere\n", "these are only words\n", "words ", "FI\n"] {
        assert!(compile(&line.repeat(10_000)).unwrap_err().len() <= 101);
    }
}
