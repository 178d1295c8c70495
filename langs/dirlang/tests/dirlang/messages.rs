//! Every message, as it is shown. `cargo insta review` accepts a change.

use std::sync::Arc;

use esofs_dirlang::{Folder, Kind, check, outline, parse_outline};
use esofs_grammar::Source;

use crate::harness::{DEFAULT, TIERS, from_outline, rendered, run};
use crate::shorthand;

/// Each case, and what is said about it.
fn transcript(cases: &[&str], answer: impl Fn(&str) -> String) -> String {
    cases.iter().map(|case| format!("## {case:.100}\n{}\n", answer(case))).collect()
}

/// In a case, paths are separated by `; `.
fn checked(cases: &[&str]) -> String {
    transcript(cases, |case| rendered(&check(&from_outline(&case.replace("; ", "\n")), "prog")))
}

#[test]
fn half_built_trees() {
    let said = checked(&[
        ".git/objects",
        "1",
        "1/New Folder",
        "1/Exec/num/1",
        "1/call",
        "1/exec; 1/if",
        "1/exec",
        "1/exec/number/1",
        "1/exec/num/1; 1/exec/str/a",
        "1/exec/num",
        "1/exec/var",
        "1/exec/obj/key",
        "1/exec/call",
        "1/exec/call/var/print",
        "1/exec/fn/args/1",
        "1/if",
        "1/while/condition/bool; 1/while/command/1/break",
        "3/var/name/x; 3/var/New Folder",
        "1/if/condition/bool; 1/if/commands; 1/if/els; 1/if/notes",
        "1/exec/num/1; New Folder",
        "1/exec/arr/num/1",
        "1/exec/fn/commands; 1/exec/fn/args/x",
    ]);
    insta::assert_snapshot!(said);
}

#[test]
fn mistakes_in_whole_trees() {
    let said = checked(&[
        "1/exec/num/twelve; 2/exec/num/1,5",
        "1/exec/str/hello; 1/exec/str/world",
        "1/exec/str/and/or",
        "1/exec/call/fn/var/print/args",
        "1/break; 2/return/num/1",
        "1/while/condition/bool; 1/while/commands/1/break/now",
        "1/while/condition/bool; 1/while/commands/1/exec/fn/commands/1/break",
        "1/exec/var/pirnt; 2/exec/var/nope; 3/exec/var/\\x1B[2J",
        "1/exec/fn/args/1/x; 1/exec/fn/commands; 2/exec/var/x",
        "1/exec/var/nope; 2/exce; 10/exec",
        "1/exec/bool/false",
        "1/exec/call/fn/var/not; 1/exec/call/args/1/bool; 1/exec/call/args/2/bool",
    ]);
    insta::assert_snapshot!(said);
}

#[test]
fn folders_made_one_level_off() {
    let said = checked(&[
        "1/exec/call/fn/var/print; 1/exec/args/1/num/1",
        "1/exec/call/fn/var/print; 1/exec/call/fn/args",
        "1/exec/call/fn/args",
        "1/exec/call; 1/exec/fn/var/print",
        "1/exec/call/fn; 1/exec/call/var/print",
        "1/exec/call/fn/var/print; 1/exec/call/args; 1/exec/call/1/num/1",
        "1/exec/arr/1/num/1; 1/exec/arr/1/2/num/2",
        "1/exec; 1/call",
        "1; exec",
        "1/exec/str; 1/exec/hello",
        "1/exec/num; 1/exec/3",
        "1/exec/num/1; 1/2/exec/num/2",
        "1/var/name/x; 1/value/num/1",
        "1/var/name/x; 1/var/name/value/num/1",
        "1/if/condition/bool; 1/if/commands; 1/else",
        "1/if/condition/bool; 1/if/commands/else",
        "1/while/condition/bool; 1/while/condition/commands",
        "1: if (true)/1/exec/call/fn/var/print; 1: if (true)/1/exec/args",
    ]);
    insta::assert_snapshot!(said);
}

#[test]
fn mistakes_in_lines() {
    let said = checked(&[
        "1: print(x",
        "1: print([1, 2)",
        "1: print(1 2)",
        "1: print(1))",
        "1: n = (copy 1)",
        "1: n = 1 +",
        "1: n = {1}",
        "1: n = {,}",
        "1: n = a.",
        "1: n = (1, 2)",
        "1: n = `${1",
        "1: print(\"日本\", \"open)",
        "1: print(“hello”)",
        "1: print(\"\\\\ud83d\")",
        "1: print(3px)",
        "1: print(\\x1B)",
        "1: print \"hello\"",
        "1: greet",
        "2_ while (n _= 15)/1_ break",
        "1: n == 1",
        "1: 1 + 1",
        "1: f() = 1",
        "1: f = (a, 1) => a",
        "1: let n = 1",
        "1: n++",
        "1: n += 2",
        "1: n = -2 ** 2",
        "1: n = 1 ? 2 : 3",
        "1: for (x of list)",
        "1: if n > 1",
        "1: if (n = 1)",
        "1: if (true) print(1)",
        "1: function f",
        "1: f = () => { if (true) }",
        "1: a = 1;b = 2",
        "1: while (true)",
        "1: print(1); 2: else/1: print(2)",
        "1: if (true/1: print(1); 2: else/1: print(2)",
        "1: break; 2: return 1",
        "1: pirnt(hello); 2: console.log(1)",
        "1: n = 1/2: print(n)",
        "1: print(7/2)",
        "1: n = 7/2",
        "1: greet/Exec/num/1",
        "1 print(1); print(2)",
        "1: print(not(1, 2))",
    ]);
    insta::assert_snapshot!(said);
}

#[test]
fn failures_in_lines() {
    let cases =
        ["1: [1].psuh(2)", "1: function f(o)/1: print(1, o.a.b)\n2: f({})", "1: print(nope)"];
    insta::assert_snapshot!(transcript(&cases, |case| run(&from_outline(case), "", DEFAULT).1));
}

#[test]
fn failures_while_running() {
    let cases = [
        "print(1); x = 5; x()",
        "[1].psuh(2)",
        "o = {}; o.a.b",
        "f = fn(o) { o.a = 1 }; f({}); f(null)",
        "\"text\"[0] = \"T\"",
        "has(\"a\", \"abc\")",
        "push = [].push; push(1)",
        "[1].map(2)",
        "[].reduce(add)",
        "[1].with(5, 0)",
        "\"a\".repeat(-1)",
        "\"a\".normalize(\"x\")",
        "\"a\".match(\"(\")",
        "(1).toFixed(101)",
        "(1).toString(1)",
        "print.constructor(\"return 1\")",
        "{}.constructor.keys(null)",
    ];
    let said = transcript(&cases, |case| {
        let program = shorthand::program(case);
        let (output, errors) = run(&program, "", DEFAULT);
        for settings in TIERS {
            assert_eq!(run(&program, "", settings).1, errors, "{case} with {:?}", settings.tier);
        }
        output + &errors
    });
    insta::assert_snapshot!(said);
}

#[test]
fn faulty_outlines() {
    let (long, deep) = ("x".repeat(256), "a/".repeat(4001));
    let cases = [
        "",
        "# dirlang outline 2\n1/exec",
        "1\n    exec\n  num",
        "1\n  exec\n\tnum",
        "1\\exec\\num",
        "/etc/passwd",
        "1//exec",
        "1/../../x",
        "1/\\x2E\\x2e",
        "a\\x2Fb",
        &long,
        &deep,
    ];
    let said = transcript(&cases, |case| {
        rendered(
            &parse_outline(&Source::decode("prog.outline", case.as_bytes()).unwrap()).unwrap_err(),
        )
    });
    insta::assert_snapshot!(said);
}

#[test]
fn a_link_is_an_error_unless_it_is_hidden() {
    let link = |name: &str| {
        Arc::new(Folder { name: name.as_bytes().into(), kind: Kind::Link, children: Vec::new() })
    };
    let mut program = from_outline("1/exec/num/1");
    program.children.push(link(".#lock"));
    assert_eq!(check(&program, "prog"), []);
    program.children = vec![link("2")];
    let expected = "error: `2` is a symbolic link\n  at prog/2\n  help: links are not followed: copy the folder here instead\n";
    assert_eq!(rendered(&check(&program, "prog")), expected);
    assert_eq!(rendered(&outline(&program, "prog").unwrap_err()), expected);
}

#[test]
fn errors_past_a_hundred_are_counted() {
    let program =
        Folder::new("prog", (1..=250).map(|number: u32| Folder::new(number.to_string(), [])));
    let errors = check(&program, "prog");
    assert_eq!(errors.len(), 101);
    assert_eq!(errors[100].message, "the program has more errors than these: 150 more");
}
