use esofs_dreamberd::Session;
use esofs_host::Script;

use crate::{SETTINGS, source};

/// Each entry, with what it prints or the start of its error.
fn converse(entries: &[(&str, &str)]) {
    let script = Script::new("");
    let mut session =
        Session::new(script.host(esofs_host::Settings { collect_always: true, ..SETTINGS }));
    for (entry, expected) in entries {
        let errors = session.enter(source(entry)).err().unwrap_or_default();
        let said = script.take_output() + errors.first().map_or("", |error| &error.message);
        assert_eq!(said.trim_end(), *expected, "after {entry}");
    }
}

#[test]
fn variables_and_functions_last() {
    converse(&[
        ("var var cups = 1!", ""),
        ("fn total() => cups * price()!", ""),
        ("fn price() => 3!", ""),
        ("cups = 2", ""),
        ("total()", "6"),
        ("total()!", ""),
        ("const const cups = 5!", ""),
        ("total()", "15"),
        ("cups = 1!", "`cups` is a constant (`const const`), so it cannot be reassigned"),
        ("const const cups = 0¡", ""),
        ("cups +", "expected a value, found the end of the line"),
        ("cups", "5"),
        ("const const def = fn!", ""),
        ("def one x => x", ""),
        ("one 7", "7"),
    ]);
}

#[test]
fn watchers_histories_lifetimes_and_deletions_last() {
    converse(&[
        ("var var n = 0!", ""),
        ("const var list = []!", ""),
        ("fn size() => list.length!", ""),
        ("when (n < 2) print(n++)!", "0\n1"),
        ("when (size() > 0) print(list.pop())!", ""),
        ("n = 1!", "1"),
        ("previous n", "1"),
        ("list.push(9)!", "9"),
        ("var var n = 0!", ""),
        ("when (n = 1) n.a.b!", ""),
        ("n++!", "cannot read `b` of `undefined`"),
        ("n = 1!", "cannot read `b` of `undefined`"),
        ("const const brief<1> = 1!", ""),
        ("brief", "1"),
        ("brief", "brief"),
        ("setTimeout(() => print(\"late\"), 5)!", "late"),
        ("delete 3!", ""),
        ("1 + 2", "3 has been deleted"),
    ]);
}

#[test]
fn classes_promises_and_watchers_outlast_a_failure() {
    converse(&[
        ("class Cup { fn size() => 1! }", ""),
        ("class Mug extends Cup { fn size() => super.size() + 1! }", ""),
        ("const var mugs = new Set([new Mug()])!", ""),
        ("[...mugs].map(it => [it.size(), it instanceof Cup])", "[[2, true]]"),
        ("fn forever() => forever() + 1!", ""),
        ("when (mugs.size = 2) forever()! else when (mugs.size > 2) print(\"many\")!", ""),
        ("mugs.add(2)!", "the program went past the call depth limit of 100000"),
        ("mugs.add(3)!", "many"),
        ("Promise.reject(1)!", "uncaught exception: the number 1"),
        ("print(1)! exit()! print(2)!", "1"),
        ("try { throw mugs.size! } catch (n) { print(n)! }", "3"),
    ]);
}

#[test]
fn an_entry_goes_on_while_a_block_or_an_operation_is_open() {
    for open in ["fn f() => {", "if (a) {\n   b!", "[1,", "1 +", "print(", "f(() => {\n   g(1)!"] {
        assert!(!Session::is_complete(open), "{open}");
    }
    for complete in ["", "print(1", "print(\"{", "fn f() => {\n}", "1 + 2!", "}"] {
        assert!(Session::is_complete(complete), "{complete}");
    }
}
