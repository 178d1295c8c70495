//! What the executor promises to a machine, and what a REPL needs.

use esofs_beans::{Program, is_complete};

use crate::kettle::{Kettle, OutOfPatience, vocabulary};
use crate::{compile, result, source};

#[test]
fn running_allocates_nothing() {
    for text in [include_str!("programs/calls.beans"), include_str!("programs/leaving.beans")] {
        let mut program = Program::default();
        let compiling = allocation_counter::measure(|| program = compile(text).unwrap());
        let mut kettle = Kettle::new(1000);
        let running = allocation_counter::measure(|| program.run(&mut kettle).unwrap());
        assert!(compiling.count_total > 0, "the counter must be able to see allocations");
        assert_eq!(running.count_total, 0);
    }
}

#[test]
fn the_machine_can_stop_any_loop_and_learn_where() {
    for (text, place, log) in [
        (": spin GOTO spin", "spin", ""),
        ("CALL fill ( 9 )", "fill", "fill 9 1\nHalted\n"),
        (": a CALL fill ( 9 ) WITH GOTO a END", "a", "fill 9 1\nGoto\nfill 9 1\nGoto\n"),
    ] {
        let mut kettle = Kettle::new(3);
        let halted = compile(text).unwrap().run(&mut kettle).unwrap_err();
        assert_eq!(halted.error, OutOfPatience);
        assert_eq!((source(text).slice(halted.span), &*kettle.log), (place, log));
    }
}

#[test]
fn an_assigned_def_of_a_sensors_name_is_a_plain_variable() {
    let text = "DEF LEVEL CALL fill ( 2 ) WITH IF 0 THEN LEVEL = 9 FI END";
    assert!(result(text).ends_with("LEVEL = 0\n"));
    assert!(compile(text).unwrap().channels().is_empty());
}

#[test]
fn a_program_names_what_it_needs() {
    let program = compile("EXTERN LAMP DEF LEVEL CALL beep CALL beep").unwrap();
    let starts = |uses: &[(usize, esofs_grammar::Span)]| {
        Vec::from_iter(uses.iter().map(|(index, span)| (*index, span.start)))
    };
    assert_eq!(starts(program.channels()), [(1, 7), (0, 16)]);
    assert_eq!(starts(program.functions()), [(1, 27)]);
}

#[test]
fn entries_keep_variables_and_show_changes() {
    let (mut program, mut kettle) = (Program::default(), Kettle::new(100));
    let shown =
        ["DEF a DEF b", "a = 2", "DEF c EXTERN LAMP c = ( a * 4 ) LAMP = 1", "b = LAMP a = 2"].map(
            |entry| {
                let mut next = program.followed_by(&source(entry), &vocabulary()).unwrap();
                next.run(&mut kettle).unwrap();
                let changes = next.changes_since(&program);
                program = next;
                changes
            },
        );
    assert_eq!(shown, ["", "a = 2\n", "c = 8\n", "b = 1\n"]);
    assert!(program.followed_by(&source("DEF a"), &vocabulary()).is_err());
}

#[test]
fn an_entry_is_complete_once_nothing_is_open() {
    for text in ["IF a THEN", "CALL f WITH GOTO END", "/* note", "a = ( 1 +"] {
        assert!(!is_complete(text), "{text}");
    }
    for text in ["IF a THEN FI", "CALL f WITH END", "/* IF */", "GOTO IF", "FI", "what"] {
        assert!(is_complete(text), "{text}");
    }
}
