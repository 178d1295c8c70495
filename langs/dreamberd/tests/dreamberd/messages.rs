//! Every message, as a person reads it.

use crate::{run, source};

fn each(programs: &[&str]) -> String {
    programs.iter().map(|program| format!("--- {program}\n{}", run(program))).collect()
}

#[test]
fn mistakes_in_the_text() {
    let programs = [
        "if (true) {\n    print(1)!\n}",
        "if (true) {\n\tprint(1)!\n}",
        "for (i = 0; i < 3; i++) { print(i)! }",
        "while x < 3 { x++! }",
        "const cosnt x = 1!",
        "let x = 1",
        "const const = 1!",
        "const const x 1!",
        "const const x: = 1!",
        "const const x<2weeks> = 1!",
        "const const x: RegExp<(a> = 1!",
        "const const x: RegExp<a{2,1}+*[b-a]> = 1!",
        "print(1 != 2)!",
        "print(!true)!",
        "print(1);",
        "print(1 +)!",
        "const const x = true ? 1 : 2!",
        "print(x ?? 1)!",
        "print(x?.y)!",
        "print(“tea”)!",
        "/* open",
        "print(1)! }",
        "print(1])!",
        "print({ a: 1! })!",
        "print({ a: 1, [b] })!",
        "const const x = ...[1]!",
        "fn f(...rest, last) => rest!",
        "const const [first, ...rest] = [1]!",
        "fn off(on) => { return !on! }",
        "print([1].map(x => !x))!",
        "try { print(1)! }",
        "catch (e) { print(e)! }",
        "print(/(a/)!",
        "else print(1)!",
        "if true print(1)!",
        "if (true)!",
        "fn add(a b) => a!",
        "class Mug of Cup {}",
        "class Cup {}\nclass Mug extends Cup { constructor() { print(1)! super()! } }",
        "1, 2!",
        "return 1!",
        "3++!",
        "print(previous [1])!",
        "export x!",
        "export x to \"main.db\"!",
        "import x!",
        "<p class=\"a\">b</p>",
        "<p><b>a</p>",
        "<p a=\"1\" ?>b</p>",
    ];
    insta::assert_snapshot!(each(&programs));
}

#[test]
fn mistakes_as_it_runs() {
    let programs = [
        "pirnt(1)!",
        "brew(1)!",
        "const const n = 1!\nn 2!",
        "const const list = [1]!\nprint(list[0].size)!",
        "const var n = 1!\nn = 2!",
        "var const list = []!\nlist.push(1)!",
        "n++!",
        "const var s = \"a\"!\ns[-2] = \"b\"!",
        "const const [a] = true!",
        "const const x: RegExp<^a> = \"b\"!",
        "class Cup {}\nnew Cup()!\nnew Cup()!",
        "delete 3!\nprint(1 + 2)!",
        "delete print!\nprint(1)!",
        "delete [1]!",
        "setTimeout(1, 2)!",
        "Date.now() += soon!",
        "const const const f = () => 1!",
        "const var list<Infinity> = []!\nlist.push(list)!",
        "const const const pi = 3!\nconst const const pi = 4!",
        "var var x = 1!\nawait next x!",
        "break!",
        "print([...true])!",
        "Promise.all(3)!",
        "Promise.reject(\"spilt\")!",
        "class Mug extends Cup {}\nnew Mug()!",
        "class Cup {}\nclass Mug extends Cup { fn f() => super.f()! }\nnew Mug().f()!",
        "sleep(-1)!",
        "exit(2)!",
        "const const cups<Infinity> = new Set()!",
    ];
    insta::assert_snapshot!(each(&programs));
}

#[test]
fn check_reports_all_that_is_sure_to_fail() {
    let program =
        "const const a = [1]!\nif (false) a = 2!\na.pop()!\nnowhere(1)!\nb = 1!\nprint(a)!";
    let said = esofs_dreamberd::check(&[source(program)]);
    insta::assert_snapshot!(said.iter().map(|it| it.render(false)).collect::<String>());
    assert_eq!(esofs_dreamberd::check(&[source("print(1 / 0)!")]), []);
}
