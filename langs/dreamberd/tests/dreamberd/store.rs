use esofs_dreamberd::forget;
use esofs_host::Script;

use crate::run_in;

#[test]
fn every_kind_of_data_comes_back() {
    let script = Script::new("");
    let value = "[0.1 + 0.2, -0, NaN, -Infinity, maybe, undefined, null, true, \"é\", { special: \"maybe\", fields: [] }]";
    let printed = run_in(&script, &format!("const const kept<Infinity> = {value}!\nprint(kept)!"));
    assert!(printed.starts_with("[0.30000000000000004, "), "{printed}");
    assert_eq!(run_in(&script, "print(kept)!"), printed);
}

#[test]
fn the_format_has_a_version() {
    let script = Script::new("");
    run_in(&script, "const const const 5 = 4!\nvar var list<Infinity> = [maybe, { a: 1 }]!");
    insta::assert_snapshot!(script.transcript.borrow().stored.clone().unwrap());
    assert_eq!(run_in(&script, "print(2 + 2 === 5)!"), "true\n");
}

#[test]
fn assignments_and_edits_are_stored_if_the_declaration_allows_them() {
    let script = Script::new("");
    run_in(&script, "var var runs<Infinity> = 0!\nruns++!\nconst var log<Infinity> = []!");
    let again = "when (runs > 2) print(previous runs)!\nruns++!\nlog.push(runs)!\nprint(log)!";
    assert_eq!(run_in(&script, again), "[2]\n");
    assert_eq!(run_in(&script, again), "2\n[2, 3]\n");
    assert!(run_in(&script, "log = 1!").contains("is a constant"));
}

#[test]
fn an_eternal_constant_can_be_shadowed_or_forgotten_but_not_changed() {
    let mut script = Script::new("");
    run_in(&script, "const const const tau = 6!");
    assert_eq!(run_in(&script, "const const tau = 7!\nprint(tau)!"), "7\n");
    for change in ["const const const tau = 7!", "var var tau<Infinity> = 7!"] {
        assert!(run_in(&script, change).contains("esofs forget tau"));
    }
    assert_eq!(run_in(&script, "print(tau)!"), "6\n");
    assert_eq!((forget("tau", &mut script), forget("tau", &mut script)), (Ok(true), Ok(false)));
    assert_eq!(run_in(&script, "print(tau)!"), "tau\n");
}

#[test]
fn a_store_that_cannot_be_read_is_reported_and_left() {
    for (text, cause) in [
        ("", "damaged"),
        ("{\"version\": 1, \"variables\": {\"a\": {\"decl", "damaged"),
        (
            "{\"version\": 1, \"variables\": {\"a\": {\"declared\": \"let\", \"value\": 1}}}",
            "damaged",
        ),
        ("{\"version\": 2}", "has version 2"),
    ] {
        let mut script = Script::new("");
        script.transcript.borrow_mut().stored = Some(text.to_owned());
        for program in ["const const b<Infinity> = 1!", "print(a)!"] {
            let said = run_in(&script, program);
            assert!(said.starts_with("error: ") && said.contains(cause), "{said}");
        }
        assert!(run_in(&script, "print(1)!").starts_with("1\nwarning: "));
        assert!(forget("a", &mut script).is_err());
        assert_eq!(script.transcript.borrow().stored.as_deref(), Some(text));
    }
}
