//! `compiled.js` and `ast.json`, and how folders' names reach them.

use esofs_dirlang::{Folder, ast_json, check};

use crate::harness::{DEFAULT, FAILED, TIERS, from_outline, javascript, node, run, under_node};
use crate::shorthand;

#[test]
fn compiled_js_is_what_a_person_would_write() {
    let program = shorthand::program(
        "fib = fn(n) { if n < 2 { return n } return fib(n - 1) + fib(n - 2) };
        seen = {count: 0}; i = 0;
        while i < 10 && !seen.done {
          square = (i + 1) * (i + 1); seen[concat(\"k\", i)] = math.floor(root(square)); i = i + 1;
          if i === 5 { break } else { if has(i, seen) { delete(seen, i) } else { print(fib(i)) } }
        }
        print([1, 2].reduce(add))",
    );
    insta::assert_snapshot!(javascript(&program));
}

#[test]
fn ast_json_shows_every_kind_of_part() {
    let program = shorthand::program(
        "f = fn(a) { while true { break } if a { return [1, 0.5, Infinity] } }; f({key: \"text\"})",
    );
    insta::assert_snapshot!(ast_json(&program, "prog").unwrap());
}

#[test]
fn names_are_read_as_the_manual_says() {
    let program = from_outline(
        ".git/HEAD
10 last/exec/call
  fn/var/print
  .hidden
  args
    2 (copy)/num/1 000.5
    2/num/.5
    010/str/100%
    11/str/a%2Fb%20caf%C3%A9
    12/str/caf\\xE9
    13/obj
      .dot/bool/.yes
      a/num/1
      %61/bool
    14/str
9 first/exec/call/fn/var/print",
    );
    let expected = "\n0.5 1000.5 100% a/b café café { a: 1, '.dot': true } \n";
    assert_eq!(run(&program, "", DEFAULT), (expected.to_owned(), String::new()));
    assert_eq!(node(&javascript(&program), ""), expected);
}

#[test]
fn an_unknown_variable_fails_only_when_it_is_reached() {
    let program = shorthand::program("if false { pirnt(0) } print(1); print(process, print(2))");
    let said = check(&program, "prog");
    assert!(said.len() == 2 && said.iter().all(|said| said.is_error()));
    for settings in TIERS {
        assert_eq!(run(&program, "", settings), ("1\n".to_owned(), said[1].render(false)));
    }
    assert!(ast_json(&program, "prog").is_ok());
    assert_eq!(under_node(&[program]), [format!("1\n{FAILED}")]);
}

/// Uses the name as a variable, a function, two arguments, a key, a text and part of a text.
fn program_named(name: &str) -> Folder {
    fn rename(folder: &Folder, name: &str) -> Folder {
        let own = if *folder.name == *b"NAME" { name.as_bytes() } else { &folder.name };
        Folder::new(own, folder.children.iter().map(|child| rename(child, name)))
    }
    let text =
        "show = print; join = fn(a) { return concat(\"$\", \"NAME\", a, \"NAME\") }; a_b = 0;
        NAME = fn(NAME, NAME) { return {NAME: NAME} };
        show([NAME, NAME(1, 2), NAME(1, 2).NAME, \"NAME\", join(a_b), math.PI, input()])";
    rename(&shorthand::program(text), name)
}

#[test]
fn a_folders_name_is_never_code() {
    let names = [
        "a b",
        "a-b",
        "1st",
        "class",
        "let",
        "console",
        "Math",
        "require",
        "eval",
        "add",
        "undefined",
        "inputLines",
        "__proto__",
        "{x}",
        "${process.exit(1)}",
        "`+1+`",
        "\");process.exit(1);(\"",
        "\\",
        "%0A%0D%00",
        "\u{2028}",
        "*%2F",
        "é😀",
        "caf\u{e9}",
        ".",
    ];
    for name in names {
        let program = program_named(name);
        let (output, errors) = run(&program, "line", DEFAULT);
        assert_eq!(errors, "", "{name}");
        assert_eq!(node(&javascript(&program), "line"), output, "{name}");
    }
}
