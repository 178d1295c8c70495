//! Random programs, node writes and breakages: the pump is off within one tick of every stop,
//! fault and end, and no read changes an output.

use esofs_machine::backend::Outputs;
use esofs_machine::backend::simulator::{Breakage, Setup};
use esofs_machine::{Channel, Limits, Node, Profile, State};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use crate::rig::Rig;

const HEADER: &str = "EXTERN PRESSURE EXTERN WEIGHT EXTERN TIME EXTERN STAGE_TIME EXTERN BUTTON \
    EXTERN PUMP EXTERN VALVE EXTERN TARGET_PRESSURE EXTERN TARGET_FLOW EXTERN TARGET_TEMPERATURE DEF x";

#[derive(Debug, Clone)]
enum Action {
    Start(String),
    Write(&'static str, &'static str),
    Break(Breakage),
    Repair,
    Read(Node),
    Pass(usize),
}

/// A statement that may stand inside `WITH`. Some compute values that end the run.
fn simple_statement() -> impl Strategy<Value = String> {
    let plain = select(
        &[
            "PUMP = 1",
            "PUMP = 0.3",
            "PUMP = 0",
            "PUMP = x",
            "VALVE = 1",
            "VALVE = 0",
            "TARGET_PRESSURE = 9",
            "TARGET_PRESSURE = ( x / 0 )",
            "TARGET_FLOW = 6",
            "TARGET_FLOW = 0",
            "TARGET_TEMPERATURE = 110",
            "x = ( x + 0.25 )",
            "CALL stop",
            "CALL tare",
            "CALL print ( x )",
            "GOTO top",
            "GOTO out",
        ][..],
    );
    let test =
        select(&["PRESSURE > 2", "TIME < 1", "STAGE_TIME > 0.4", "BUTTON == 1", "x > 1"][..]);
    prop_oneof![
        2 => plain.clone().prop_map(str::to_owned),
        1 => (test.clone(), plain).prop_map(|(test, then)| format!("IF {test} THEN {then} FI")),
        1 => test.prop_map(|test| format!("IF {test} THEN RETURN FI")),
    ]
}

fn program() -> impl Strategy<Value = String> {
    let call = select(
        &[
            "heat ( 95 )",
            "run_preinfusion",
            "run_flow ( 9 , 2 )",
            "run_pressure ( 9 , 1 )",
            "run_pressure ( 12 )",
            "ramp_pressure ( 9 , 2 )",
            "ramp_flow ( 8 , 1 )",
            "ramp_flow ( x , 0 )",
            "wait ( 0.5 )",
            "wait_button",
            "purge ( 0.2 )",
        ][..],
    );
    let stage = (call, prop::collection::vec(simple_statement(), 0..3))
        .prop_map(|(call, block)| format!("CALL {call} WITH {} END", block.join(" ")));
    prop::collection::vec(prop_oneof![simple_statement(), stage], 1..6)
        .prop_map(|statements| format!("{HEADER}\n: top\n{}\n: out", statements.join("\n")))
}

fn action() -> impl Strategy<Value = Action> {
    let writes = select(
        &[
            ("ctl", "stop"),
            ("ctl", "reset"),
            ("ctl", "reset"),
            ("ctl", "tare"),
            ("button", "1"),
            ("pump", "1"),
            ("pump", "0"),
            ("pump", "7"),
            ("valve", "1"),
            ("valve", "0"),
            ("target_pressure", "9"),
            ("target_flow", "5"),
            ("target_temperature", "120"),
            ("weight", "0"),
        ][..],
    );
    let breakages = select(
        &[
            Breakage::BlockedBasket,
            Breakage::DetachedProbe,
            Breakage::LostLink,
            Breakage::DeadSensor(Channel::Pressure),
            Breakage::DeadSensor(Channel::Weight),
            Breakage::EmptyTank,
            Breakage::CupLifted,
        ][..],
    );
    prop_oneof![
        4 => program().prop_map(Action::Start),
        6 => writes.prop_map(|(node, text)| Action::Write(node, text)),
        1 => breakages.prop_map(Action::Break),
        2 => Just(Action::Repair),
        2 => select(&Node::ALL[..]).prop_map(Action::Read),
        6 => (1..60_usize).prop_map(Action::Pass),
    ]
}

/// What the rules demand, worked out from the actions and the state alone.
struct Judge<'a> {
    rig: &'a Rig,
    was_running: bool,
    /// Nobody has asked for water, or for heat, since it last had to be turned off.
    water_must_be_off: bool,
    heat_must_be_off: bool,
    ticks_with_a_dead_sensor: usize,
    ticks_over_pressure: usize,
}

impl Judge<'_> {
    fn act(&mut self, action: &Action) {
        let rig = self.rig;
        match *action {
            Action::Start(ref program) if rig.start(program).is_ok() => {
                (self.was_running, self.water_must_be_off, self.heat_must_be_off) =
                    (true, false, false);
            }
            Action::Start(_) if rig.read("log").ends_with("weight sensor silent for 1 s") => {}
            Action::Start(_) => assert_ne!(rig.read("state"), "idle", "{}", rig.read("log")),
            Action::Write("ctl", command @ ("stop" | "reset")) => {
                assert!(rig.write("ctl", command).is_ok() || command == "reset");
                assert!(!rig.read("state").starts_with("running"));
                (self.water_must_be_off, self.heat_must_be_off) = (true, true);
            }
            Action::Write(node, text) => {
                if rig.write(node, text).is_ok() {
                    self.heat_must_be_off &= node != "target_temperature";
                    self.water_must_be_off &=
                        matches!(node, "ctl" | "button" | "target_temperature");
                }
            }
            Action::Break(breakage) => rig.hardware().simulator.inject(breakage),
            Action::Repair => {
                rig.hardware().simulator.repair();
                self.ticks_with_a_dead_sensor = 0;
            }
            Action::Read(node) => {
                let sends = rig.hardware().sends;
                let before = (sends, rig.outputs(), rig.read("state"));
                drop((rig.machine.read(node), rig.machine.telemetry(), rig.machine.nodes()));
                let sends = rig.hardware().sends;
                assert_eq!((sends, rig.outputs(), rig.read("state")), before);
            }
            Action::Pass(ticks) => (0..ticks).for_each(|_| self.tick()),
        }
        self.check();
    }

    fn tick(&mut self) {
        self.rig.machine.step();
        let status = self.rig.machine.status().unwrap();
        let hardware = self.rig.hardware();
        let suffers = |breakage| hardware.simulator.suffers(breakage);
        let is_dead = suffers(Breakage::DeadSensor(Channel::Pressure));
        self.ticks_with_a_dead_sensor += usize::from(is_dead);
        let is_over =
            status.values[Channel::Pressure] > 12.0 && hardware.simulator.truth().bar > 12.0;
        self.ticks_over_pressure = if is_over { self.ticks_over_pressure + 1 } else { 0 };
        if suffers(Breakage::LostLink)
            || self.ticks_with_a_dead_sensor >= 20
            || self.ticks_over_pressure >= 3
        {
            assert!(matches!(status.state, State::Fault(_)), "{status:?}");
        }
        if !suffers(Breakage::LostLink) {
            assert_eq!(hardware.simulator.outputs(), hardware.sent);
        }
        drop(hardware);
        self.check();
    }

    fn check(&mut self) {
        let state = self.rig.machine.status().unwrap().state;
        let is_running = matches!(state, State::Running(_));
        let is_fault = matches!(state, State::Fault(_));
        self.water_must_be_off |= is_fault || (self.was_running && !is_running);
        self.heat_must_be_off |= is_fault;
        self.was_running = is_running;
        let Outputs { pump, valve, heater, .. } = self.rig.hardware().sent;
        assert!((0.0..=1.0).contains(&pump) && (0.0..=1.0).contains(&heater));
        assert!(!self.water_must_be_off || (pump == 0.0 && !valve), "water is on while {state}");
        assert!(!self.heat_must_be_off || heater == 0.0, "heat is on while {state}");
    }
}

proptest! {
    #![proptest_config(Config {
        cases: 200,
        rng_seed: RngSeed::Fixed(9),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn the_pump_is_off_after_every_stop_fault_and_end(actions in prop::collection::vec(action(), 1..40)) {
        // A small group and short limits bring every kind of fault within a few seconds' reach.
        let setup = Setup { headspace_ml: 3.0, compliance_ml_per_bar: 0.4, ..Setup::default() };
        let limits = Limits { pump_seconds: 5.0, heat_seconds: 5.0, ..Limits::default() };
        let rig = Rig::with(setup, Profile { limits, ..Profile::default() });
        let mut judge = Judge {
            rig: &rig,
            was_running: false,
            water_must_be_off: true,
            heat_must_be_off: true,
            ticks_with_a_dead_sensor: 0,
            ticks_over_pressure: 0,
        };
        actions.iter().for_each(|action| judge.act(action));
    }
}
