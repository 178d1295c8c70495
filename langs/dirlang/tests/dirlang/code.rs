//! The `code` view, and the plain folders that are built from code.

use esofs_dirlang::{Folder, ast_json, code, is_line, outline, parse_code};
use esofs_grammar::Source;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::harness::{DEFAULT, from_outline, rendered, run};
use crate::shorthand;

fn unpacked(text: &str) -> Folder {
    let tree = parse_code(&Source::decode("test.txt", text.as_bytes()).unwrap());
    let tree = tree.unwrap_or_else(|errors| panic!("{}in\n{text}", rendered(&errors)));
    assert_is_plain(&tree, "", text);
    tree
}

/// It can be made on disk, and keeps to what the original implementation reads.
fn assert_is_plain(folder: &Folder, role: &str, text: &str) {
    let names: Vec<&str> =
        folder.children.iter().map(|it| str::from_utf8(&it.name).unwrap()).collect();
    match role {
        "str" => assert_eq!(names.len(), 1, "{text}"),
        "fn" => assert!(names.contains(&"args") == names.contains(&"commands"), "{text}"),
        "" | "commands" | "else" => {
            assert!(!names.iter().any(|it| is_line(it.as_bytes())), "{text}")
        }
        _ => {}
    }
    for (index, (child, name)) in folder.children.iter().zip(&names).enumerate() {
        assert!((1..=255).contains(&name.len()) && !name.starts_with('.'), "{name} in {text}");
        assert!(!name.contains(['/', '\0']) && !names[..index].contains(name), "{name} in {text}");
        let is_escape =
            |after: &str| after.get(..2).is_some_and(|it| u8::from_str_radix(it, 16).is_ok());
        assert!(name.split('%').skip(1).all(is_escape), "{name} in {text}");
        let is_value = ["str", "var", "obj"].contains(&role);
        assert_is_plain(child, if is_value { "value" } else { name }, text);
    }
}

fn written(program: &Folder) -> String {
    code(program, "prog").unwrap_or_else(|errors| panic!("{}", rendered(&errors)))
}

/// What it prints, and whether it then fails.
fn outcome(program: &Folder) -> (String, bool) {
    let (output, errors) = run(program, "one\ntwo\n", DEFAULT);
    (output, !errors.is_empty())
}

fn assert_round_trip(program: &Folder) -> (String, bool) {
    let text = written(program);
    let (copy, expected) = (unpacked(&text), outcome(program));
    assert_eq!(outcome(&copy), expected, "{text}");
    let again = written(&copy);
    assert_eq!(written(&unpacked(&again)), again, "{text}");
    expected
}

fn as_lines(lines: &[impl AsRef<str>]) -> Folder {
    let name = |(number, line): (u32, &_)| format!("{number}: {}", AsRef::<str>::as_ref(line));
    Folder::new("prog", (1..).zip(lines).map(name).map(|name| Folder::new(name, [])))
}

#[test]
fn code_is_what_a_person_would_write() {
    let program = shorthand::program(
        "fib = fn(n) { if n < 2 { return n } return fib(n - 1) + fib(n - 2) };
        seen = {count: 0, \"two words\": \"\"}; i = 0;
        while i < 10 && !seen.done {
          seen[concat(\"k\", i)] = (i + 1) / 2 ** i; i = add(i, 1, 0);
          if !(i === 5) { i } else { if i == 1 { break } else { print([1].map(fn(x) { return {x: x} })) } }
        }
        apply = fn(add) { add(1, 2); return undefined }",
    );
    insta::assert_snapshot!(written(&program));
}

#[test]
fn code_unpacks_to_the_folders_that_a_person_would_make() {
    let text = "// A comment\nfunction f() { return 7 / 2 }\nif (f()\n  > 3)\n{\n  print('a/b 5%', true); /* two */\n}\n";
    let expected = from_outline(
        "1/var
  name/f
  value/fn
    args
    commands/1/return/call
      args
        1/num/7
        2/num/2
      fn/var/divide
2/if
  commands/1/exec/call
    args
      1/str/a%2Fb 5%25
      2/bool/true
    fn/var/print
  condition/call
    args
      1/call/fn/var/f
      2/num/3
    fn/var/greaterThan",
    );
    assert_eq!(outline(&unpacked(text), "prog"), outline(&expected, "prog"));
}

#[test]
fn a_line_break_ends_a_statement_that_is_whole() {
    let text = "a = [1, 2]\n  .map(x => x\n    + 1)\nf = print\n(f)(a)\n[3].forEach(x => {\n  f(x)\n  return\n  f(0)\n})";
    assert_eq!(outcome(&unpacked(text)), ("[ 2, 3 ]\n3\n".to_owned(), false));
}

#[test]
fn what_no_folder_can_spell_has_a_stand_in() {
    let long = "é%/".repeat(200);
    let program = as_lines(&[
        "say = add",
        "function add(a, b) { return a + b + 100 }",
        "add_2 = 0",
        "function f(concat, access) { return [{b: 1, a: '', '': 3, b: 4}, `${concat}!`] }",
        &format!("@'{long}' = {{'{long}': '{long}'.length}}"),
        &format!("print(say(1, 2), add(1, 2), add, add_2, f(5), @'{long}'['{long}'])"),
    ]);
    let expected = "3 103 [Function: add] 0 [ { b: 4, a: '', '': 3 }, '5!' ] 600\n";
    assert_eq!(assert_round_trip(&program), (expected.to_owned(), false));
}

#[test]
fn the_test_programs_come_back() {
    let mut programs = 0;
    for entry in
        std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/dirlang/programs")).unwrap()
    {
        let text = std::fs::read_to_string(entry.unwrap().path()).unwrap();
        if !text.contains("# hot\n") {
            assert_round_trip(&shorthand::program(&text));
            programs += 1;
        }
    }
    assert!(programs > 10);
}

#[test]
fn the_deepest_program_comes_back() {
    for (level, levels) in [("arr/1/", 998), ("call/fn/", 998), ("fn/commands/1/return/", 499)] {
        let deepest = from_outline(&format!("1/exec/{}num/1", level.repeat(levels)));
        let copy = parse_code(&Source::decode("deep", written(&deepest).as_bytes()).unwrap());
        assert_eq!(ast_json(&copy.unwrap(), "prog"), ast_json(&deepest, "prog"));
    }
}

#[test]
fn faulty_code_is_refused_with_its_line() {
    let deep = format!("x = {}1", "!".repeat(100_000));
    let cases = [
        "// nothing",
        "a = 1\nprint(a\nb = 2",
        "if (a) {\n  b()\n",
        "if (a)\n  b()",
        "a = 'x\nb = 'y'",
        "/* a",
        "a()\nelse {}\nbreak",
        &deep,
    ];
    let said = cases.map(|text| {
        let errors = parse_code(&Source::decode("prog.txt", text.as_bytes()).unwrap()).unwrap_err();
        format!("## {text:.40}\n{}\n", rendered(&errors))
    });
    insta::assert_snapshot!(said.concat());
}

const SHADOWED: &str = "add|multiply|equals|not|and|access|set|concat|undefined|true|NaN";

/// Few, so that a name that is read has often been assigned, and has often shadowed something.
fn names() -> impl Strategy<Value = String> + Clone {
    prop_oneof![
        6 => SHADOWED,
        3 => "a|add_2|concat_2|if|void|Infinity|1: a\\(\\)|two words|\\.|%2F|__proto__",
        1 => texts().prop_filter("a name", |text| !text.is_empty()),
    ]
}

fn texts() -> impl Strategy<Value = String> + Clone {
    prop_oneof![
        4 => "([ %/.\\\\'\"`${}@aFé😀\n\r\0\u{a0}\u{feff}\u{2028}]|%2|\\(copy 1\\)){0,4}",
        1 => ".{0,3}",
        1 => "(%{90}|é{127}|a)[é/]{0,2}",
    ]
    .boxed()
}

/// Escapes every character, so that it shares nothing with the writer that is being tested.
fn quoted(text: &str) -> String {
    format!("'{}'", text.escape_unicode())
}

/// Statements in the syntax of lines, with every operand in parentheses.
fn lines() -> impl Strategy<Value = Vec<String>> {
    let name = names().prop_map(|name| format!("@{}", quoted(&name))).boxed();
    let leaves = prop_oneof![
        3 => name.clone(),
        2 => texts().prop_map(|text| quoted(&text)),
        2 => "-?(0|1|2\\.5|1e21|Infinity|NaN)|true|false|null|\\[\\]|input\\(\\)",
    ];
    let variable = name.clone();
    let value = leaves.prop_recursive(4, 24, 3, move |inner| {
        let (name, two) = (variable.clone(), (inner.clone(), inner.clone()));
        let signs = "[-+*÷%<>]|\\*\\*|[<>=!]=|&&|\\|\\|";
        let entry = (texts(), inner.clone()).prop_map(|(key, it)| format!("{}: {it}", quoted(&key)));
        let arguments = prop::collection::vec(inner.clone(), 0..4).prop_map(|all| all.join(", "));
        prop_oneof![
            4 => (two.clone(), signs).prop_map(|((a, b), sign)| format!("({a}) {sign} ({b})")),
            2 => ("[-+!]", inner.clone()).prop_map(|(sign, it)| format!("{sign}({it})")),
            2 => prop::collection::vec(entry, 0..4).prop_map(|all| format!("{{{}}}", all.join(", "))),
            1 => two.clone().prop_map(|(a, b)| format!("[{a}, {b}][1]")),
            1 => inner.clone().prop_map(|it| format!("`$${{{it}}}%2${{'F'}}`.length")),
            1 => ("add|multiply|not|and|access|concat|equals", arguments).prop_map(|(f, all)| format!("{f}({all})")),
            2 => (name.clone(), two.clone()).prop_map(|(x, (a, b))| format!("({x} => ({a}))({b})")),
            1 => (name.clone(), two.clone()).prop_map(|(x, (a, b))| format!("[{a}].map({x} => box.last = ({b}))")),
            1 => (name, two).prop_map(|(x, (a, b))| format!("(() => {{ if ({a}) {{ {x} = {b} }} show({x}); return }})()")),
        ]
    });
    let line = prop_oneof![
        (name.clone(), value.clone()).prop_map(|(name, value)| format!("{name} = {value}")),
        value.clone().prop_map(|value| format!("show([{value}])")),
        value.clone().prop_map(|value| format!("void {value}")),
        (texts(), value.clone())
            .prop_map(|(key, value)| format!("box[{}] = {value}", quoted(&key))),
        // A function is not left in a variable, as its text would show what has been renamed.
        (names().prop_filter("fits a folder", |f| f.len() < 80), name, value).prop_map(|(f, x, value)| {
            let f = format!("@{}", quoted(&f));
            format!("if (1) {{ function {f}({x}) {{ {f} = 0; return {value} }} show([{f}, {f}(2)]); {f} = 1 }}")
        }),
    ];
    prop::collection::vec(line, 1..8)
}

#[test]
fn the_round_trip_keeps_the_output() {
    let config = Config {
        cases: 300,
        rng_seed: RngSeed::Fixed(14),
        failure_persistence: None,
        ..Config::default()
    };
    let finished = std::cell::Cell::new(0);
    let variable = regex_lite::Regex::new("@'[^']*'").unwrap();
    let builtins: Vec<String> =
        SHADOWED.split('|').map(|name| format!("@{}", quoted(name))).collect();
    proptest!(config, |(lines in lines())| {
        let names = lines.iter().flat_map(|line| variable.find_iter(line)).map(|it| it.as_str().to_owned());
        let mut all = vec!["box = {}".to_owned(), "show = print".to_owned()];
        all.extend(names.filter(|name| !builtins.contains(name)).map(|name| name + " = 7"));
        all.extend(lines.iter().cloned().chain(["show(box)".to_owned()]));
        let program = as_lines(&all);
        let (_, has_failed) = assert_round_trip(&program);
        // Once more from plain folders, where a shadowed built-in is called by its name.
        assert_round_trip(&unpacked(&written(&program)));
        finished.set(finished.get() + u32::from(!has_failed));
    });
    assert!(finished.get() > 150, "only {} programs ran to their end", finished.get());
}
