//! What one run may use, and what it is told when it asks for more.

use std::time::Duration;

use esofs_grammar::Diagnostic;
use serde::{Deserialize, Serialize};

const MIB: u64 = 1 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Limits {
    pub time: Option<Duration>,
    /// In bytes, as is `output`.
    pub memory: u64,
    pub output: Option<u64>,
    pub call_depth: u32,
}

impl Limits {
    /// The defaults of `esofs run`.
    pub const RUN: Self =
        Self { time: None, memory: 2048 * MIB, output: None, call_depth: 100_000 };
    /// The defaults on a mount.
    pub const MOUNT: Self = Self {
        time: Some(Duration::from_secs(10)),
        memory: 512 * MIB,
        output: Some(16 * MIB),
        ..Self::RUN
    };

    pub fn out_of_time(&self) -> Diagnostic {
        let seconds = self.time.unwrap_or_default().as_secs_f64();
        Diagnostic::error(format!("the program ran past the time limit of {seconds} s"))
            .help("look for a loop that never ends, or allow more with `--timeout SECONDS`")
    }

    pub fn out_of_memory(&self) -> Diagnostic {
        Diagnostic::error(format!(
            "the program needs more than the memory limit of {}",
            size_in_words(self.memory)
        ))
        .help("look for a value that grows without end, or allow more with `--memory SIZE`")
    }

    pub fn too_much_output(&self) -> Diagnostic {
        let limit = size_in_words(self.output.unwrap_or_default());
        Diagnostic::error(format!("the program printed more than the output limit of {limit}"))
            .help("print less, or use `esofs run`, which has no output limit")
    }

    pub fn too_deep(&self) -> Diagnostic {
        Diagnostic::error(format!(
            "the program went past the call depth limit of {}",
            self.call_depth
        ))
        .help("look for a function that calls itself with no case that stops it")
    }
}

/// As a limit's message gives it: `512 MiB`.
pub fn size_in_words(bytes: u64) -> String {
    [(30, "GiB"), (20, "MiB"), (10, "KiB")]
        .into_iter()
        .find(|(shift, _)| bytes > 0 && bytes.is_multiple_of(1 << shift))
        .map_or_else(
            || format!("{bytes} bytes"),
            |(shift, unit)| format!("{} {unit}", bytes >> shift),
        )
}

/// When the VM compiles to native code.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Tier {
    /// Never.
    Off,
    /// Once a function or a loop is hot.
    #[default]
    WhenHot,
    /// At the first chance, to test the compiler.
    Eager,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Settings {
    pub limits: Limits,
    /// Fixes the random numbers; without it they differ on each run.
    pub seed: Option<u64>,
    pub tier: Tier,
    /// Collects garbage at every allocation, to test the collector.
    pub collect_always: bool,
}

impl Settings {
    pub const fn new(limits: Limits) -> Self {
        Self { limits, seed: None, tier: Tier::WhenHot, collect_always: false }
    }
}
