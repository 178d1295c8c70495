//! The machine at one moment.

use std::fmt::{self, Write};
use std::sync::Arc;
use std::time::Duration;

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
    pub fn json_line(&self) -> String {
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
