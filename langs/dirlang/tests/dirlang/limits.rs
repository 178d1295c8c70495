//! Hostile sizes end in an answer or in a message that names the limit, in every tier.

use std::io;
use std::time::Duration;

use esofs_dirlang::{Folder, ast_json, check, outline};
use esofs_grammar::Diagnostic;
use esofs_host::{Host, Interrupt, Limits, Reason, Script, Settings, Store, World};
use esofs_vm::Vm;
use esofs_vm::library::JAVASCRIPT;

use crate::generated::script;
use crate::harness::{DEFAULT, TIERS, from_outline, javascript, node, run};
use crate::shorthand;

const SMALL: Limits = Limits { memory: 16 << 20, output: Some(1 << 16), ..Limits::MOUNT };
/// Two values that are each 2^60 elements when spelt out.
const DOUBLED: &str = "a = []; b = []; i = 0; while i < 60 { a = [a, a]; b = [b, b]; i = i + 1 }";
const DEEP: &str = "a = []; b = []; i = 0; while i < 150000 { a = [a]; b = [b]; i = i + 1 }";

fn ends_with(limits: Limits, text: &str, expected: &str) {
    let program = shorthand::program(&format!("print(\"so far\"); {text}"));
    for settings in TIERS {
        let (output, errors) = run(&program, "", Settings { limits, ..settings });
        assert!(output.starts_with("so far\n"), "{text}: {errors}");
        assert!((output + &errors).contains(expected), "{text} with {:?}: {errors}", settings.tier);
    }
}

#[test]
fn hogs_meet_the_memory_limit() {
    for text in [
        "a = []; while true { a.push({}) }",
        "s = \"x\"; while true { s = s + s }",
        "o = {}; i = 0; while true { o[concat(\"k\", i)] = i; i = i + 1 }",
        "a = []; a[1000000000] = 1",
        "\"ab\".repeat(1e15)",
        "\"a\".padStart(1e9, \"日本\")",
        "\"a\".padEnd(Infinity)",
        "f = fn() { \"a\".replace(\"a\", f) }; f()",
        "\"日\".repeat(1e30)",
        "\"x\".repeat(5000000).replace(\"x\", \"$'\")",
        "s = \"x\".repeat(100000); s.split(\"\").join(s)",
        "s = \"x\".repeat(100000); s.replaceAll(\"x\", s)",
        "\"x\".repeat(4000000).split(\"\")",
        "[].constructor.from({length: 1e9})",
        "s = \"x\".repeat(1000000); print.apply(null, [].constructor(100).fill(s))",
        "s = \"x\".repeat(1000000); f = fn() { [s, {toString: f}].join() }; f()",
        "s = \"%s\".padStart(1000000); f = fn() { print(s, {toString: f}) }; f()",
        "\"ab\".repeat(2000000).match(\"^(a|b)*$\")",
        "\"\".match(\"(a?){4000000000}\")",
        "\"é\".repeat(6000000) * 1",
        "a = [].constructor(200000).fill(1); f = fn() { a.sort(f) }; f()",
        "a = [].constructor(200000).fill(1); f = fn() { f.apply(null, a) }; f()",
        "f = fn() {}; i = 0; while i < 3000 { f = f.bind(null, 1); i = i + 1 } f()",
    ] {
        ends_with(SMALL, text, "memory");
    }
}

#[test]
fn a_repeated_string_needs_no_room_beyond_its_own() {
    ends_with(SMALL, "print(\"ab\".repeat(7000000).length)", "14000000");
}

#[test]
fn recursion_meets_the_depth_limit() {
    for text in [
        "f = fn() { return f() + 1 }; f()",
        "f = fn() { [1].map(f) }; f()",
        "o = {toString: fn() { return concat(o) }}; concat(o)",
        "a = [1]; a.push(a); a.flat(Infinity)",
        &format!("{DEEP} concat(a)"),
        &format!("{DEEP} print(\"%j\", a)"),
    ] {
        ends_with(Limits::MOUNT, text, "depth limit of 100000");
    }
}

#[test]
fn a_pattern_that_would_backtrack_for_ever_gets_an_answer() {
    for pattern in ["(a+)+b", "(a*)*b", "(a|aa)+b", "^(\\\\w+\\\\s?)*$"] {
        let search = format!("print((\"a\".repeat(200) + \"!\").search(\"{pattern}\"))");
        ends_with(Limits::MOUNT, &search, "so far\n-1\n");
    }
}

#[test]
fn a_flood_meets_the_output_limit() {
    ends_with(SMALL, "while true { print(\"again\") }", "output limit of 64 KiB");
}

#[test]
fn deep_and_shared_data_is_compared_and_printed() {
    ends_with(
        Limits::MOUNT,
        &format!("{DEEP} print(equalsDeep(a, b), a)"),
        "true [ [ [ [Array] ] ] ]",
    );
    ends_with(Limits::MOUNT, &format!("{DOUBLED} print(equalsDeep(a, b))"), "true");
    ends_with(Limits::MOUNT, "f = fn(n) { return n && 1 + f(n - 1) }; print(f(99000))", "99000");
}

/// Runs out of time as soon as the program prints.
struct Impatient(Script, Interrupt);

impl World for Impatient {
    fn write(&mut self, _: &str) -> io::Result<()> {
        self.1.trip(Reason::OutOfTime);
        Ok(())
    }

    fn warn(&mut self, _: Diagnostic) {}

    fn read_line(&mut self) -> Option<String> {
        None
    }

    fn now(&mut self) -> f64 {
        0.0
    }

    fn time_zone(&mut self) -> jiff::tz::TimeZone {
        jiff::tz::TimeZone::UTC
    }

    fn sleep(&mut self, _: Duration) {}

    fn store(&mut self) -> &mut dyn Store {
        &mut self.0
    }
}

#[test]
fn endless_work_meets_the_time_limit() {
    let wide = "s = \"日\".repeat(1000000); t = s.slice(500000) + \"本\";";
    // Converting `late(value)` ends the time, inside the native that converts it.
    let late = "late = fn(value) { return {toString: fn() { print(); return value }} };";
    for text in [
        "i = 0; while true { i = i + 1; if i === 50000 { print() } }",
        "f = fn(n) { if n === 0 { return 0 } return f(n - 1) + f(n - 1) }; f(14); print(); f(90)",
        &format!("{DOUBLED} a.flat(late(99))"),
        &format!("{DOUBLED} a.join(late(0))"),
        &format!("{wide} s.indexOf(t, late(0))"),
        "print(); \"a\".trim()",
        "print(); \"a\" < \"b\"",
        "\"é\".normalize(late(\"NFD\"))",
        "\"é\".localeCompare(late(\"e\"))",
        "\"a\".repeat(200000).match(late(\"^(?:(?=.*z$).)*$\"))",
        "[1, 2].join(late(0))",
        "\"a,b\".split(late(\",\"))",
        "\"é\".toUpperCase.call(late(\"é\"))",
        "print(\"%s\", late(1), [])",
        "access({}, late(1), \"a\")",
        "math.max(late(1), \"2.5\")",
        "o = {}; o.constructor.assign([], {length: late(0)}, o)",
        "o = {}; o.constructor.fromEntries([[late(1), 1], [2, 2]])",
    ] {
        for settings in TIERS {
            let interrupt = Interrupt::default();
            let host =
                Host::new(Impatient(Script::new(""), interrupt.clone()), settings, interrupt);
            let program = shorthand::program(&format!("{late} {text}"));
            let errors = esofs_dirlang::run(&program, "prog", &host).expect_err(text);
            assert!(errors[0].message.contains("time limit"), "{text}: {}", errors[0]);
        }
    }
}

#[test]
fn long_lists_do_not_make_deep_trees() {
    let many = |item: &str| vec![item; 5000].join(", ");
    let text = format!(
        "o = {{}}; o.o = o; o.list = [];
        access(o, {keys}, \"list\", \"push\")(7); set(o, [8].pop(), {keys}, \"last\");
        print(add({ones}), multiply({ones}), concat({ones}).length, and({ones}), [{ones}].length, math.max({ones}), o.list, o.last)",
        keys = many("\"o\""),
        ones = many("1"),
    );
    let (program, expected) = (shorthand::program(&text), "5000 1 5000 1 5000 1 [ 7 ] 8\n");
    assert_eq!(node(&javascript(&program), ""), expected);
    for settings in TIERS {
        assert_eq!(run(&program, "", settings), (expected.to_owned(), String::new()));
    }
}

#[test]
fn nesting_is_allowed_up_to_its_limit() {
    let nested = |levels| from_outline(&format!("1/exec/{}num/1", "arr/1/".repeat(levels)));
    let deepest = nested(998);
    assert_eq!(run(&deepest, "", DEFAULT), Default::default());
    assert_eq!(node(&javascript(&deepest), ""), "");
    assert!(ast_json(&deepest, "prog").is_ok());
    assert!(check(&nested(999), "prog")[0].message.contains("nesting limit"));

    let inner = (0..50_000)
        .fold(Folder::new("arr", []), |inner, _| Folder::new("arr", [Folder::new("1", [inner])]));
    let too_deep = Folder::new("prog", [Folder::new("7", [Folder::new("exec", [inner])])]);
    let expected = "error: the folders go past the nesting limit of 1000 levels\n  at prog/7\n";
    assert!(check(&too_deep, "prog")[0].render(false).starts_with(expected));
    assert_eq!(outline(&too_deep, "prog").unwrap_err(), check(&too_deep, "prog"));
}

#[test]
fn a_search_that_is_under_way_is_stopped() {
    let text = r#"("a".repeat(400000) + "z").match("^(?:(?=(.*)z$).)*\\1b")"#;
    let interrupt = Interrupt::default();
    let host = Host::new(Script::new(""), DEFAULT, interrupt.clone());
    let program = shorthand::program(text);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            std::thread::sleep(Duration::from_millis(200));
            interrupt.trip(Reason::OutOfTime);
        });
        let errors = esofs_dirlang::run(&program, "prog", &host).unwrap_err();
        assert!(errors[0].message.contains("time limit"), "{}", errors[0]);
    });
}

#[test]
fn no_limit_can_be_caught() {
    for (work, limit) in [
        ("var f = function() { return 1 + f(); }; f();", "call depth limit"),
        ("var m = new Map(); while (true) { m.set(m.size, 1); }", "memory limit"),
        ("var s = \"ab\"; while (true) { s = s + s; }", "memory limit"),
        (
            "var all = []; while (true) { all.push(RegExp(\"a\" + all.length)); all.push(Array(999)); }",
            "memory limit",
        ),
        ("var c = console; while (true) { c.error(1); }", "output limit"),
        ("var a = [1]; a.push(a); a.flat(Infinity);", "limit of"),
        ("console.table(Array(9000).fill(Array(9000).fill(1)));", "memory limit"),
    ] {
        let text = format!(
            "try {{ {work} }} catch (e) {{ print(\"caught\"); }} finally {{ print(\"last\"); }}"
        );
        for settings in TIERS {
            let (output, failure) = script::run(&text, Settings { limits: SMALL, ..settings });
            assert!(output.is_empty() && failure.contains(limit), "{work}: {output} {failure}");
        }
    }
}

#[test]
fn a_cancel_cannot_be_caught() {
    let text = "var i = 0; while (true) { try { i = i + 1; if (i === 9000) { print(); } throw i; } catch (e) {} }";
    for settings in TIERS {
        let interrupt = Interrupt::default();
        let host = Host::new(Impatient(Script::new(""), interrupt.clone()), settings, interrupt);
        let failure = Vm::new(host, JAVASCRIPT).unwrap().run(&script::tree(text)).unwrap_err();
        assert!(failure.into_diagnostic().message.contains("time limit"));
    }
}

#[test]
fn deep_json_is_read_or_refused_in_one_pass() {
    let parse = |text: &str| script::run(&format!("print(JSON.parse({text}).length)"), DEFAULT);
    assert_eq!(parse(r#"("[".repeat(9000) + "]".repeat(8999)) + ",\"a\"]""#).0, "2\n");
    // Finding the line anew at each level would read a terabyte.
    let padded = |depth| format!(r#""\n".repeat(20000000) + "[".repeat({depth})"#);
    assert!(
        parse(&padded(50_000)).1.contains("not JSON: EOF while parsing a list at line 20000001")
    );
    assert!(parse(r#""[".repeat(1000000)"#).1.contains("depth limit"));
}
