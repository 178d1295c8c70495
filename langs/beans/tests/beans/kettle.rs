//! A machine that only counts ticks and logs what it is asked to do.

use std::fmt::{Arguments, Write};

use esofs_beans::{Channel, Ending, Function, Machine, Parameter, Progress, Vocabulary};

const LEVEL: usize = 0;

/// `fill` raises `LEVEL` by `rate` for `ticks` ticks.
pub fn vocabulary() -> Vocabulary {
    let parameter = |name, default| Parameter { name, default, accepts: 0.0..=100.0 };
    Vocabulary {
        channels: vec![
            Channel { name: "LEVEL", accepts: None },
            Channel { name: "LAMP", accepts: Some(0.0..=1.0) },
        ],
        functions: vec![
            Function {
                name: "fill",
                loops: true,
                parameters: vec![parameter("ticks", None), parameter("rate", Some(1.0))],
            },
            Function {
                name: "beep",
                loops: false,
                parameters: vec![parameter("pitch", Some(7.0))],
            },
        ],
    }
}

#[derive(Debug, PartialEq)]
pub struct OutOfPatience;

pub struct Kettle {
    pub channels: [f32; 2],
    pub log: String,
    /// How many more ticks and polls succeed.
    patience: u32,
    ticks_left: f32,
    rate: f32,
}

impl Kettle {
    /// The log has its room from the start, so that a run need not allocate.
    pub fn new(patience: u32) -> Self {
        let log = String::with_capacity(1 << 12);
        Self { channels: [0.0; 2], log, patience, ticks_left: 0.0, rate: 0.0 }
    }

    fn note(&mut self, line: Arguments) -> Result<(), OutOfPatience> {
        writeln!(self.log, "{line}").unwrap();
        Ok(())
    }
}

impl Machine for Kettle {
    type Error = OutOfPatience;

    fn read(&mut self, channel: usize) -> Result<f32, OutOfPatience> {
        Ok(self.channels[channel])
    }

    fn write(&mut self, channel: usize, value: f32) -> Result<(), OutOfPatience> {
        self.channels[channel] = value;
        Ok(())
    }

    fn call(&mut self, _function: usize, arguments: &[f32]) -> Result<(), OutOfPatience> {
        self.note(format_args!("beep {}", arguments[0]))
    }

    fn begin(&mut self, _function: usize, arguments: &[f32]) -> Result<(), OutOfPatience> {
        [self.ticks_left, self.rate] = arguments.try_into().unwrap();
        self.note(format_args!("fill {} {}", arguments[0], arguments[1]))
    }

    fn tick(&mut self) -> Result<Progress, OutOfPatience> {
        self.poll()?;
        self.channels[LEVEL] += self.rate;
        self.ticks_left -= 1.0;
        Ok(if self.ticks_left > 0.0 { Progress::Running } else { Progress::Finished })
    }

    fn end(&mut self, why: Ending) -> Result<(), OutOfPatience> {
        self.note(format_args!("{why:?}"))
    }

    fn poll(&mut self) -> Result<(), OutOfPatience> {
        self.patience = self.patience.checked_sub(1).ok_or(OutOfPatience)?;
        Ok(())
    }
}
