//! The files under `dev/machine/`, with no kernel in sight: the mount only passes calls on.

mod node;
mod programs;
mod refusal;
mod writer;

pub use node::Node;
pub use programs::Programs;
pub use refusal::Refusal;
use rustix::io::Errno;
pub use writer::Writer;

use crate::controller::Controller;
use crate::{Machine, Status};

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
