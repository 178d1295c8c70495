//! Line folders: what they mean, and that no name can do harm.

use esofs_dirlang::{Folder, ast_json, check, is_line, is_valid_line};
use fastrand::Rng;

use crate::harness::{DEFAULT, TIERS, from_outline, javascript, node, rendered, run};
use crate::shorthand;

fn prints(outline: &str, expected: &str) {
    let program = from_outline(outline);
    for settings in TIERS {
        assert_eq!(run(&program, "", settings), (expected.to_owned(), String::new()), "{outline}");
    }
    assert_eq!(node(&javascript(&program), ""), expected, "{outline}");
}

#[test]
fn lines_give_the_tree_that_plain_folders_give() {
    let lines = from_outline(
        "1: function f(a, b)
  1: while (a <= b && !b.done)
    1: if (a % 3 == 0)
      1: break
    2: else if (a != 1)
      1: return [a ÷ 2, -1.5]
    3: else
      1: b.list[0] = x => x ** 2
2: print(f({key: 'text'}), true)",
    );
    let plain = shorthand::program(
        "f = fn(a, b) { while a <= b && !b.done {
          if a % 3 === 0 { break } else { if !(a === 1) { return [a / 2, -1.5] }
          else { b.list[0] = fn(x) { return x ** 2 } } } } };
        print(f({key: \"text\"}), true)",
    );
    assert_eq!(ast_json(&lines, "prog").unwrap(), ast_json(&plain, "prog").unwrap());
}

#[test]
fn expressions_are_javascripts() {
    let expressions = [
        "1 + 2 * 3 - 4 % 3, 10 - 2 - 3, 2 ** 3 ** 2, (-2) ** 2, 2 ** -1, 7 %2",
        "1 < 2 === 2 > 1, 1 <= 0 || 2 >= 2 && !0, !1 !== true, 0 && a.b.c, 'x' || a.b.c",
        "-zero, - -zero, +'3' + 1, -'3', -(1 + 2), 1 - -1, -a.n",
        "0xff, 0b11, 0o17, 1_000, .5, 5., 1e3, 2E-2, -Infinity, NaN, null, undefined",
        r#""a\tb\"", 'it\'s', "\x41\u00e9\u{1F600}\ud83d\ude00\q", "100%", "%41", "a\0".length"#,
        "`${zero} and ${`in${a.n}`}${{k: 1}.k}$ {`, ``, `\\``",
        "{b: 1, a: 2, 'two words': 3, 1.50: 4, if: 5, zero,}, [1, [2],], {}, {true: a}.true.n",
        "(x => y => x + y)(1)(2), (() => ({n: 1}))(), ((x, y) => { x = x * y; return x })(2, 3)",
        "(function (x) { if (x) { return } else { return 1 } })(1), [3, 4].map(x => a.n = x), a",
        "[1, 2].map(x => zero = zero + x), zero, 'a-b'.split('-')[1].length, {f: () => 1}",
    ];
    let start = ["zero = 0", "a = {n: 2}"];
    for listed in expressions {
        let lines = [start[0], start[1], &format!("print({listed})")];
        let folders =
            (1..).zip(lines).map(|(n, line): (u8, _)| Folder::new(format!("{n}: {line}"), []));
        let expected = node(&format!("{};console.log({listed})", start.join(";")), "");
        assert_eq!(run(&Folder::new("prog", folders), "", DEFAULT), (expected, String::new()));
    }
}

#[test]
fn only_a_slash_is_percent_decoded() {
    prints("1: print(7 ÷ 2, 9%2F2, 9 %2f 3, 7%20, \"a%2Fb%20%25\")", "3.5 4.5 3 7 a/b%20%25\n");
}

#[test]
fn an_operator_is_its_built_in_whatever_is_shadowed() {
    prints(
        "1: add = (a, b) => a + b + 100
2: function f(equals, access, set, not, undefined)
  1: cups = [1]
  2: cups[0] = -cups[0]
  3: print(add(1, 2), 1 + 2, 1 != '1', cups)
  4: return
3: print(f(1, 2, 3, 4, 5))
4: function g()
  1: add = 1 + 1
5: g()
6: print(add(0, 0))",
        "103 3 true [ -1 ]\nundefined\n100\n",
    );
}

#[test]
fn both_kinds_of_folder_mix() {
    prints(
        "1: n = 4
2: print(\"a comment\")/exec/call
  fn/var/print
  args/1/var/n
3: not even code/%69f
  condition/bool
  commands/1: print(\"no\")
4: else
  .hidden
  1/exec/call/fn/var/print
  2:print(n + 1)",
        "4\n\n5\n",
    );
}

#[test]
fn an_else_joins_the_if_beside_it() {
    prints(
        "1: if (false)
  1: print(1)
2: else if (true)
  1: if (false)
    1: print(2)
3: else
  1: print(3)
4: if (false) { print(4) }
5: else { print(5) }",
        "5\n",
    );
}

#[test]
fn the_mark_of_a_copy_is_ignored() {
    prints(
        "1: print(1)
1: print(1) (copy 1)
1: print(1) (copy 1) (Copy 12)
2: copy = 2 (copy)
3: if (copy)
  1: print(copy) (another copy)
4: function f() (3rd copy)
  1: return (copy)
  2: return (copy 1)
5: print(f(), \"x (copy 1)\")",
        "1\n1\n1\n2\n2 x (copy 1)\n",
    );
}

#[test]
fn names_are_told_from_lines() {
    for (name, expected) in [
        (&b"1: print(1)"[..], (true, true)),
        (b"010:else", (true, true)),
        (b"2: print('caf\xe9') (copy 1)", (true, true)),
        (b"3: break", (true, true)),
        (b"1: print(", (true, false)),
        (b"1: Intro", (true, false)),
        (b"2: Rock && Roll", (true, false)),
        (b"1: 2020 - 2021", (true, false)),
        (b"1: a(); b()", (true, false)),
        (b"10:30 call", (false, false)),
        (b"1: ", (false, false)),
        (b"1 print(1)", (false, false)),
        (b": print(1)", (false, false)),
        (b"", (false, false)),
    ] {
        assert_eq!((is_line(name), is_valid_line(name)), expected, "{}", name.escape_ascii());
    }
}

#[test]
fn lines_nest_up_to_the_limit() {
    let chain = |links: usize| {
        let names = (1..=links).map(|n| format!("{n}: else if (n == {n}) {{ print({n}) }}"));
        let start = ["0: n = 900", "0:if (false) {}"].map(str::to_owned);
        let outline: Vec<String> = start.into_iter().chain(names).collect();
        from_outline(&outline.join("\n"))
    };
    assert_eq!(run(&chain(996), "", DEFAULT), ("900\n".to_owned(), String::new()));
    assert!(rendered(&check(&chain(3000), "prog")).contains("nesting limit"));
    for piece in ["!", "(", "[", "x=>", "2**", "1+", "f()", "if(a){", "`${"] {
        let name = format!("1: x = {}1", piece.repeat(100_000));
        assert!(!is_valid_line(name.as_bytes()), "{piece}");
    }
}

#[test]
fn no_name_panics() {
    let pieces: Vec<&[u8]> = (b"( ) [ ] { } ` ${ \" ' \\ \\u \\x @ . , ; : = => == ** - ! %2F %2 // /* \n x 1 0x 1e \xc3\xb7 \xc3\xa9 \xe9 \xf0 if else while function return break void (copy)")
        .split(|&byte| byte == b' ')
        .chain([&b" "[..], b"x", b"f(", b")"])
        .collect();
    let (mut rng, mut valid) = (Rng::with_seed(14), 0);
    for _ in 0..20_000 {
        let mut name = b"1: ".to_vec();
        (0..rng.usize(1..7)).for_each(|_| name.extend(pieces[rng.usize(..pieces.len())]));
        let said = check(&Folder::new("prog", [Folder::new(&name, [])]), "prog");
        valid += usize::from(is_valid_line(&name));
        assert!(
            is_valid_line(&name) || rendered(&said).starts_with("error: "),
            "{}",
            name.escape_ascii()
        );
    }
    assert!(valid > 100, "too few names parse to test what follows");
}
