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

#[test]
fn compiling_keeps_to_the_runs_limits() {
    use esofs_host::{Limits, Reason, Script, Settings};
    let within = |memory, reason: Option<Reason>, text: &str| {
        let host = Script::new("").host(Settings::new(Limits { memory, ..Limits::MOUNT }));
        reason.inspect(|&reason| host.interrupt().trip(reason));
        let earlier = esofs_beans::Program::default();
        let compiled = earlier.followed_within(&source(text), &crate::vocabulary(), &host);
        compiled.err().map(|errors| errors[0].message.clone()).unwrap_or_default()
    };
    for line in ["a=1 ", "a = ( ( a * 2 ) + 1 ) ", "CALL beep ", "IF a THEN GOTO l FI "] {
        let text = format!("DEF a : l {}", line.repeat(50_000));
        // Inside the deep stack, whose first use reserves far more than any program.
        let measure = || allocation_counter::measure(|| drop(compile(&text))).bytes_max;
        let needed = esofs_host::on_deep_stack(measure);
        assert_eq!(within(2 * needed, None, &text), "", "{line}");
        assert!(within(needed / 3, None, &text).contains("memory limit"), "{line}");
        let stopped = allocation_counter::measure(|| {
            assert!(within(u64::MAX, Some(Reason::OutOfTime), &text).contains("time limit"));
            assert!(within(u64::MAX, Some(Reason::Cancelled), &text).contains("cancelled"));
        });
        assert!(stopped.count_total < 1000, "{line}");
    }
}
