//! An emulated Arduino on a pseudo-terminal. `emulator/board.ts` is the other end.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{ChildStdin, Command, Stdio};
use std::sync::{Arc, Mutex};

use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};

use crate::support::{Running, eventually};

#[derive(Default)]
struct Bench {
    /// For each pin, the share of the last slice that it was high.
    pins: Vec<f32>,
    slices: u64,
    is_cut: bool,
    /// The protocol that the firmware announced when it started.
    version: Option<[u8; 2]>,
}

pub struct Board {
    pub port: PathBuf,
    bench: Arc<Mutex<Bench>>,
    input: Arc<Mutex<ChildStdin>>,
    /// Held open so that the line stays up between one holder and the next.
    _line: File,
    _emulator: Running,
}

impl Board {
    pub fn start(firmware: &str) -> Self {
        let folder = std::env::var_os("ESOFS_EMULATOR").expect("run these tests with .ci/emulator");
        let mut node = Command::new("node");
        node.current_dir(folder).arg("board.js").arg(format!("{firmware}/StandardFirmata.cpp.hex"));
        let mut emulator = Running::start(node.stdin(Stdio::piped()).stdout(Stdio::piped()));
        let input = Arc::new(Mutex::new(emulator.0.stdin.take().unwrap()));
        let output = BufReader::new(emulator.0.stdout.take().unwrap());

        let (cable, port) = crate::terminal();
        let line = File::open(&port).unwrap();
        let mut settings = tcgetattr(&line).unwrap();
        settings.make_raw();
        tcsetattr(&line, OptionalActions::Now, &settings).unwrap();

        let bench = Arc::<Mutex<Bench>>::default();
        let ends = (cable.try_clone().unwrap(), input.clone(), bench.clone());
        std::thread::spawn(move || carry_to_board(ends.0, &ends.1, &ends.2));
        let watched = bench.clone();
        std::thread::spawn(move || carry_from_board(output, cable, &watched));
        Self { port, bench, input, _line: line, _emulator: emulator }
    }

    /// Sends one line to the emulator.
    pub fn tell(&self, line: &str) {
        writeln!(self.input.lock().unwrap(), "{line}").unwrap();
    }

    /// While the cable is cut, bytes are lost both ways.
    pub fn cut_cable(&self, is_cut: bool) {
        self.bench.lock().unwrap().is_cut = is_cut;
    }

    pub fn version(&self) -> [u8; 2] {
        eventually("the board starts", || self.bench.lock().unwrap().version)
    }

    /// Waits until, in three slices that it looks at in a row, each pin was high for its share.
    #[track_caller]
    pub fn await_pins(&self, expected: &[(usize, f32)]) {
        let (mut last, mut streak) = (0, 0);
        eventually(&format!("the pins are {expected:?}"), || {
            let bench = self.bench.lock().unwrap();
            if std::mem::replace(&mut last, bench.slices) != bench.slices {
                let is_right = |&(pin, share): &(usize, f32)| match share {
                    0.0 => bench.pins[pin] == 0.0,
                    _ => (bench.pins[pin] - share).abs() < 0.03,
                };
                streak = if expected.iter().all(is_right) { streak + 1 } else { 0 };
            }
            (streak == 3).then_some(())
        });
    }

    #[track_caller]
    pub fn await_flips(&self, pin: usize) {
        for is_high in [true, false, true] {
            let share = || self.bench.lock().unwrap().pins[pin];
            eventually("the pin flips", || ((share() > 0.5) == is_high).then_some(()));
        }
    }
}

fn carry_to_board(mut cable: File, board: &Mutex<ChildStdin>, bench: &Mutex<Bench>) {
    let mut bytes = [0; 256];
    while let Ok(length @ 1..) = cable.read(&mut bytes) {
        if !bench.lock().unwrap().is_cut {
            let numbers: Vec<_> = bytes[..length].iter().map(u8::to_string).collect();
            let _ = writeln!(board.lock().unwrap(), "serial {}", numbers.join(" "));
        }
    }
}

fn carry_from_board(output: impl BufRead, mut cable: File, bench: &Mutex<Bench>) {
    let mut first_bytes = Vec::new();
    for line in output.lines().map_while(Result::ok) {
        let (kind, words) = line.split_once(' ').unwrap_or_default();
        let mut bench = bench.lock().unwrap();
        if kind == "pins" {
            bench.pins = words.split(' ').filter_map(|word| word.parse().ok()).collect();
            bench.slices += 1;
            continue;
        }
        let bytes: Vec<u8> = words.split(' ').filter_map(|word| word.parse().ok()).collect();
        first_bytes.extend(bytes.iter().take(3 - first_bytes.len()));
        if let [0xF9, major, minor] = first_bytes[..] {
            bench.version = Some([major, minor]);
        }
        let is_cut = bench.is_cut;
        drop(bench);
        if !is_cut {
            let _ = cable.write_all(&bytes);
        }
    }
}
