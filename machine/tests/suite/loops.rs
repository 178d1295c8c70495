//! The simulator's figures, and how well the loops hold their targets on it.

use esofs_machine::backend::simulator::Setup;
use esofs_machine::{Channel, Profile, PumpCurve};

use crate::rig::{Rig, TICKS_PER_SECOND, column, peak};

const TO_36_G: &str = "EXTERN WEIGHT CALL run_pressure WITH IF WEIGHT >= 36 THEN RETURN FI END";

/// From a choked puck to a gusher, on soft and on stiff plumbing.
fn rigs() -> impl Iterator<Item = (String, Rig)> {
    [0.5, 1.0, 1.3].into_iter().flat_map(|grind| {
        [0.3, 1.4, 2.0].map(|compliance_ml_per_bar| {
            let setup = Setup { grind, compliance_ml_per_bar, ..Setup::default() };
            let name = format!("grind {grind}, {compliance_ml_per_bar} ml/bar");
            (name, Rig::with(setup, Profile::default()))
        })
    })
}

#[test]
fn a_step_to_9_bar_overshoots_by_under_0_3_bar_and_settles() {
    for (name, rig) in rigs() {
        let bar = rig.trace("CALL run_pressure ( 9 , 15 )", "pressure_bar");
        assert!(peak(&bar) < 9.3, "{name}: {}", peak(&bar));
        let settled = &bar[12 * TICKS_PER_SECOND..];
        assert!(settled.iter().all(|bar| (bar - 9.0).abs() < 0.1), "{name}: {settled:?}");
    }
}

#[test]
fn a_step_to_a_low_pressure_overshoots_no_more() {
    for target in [1.0, 2.0, 2.5, 3.0, 4.0, 6.0] {
        for (name, rig) in rigs() {
            let bar = rig.trace(&format!("CALL run_pressure ( {target} , 12 )"), "pressure_bar");
            assert!(peak(&bar) < target + 0.3, "{name}, {target} bar: {}", peak(&bar));
            assert!((bar[bar.len() - 1] - target).abs() < 0.1, "{name}, {target} bar");
        }
    }
}

#[test]
fn pressure_does_not_overshoot_on_leaving_preinfusion() {
    for leave_at in [2.0, 8.0, 8.7] {
        for next in
            ["run_pressure ( 9 , 8 )", "ramp_pressure ( 9 , 1 ) CALL run_pressure ( 9 , 7 )"]
        {
            // On stiff plumbing, preinfusion climbs past 9 bar before the next tick can end it.
            for (name, rig) in rigs().filter(|(name, _)| !name.contains("0.3 ml") || leave_at < 3.0)
            {
                let program = format!(
                    "EXTERN PRESSURE
                     CALL run_preinfusion WITH IF PRESSURE > {leave_at} THEN RETURN FI END CALL {next}"
                );
                let highest = peak(&rig.trace(&program, "pressure_bar"));
                assert!((8.8..9.3).contains(&highest), "{name}, {leave_at} bar, {next}: {highest}");
            }
        }
    }
}

#[test]
fn nine_bar_gives_36_g_in_25_to_35_s_and_lands_within_half_a_gram() {
    let rig = Rig::new();
    rig.trace(TO_36_G, "weight_g");
    rig.pass(5);
    assert!((25.0..35.0).contains(&rig.number("time")), "{}", rig.read("time"));
    assert!((36.0..36.5).contains(&rig.number("weight")), "{}", rig.read("weight"));
    assert!((39.0..50.0).contains(&(rig.number("volume") - 36.0)), "{}", rig.read("volume"));
}

#[test]
fn a_finer_grind_or_a_bigger_dose_is_slower() {
    let seconds =
        |setup| Rig::with(setup, Profile::default()).trace(TO_36_G, "time_s").pop().unwrap();
    let usual = seconds(Setup::default());
    assert!(seconds(Setup { grind: 0.85, ..Setup::default() }) > usual + 5.0);
    assert!(seconds(Setup { dose_g: 21.0, ..Setup::default() }) > usual + 3.0);
}

#[test]
fn the_puck_gives_way_as_the_shot_goes_on() {
    let flow = Rig::new().trace("CALL run_pressure ( 9 , 30 )", "flow_ml_s");
    assert!(flow[29 * TICKS_PER_SECOND] > 1.3 * flow[10 * TICKS_PER_SECOND]);
}

#[test]
fn the_pump_follows_a_vibratory_curve() {
    let flows = [1.0, 6.0, 9.0, 15.0, 20.0].map(|bar| PumpCurve::default().flow_at(bar));
    assert_eq!(flows, [10.0, 6.0, 4.4, 0.0, 0.0]);
}

#[test]
fn the_flow_loop_makes_up_for_a_wrong_pump_curve() {
    let pump = PumpCurve::try_from(vec![[0.0, 13.0], [15.0, 2.0]]).unwrap();
    let rig = Rig::with(Setup::default(), Profile { pump, ..Profile::default() });
    let flow = rig.trace("CALL run_flow ( 2 , 45 )", "flow_ml_s").pop().unwrap();
    assert!((flow - 2.0).abs() < 0.03, "{flow}");
}

#[test]
fn flow_can_be_estimated_without_a_meter() {
    let setup = Setup { without: vec![Channel::Flow], ..Setup::default() };
    let rig = Rig::with(setup, Profile { estimate_flow: true, ..Profile::default() });
    let program = "CALL run_flow ( 2 , 40 )";
    let [estimated, metered] =
        [rig, Rig::new()].map(|rig| rig.trace(program, "weight_g").pop().unwrap());
    assert!((estimated - metered).abs() < 1.0, "{estimated} against {metered}");
}

#[test]
fn with_both_pump_targets_the_lower_drive_wins() {
    let rig = Rig::new();
    let bar = rig.trace(
        "EXTERN TARGET_PRESSURE TARGET_PRESSURE = 6 CALL run_flow ( 3 , 25 )",
        "pressure_bar",
    );
    let flow = column(&rig.read("shot.csv"), "flow_ml_s");
    assert!((5.9..6.3).contains(&peak(&bar)), "{}", peak(&bar));
    assert!((2.9..3.2).contains(&peak(&flow)), "{}", peak(&flow));
    assert!(flow[flow.len() - 1] < 2.0);
}

#[test]
fn a_ramp_is_followed_and_the_next_starts_where_it_ended() {
    let rig = Rig::new();
    let program =
        "CALL run_pressure ( 3 , 10 ) CALL ramp_pressure ( 9 , 6 ) CALL ramp_pressure ( 5 , 8 )";
    let bar = rig.trace(program, "pressure_bar");
    let target = column(&rig.read("shot.csv"), "target_pressure_bar");
    for (second, expected) in [(13, 6.0), (16, 9.0), (20, 7.0), (24, 5.0)] {
        let tick = second * TICKS_PER_SECOND;
        assert_eq!(target[tick], expected);
        assert!((bar[tick] - expected).abs() < 0.5, "{} at {second} s", bar[tick]);
    }
}

#[test]
fn a_cold_boiler_heats_without_overshoot() {
    let rig = Rig::with(Setup { start_celsius: 20.0, ..Setup::default() }, Profile::default());
    let celsius = rig.trace("CALL heat CALL wait ( 90 )", "temperature_c");
    assert!(peak(&celsius) < 94.0, "{}", peak(&celsius));
    assert!((celsius[celsius.len() - 1] - 93.0).abs() < 0.2);
}

#[test]
fn noisy_sensors_do_not_pull_the_loops_off_their_targets() {
    let rig = Rig::new();
    rig.hardware().noise = Some(fastrand::Rng::with_seed(1));
    rig.start("CALL heat CALL wait ( 200 ) CALL run_pressure ( 9 , 20 )").unwrap();
    rig.pass_until("idle");
    let mean = |heading, from: usize, to: usize| {
        let readings = column(&rig.read("shot.csv"), heading);
        let stretch = &readings[from * TICKS_PER_SECOND..to * TICKS_PER_SECOND];
        stretch.iter().sum::<f32>() / stretch.len() as f32
    };
    let (celsius, bar) = (mean("temperature_c", 100, 200), mean("pressure_bar", 212, 220));
    assert!((celsius - 93.0).abs() < 0.5 && (bar - 9.0).abs() < 0.1, "{celsius} °C, {bar} bar");
}
