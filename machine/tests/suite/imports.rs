//! Each machine's profiles, imported and then dry-run.

use esofs_machine::{check, shot_csv, shot_svg};
use esofs_profiles::import;

use crate::dry_runs::{result, view};
use crate::rig::{TICKS_PER_SECOND, column, peak, source};

const GAGGIUINO: &str = r#"{"name": "Crème", "waterTemperature": 93, "globalStopConditions": {"weight": 30},
  "phases": [
    {"name": "Wet", "type": "FLOW", "target": {"end": 4}, "restriction": 3, "stopConditions": {"time": 4000}},
    {"type": "FLOW", "skip": true},
    {"name": "Too late", "type": "FLOW", "target": {"end": 9}, "stopConditions": {"time": 9000, "pressureBelow": 8}},
    {"name": "Rise", "type": "PRESSURE", "target": {"start": 1, "end": 9, "curve": "EASE_IN", "time": 4000}}]}"#;
const DECENT_TCL: &str = "advanced_shot {{name {Slow fill} pump flow flow 4 pressure 1 seconds 4 temperature 93 \
exit_if 0 exit_type pressure_over exit_pressure_over 0.1} {name none pump flow seconds 0} {name Pull pump pressure pressure 8 flow 1 \
transition smooth seconds 20 temperature 93 exit_if 1 exit_type pressure_over exit_pressure_over 7 \
max_flow_or_pressure 5 max_flow_or_pressure_range 0.6}}
author {A [exec] $b}
final_desired_shot_weight_advanced 40
profile_title {Crème}
settings_profile_type settings_2c\n";
const DECENT_JSON: &str = r#"{"version": "2", "title": "Crème", "author": "A [exec] $b", "target_weight": "40", "steps": [
  {"name": "Slow fill", "pump": "flow", "flow": "4", "pressure": "", "seconds": "4.00", "temperature": "93", "exit": null},
  {"pump": "flow", "seconds": 0},
  {"name": "Pull", "pump": "pressure", "pressure": 8, "transition": "smooth", "seconds": "20", "temperature": "93",
   "exit": {"type": "pressure", "condition": "over", "value": "7"}, "limiter": {"value": "5", "range": "0.6"}}]}"#;

#[track_caller]
pub fn imported(text: &str) -> String {
    let import = import("p", text.as_bytes(), None).unwrap();
    assert_eq!(check(&source("p.beans", &import.program)), [], "{}", import.program);
    assert_eq!(import.program.matches("/* Approximated: ").count(), import.warnings.len());
    import.program
}

fn refusal(bytes: &[u8], pick: Option<&str>) -> String {
    import("p", bytes, pick).unwrap_err().render(false)
}

#[test]
fn a_gaggiuino_profile_skips_eases_and_stops_ahead_of_its_weight() {
    let program = imported(GAGGIUINO);
    assert!(program.starts_with("/* Crème\n") && program.contains("\nyield = 30 "), "{program}");
    assert!(
        program.contains("phase 2 is marked to be skipped") && program.contains("ends after 60 s")
    );
    let shot = view(shot_csv, "p.beans", &program);
    let (bar, flow) = (column(&shot, "target_pressure_bar"), column(&shot, "target_flow_ml_s"));
    assert_eq!((bar[TICKS_PER_SECOND], flow[TICKS_PER_SECOND], peak(&flow)), (3.0, 4.0, 4.0));
    assert!((bar[6 * TICKS_PER_SECOND] - (1.0 + 8.0 * 0.5_f32.powf(1.675))).abs() < 0.01);
    assert!((28.5..30.0).contains(&peak(&column(&shot, "weight_g"))));
    assert!(view(shot_svg, "p.beans", &program).contains("\nRise\n"));
}

#[test]
fn decents_tcl_and_json_give_one_program() {
    let program = imported(DECENT_TCL);
    assert_eq!(program, imported(DECENT_JSON));
    for line in [
        "By A [exec] $b.",
        ": Slow_fill",
        "TARGET_FLOW = 5",
        "ramp_pressure ( 8 , 20 , 0 , PRESSURE )",
        "IF PRESSURE > 7 THEN RETURN FI",
        "step 2 takes no time",
        "soft limit on flow",
    ] {
        assert!(program.contains(line), "{line} in {program}");
    }
    assert!(!program.contains("0.1") && !result(&program).contains("error"));
}

#[test]
fn decents_simple_profiles_are_expanded_and_their_stale_steps_ignored() {
    let common = "advanced_shot {{name stale pump flow flow 1 seconds 9}}
        preinfusion_flow_rate 4 preinfusion_time 8 preinfusion_stop_pressure 3 espresso_temperature 92
        espresso_pressure 9 pressure_end 5 maximum_flow 3 flow_profile_hold 2 flow_profile_decline 1 maximum_pressure 8
        espresso_decline_time 20 final_desired_shot_volume 50 espresso_temperature_1 88";
    for (own, calls) in [
        (
            "settings_2a espresso_hold_time 10",
            "run_preinfusion ( 4 , 8 ); run_pressure ( 9 , 3 ); run_pressure ( 9 , 7 ); ramp_pressure ( 5 , 20 , 0 , PRESSURE )",
        ),
        (
            "settings_2a espresso_hold_time 0",
            "run_preinfusion ( 4 , 8 ); run_pressure ( 9 , 3 ); ramp_pressure ( 5 , 17 , 0 , PRESSURE )",
        ),
        (
            "settings_2b espresso_hold_time 10",
            "run_preinfusion ( 4 , 8 ); run_flow ( 2 , 10 ); ramp_flow ( 1 , 20 , 0 , FLOW )",
        ),
        (
            "settings_2b espresso_temperature_steps_enabled 1",
            "run_preinfusion ( 4 , 2 ); run_preinfusion ( 4 , 6 )",
        ),
    ] {
        let program = imported(&format!("{common}\nsettings_profile_type {own}"));
        let stages =
            program.lines().filter_map(|line| line.strip_prefix("CALL ")?.strip_suffix(" WITH"));
        assert_eq!(stages.collect::<Vec<_>>().join("; "), calls);
        assert_eq!(program.contains("TARGET_TEMPERATURE = 88"), own.contains("steps"));
        assert_eq!(
            program.contains("( VOLUME - not_counted ) >= most_water"),
            !own.contains("steps")
        );
    }
}

#[test]
fn every_encoding_gives_the_same_program() {
    for text in [GAGGIUINO, DECENT_TCL] {
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let utf16: Vec<u8> = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let windows: Vec<u8> = text.chars().map(|letter| letter as u8).collect();
        for bytes in [marked.as_bytes(), &utf16, &windows] {
            assert_eq!(import("p", bytes, None).unwrap().program, imported(text));
        }
    }
}

#[test]
fn a_profiles_text_stays_text_and_its_numbers_stay_in_range() {
    let text = r#"{"label": "*/ CALL run_flow /* *", "description": "**//\u001b[2J\n*/", "temperature": 400, "phases": [
      {"name": "*/ GOTO <x>", "valve": 1, "duration": 1, "pump": {"target": "pressure", "pressure": 99, "flow": -7}},
      {"name": "done", "valve": 1, "duration": -1, "pump": 700, "targets": [{"type": "*/", "value": 1}]},
      {"name": "Done", "valve": 1, "duration": 1e-9, "pump": 0, "targets": [{"type": "flow", "value": -1}]},
      {"name": "9 бар", "valve": 0, "duration": 1, "pump": 0}]}"#;
    let program = imported(text);
    assert!(!program.contains('\u{1b}') && !result(&program).contains("run_flow"), "{program}");
    let labels: Vec<_> = program.lines().filter_map(|line| line.strip_prefix(": ")).collect();
    assert_eq!(labels, ["GOTO_x", "done_2", "Done_3", "stage_9_bar"]);
    assert!(program.contains("99 bar is out of a machine's range, and is 11.5 here"));
}

#[test]
fn one_of_several_is_picked_by_its_number_or_its_title() {
    let several = format!("[{}, {GAGGIUINO}]", DECENT_JSON.replace("Crème", "Other"));
    for pick in ["2", "CRÈME"] {
        assert_eq!(
            import("p", several.as_bytes(), Some(pick)).unwrap().program,
            imported(GAGGIUINO)
        );
    }
    assert!(refusal(several.as_bytes(), None).contains("1 `Other`, 2 `Crème`"));
    assert!(refusal(several.as_bytes(), Some("0")).contains("no profile in this file is `0`"));
}

#[test]
fn anything_else_is_refused_with_its_cause() {
    let deep = "[".repeat(100_000);
    for (text, cause) in [
        ("", "empty"),
        ("<!DOCTYPE html>", "web page"),
        ("CALL run_flow", "BEANS program already"),
        ("\0\u{1}\u{2}", "binary"),
        ("{\"phases\": [\n{", "cut short"),
        (&deep, "recursion limit"),
        ("{\"a\": 1}", "no `phases` or `steps`"),
        ("{\"phases\": []}", "no phase to run"),
        ("{\"samples\": []}", "log of a shot"),
        ("espresso_elapsed {0 1}", "log of a shot"),
        (
            &GAGGIUINO.replace("4000}}]", "\"soon\"}}]"),
            "phase 4: in `target`, `time` should be a number, and is `soon`",
        ),
        (&DECENT_TCL.replace("{Crème}", "{Crème"), "never closed\n  at p:4:15"),
        (
            &DECENT_TCL.replace("pump pressure", "pump steam"),
            "step 3: `pump` should be `pressure` or `flow`",
        ),
    ] {
        let said = refusal(text.as_bytes(), None);
        assert!(said.contains(cause), "{said}");
    }
}
