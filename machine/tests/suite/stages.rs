//! What other machines' profiles need of a stage: eased ramps, exits on entry, look-ahead and names.

use esofs_machine::{shot_csv, shot_svg};

use crate::dry_runs::{result, view};
use crate::rig::{TICKS_PER_SECOND, column, peak};

fn trace(program: &str, heading: &str) -> Vec<f32> {
    column(&view(shot_csv, "p.beans", program), heading)
}

#[test]
fn each_curve_is_followed_from_its_start_and_then_held() {
    for (call, expected) in [
        ("ramp_pressure ( 9 , 4 , 2 , 1 )", [3.0, 5.0, 7.0, 9.0, 9.0, 9.0]),
        ("ease_in_pressure ( 9 , 4 , 2 , 1 )", [1.5, 3.0, 5.5, 9.0, 9.0, 9.0]),
        ("ease_out_pressure ( 9 , 4 , 2 , 1 )", [4.5, 7.0, 8.5, 9.0, 9.0, 9.0]),
        ("ease_pressure ( 9 , 4 , 2 , 1 )", [2.0, 5.0, 8.0, 9.0, 9.0, 9.0]),
        ("ease_in_pressure ( 8 , 4 , 2 , 0 , 3 )", [0.125, 1.0, 3.375, 8.0, 8.0, 8.0]),
    ] {
        let targets = trace(&format!("CALL {call}"), "target_pressure_bar");
        let each_second: Vec<f32> = targets.into_iter().step_by(TICKS_PER_SECOND).skip(1).collect();
        assert_eq!(each_second, expected, "{call}");
    }
}

#[test]
fn a_ramp_can_start_from_the_reading_and_go_by_volume() {
    let program =
        "EXTERN PRESSURE CALL run_pressure ( 9 , 1 ) CALL ramp_pressure ( 9 , 9 , 0 , PRESSURE )";
    let (bar, targets) = (trace(program, "pressure_bar"), trace(program, "target_pressure_bar"));
    assert!(bar[20] < 2.0 && (targets[21] - bar[20]).abs() < 0.1);

    let program = "CALL ramp_by_volume ( 20 ) CALL ramp_flow ( 1 , 15 , 0 , 5 )";
    for (ml, target) in
        trace(program, "volume_ml").into_iter().zip(trace(program, "target_flow_ml_s")).skip(1)
    {
        assert!((target - (5.0 - ml / 5.0).max(1.0)).abs() < 0.01, "{target} at {ml} ml");
    }
}

#[test]
fn a_stage_that_ends_on_entry_takes_no_time_and_hands_its_target_on() {
    let stages = "CALL run_pressure ( 6 ) WITH IF PRESSURE < 1 THEN RETURN FI END CALL ramp_pressure ( 2 , 2 )";
    assert!(result(&format!("EXTERN PRESSURE {stages}")).starts_with("0.05 s   run_pressure"));
    let program = format!("EXTERN PRESSURE CALL check_on_entry {stages}");
    assert!(result(&program).contains("0.00 s   run_pressure     left by RETURN\n2.00 s"));
    assert_eq!(trace(&program, "target_pressure_bar")[TICKS_PER_SECOND], 4.0);
}

#[test]
fn the_flow_into_the_cup_and_the_stages_volume_are_measured() {
    let printed = result(
        "EXTERN CUP_FLOW EXTERN STAGE_VOLUME CALL run_flow ( 4 , 8 ) CALL run_flow ( 2 , 50 )",
    );
    let [flow, volume] = [1, 2].map(|it| {
        printed.split(" = ").nth(it).unwrap().lines().next().unwrap().parse::<f32>().unwrap()
    });
    assert!((flow - 2.0).abs() < 0.15 && (volume - 100.0).abs() < 1.0, "{printed}");
}

#[test]
fn relief_and_rest_keep_a_program_inside_the_limits() {
    for stage in
        ["CALL run_flow ( 9 , 30 )", "PUMP = 1 CALL wait ( 30 )", "CALL run_pressure ( 12 , 30 )"]
    {
        let highest =
            peak(&trace(&format!("EXTERN PUMP CALL relieve_pressure {stage}"), "pressure_bar"));
        assert!((11.0..11.9).contains(&highest), "{stage}: {highest}");
    }
    let drive = trace("CALL rest_pump_when_due CALL run_flow ( 1 , 200 )", "pump");
    let rests: Vec<usize> = (1..drive.len()).filter(|&tick| drive[tick] == 0.0).collect();
    assert_eq!((rests[0] / TICKS_PER_SECOND, rests.len()), (119, TICKS_PER_SECOND));
}

#[test]
fn a_label_that_nothing_jumps_to_names_its_stage_on_the_chart() {
    let program = ": First_drops CALL run_flow ( 4 , 6 ) WITH IF 0 THEN GOTO on FI END : on CALL run_pressure ( 9 , 6 )";
    let chart = view(shot_svg, "p.beans", program);
    assert!(
        chart.contains("\nFirst drops\n")
            && chart.contains("\nrun_pressure\n")
            && !chart.contains("\non\n")
    );
}
