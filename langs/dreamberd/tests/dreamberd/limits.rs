//! No program may crash, hang or outgrow its limits.

use esofs_host::{Limits, Reason, Script, Settings};

use crate::{SETTINGS, run, source, transcript};

#[test]
fn deep_nesting_is_refused() {
    const DEEP: usize = 20_000;
    for opener in [
        "(",
        "[",
        "{",
        "{a:",
        "-",
        ";",
        "2^",
        "x => ",
        "print ",
        "if (1) ",
        "<b>",
        "<b>{",
        "\"${",
        "f(() => {",
        "await ",
        "x += ",
        "fn f() => ",
    ] {
        let closers = if opener == "\"${" { "}\"".repeat(DEEP) } else { String::new() };
        let said = run(&format!("{}1{closers}", opener.repeat(DEEP)));
        assert!(said.starts_with("error: "), "{opener}: {said}");
    }
    for step in [".a", "[0]", "()", "++"] {
        assert!(run(&format!("x{}", step.repeat(DEEP))).contains("nesting limit"), "{step}");
    }
    assert!(
        run(&format!("if (0) {{}}{}", " else if (0) {}".repeat(DEEP))).contains("nesting limit")
    );
}

#[test]
fn nesting_within_the_limit_runs() {
    assert_eq!(run(&format!("print({}1", "(1+".repeat(990))), "991\n");
    let whens = format!("var var n = 0!\n{}print(n++)!", "when (n < 1) { ".repeat(300));
    assert_eq!(run(&whens), "0\n");
}

#[test]
fn long_flat_programs_run() {
    const LONG: usize = 20_000;
    assert_eq!(run(&format!("print(0{})!", " + 1".repeat(LONG))), format!("{LONG}\n"));
    assert_eq!(run(&format!("print(maybe{})!", " && 1".repeat(LONG))), "maybe\n");
    assert_eq!(run(&format!("print(\"{}\".length)!", "${1}".repeat(LONG))), format!("{LONG}\n"));
    let whens = "   when (x = 1) return 7!\n".repeat(LONG / 10);
    assert_eq!(
        run(&format!("fn f() => {{\n   var var x = 0!\n{whens}   x++!\n}}\nprint(f())!")),
        "7\n"
    );
    let redeclared = format!("var var n = 0!\n{}print(n)!", "var var n = n + 1!\n".repeat(LONG));
    assert_eq!(run(&redeclared), format!("{LONG}\n"));
}

#[test]
fn whens_that_set_each_other_off_do_not_multiply_the_code() {
    let link = |n| format!("var var v{n} = 0!\nwhen (v{n} < 0) {{ v{0}++! v{0}--! }}\n", n - 1);
    let chain: String = (1..100).map(link).collect();
    assert_eq!(run(&format!("var var v0 = 0!\n{chain}v99 = -1!\nprint(v98)!")), "0\n");
}

#[test]
fn a_when_loops_in_constant_stack_in_every_form() {
    let program = [source("var var i = 0!\nwhen (i < 300000) i++!\nprint(i)!")];
    for runner in [esofs_dreamberd::run, esofs_dreamberd::run_watchfully] {
        assert_eq!(transcript(runner, &program, &Script::new(""), SETTINGS), "300000\n");
    }
}

#[test]
fn endless_recursion_meets_the_depth_limit() {
    for program in [
        "fn f() => f() + 1!\nf()!",
        "async fn f() => f()!\nf()!",
        "fn f() => {\n   var var n = 0!\n   when (n = 1) f()!\n   n++!\n}\nf()!",
        "const var a = []!\na.push(a)!\nprint(<p>{a}</p>)!",
    ] {
        let said = run(program);
        assert!(said.contains("call depth limit"), "{program}: {said}");
    }
}

#[test]
fn endless_growth_meets_the_memory_limit() {
    let settings = Settings { limits: Limits { memory: 16 << 20, ..Limits::MOUNT }, ..SETTINGS };
    for program in [
        "const var a = []!\nwhen (a.length >= 0) a.push([1])!",
        "var var a = [1]!\nvar var n = 0!\nwhen (n < 60) {\n   a = [a, a]!\n   n++!\n}\nprint(a)!",
    ] {
        let said = transcript(esofs_dreamberd::run, &[source(program)], &Script::new(""), settings);
        assert!(said.contains("memory limit"), "{program}: {said}");
    }
}

#[test]
fn a_limit_is_never_caught() {
    let settings = Settings { limits: Limits { memory: 16 << 20, ..Limits::MOUNT }, ..SETTINGS };
    for (work, limit) in [("work()", "call depth limit"), ("\"x\".repeat(1e8)", "memory limit")] {
        for attempt in [
            "try { work()! } catch (e) { print(1)! } finally { print(2)! }",
            "async fn later() => work()!\nlater().catch(print).finally(print)!",
            "new Promise(work).catch(print)!",
        ] {
            let program = [source(&format!("fn work() => {work} + 1!\n{attempt}"))];
            let said = transcript(esofs_dreamberd::run, &program, &Script::new(""), settings);
            assert!(said.starts_with("error: ") && said.contains(limit), "{attempt}: {said}");
        }
    }
    assert_is_cancelled("var var n = 0!\nwhen (n >= 0) try { n++! } catch { n = 0! }");
}

#[test]
fn watchers_that_have_ended_leave_nothing_behind() {
    let settings = Settings { limits: Limits { memory: 4 << 20, ..Limits::MOUNT }, ..SETTINGS };
    let rounds = "var var i = 0!\nwhen (i < 60000) round(i++)!\nprint(i)!";
    for round in [
        "fn round(n) => { const var pot = [0]! when (pot[-1] > 1) print(n)! [pot].map(it => it[-1]++)! }",
        "const var seen = {}!\nvar var key = 0!\nwhen (seen[key]) print(key)!\nfn round(n) => key = n!",
    ] {
        let program = [source(&format!("{round}\n{rounds}"))];
        let said = transcript(esofs_dreamberd::run, &program, &Script::new(""), settings);
        assert_eq!(said, "60000\n", "{round}");
    }
}

fn assert_is_cancelled(program: &str) {
    let host = Script::new("").host(SETTINGS);
    let interrupt = host.interrupt().clone();
    let canceller = std::thread::spawn(move || {
        std::thread::park_timeout(std::time::Duration::from_millis(50));
        interrupt.trip(Reason::Cancelled);
    });
    let errors = esofs_dreamberd::run(&[source(program)], &host).unwrap_err();
    assert!(errors[0].message.contains("cancelled"), "{program}: {errors:?}");
    canceller.join().unwrap();
}

#[test]
fn every_kind_of_endless_loop_can_be_cancelled() {
    for program in [
        "var var n = 0!\nwhen (true || n) n++!",
        "const const s = use(0)!\nwhen (s() >= 0) s(1)!",
        "var var n = 0!\nif (n > 0) reverse!\nn++!\nreverse!",
        "setInterval(() => 1, 1)!",
        "var var n = 0!\nconst const a = \"x\".repeat(5e7)!\nwhen (n++ < 3e4) { addEventListener(a, print)! n++! }
removeEventListener(\"x\".repeat(5e7), print)!",
        "async fn f() => {\n   noop!\n   f()!\n}\nf()!",
    ] {
        assert_is_cancelled(program);
    }
}

#[test]
fn a_pattern_cannot_backtrack_for_ever() {
    let text = "a".repeat(200_000);
    for pattern in ["^(a+)+\\1(?=b)", "^(?:(?=.*z$).)*$"] {
        assert_is_cancelled(&format!("fn f(s: RegExp<{pattern}>) => s!\nf(\"{text}z\")!"));
    }
}
