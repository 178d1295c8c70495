//! Programs that are very long, very deep or very large.

use esofs_grammar::MAX_NESTING;
use esofs_grammar::strex::MAX_DIGITS;
use esofs_host::{Limits, Reason, Script, Settings};

use crate::{rendered, result, result_within, source};

#[test]
fn chains_have_no_limit() {
    assert_eq!(result(&vec!["1"; 100_000].join(" + ")), "100000\n");
    assert_eq!(result(&format!("{}= 0 ? 5", "= 1 | ".repeat(50_000))), "5\n");
}

#[test]
fn nesting_is_limited() {
    let parentheses = |depth| format!("{}1{}", "(1 + ".repeat(depth), ")".repeat(depth));
    let ifs = |depth| format!("{}7", "= 1 ? 0 : ".repeat(depth));
    assert_eq!(result(&parentheses(MAX_NESTING)), "1001\n");
    assert_eq!(result(&ifs(MAX_NESTING)), "7\n");
    for text in [parentheses(MAX_NESTING + 1), ifs(MAX_NESTING + 1), "(".repeat(1 << 20)] {
        assert!(result(&text).contains("nesting limit of 1000"));
    }
}

#[test]
fn ifs_side_by_side_are_not_nested() {
    let tree = (0..11).fold("3".to_owned(), |branch, _| format!("= 0 ? {branch} : {branch}"));
    assert_eq!(result(&tree), "3\n");
}

#[test]
fn significant_digits_are_limited() {
    let sevens = "7".repeat(MAX_DIGITS);
    assert_eq!(result(&format!("0.{sevens} * 9")), "7\n");
    assert!(result(&format!("{sevens}7")).contains("limit of 100000 significant digits"));
}

#[test]
fn far_apart_exponents_are_never_spelt_out() {
    let huge = format!("1{}", "0".repeat(2_000_000));
    let long = "1.2345678901234567890123456789012345678901234567890";
    let tests = format!("> {long} ? + {long}\n- 3\n").repeat(500);
    assert_eq!(result(&format!("{huge}\n{tests}/ {huge}")), "1\n");
}

#[test]
fn output_and_memory_are_limited() {
    let limits = Limits { output: Some(10), memory: 1 << 20, ..Limits::RUN };
    let output = result_within(limits, &format!("1{}", "0".repeat(200_000)));
    assert!(output.starts_with("1000000000error: ") && output.contains("output limit"));
    assert!(result_within(limits, &"+ 1\n".repeat(100_000)).contains("memory limit of 1 MiB"));
}

#[test]
fn a_run_can_be_cancelled_while_parsing_or_evaluating() {
    for text in ["1 + 1".to_owned(), "1 + ".repeat(50_000)] {
        let host = Script::new("").host(Settings::new(Limits::RUN));
        host.interrupt().trip(Reason::Cancelled);
        let errors = esofs_strex::run(&source(&text), &host).unwrap_err();
        assert_eq!(rendered(&errors), "error: the run was cancelled\n");
    }
}

#[test]
fn a_flood_of_errors_is_cut_short() {
    let errors = esofs_strex::check(&source(&"what\n".repeat(10_000)));
    assert_eq!(errors.len(), 101);
    assert_eq!(errors[100].message, "stopped after 100 errors");
}
