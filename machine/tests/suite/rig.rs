//! A live machine whose ticks the test gives, over a simulator that the test can break and watch.

use std::sync::{Arc, Mutex, MutexGuard};

use esofs_grammar::{Diagnostic, Source};
use esofs_machine::backend::simulator::{Setup, Simulator};
use esofs_machine::backend::{Backend, LinkLost, Outputs, Readings};
use esofs_machine::{Boiler, Channel, Machine, Pace, Profile, Programs, PumpCurve};
use rustix::io::Errno;

pub const TICKS_PER_SECOND: usize = 20;

pub fn source(path: &str, text: &str) -> Source {
    Source::decode(path, text.as_bytes()).unwrap()
}

pub struct Hardware {
    pub simulator: Simulator,
    /// What was last sent, whether or not it arrived.
    pub sent: Outputs,
    pub sends: usize,
    /// Replaces what a sensor reports.
    pub forged: Option<(Channel, f32)>,
    /// Roughens the pressure and the temperature, as a 10-bit converter by a vibrating pump does.
    pub noise: Option<fastrand::Rng>,
}

struct Tap(Arc<Mutex<Hardware>>);

impl Backend for Tap {
    fn has(&self, device: Channel) -> bool {
        self.0.lock().unwrap().simulator.has(device)
    }

    fn sense(&mut self, seconds: f32) -> Result<Readings, LinkLost> {
        let mut hardware = self.0.lock().unwrap();
        let mut readings = hardware.simulator.sense(seconds)?;
        if let Some((sensor, value)) = hardware.forged {
            readings[sensor] = Some(value);
        }
        if let Some(random) = &mut hardware.noise {
            for (sensor, swing) in [(Channel::Pressure, 0.1), (Channel::Temperature, 0.6)] {
                readings[sensor] =
                    readings[sensor].map(|it| it + swing * (2.0 * random.f32() - 1.0));
            }
        }
        Ok(readings)
    }

    fn drive(&mut self, outputs: Outputs) -> Result<(), LinkLost> {
        let mut hardware = self.0.lock().unwrap();
        hardware.sent = outputs;
        hardware.sends += 1;
        hardware.simulator.drive(outputs)
    }

    fn prepare_shot(&mut self) {
        self.0.lock().unwrap().simulator.prepare_shot();
    }
}

/// One program, at `shot.beans`.
pub struct OneProgram<'a>(pub &'a str);

impl Programs for OneProgram<'_> {
    fn load(&self, path: &str) -> Result<Source, Diagnostic> {
        match path {
            "shot.beans" => Ok(source(path, self.0)),
            _ => Err(Diagnostic::error(format!("there is no {path}"))),
        }
    }

    fn begins_a_path(&self, start: &str) -> bool {
        "shot.beans".starts_with(start)
    }
}

pub struct Rig {
    pub machine: Machine,
    hardware: Arc<Mutex<Hardware>>,
}

impl Rig {
    pub fn new() -> Self {
        let boiler = Some(Boiler { ml: 250.0, watts: 1200.0, ..Boiler::default() });
        Self::with(Setup::default(), Profile { boiler, ..Profile::default() })
    }

    pub fn with(setup: Setup, profile: Profile) -> Self {
        let simulator = Simulator::new(setup, PumpCurve::default());
        let hardware =
            Hardware { simulator, sent: Outputs::default(), sends: 0, forged: None, noise: None };
        let hardware = Arc::new(Mutex::new(hardware));
        let tap = Box::new(Tap(hardware.clone()));
        Self {
            machine: Machine::with_backend(tap, profile, Pace::Stepped, None).unwrap(),
            hardware,
        }
    }

    pub fn hardware(&self) -> MutexGuard<'_, Hardware> {
        self.hardware.lock().unwrap()
    }

    pub fn outputs(&self) -> Outputs {
        self.hardware().simulator.outputs()
    }

    pub fn write(&self, node: &str, text: &str) -> Result<(), Errno> {
        self.write_with(node, text, "")
    }

    pub fn start(&self, program: &str) -> Result<(), Errno> {
        self.write_with("run", "shot.beans", program)
    }

    fn write_with(&self, node: &str, text: &str, program: &str) -> Result<(), Errno> {
        let mut writer = self.machine.writer(self.machine.node(node).unwrap());
        let written = writer.write(0, format!("{text}\n").as_bytes(), &OneProgram(program));
        self.machine.settle();
        written.map_err(|refusal| refusal.errno)
    }

    pub fn read(&self, node: &str) -> String {
        let bytes = self.machine.read(self.machine.node(node).unwrap()).unwrap();
        String::from_utf8(bytes).unwrap().trim_end().to_owned()
    }

    pub fn number(&self, node: &str) -> f32 {
        self.read(node).parse().unwrap()
    }

    pub fn pass(&self, seconds: usize) {
        (0..seconds * TICKS_PER_SECOND).for_each(|_| self.machine.step());
    }

    /// Gives the seconds that passed before the state began with `word`.
    pub fn pass_until(&self, word: &str) -> f32 {
        for ticks in 0..1000 * TICKS_PER_SECOND {
            if self.read("state").starts_with(word) {
                return ticks as f32 / TICKS_PER_SECOND as f32;
            }
            self.machine.step();
        }
        panic!("never {word}:\n{}", self.read("log"));
    }

    /// Runs a program to its end, and gives one column of its shot.
    pub fn trace(&self, program: &str, heading: &str) -> Vec<f32> {
        self.start(program).unwrap();
        self.pass_until("idle");
        column(&self.read("shot.csv"), heading)
    }

    #[track_caller]
    pub fn assert_all_off(&self) {
        let Outputs { pump, valve, heater, .. } = self.outputs();
        assert_eq!((pump, valve, heater), (0.0, false, 0.0));
        for node in
            ["pump", "valve", "heater", "target_pressure", "target_flow", "target_temperature"]
        {
            assert_eq!(self.read(node), "0", "{node}");
        }
    }
}

pub fn column(csv: &str, heading: &str) -> Vec<f32> {
    let mut rows = csv.lines();
    let index = rows.next().unwrap().split(',').position(|it| it == heading).unwrap();
    rows.map(|row| row.split(',').nth(index).unwrap().parse().unwrap()).collect()
}

pub fn peak(values: &[f32]) -> f32 {
    values.iter().copied().fold(f32::MIN, f32::max)
}
