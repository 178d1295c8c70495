//! Programs on the private simulator: their output, their views and their limits.

use esofs_grammar::Diagnostic;
use esofs_host::{Limits, Reason, Script, Settings};
use esofs_machine::{Session, check, dry_run, shot_csv, shot_svg};

use crate::rig::{Rig, column, peak, source};

const ESPRESSO: &str = include_str!("../../../mnt/espresso.beans");

/// What a reader of `result` sees.
fn result_within(limits: Limits, program: &str) -> String {
    let script = Script::new("");
    let verdict = dry_run(&source("p.beans", program), &script.host(Settings::new(limits)));
    script.take_output()
        + &verdict.err().iter().flatten().map(Diagnostic::to_string).collect::<String>()
}

pub fn result(program: &str) -> String {
    result_within(Limits::MOUNT, program)
}

pub fn view(
    view: fn(&esofs_grammar::Source, &esofs_host::Host) -> esofs_host::Verdict<String>,
    path: &str,
    program: &str,
) -> String {
    view(&source(path, program), &Script::new("").host(Settings::new(Limits::MOUNT))).unwrap()
}

#[test]
fn each_call_prints_its_time_its_name_and_why_it_ended() {
    let program = "EXTERN PRESSURE DEF n
        CALL heat CALL tare CALL wait ( 1 ) WITH n = ( n + 1 ) END CALL wait_button
        CALL run_preinfusion WITH IF PRESSURE > 8 THEN GOTO on FI END
        : on CALL ramp_flow ( 1 , 2 ) CALL run_flow WITH RETURN END
        CALL print ( n ) CALL notify ( 2.5 ) CALL stop CALL purge ( 5 )";
    let expected = "\
0.05 s   heat             temperature reached
0.05 s   tare             done
1.05 s   wait             time is up
1.10 s   wait_button      button pressed
10.10 s  run_preinfusion  left by GOTO
12.10 s  ramp_flow        ramp finished
12.15 s  run_flow         left by RETURN
12.15 s  print            20
12.15 s  notify           2.5
12.15 s  stop             done
17.15 s  purge            time is up
PRESSURE = 0
n = 20
";
    assert_eq!(result(program), expected);
}

#[test]
fn every_function_runs_to_its_end_with_its_defaults() {
    for (function, seconds) in
        [("run_preinfusion", 30), ("run_flow", 60), ("run_pressure", 60), ("purge", 2)]
    {
        let printed = result(&format!("CALL heat CALL {function}"));
        assert!(
            printed.ends_with("time is up\n") && printed.contains(&format!("\n{seconds}.05 s")),
            "{printed}"
        );
    }
}

#[test]
fn a_stage_owns_the_pump_only_while_it_runs() {
    let printed = result("EXTERN PUMP EXTERN VALVE EXTERN TARGET_FLOW CALL run_flow ( 2 , 1 )");
    assert!(printed.ends_with("PUMP = 0\nVALVE = 1\nTARGET_FLOW = 0\n"), "{printed}");
}

#[test]
fn a_long_loop_is_soon_stopped_by_the_time_limit() {
    let program = format!(
        "DEF n : again {} IF n < 10000000 THEN GOTO again FI",
        "n = ( n + 1 ) ".repeat(10_000)
    );
    let host = Script::new("").host(Settings::new(Limits::MOUNT));
    host.interrupt().trip(Reason::OutOfTime);
    let errors = dry_run(&source("p.beans", &program), &host).unwrap_err();
    assert!(errors[0].message.contains("time limit"));
}

#[test]
fn time_passes_for_a_program_that_polls() {
    assert_eq!(result("EXTERN TIME : again IF TIME < 3 THEN GOTO again FI"), "TIME = 3\n");
}

#[test]
fn a_fault_or_a_computed_bad_value_is_a_located_error() {
    let printed = result("EXTERN PUMP\nPUMP = 1\nCALL wait ( 60 )");
    assert!(
        printed.contains(
            "wait             cut short by a fault\nerror: the machine went into a fault"
        )
    );
    assert!(printed.contains("pressure over 12 bar\n  at p.beans:3:"), "{printed}");
    let printed = result("DEF x\nx = ( 0 / 0 )\nCALL wait ( x )");
    assert!(
        printed.contains("`wait` takes 0 to 86400 for `seconds`, not NaN\n  at p.beans:3:"),
        "{printed}"
    );
    assert_eq!(check(&source("p.beans", "CALL heat ( 200 ) CALL brew")).len(), 2);
}

#[test]
fn the_hosts_limits_end_a_run() {
    let output = Limits { output: Some(1024), ..Limits::MOUNT };
    assert!(
        result_within(output, ": again CALL tare GOTO again").contains("output limit of 1 KiB")
    );
    let memory = Limits { memory: 1024, ..Limits::MOUNT };
    assert!(result_within(memory, "CALL wait ( 60 )").contains("memory limit of 1 KiB"));
    let too_long =
        shot_csv(&source("p.beans", ESPRESSO), &Script::new("").host(Settings::new(output)));
    assert!(too_long.unwrap_err()[0].message.contains("output limit"));

    for endless in [": again GOTO again", "CALL wait ( 86400 )"] {
        let host = Script::new("").host(Settings::new(Limits::MOUNT));
        host.interrupt().trip(Reason::OutOfTime);
        let errors = shot_svg(&source("p.beans", endless), &host).unwrap_err();
        assert!(errors[0].message.contains("time limit"));
    }
}

#[test]
fn a_long_shot_is_thinned_out_but_keeps_both_ends() {
    let seconds = column(&view(shot_csv, "p.beans", "CALL wait ( 2000.05 )"), "time_s");
    assert!((6000..=12_000).contains(&seconds.len()), "{}", seconds.len());
    assert_eq!((seconds[0], peak(&seconds)), (0.0, 2000.05));
    assert!(seconds.windows(2).all(|pair| (0.01..0.45).contains(&(pair[1] - pair[0]))));
}

#[test]
fn a_dry_run_is_what_the_live_simulator_does() {
    let dry = view(shot_csv, "p.beans", ESPRESSO);
    assert_eq!(dry, view(shot_csv, "p.beans", ESPRESSO));
    let grams = column(&dry, "weight_g");
    assert_eq!(grams, Rig::new().trace(ESPRESSO, "weight_g"));
    assert!((36.0..36.5).contains(&peak(&grams)));
    let first_drip = column(&dry, "time_s")[grams.partition_point(|&grams| grams < 0.5)];
    assert!((7.0..23.0).contains(&first_drip), "{first_drip}");
}

#[test]
fn the_chart_names_the_stages_and_keeps_odd_names_as_text() {
    let chart = view(shot_svg, "cups/<b>&\u{1}.beans", ESPRESSO);
    for text in
        ["&lt;b&gt;&amp; .beans", "run_preinfusion", "ramp_pressure", "purge", "peak 9.0 bar"]
    {
        assert!(chart.contains(text), "{text}");
    }
    assert!(view(shot_svg, "p.beans", "DEF x").contains("The pump has not run."));
    assert!(
        view(shot_svg, "p.beans", "EXTERN PUMP PUMP = 1 CALL wait ( 9 )")
            .contains("fault: pressure over")
    );
}

#[test]
fn a_session_keeps_its_variables_and_its_machine() {
    let script = Script::new("");
    let mut session = Session::new(script.host(Settings::new(Limits::RUN)));
    let mut enter = |text| session.enter(source("entry", text)).map(|()| script.take_output());
    enter("EXTERN PUMP EXTERN VALVE DEF x").unwrap();
    assert_eq!(enter("x = 0.5 PUMP = x").unwrap(), "x = 0.5\n");
    assert!(
        enter("CALL wait ( 1 ) CALL print ( PUMP )")
            .unwrap()
            .ends_with("1.00 s   print            0.5\n")
    );
    assert!(enter("y = 1").is_err());
    assert!(enter("CALL wait ( 60 )").unwrap_err()[0].message.contains("fault"));
    assert!(
        enter("CALL print ( ( x + PUMP ) )").unwrap().ends_with("0.00 s   print            0.5\n")
    );
    assert!(!Session::is_complete("CALL wait ( 1 ) WITH"));
}
