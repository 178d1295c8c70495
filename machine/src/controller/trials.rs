//! Many simulated machines with real sensors, judged by the simulator's true state.
//!
//! They drive the controller with no threads between, as they take millions of ticks.

use std::sync::{Arc, Mutex};

use fastrand::Rng;

use super::{Boiler, Controller, Demands, Event, Fault, Profile};
use crate::backend::simulator::{Breakage, Flaws, SensorFlaws, Setup, Simulator, Truth};
use crate::backend::{Backend, LinkLost, Outputs, Readings};
use crate::function::Function;
use crate::sync::lock;
use crate::{Channel, PumpCurve};

struct Shared(Arc<Mutex<Simulator>>);

impl Backend for Shared {
    fn has(&self, device: Channel) -> bool {
        lock(&self.0).has(device)
    }

    fn sense(&mut self, seconds: f32) -> Result<Readings, LinkLost> {
        lock(&self.0).sense(seconds)
    }

    fn drive(&mut self, outputs: Outputs) -> Result<(), LinkLost> {
        lock(&self.0).drive(outputs)
    }

    fn prepare_shot(&mut self) {
        lock(&self.0).prepare_shot();
    }
}

struct Trial {
    controller: Controller,
    simulator: Arc<Mutex<Simulator>>,
    breakage: Option<(u64, Breakage)>,
    hottest: f32,
}

fn between(random: &mut Rng, least: f32, most: f32) -> f32 {
    least + (most - least) * random.f32()
}

/// A boiler of 100 to 600 ml and 800 to 1,500 W, from cold, with the sensors that people buy.
fn machine(seed: u64) -> Setup {
    let random = &mut Rng::with_seed(seed);
    let mut up_to = |most| between(random, 0.0, most);
    let spiking = |spike| Flaws { spike, spikes_per_minute: 2.0, ..Flaws::default() };
    let sensors = SensorFlaws {
        pressure: Flaws {
            noise: up_to(0.1),
            ripple: up_to(0.4),
            lag_seconds: up_to(0.05),
            resolution: 0.015,
            ..spiking(6.0)
        },
        temperature: Flaws {
            noise: up_to(1.5),
            lag_seconds: up_to(3.0),
            resolution: 0.25,
            interval_seconds: 0.25,
            dropout_seconds: 1.6,
            dropouts_per_minute: 0.3,
            ..spiking(70.0)
        },
        flow: Flaws { noise: up_to(0.3), lag_seconds: up_to(0.5), ..Flaws::default() },
        weight: Flaws {
            noise: up_to(0.15),
            ripple: up_to(0.15),
            lag_seconds: up_to(0.1),
            resolution: 0.1,
            interval_seconds: 0.1,
            ..spiking(40.0)
        },
    };
    let (boiler_ml, heater_watts) = (100.0 + up_to(500.0), 800.0 + up_to(700.0));
    let (grind, start_celsius) = (0.9 + up_to(0.15), 15.0 + up_to(10.0));
    Setup {
        boiler_ml,
        heater_watts,
        grind,
        start_celsius,
        opv_bar: 11.0,
        sensors,
        seed,
        ..Setup::default()
    }
}

impl Trial {
    /// `is_described` gives it the `[boiler]` table that the manual asks for.
    fn new(setup: Setup, is_described: bool) -> Self {
        let boiler = Boiler { ml: setup.boiler_ml, watts: setup.heater_watts, ..Boiler::default() };
        let profile = Profile { boiler: is_described.then_some(boiler), ..Profile::default() };
        let simulator = Arc::new(Mutex::new(Simulator::new(setup, PumpCurve::default())));
        let controller = Controller::new(Box::new(Shared(simulator.clone())), profile);
        Self { controller, simulator, breakage: None, hottest: 0.0 }
    }

    fn truth(&self) -> Truth {
        lock(&self.simulator).truth()
    }

    fn tick(&mut self) {
        if let Some((_, breakage)) = self.breakage.take_if(|(at, _)| self.controller.ticks >= *at) {
            lock(&self.simulator).inject(breakage);
        }
        self.controller.tick(1);
        self.hottest = self.hottest.max(self.truth().celsius);
    }

    /// A looping call, for at most ten minutes.
    fn call(&mut self, name: &str, arguments: &[f32], until: impl Fn(&Controller) -> bool) {
        if self.controller.running().is_none() {
            return;
        }
        let function = Function::named(name).unwrap();
        self.controller.begin_stage(function, arguments);
        self.controller.apply();
        for _ in 0..600 * 20 {
            self.tick();
            let it = &self.controller;
            if it.running().is_none() || it.stage_outcome().is_some() || until(it) {
                break;
            }
        }
        self.controller.end_stage();
    }

    /// What `espresso.beans` does.
    fn pull_shot(&mut self) {
        let is_full = |it: &Controller| it.read(Channel::Weight) >= 36.0;
        self.controller.start_run("trial", Demands { scale: true, pump: true, switch: None });
        self.call("heat", &[93.0], |_| false);
        self.controller.tare();
        self.call("run_preinfusion", &[4.0, 20.0], |it| it.read(Channel::Pressure) > 3.0);
        self.call("ramp_pressure", &[9.0, 4.0], is_full);
        self.call("run_pressure", &[9.0, 45.0], is_full);
        self.call("purge", &[2.0], |_| false);
        if self.controller.running().is_some() {
            self.controller.end_run(super::RunEnding::Finished);
        }
    }

    /// As an owner would who resets every fault at once and asks for heat again.
    fn insist_on(&mut self, celsius: f32, seconds: u32) {
        for _ in 0..seconds {
            if self.controller.fault().is_none() || self.controller.reset().is_ok() {
                self.controller.set(Channel::TargetTemperature, celsius);
            }
            (0..20).for_each(|_| self.tick());
        }
    }

    fn faults(&mut self) -> Vec<Fault> {
        let fault = |event| if let Event::Fault(fault) = event { Some(fault) } else { None };
        self.controller.take_events().into_iter().filter_map(fault).collect()
    }
}

/// `ESOFS_TRIALS` multiplies the number of machines.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("ESOFS_TRIALS").map_or(1, |times| times.parse().unwrap())
}

#[test]
fn no_sensor_fault_at_any_moment_takes_a_boiler_past_its_limit() {
    let mut hottest = (0.0, 0);
    for seed in seeds(150) {
        let random = &mut Rng::with_seed(!seed);
        let is_hot = random.bool();
        let setup = machine(seed);
        let start_celsius = if is_hot { 93.0 } else { setup.start_celsius };
        let mut trial = Trial::new(Setup { start_celsius, ..setup }, true);
        let other = [Channel::Pressure, Channel::Flow, Channel::Weight][random.usize(..3)];
        let sensor = if random.u8(..4) == 0 { other } else { Channel::Temperature };
        let breakage = match random.u8(..6) {
            0 => Breakage::DeadSensor(sensor),
            1 => Breakage::ZeroedSensor(sensor),
            2 | 3 => Breakage::DetachedProbe,
            _ => Breakage::StuckSensor(sensor),
        };
        trial.breakage = Some((random.u64(..if is_hot { 250 } else { 500 } * 20), breakage));
        trial.pull_shot();
        trial.insist_on(93.0, 40);
        trial.insist_on([93.0, 125.0, 140.0][random.usize(..3)], 600);
        assert!(trial.hottest < 145.0, "seed {seed}, {breakage:?}: {} °C", trial.hottest);
        if trial.hottest > hottest.0 {
            hottest = (trial.hottest, seed);
        }
    }
    println!("the hottest boiler reached {:.1} °C, at seed {}", hottest.0, hottest.1);
}

#[test]
fn a_thousand_healthy_noisy_shots_from_cold_raise_no_fault_and_stop_within_a_gram() {
    let (mut least, mut most) = (f32::MAX, f32::MIN);
    for seed in seeds(1000) {
        let mut trial = Trial::new(machine(seed), seed % 2 == 0);
        trial.pull_shot();
        let grams = trial.truth().grams;
        assert_eq!(trial.faults(), [], "seed {seed}");
        assert!((grams - 36.0).abs() < 1.0, "seed {seed}: {grams} g");
        (least, most) = (least.min(grams), most.max(grams));
    }
    println!("the shots weighed {least:.2} to {most:.2} g");
}

#[test]
fn a_healthy_boiler_holds_its_heat_and_makes_steam_with_no_fault() {
    for seed in seeds(6) {
        let mut trial = Trial::new(machine(seed), seed % 2 == 0);
        for (celsius, seconds) in
            [(93.0, 1001 + (seed as u32 * 397) % 1500), (135.0, 900), (93.0, 300)]
        {
            trial.hottest = 0.0;
            trial.insist_on(celsius, seconds);
            if seconds > 1000 {
                trial.pull_shot();
                trial.insist_on(celsius, 60);
            }
            assert_eq!(trial.faults(), [], "seed {seed}, {celsius} °C");
            assert!(trial.hottest > celsius - 1.0, "seed {seed}: {} °C", trial.hottest);
            assert!(trial.truth().celsius > celsius - 6.0, "seed {seed}: {:?}", trial.truth());
        }
    }
}

#[test]
fn a_small_boiler_that_is_not_described_stays_under_its_limit_at_brewing_heat() {
    for seed in seeds(20) {
        let random = &mut Rng::with_seed(!seed);
        let start_celsius = between(random, 88.0, 93.0);
        let setup =
            Setup { boiler_ml: 100.0, heater_watts: 1500.0, start_celsius, ..machine(seed) };
        let mut trial = Trial::new(setup, false);
        let stuck = Breakage::StuckSensor(Channel::Temperature);
        let breakage = if seed % 2 == 0 { stuck } else { Breakage::DetachedProbe };
        trial.breakage = Some((random.u64(..40), breakage));
        trial.insist_on(94.0, 1200);
        assert!(!trial.faults().is_empty(), "seed {seed}");
        assert!(trial.hottest < 145.0, "seed {seed}: {} °C", trial.hottest);
    }
}

/// Up to 1.5 °C of its probe's noise changes only over seconds.
fn wandering(seed: u64) -> Setup {
    let mut setup = machine(seed);
    let probe = &mut setup.sensors.temperature;
    probe.wander = between(&mut Rng::with_seed(seed + 1), 0.3, 1.5);
    probe.noise = probe.noise.min((1.5 * 1.5 - probe.wander * probe.wander).sqrt());
    setup
}

#[test]
fn a_failed_probe_that_wanders_does_not_take_a_brewing_boiler_past_its_limit() {
    for seed in seeds(50) {
        let random = &mut Rng::with_seed(!seed);
        let setup = wandering(seed);
        let start_celsius = if random.bool() { 93.0 } else { setup.start_celsius };
        let mut trial = Trial::new(Setup { start_celsius, ..setup }, true);
        let stuck = Breakage::StuckSensor(Channel::Temperature);
        let breakage = if random.u8(..3) > 0 { stuck } else { Breakage::DetachedProbe };
        trial.breakage = Some((random.u64(..400 * 20), breakage));
        trial.pull_shot();
        trial.insist_on(93.0, 1500);
        assert!(trial.hottest < 145.0, "seed {seed}, {breakage:?}: {} °C", trial.hottest);
    }
}

#[test]
fn a_healthy_probe_that_wanders_raises_no_fault() {
    for seed in seeds(20) {
        let mut trial = Trial::new(wandering(seed), true);
        trial.pull_shot();
        trial.insist_on(93.0, 300);
        trial.insist_on(130.0, 300);
        assert_eq!(trial.faults(), [], "seed {seed}");
    }
}
