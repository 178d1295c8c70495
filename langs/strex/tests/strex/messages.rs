//! What a mistake is told.

use fastrand::Rng;

use crate::{rendered, result, source};

#[test]
fn each_wrong_line_has_its_own_message() {
    let lines = [
        "3 +",
        "3 + // more",
        "2--3",
        "2 - - 3",
        "2 * -(3)",
        "2 ** 3",
        "1 + + 2",
        "(1 + 2",
        "1 + 2)",
        "()",
        "1 000",
        "2 (3)",
        "? 1 : 2",
        "= 1",
        "= 1 ?",
        "= 1 ? : 2",
        "= 1 ? 2 :",
        "1 : 2",
        "5 > 3 ? 1 : 0",
        ">= 5 ? 1",
        "== 5 ? 1",
        "!= 5 ? 1",
        "> 1 && < 5 ? 1",
        "> 1 & 5 ? 1",
        ".5",
        "5.",
        "1,5",
        "1e5",
        "sqrt(2)",
        "# note",
        "/* note */",
        "2 ^ 3",
        "5 − 3",
        "5 × 3",
        "“5”",
        "5\u{200b}0",
        "５",
        "5\u{2003}+ 1",
    ];
    insta::assert_snapshot!(result(&lines.join("\n")));
}

#[test]
fn a_program_with_a_mistake_prints_nothing() {
    assert!(result("1\n\n2 +").starts_with("error: "));
}

#[test]
fn any_text_runs_or_gets_located_errors_with_help() {
    let pieces = [
        "1", "0", "2.5", " ", "\n", "+", "-", "*", "/", "(", ")", "=", "<", "&", "|", "?", ":",
        ".", "é",
    ];
    let mut rng = Rng::with_seed(2);
    for _ in 0..5000 {
        let text: String = (0..rng.usize(1..12)).map(|_| rng.choice(pieces).unwrap()).collect();
        let errors = esofs_strex::check(&source(&text));
        assert!(errors.iter().all(|error| error.place.is_some() && error.help.is_some()), "{text}");
        assert_eq!(esofs_strex::ast_json(&source(&text)).is_ok(), errors.is_empty(), "{text}");
        assert!(result(&text).ends_with(&rendered(&errors)), "{text}");
    }
}
