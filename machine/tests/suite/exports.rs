//! The view `gaggimate.json`.

use esofs_host::{Limits, Script, Settings};
use esofs_machine::gaggimate_json;
use serde_json::{Value, json};

use crate::dry_runs::view;
use crate::imports::imported;
use crate::rig::source;

fn exported(program: &str) -> Value {
    serde_json::from_str(&view(gaggimate_json, "p.beans", program)).unwrap()
}

#[test]
fn both_examples_are_profiles() {
    let espresso = exported(include_str!("../../../mnt/espresso.beans"));
    assert_eq!(
        (&espresso["temperature"], espresso["phases"].as_array().unwrap().len()),
        (&json!(93), 3)
    );
    assert_eq!(espresso["phases"][0]["pump"], json!({"target": "flow", "pressure": 0, "flow": 4}));
    assert_eq!(
        espresso["phases"][1]["transition"],
        json!({"type": "linear", "duration": 4, "adaptive": true})
    );
    assert_eq!(
        espresso["phases"][2]["targets"],
        json!([{"type": "volumetric", "operator": "gte", "value": 36}])
    );
    let lever = exported(include_str!("../../../mnt/lever.beans"));
    assert_eq!(
        lever["phases"][2]["transition"],
        json!({"type": "linear", "duration": 32, "adaptive": false})
    );
}

#[test]
fn a_gaggimates_profile_comes_back_as_it_was() {
    let instant = json!({"type": "instant", "duration": 0, "adaptive": false});
    let phase = |name: &str, transition: &Value, pump: Value, targets: Option<Value>| {
        let mut phase = json!({"name": name, "phase": "brew", "valve": u8::from(name != "Shut"), "duration": 8,
            "temperature": if name == "Cooler" { 88 } else { 0 }, "transition": transition, "pump": pump});
        targets.into_iter().for_each(|targets| phase["targets"] = targets);
        phase
    };
    let target =
        |kind, operator, value| json!({"type": kind, "operator": operator, "value": value});
    let pressure = |bar: i32, cap: i32| json!({"target": "pressure", "pressure": bar, "flow": cap});
    let flow = |ml: i32, cap: i32| json!({"target": "flow", "pressure": cap, "flow": ml});
    let ramp = |kind, duration, adaptive| json!({"type": kind, "duration": duration, "adaptive": adaptive});
    let mut by_weight = ramp("linear", 0, false);
    by_weight["target"] = "volumetric".into();
    let mut by_volume = ramp("ease-in", 15, true);
    by_volume["target"] = "pumped".into();
    let phases = [
        phase(
            "From nothing",
            &ramp("ease-out", 2, false),
            flow(6, 3),
            Some(json!([target("pumped", "gte", 30), target("flow", "lte", 1)])),
        ),
        phase("From the cap", &ramp("ease-in-out", 12, false), pressure(9, 0), None),
        phase("Cooler", &ramp("linear", 3, false), pressure(6, 2), None),
        phase("Hold", &ramp("instant", 0, true), flow(-1, 9), None),
        phase("By volume", &by_volume, flow(1, 0), None),
        phase("Power", &instant, json!(40), None),
        phase("Shut", &instant, pressure(3, 0), None),
        phase(
            "By weight",
            &by_weight,
            pressure(5, 0),
            Some(json!([target("volumetric", "gte", 40)])),
        ),
    ];
    for kind in ["pro", "standard"] {
        let profile = json!({"label": "Every kind", "type": kind, "description": "", "temperature": 92.5, "phases": phases});
        assert_eq!(exported(&imported(&profile.to_string())), profile);
    }
}

#[test]
fn a_ramp_from_a_number_gets_a_phase_of_no_length_before_it() {
    let phases =
        &exported("CALL run_flow ( 2 , 5 ) CALL ramp_pressure ( 9 , 4 , 0 , 3 )")["phases"];
    assert_eq!((&phases[1]["duration"], &phases[1]["pump"]["pressure"]), (&json!(0), &json!(3)));
    assert_eq!(phases[2]["transition"]["adaptive"], false);
}

#[test]
fn any_other_program_is_refused_at_its_line() {
    for (line, why) in [
        ("GOTO top", "branch or loop"),
        ("CALL run_flow WITH IF WEIGHT > 9 THEN GOTO top FI END", "make this jump"),
        ("CALL run_flow WITH IF PRESSURE > 9 THEN GOTO end FI END", "make this jump"),
        ("CALL run_flow WITH IF WEIGHT > 9 THEN GOTO end FI END", "make this jump"),
        ("CALL run_flow WITH IF TIME > 9 THEN RETURN FI END", "test TIME"),
        ("CALL run_flow WITH IF WEIGHT > PRESSURE THEN RETURN FI END", "test this"),
        ("CALL run_flow WITH x = 1 END", "do this during a stage"),
        ("x = TIME CALL run_flow ( x )", "only a run can tell"),
        ("x = 30 CALL run_pressure ( x )", "30 is outside 0 to 12"),
        ("CALL wait_button", "`wait_button` here"),
        ("CALL heat", "wait for heat in a shot"),
        ("CALL wait ( 301 )", "over 300 s"),
    ] {
        let program = format!(
            "EXTERN PRESSURE EXTERN WEIGHT EXTERN TIME DEF x : top CALL run_flow\n{line}\n\
             CALL run_flow WITH IF WEIGHT > 36 THEN RETURN FI END : end"
        );
        let host = Script::new("").host(Settings::new(Limits::MOUNT));
        let said =
            gaggimate_json(&source("p.beans", &program), &host).unwrap_err()[0].render(false);
        assert!(said.contains(why) && said.contains("p.beans:2:"), "{line}: {said}");
    }
}
