//! The nodes under `dev/machine`. They wait for no rename and no program.

use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use esofs_grammar::{Diagnostic, Source};
use esofs_machine::{Machine, Node};
use parking_lot::Mutex;
use rustix::io::{Errno, Result};

use super::handles::{Handle, Handles, Opening};
use super::open_node::OpenNode;
use super::requests::{Access, Opened};
use super::stream::Supply;
use super::waiting::Answer;
use crate::disk::{io_error, place};
use crate::language::BEANS;
use crate::live::Programs;
use crate::program::{Address, Changes, FinishedRun, Loader, Site, Task};
use crate::workers::Order;

pub(super) struct MachineNodes {
    pub site: Arc<Site>,
    pub mount_point: PathBuf,
    pub programs: Arc<Programs>,
    pub machine: Machine,
    pub handles: Arc<Handles>,
}

impl MachineNodes {
    pub fn node_names(&self) -> impl Iterator<Item = &'static str> {
        self.machine.nodes().into_iter().map(|node| node.name())
    }

    /// Only the owner moves the machine, or reads the log, which quotes programs.
    pub fn machine_mode(&self, name: &str) -> u32 {
        match self.machine.node(name) {
            Some(Node::Log) | None => 0o400,
            Some(node) if node.is_writable() => 0o644,
            Some(_) => 0o444,
        }
    }

    pub fn open_node(&self, opening: &Opening, name: &str, access: Access) -> Result<Opened> {
        let node = self.machine.node(name).ok_or(Errno::NOENT)?;
        if node == Node::Telemetry && access.reads() {
            let telemetry = Mutex::new(self.machine.telemetry());
            return Ok(self.handles.keep_stream(Supply::Telemetry(telemetry)));
        }
        let (open, size) = OpenNode::new(&self.machine, node, access.reads())?;
        Ok(self.handles.snapshot(opening, size, SystemTime::now(), Handle::MachineNode(open)))
    }

    /// Only `run` has to wait, to compile. So `stop` never needs a thread of its own.
    pub fn write_node(
        self: &Arc<Self>,
        handle: Arc<Handle>,
        offset: Option<u64>,
        bytes: &[u8],
    ) -> Answer<usize> {
        let compiles = matches!(&*handle, Handle::MachineNode(open) if open.node == Node::Run);
        let (this, bytes) = (Arc::clone(self), bytes.to_vec());
        let write = move || {
            let Handle::MachineNode(open) = &*handle else { return Err(Errno::BADF) };
            // An append carries on from whatever was written before.
            let written = open.writer.lock().write(offset.unwrap_or(u64::MAX), &bytes, &*this);
            written.map(|()| bytes.len()).map_err(|refusal| refusal.errno)
        };
        if compiles { Answer::later(write) } else { Answer::Now(write()) }
    }

    /// A path from the mount's root, which may also be spelled from `/`.
    fn within(&self, path: &str) -> Option<PathBuf> {
        let path = Path::new(path);
        let parts = path.strip_prefix(&self.mount_point).unwrap_or(path).components();
        let names = parts.filter(|part| *part != Component::CurDir);
        names.map(|part| matches!(part, Component::Normal(_)).then_some(part)).collect()
    }
}

impl esofs_machine::Programs for MachineNodes {
    fn load(&self, written: &str) -> std::result::Result<Source, Diagnostic> {
        let refuse = |message| Diagnostic::error(message).at(place(Path::new(written)));
        let path = self.within(written).ok_or_else(|| {
            refuse("this path leaves the mount").help("write it from the mount's root")
        })?;
        self.site.dir.pin(&path).map_err(|error| {
            io_error("read this program", &path, error).help("write its path from the mount's root")
        })?;
        let (roles, (folder, file)) = (&self.programs.roles, crate::disk::split(&path));
        let address = roles.program(folder, Some(file)).or_else(|| roles.program(&path, None));
        let address: Address = address
            .filter(|address| *address.language == BEANS)
            .ok_or_else(|| refuse("this is not a BEANS program"))?;
        let program = Loader::new(Arc::clone(&self.site), address).load(&Changes::everything());
        // The controller compiles it in this process, so a worker first shows that to be safe.
        let trial =
            self.programs.workers().carry_out(Order::new(Arc::clone(&program), Task::Compile));
        match trial.as_ref().and_then(FinishedRun::error) {
            Some(error) => Err(error.clone()),
            None => program.source().cloned(),
        }
    }

    fn begins_a_path(&self, start: &str) -> bool {
        if self.mount_point.as_os_str().as_bytes().starts_with(start.as_bytes()) {
            return true;
        }
        let (folder, name) = start.rsplit_once('/').unwrap_or(("", start));
        let entries =
            self.within(folder).and_then(|path| self.site.dir.enter(&path).ok()?.list().ok());
        entries
            .into_iter()
            .flatten()
            .any(|entry| entry.name.as_bytes().starts_with(name.as_bytes()))
    }
}
