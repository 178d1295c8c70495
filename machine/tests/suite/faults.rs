//! Each safety rule, and each fault that owners of open controllers have met.

use esofs_machine::backend::simulator::{Breakage, Setup};
use esofs_machine::{Channel, Profile};
use rustix::io::Errno;

use crate::rig::Rig;

fn mid_shot() -> Rig {
    let rig = Rig::new();
    rig.start("CALL heat CALL run_pressure").unwrap();
    rig.pass(10);
    let outputs = rig.outputs();
    assert!(outputs.pump > 0.0 && outputs.valve && outputs.heater > 0.0);
    rig
}

#[test]
fn the_pump_does_not_stay_on_after_a_stop_or_a_reset() {
    for command in ["stop", "reset"] {
        let rig = mid_shot();
        rig.write("ctl", command).unwrap();
        rig.assert_all_off();
        rig.pass(2);
        rig.assert_all_off();
        assert_eq!(rig.read("state"), "idle");
    }
}

#[test]
fn the_pump_does_not_stay_on_after_a_sensor_fails_mid_shot() {
    for (sensor, seconds) in
        [(Channel::Pressure, 1.0), (Channel::Temperature, 3.0), (Channel::Flow, 1.0)]
    {
        let rig = mid_shot();
        rig.hardware().simulator.inject(Breakage::DeadSensor(sensor));
        assert_eq!(rig.pass_until("fault"), seconds);
        rig.assert_all_off();
        assert_eq!(
            rig.read("state"),
            format!("fault {} sensor silent for {seconds} s", sensor.node_name())
        );
        let node = rig.machine.node(sensor.node_name()).unwrap();
        assert_eq!(rig.machine.read(node).unwrap_err().errno, Errno::IO);
    }
}

#[test]
fn a_remote_start_can_be_stopped_whatever_the_program_does() {
    for program in [
        "CALL run_pressure",
        "EXTERN PUMP EXTERN VALVE VALVE = 1 PUMP = 0.3 : spin GOTO spin",
        "EXTERN PUMP EXTERN VALVE : again VALVE = 1 PUMP = 0.3 GOTO again",
        "EXTERN PUMP : again CALL run_flow WITH GOTO again END",
        "EXTERN PUMP PUMP = 0.1 CALL wait_button",
    ] {
        let rig = Rig::new();
        rig.start(program).unwrap();
        rig.pass(1);
        assert!(rig.outputs().pump > 0.0, "{program}");
        rig.write("ctl", "stop").unwrap();
        rig.assert_all_off();
        // The stopped program must not touch the one that follows it.
        rig.start("CALL wait ( 2 )").unwrap();
        rig.pass(1);
        rig.assert_all_off();
        assert_eq!(rig.read("state"), "running shot.beans");
    }
}

#[test]
fn a_weight_stop_is_refused_with_no_scale() {
    let rig =
        Rig::with(Setup { without: vec![Channel::Weight], ..Setup::default() }, Profile::default());
    for declaration in ["EXTERN", "DEF"] {
        let program = format!(
            "{declaration} WEIGHT\nCALL run_pressure WITH IF WEIGHT > 36 THEN RETURN FI END"
        );
        assert_eq!(rig.start(&program), Err(Errno::INVAL));
    }
    assert!(
        rig.read("log")
            .contains("`WEIGHT` needs a scale, and this machine has none\n  at shot.beans:1:8")
    );
    rig.assert_all_off();
    assert_eq!(rig.machine.node("weight"), None);
}

#[test]
fn a_function_is_refused_without_the_sensor_of_its_loop() {
    for (sensor, call) in [
        (Channel::Flow, "run_preinfusion"),
        (Channel::Pressure, "run_pressure"),
        (Channel::Temperature, "heat"),
    ] {
        let rig =
            Rig::with(Setup { without: vec![sensor], ..Setup::default() }, Profile::default());
        assert_eq!(rig.start(&format!("CALL {call}")), Err(Errno::INVAL));
        assert!(rig.read("log").contains(&format!("`{call}` needs a")));
    }
}

#[test]
fn a_blocked_basket_faults_a_flow_stage_but_not_a_pressure_stage() {
    let rig = Rig::new();
    rig.hardware().simulator.inject(Breakage::BlockedBasket);
    assert!(crate::rig::peak(&rig.trace("CALL run_pressure ( 9 , 20 )", "pressure_bar")) < 9.3);
    rig.start("CALL run_flow").unwrap();
    rig.pass_until("fault");
    assert_eq!(rig.read("state"), "fault pressure over 12 bar");
    assert!(rig.number("pressure") < 12.3);
    rig.assert_all_off();
}

#[test]
fn a_detached_probe_ends_the_heating() {
    let rig = Rig::new();
    rig.write("target_temperature", "93").unwrap();
    rig.hardware().simulator.inject(Breakage::DetachedProbe);
    assert!((60.0..64.0).contains(&rig.pass_until("fault")));
    assert_eq!(rig.read("state"), "fault full heat for 60 s gained under 2 °C");
    rig.assert_all_off();
}

#[test]
fn a_lost_link_is_a_fault_and_zeros_are_the_first_thing_that_arrives() {
    let rig = mid_shot();
    rig.hardware().simulator.inject(Breakage::LostLink);
    assert_eq!(rig.pass_until("fault link lost"), 0.05);
    assert_eq!(rig.write("ctl", "reset"), Err(Errno::IO));
    rig.hardware().simulator.repair();
    rig.machine.step();
    rig.assert_all_off();
    assert_eq!(rig.write("ctl", "reset"), Ok(()));
}

#[test]
fn a_reading_over_its_limit_or_out_of_range_faults_within_three_ticks() {
    for (sensor, reading, state) in [
        (Channel::Pressure, 12.1, "fault pressure over 12 bar"),
        (Channel::Temperature, 146.0, "fault temperature over 145 °C"),
        (Channel::Pressure, -1.5, "fault pressure sensor out of range: -1.5 bar"),
        (Channel::Temperature, f32::NAN, "fault temperature sensor out of range: NaN °C"),
    ] {
        let rig = mid_shot();
        rig.hardware().forged = Some((sensor, reading));
        assert_eq!(rig.pass_until("fault"), 0.15);
        assert_eq!(rig.read("state"), state);
        rig.assert_all_off();
        assert!(rig.read("shot.svg").contains(state.trim_start_matches("fault ")));
    }
}

#[test]
fn the_pump_may_not_run_for_120_s_even_with_short_pauses() {
    let rig = Rig::new();
    rig.start(": again CALL run_pressure ( 3 , 50 ) CALL wait ( 0.5 ) GOTO again").unwrap();
    assert_eq!(rig.pass_until("fault"), 121.0);
    assert_eq!(rig.read("state"), "fault pump on for 120 s");
    rig.assert_all_off();

    rig.write("ctl", "reset").unwrap();
    rig.write("valve", "1").unwrap();
    rig.write("pump", "0.1").unwrap();
    assert_eq!(rig.pass_until("fault"), 120.0);
}

#[test]
fn a_new_run_does_not_restart_the_pumps_120_s_but_a_rest_does() {
    let rig = Rig::new();
    rig.trace("CALL run_pressure ( 3 , 100 )", "pump");
    rig.pass(1);
    rig.trace("CALL run_pressure ( 3 , 100 )", "pump");
    rig.start("CALL run_pressure ( 3 , 100 )").unwrap();
    assert_eq!(rig.pass_until("fault pump on for 120 s"), 20.0);
}

#[test]
fn the_default_boiler_keeps_up_with_all_that_the_pump_can_push_through_a_puck() {
    let rig = Rig::new();
    rig.start("EXTERN PUMP EXTERN VALVE CALL heat VALVE = 1 PUMP = 1 CALL wait ( 200 )").unwrap();
    rig.pass_until("fault");
    assert_eq!(rig.read("state"), "fault pump on for 120 s");
}

#[test]
fn a_fault_holds_until_its_cause_is_gone_and_it_is_reset() {
    let rig = mid_shot();
    rig.hardware().simulator.inject(Breakage::DeadSensor(Channel::Flow));
    rig.pass_until("fault");
    assert_eq!(rig.write("ctl", "reset"), Err(Errno::IO));
    rig.hardware().simulator.repair();
    rig.pass(1);
    assert_eq!(rig.write("ctl", "stop"), Ok(()));
    for (node, text) in [("pump", "1"), ("ctl", "tare"), ("run", "shot.beans"), ("button", "1")] {
        assert_eq!(rig.write(node, text), Err(Errno::IO), "{node}");
    }
    assert_eq!(rig.write("ctl", "reset"), Ok(()));
    assert_eq!(rig.read("state"), "idle");
    rig.pass(1);
    rig.assert_all_off();
}

#[test]
fn the_boiler_keeps_its_target_for_30_idle_minutes_after_a_run() {
    let rig = Rig::new();
    rig.start(
        "EXTERN TARGET_FLOW EXTERN VALVE CALL heat VALVE = 1 TARGET_FLOW = 2 CALL wait ( 3 )",
    )
    .unwrap();
    rig.pass_until("idle");
    assert_eq!(
        (rig.outputs().pump, rig.outputs().valve, rig.number("target_flow")),
        (0.0, false, 0.0)
    );
    rig.pass(30 * 60 - 1);
    assert_eq!(rig.read("target_temperature"), "93");
    rig.pass(1);
    rig.assert_all_off();
}

#[test]
fn a_failed_run_turns_the_boiler_off_too() {
    let rig = Rig::new();
    rig.start("EXTERN PUMP EXTERN TIME CALL heat CALL run_flow WITH PUMP = TIME END").unwrap();
    rig.pass_until("idle");
    rig.assert_all_off();
    assert!(rig.read("log").contains("PUMP takes 0 to 1, not 1.05"));
}

#[test]
fn stopping_the_pump_inside_a_ramp_ends_its_hold_on_the_pump() {
    let rig = Rig::new();
    let program =
        "EXTERN TIME CALL ramp_pressure ( 9 , 4 ) WITH IF TIME == 1 THEN CALL stop FI END";
    let drive = rig.trace(program, "pump");
    assert!(drive[19] > 0.0 && drive[21..].iter().all(|&drive| drive == 0.0), "{drive:?}");
}

#[test]
fn the_heartbeat_flips_at_each_tick_until_a_fault() {
    let rig = Rig::new();
    let beats = || [(); 4].map(|()| (rig.machine.step(), rig.outputs().heartbeat).1);
    assert!(beats().windows(2).all(|pair| pair[0] != pair[1]));
    rig.hardware().forged = Some((Channel::Pressure, 13.0));
    beats();
    assert_eq!(beats(), [false; 4]);
}

#[test]
fn shutting_down_turns_everything_off() {
    let rig = mid_shot();
    rig.machine.shut_down();
    let outputs = rig.outputs();
    assert_eq!((outputs.pump, outputs.valve, outputs.heater), (0.0, false, 0.0));
    assert_eq!(rig.write("pump", "1"), Err(Errno::NODEV));
    assert_eq!(rig.write("ctl", "stop"), Ok(()));
}
