//! The machine at one moment, and the stream of such moments.

use std::collections::VecDeque;
use std::fmt::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use super::Shared;
use crate::controller::Controller;
use crate::{Channel, Fault, PerChannel};

#[derive(Debug, Clone, PartialEq)]
pub enum State {
    Idle,
    Running(Arc<str>),
    Fault(Fault),
}

impl fmt::Display for State {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Idle => out.write_str("idle"),
            Self::Running(program) => write!(out, "running {program}"),
            Self::Fault(fault) => write!(out, "fault {fault}"),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Status {
    pub state: State,
    /// The looping call that is open.
    pub stage: Option<&'static str>,
    /// NaN for a channel that the machine lacks, or whose sensor has failed.
    pub values: PerChannel<f32>,
}

impl Status {
    pub(crate) fn of(controller: &Controller) -> Self {
        let state = match (controller.fault(), controller.running()) {
            (Some(fault), _) => State::Fault(fault.clone()),
            (None, Some(program)) => State::Running(program.clone()),
            (None, None) => State::Idle,
        };
        Self { state, stage: controller.stage_name(), values: controller.values() }
    }
}

/// One tick of telemetry.
#[derive(Debug, Clone)]
pub(super) struct Frame {
    pub tick: u64,
    pub late: Duration,
    pub status: Status,
}

impl Frame {
    fn json_line(&self) -> String {
        let Status { state, stage, values } = &self.status;
        let (state, stage) = (serde_json::json!(state.to_string()), serde_json::json!(stage));
        let mut line = format!(r#"{{"tick":{},"state":{state},"stage":{stage}"#, self.tick);
        for &channel in Channel::ALL {
            let _ = match values[channel] {
                value if value.is_nan() => write!(line, r#","{}":null"#, channel.node_name()),
                value => write!(line, r#","{}":{value}"#, channel.node_name()),
            };
        }
        line + &format!(",\"late_ms\":{:.3}}}\n", self.late.as_secs_f64() * 1000.0)
    }
}

/// One reader's place in the stream: a line of JSON for each tick since it was opened.
pub struct Telemetry {
    shared: Arc<Shared>,
    position: u64,
    unread: VecDeque<u8>,
}

impl Telemetry {
    pub(super) fn new(shared: Arc<Shared>) -> Self {
        Self { position: shared.telemetry.end(), shared, unread: VecDeque::new() }
    }

    /// At most `max` bytes, and one line, as the shell's `read` would try to put back any more.
    /// `None` if nothing came within `wait`; empty once the machine is shut down.
    pub fn read(&mut self, max: usize, wait: Duration) -> Option<Vec<u8>> {
        if self.unread.is_empty() {
            let Some(frames) = self.shared.telemetry.take_from(&mut self.position, wait) else {
                return Some(Vec::new());
            };
            self.unread.extend(frames.iter().flat_map(|frame| frame.json_line().into_bytes()));
        }
        let line = self.unread.iter().position(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        let length = max.min(line);
        (!self.unread.is_empty()).then(|| self.unread.drain(..length).collect())
    }
}
