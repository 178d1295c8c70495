//! The files under `dev/machine/`, with no kernel in sight: the mount only passes calls on.

mod programs;
mod refusal;
mod writer;

pub use programs::Programs;
pub use refusal::Refusal;
use rustix::io::Errno;
pub use writer::Writer;

use crate::channel::Role;
use crate::controller::Controller;
use crate::{Channel, Machine, Status};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Node {
    Channel(Channel),
    Run,
    Ctl,
    State,
    Log,
    ShotCsv,
    ShotSvg,
    Telemetry,
}

impl Node {
    const OTHERS: [Self; 7] = [
        Self::Run,
        Self::Ctl,
        Self::State,
        Self::Log,
        Self::ShotCsv,
        Self::ShotSvg,
        Self::Telemetry,
    ];

    pub const ALL: [Self; Channel::ALL.len() + Self::OTHERS.len()] = {
        let mut all = [Self::Run; _];
        let mut index = 0;
        while index < all.len() {
            all[index] = match index.checked_sub(Channel::ALL.len()) {
                None => Self::Channel(Channel::ALL[index]),
                Some(other) => Self::OTHERS[other],
            };
            index += 1;
        }
        all
    };

    pub fn name(self) -> &'static str {
        match self {
            Self::Channel(channel) => channel.node_name(),
            Self::Run => "run",
            Self::Ctl => "ctl",
            Self::State => "state",
            Self::Log => "log",
            Self::ShotCsv => "shot.csv",
            Self::ShotSvg => "shot.svg",
            Self::Telemetry => "telemetry",
        }
    }

    /// Its place in [`ALL`](Self::ALL).
    pub fn index(self) -> usize {
        Self::ALL.iter().take_while(|&&node| node != self).count()
    }

    pub fn is_writable(self) -> bool {
        match self {
            Self::Channel(channel) => channel.role() == Role::Setting || channel == Channel::Button,
            _ => !self.is_readable(),
        }
    }

    pub fn is_readable(self) -> bool {
        !matches!(self, Self::Run | Self::Ctl)
    }
}

impl Machine {
    /// What a listing shows. A stream is left out, as `grep -r` would never get past it.
    pub fn nodes(&self) -> Vec<Node> {
        Node::ALL.into_iter().filter(|&node| node != Node::Telemetry && self.has(node)).collect()
    }

    pub fn node(&self, name: &str) -> Option<Node> {
        Node::ALL.into_iter().find(|&node| node.name() == name && self.has(node))
    }

    fn has(&self, node: Node) -> bool {
        !matches!(node, Node::Channel(channel) if self.shared().lacking[channel].is_some())
    }

    /// All that a node holds now. Telemetry comes from [`telemetry`](Self::telemetry) instead.
    pub fn read(&self, node: Node) -> Result<Vec<u8>, Refusal> {
        let shared = self.shared();
        let text = match node {
            Node::Channel(channel) => {
                let reading =
                    shared.look(|it| it.trouble(channel).map_or(Ok(it.read(channel)), Err));
                let reading =
                    reading.transpose().map_err(|fault| Refusal::new(Errno::IO, fault))?;
                reading.map(|value| format!("{value}\n"))
            }
            Node::State => shared.look(Status::of).map(|status| format!("{}\n", status.state)),
            Node::Log => Some(shared.log_text()),
            Node::ShotCsv => shared.look(Controller::shot).map(|shot| shot.csv()),
            Node::ShotSvg => shared.look(Controller::shot).map(|shot| shot.svg()),
            Node::Run | Node::Ctl | Node::Telemetry => Some(String::new()),
        };
        text.map(String::into_bytes).ok_or_else(Refusal::closed)
    }

    /// One for each open file.
    pub fn writer(&self, node: Node) -> Writer {
        Writer::new(self.clone(), node)
    }
}
