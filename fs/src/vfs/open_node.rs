//! A node of the machine, open.

use esofs_machine::{Machine, Node, Writer};
use parking_lot::Mutex;
use rustix::io::Result;

use super::stream::part;

pub(super) struct OpenNode {
    machine: Machine,
    pub node: Node,
    pub writer: Mutex<Writer>,
    /// What it held, and whether any of that has been read.
    reading: Mutex<(Vec<u8>, bool)>,
}

impl OpenNode {
    /// Gives the size of what it holds too.
    pub fn new(machine: &Machine, node: Node, reads: bool) -> Result<(Self, usize)> {
        let bytes = if reads { contents(machine, node)? } else { Vec::new() };
        let (size, writer) = (bytes.len(), Mutex::new(machine.writer(node)));
        Ok((
            Self { machine: machine.clone(), node, writer, reading: Mutex::new((bytes, false)) },
            size,
        ))
    }

    /// Reading again from the start gives a new value, as in sysfs.
    pub(super) fn read(&self, offset: u64, size: usize) -> Result<Vec<u8>> {
        let (bytes, was_read) = &mut *self.reading.lock();
        if std::mem::replace(was_read, true) && offset == 0 {
            *bytes = contents(&self.machine, self.node)?;
        }
        Ok(part(bytes, offset, size))
    }

    pub fn flush(&self) -> Result<()> {
        self.writer.lock().flush().map_err(|refusal| refusal.errno)
    }
}

/// A node that is only for writing reads as empty, so that `grep -r` passes over it.
fn contents(machine: &Machine, node: Node) -> Result<Vec<u8>> {
    match node.is_readable() {
        true => machine.read(node).map_err(|refusal| refusal.errno),
        false => Ok(Vec::new()),
    }
}
