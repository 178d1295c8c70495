//! Sensors that are noisy, slow, stuck or asleep, and cups that come and go.

use esofs_machine::backend::simulator::{Breakage, Flaws, SensorFlaws, Setup};
use esofs_machine::{Boiler, Channel, Limits, Machine, MachineFile, Pace, Profile};
use rustix::io::Errno;

use crate::rig::{Rig, peak, source};

const TO_36_G: &str =
    "EXTERN WEIGHT CALL heat CALL run_pressure WITH IF WEIGHT >= 36 THEN RETURN FI END CALL purge";

/// 1,370 W into 1,000 J/K, with a probe that is read four times a second.
fn small_boiler(start_celsius: f32, noise: f32, profile: Profile) -> Rig {
    let temperature = Flaws { noise, interval_seconds: 0.25, ..Flaws::default() };
    let sensors = SensorFlaws { temperature, ..SensorFlaws::default() };
    let setup =
        Setup { boiler_ml: 96.0, heater_watts: 1370.0, start_celsius, sensors, ..Setup::default() };
    Rig::with(setup, profile)
}

fn celsius(rig: &Rig) -> f32 {
    rig.hardware().simulator.truth().celsius
}

fn grams(rig: &Rig) -> f32 {
    rig.hardware().simulator.truth().grams
}

fn forge(rig: &Rig, sensor: Channel, reading: f32, ticks: usize) {
    rig.hardware().forged = Some((sensor, reading));
    (0..ticks).for_each(|_| rig.machine.step());
    rig.hardware().forged = None;
}

#[test]
fn a_loose_probe_is_a_fault_on_time_whatever_its_noise() {
    let large = Some(Boiler { ml: 600.0, watts: 800.0, ..Boiler::default() });
    for noise in [0.0, 0.5, 1.5] {
        for boiler in [None, large] {
            let rig = small_boiler(25.0, noise, Profile { boiler, ..Profile::default() });
            rig.hardware().simulator.inject(Breakage::StuckSensor(Channel::Temperature));
            rig.pass(10);
            rig.write("target_temperature", "93").unwrap();
            let seconds = rig.pass_until("fault");
            assert!(seconds < 61.0, "{noise} °C of noise: {seconds} s");
        }
    }
}

#[test]
fn a_probe_that_sticks_under_the_target_gets_one_budget_of_heat() {
    for noise in [0.0, 1.5] {
        let rig = small_boiler(92.0, noise, Profile::default());
        rig.hardware().simulator.inject(Breakage::StuckSensor(Channel::Temperature));
        rig.write("target_temperature", "93").unwrap();
        rig.pass_until("fault heat went in, but the probe stayed at 9");
        assert!(celsius(&rig) < 140.0, "{}", celsius(&rig));
        rig.assert_all_off();
        while rig.write("ctl", "reset") == Err(Errno::IO) {
            rig.pass(10);
        }
        assert!(rig.read("log").contains("more min to cool"));
        assert!(celsius(&rig) < 105.0, "{}", celsius(&rig));
    }
}

#[test]
fn a_probe_that_drops_at_once_is_a_fault() {
    for (reading, state) in [
        (0.0, "fault temperature sensor out of range: 0 °C"),
        (21.0, "fault temperature dropped by 72 °C at once"),
    ] {
        let rig = Rig::new();
        rig.write("target_temperature", "93").unwrap();
        rig.hardware().forged = Some((Channel::Temperature, reading));
        assert_eq!(rig.pass_until(state), 0.15);
    }
}

#[test]
fn a_gap_in_the_probes_readings_turns_the_heater_off_and_is_no_fault() {
    let rig = small_boiler(20.0, 0.0, Profile::default());
    rig.start("CALL heat").unwrap();
    rig.pass(5);
    rig.hardware().simulator.inject(Breakage::DeadSensor(Channel::Temperature));
    rig.pass(1);
    assert_eq!(rig.outputs().heater, 0.0);
    rig.pass(1);
    rig.hardware().simulator.repair();
    rig.pass(1);
    assert_eq!((rig.outputs().heater, &*rig.read("state")), (1.0, "running shot.beans"));
}

#[test]
fn a_spike_changes_nothing() {
    for (sensor, reading) in [
        (Channel::Pressure, 14.0),
        (Channel::Pressure, -3.0),
        (Channel::Temperature, 200.0),
        (Channel::Temperature, 0.0),
        (Channel::Weight, 40.0),
        (Channel::Weight, -300.0),
    ] {
        let rig = Rig::new();
        rig.start(TO_36_G).unwrap();
        rig.pass(15);
        forge(&rig, sensor, reading, 2);
        rig.pass_until("idle");
        assert!((36.0..36.5).contains(&grams(&rig)), "{sensor:?} at {reading}: {}", grams(&rig));
        assert!(rig.read("shot.svg").contains("peak 9.0 bar"));
    }
}

#[test]
fn a_slow_sensor_trips_at_its_second_reading() {
    let rig = small_boiler(93.0, 0.0, Profile::default());
    rig.hardware().simulator.inject(Breakage::DeadSensor(Channel::Temperature));
    for (reading, state) in
        [(150.0, "idle"), (93.0, "idle"), (150.0, "idle"), (150.0, "fault temperature over 145 °C")]
    {
        forge(&rig, Channel::Temperature, reading, 1);
        (0..15).for_each(|_| rig.machine.step());
        assert_eq!(rig.read("state"), state);
    }
}

#[test]
fn an_excess_under_ripple_still_trips() {
    let rig = Rig::new();
    forge(&rig, Channel::Pressure, 11.8, 10);
    for _ in 0..3 {
        forge(&rig, Channel::Pressure, 12.6, 1);
        forge(&rig, Channel::Pressure, 11.9, 1);
    }
    assert_eq!(rig.read("state"), "fault pressure over 12 bar");
}

#[test]
fn a_stage_that_holds_0_pumps_nothing_under_a_cap() {
    for stage in [
        "TARGET_PRESSURE = 9 CALL run_flow ( 0 , 3 )",
        "TARGET_PRESSURE = 9 CALL ramp_flow ( 0 , 3 )",
        "TARGET_FLOW = 4 CALL run_pressure ( 0 , 3 )",
        "TARGET_FLOW = 4 CALL ramp_pressure ( 0 , 3 )",
    ] {
        let program = format!("EXTERN TARGET_PRESSURE EXTERN TARGET_FLOW {stage}");
        assert_eq!(peak(&Rig::new().trace(&program, "volume_ml")), 0.0, "{stage}");
    }
}

#[test]
fn waiting_counts_as_idle() {
    for wait in [
        "CALL wait_button",
        "CALL wait_button WITH TARGET_TEMPERATURE = 93 END",
        "CALL wait ( 86400 )",
        ": poll IF BUTTON == 0 THEN GOTO poll FI",
    ] {
        let limits = Limits { idle_minutes: 0.2, ..Limits::default() };
        let rig = Rig::with(Setup::default(), Profile { limits, ..Profile::default() });
        rig.start(&format!("EXTERN BUTTON EXTERN TARGET_TEMPERATURE CALL heat {wait}")).unwrap();
        rig.pass(11);
        assert!(rig.outputs().heater > 0.0, "{wait}");
        rig.pass(2);
        rig.assert_all_off();
        assert_eq!(rig.read("state"), "running shot.beans");
    }
}

#[test]
fn a_pump_with_no_water_or_no_sensor_to_show_it_is_a_fault() {
    for (breakage, stage, state) in [
        (Breakage::EmptyTank, "run_pressure", "fault pump on, but no pressure"),
        (
            Breakage::ZeroedSensor(Channel::Pressure),
            "run_pressure",
            "fault pump on, but no pressure",
        ),
        (Breakage::EmptyTank, "run_flow ( 6 )", "fault pump on, but no flow"),
    ] {
        let rig = Rig::with(Setup { opv_bar: 11.0, ..Setup::default() }, Profile::default());
        rig.hardware().simulator.inject(breakage);
        rig.start(&format!("CALL {stage}")).unwrap();
        assert!(rig.pass_until("fault") < 20.0, "{breakage:?}");
        assert_eq!(rig.read("state"), state);
        assert!(rig.hardware().simulator.truth().bar < 11.5);
    }
}

#[test]
fn gaps_between_short_stages_do_not_hide_a_dry_pump() {
    let rig = Rig::new();
    rig.hardware().simulator.inject(Breakage::EmptyTank);
    rig.start(&"CALL run_pressure ( 9 , 5 ) CALL wait ( 1 ) ".repeat(8)).unwrap();
    assert!(rig.pass_until("fault") < 25.0);
    assert_eq!(rig.read("state"), "fault pump on, but no pressure");
}

#[test]
fn a_hand_that_lets_go_of_a_late_cup_is_not_the_cup_leaving() {
    let rig = Rig::new();
    rig.start(TO_36_G).unwrap();
    rig.pass(3);
    forge(&rig, Channel::Weight, 400.0, 20);
    rig.hardware().simulator.inject(Breakage::CupPlaced);
    rig.pass_until("idle");
    assert!(!rig.read("log").contains("failed"), "{}", rig.read("log"));
    assert!((36.0..36.6).contains(&grams(&rig)), "{}", grams(&rig));
}

#[test]
fn a_sleeping_scale_fails_only_the_runs_that_use_it() {
    let rig = Rig::new();
    rig.start(TO_36_G).unwrap();
    rig.hardware().simulator.inject(Breakage::DeadSensor(Channel::Weight));
    assert_eq!(rig.pass_until("idle"), 1.0);
    assert!(rig.read("log").contains("failed: the program needs the scale"));
    rig.write("target_temperature", "93").unwrap();
    assert_eq!(rig.start(TO_36_G), Err(Errno::IO));
    rig.trace("CALL tare CALL run_pressure ( 9 , 5 )", "pump");
    assert!(rig.read("log").ends_with("shot.beans: finished"));
    assert_eq!(rig.read("target_temperature"), "93");
}

#[test]
fn a_cup_put_down_late_is_tared_and_one_lifted_ends_the_run() {
    let rig = Rig::new();
    rig.start(TO_36_G).unwrap();
    rig.pass(3);
    for bounce in [30.0, 120.0, 260.0, 150.0] {
        forge(&rig, Channel::Weight, bounce, 2);
    }
    rig.hardware().simulator.inject(Breakage::CupPlaced);
    rig.pass_until("idle");
    assert!((36.0..36.6).contains(&grams(&rig)), "{}", grams(&rig));
    assert!(rig.read("log").contains("a cup of 180 g was put down"));

    rig.start(TO_36_G).unwrap();
    rig.pass(15);
    rig.hardware().simulator.inject(Breakage::CupLifted);
    assert!(rig.pass_until("idle") < 1.0);
    assert!(rig.read("log").contains("failed: the cup was lifted off the scale"));
}

#[test]
fn the_chart_of_a_noisy_shot_from_cold_shows_the_shot() {
    let file = MachineFile::parse(source("m.toml", include_str!("../../examples/noisy.toml")));
    let (backend, profile) = file.unwrap().connect().unwrap();
    let machine = Machine::with_backend(backend, profile, Pace::Stepped, None).unwrap();
    machine.start(machine.check(source("p", TO_36_G)).unwrap(), "p").unwrap();
    (0..3000).for_each(|_| machine.step());
    let chart =
        String::from_utf8(machine.read(machine.node("shot.svg").unwrap()).unwrap()).unwrap();
    let drip = |chart: &str| -> f32 {
        chart.split("first drip at ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap()
    };
    let exact = Rig::new();
    exact.trace(TO_36_G, "time_s");
    assert!((drip(&chart) - drip(&exact.read("shot.svg"))).abs() < 0.5, "{}", drip(&chart));
    let marks: Vec<f32> =
        chart.lines().filter_map(|it| it.strip_suffix(" s")?.parse().ok()).collect();
    assert!(marks[0] > 90.0 && peak(&marks) - marks[0] < 40.0, "{marks:?}");

    // The flow's line zigzags by some 60 units a point if it is not smoothed.
    let flow = chart.lines().filter(|it| it.contains("#2F74D0")).max_by_key(|it| it.len()).unwrap();
    let heights: Vec<f32> =
        flow.split(' ').filter_map(|it| it.split_once(',')?.1.parse().ok()).collect();
    let zigzag: f32 = heights.windows(3).map(|it| (it[0] - 2.0 * it[1] + it[2]).abs()).sum();
    assert!(zigzag < 5.0 * heights.len() as f32, "{zigzag} over {}", heights.len());
}
