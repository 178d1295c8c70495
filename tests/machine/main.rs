//! The machine as its users meet it: through the built binary, on real mounts and terminals.

mod board;
mod command_line;
mod files;
mod firmata;
mod gaggimate;
mod nodes;
mod parts;
mod stand_in;
#[path = "../support/mod.rs"]
mod support;
mod switches;

use std::fs::File;
use std::path::PathBuf;

use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use support::{Mount, eventually};

/// A new pseudo-terminal: its master, and the path of its other end.
fn terminal() -> (File, PathBuf) {
    let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    grantpt(&master).and_then(|()| unlockpt(&master)).unwrap();
    let path = ptsname(&master, Vec::new()).unwrap().into_string().unwrap();
    (master.into(), path.into())
}

impl Mount {
    #[track_caller]
    fn node(&self, name: &str) -> String {
        self.read(&format!("dev/machine/{name}")).trim_end().to_owned()
    }

    fn try_to_tell(&self, name: &str, text: &str) -> std::io::Result<()> {
        std::fs::write(self.path("dev/machine").join(name), text)
    }

    #[track_caller]
    fn tell(&self, name: &str, text: &str) {
        let told = self.try_to_tell(name, text);
        told.unwrap_or_else(|error| panic!("{name}: {error}\n{}", self.node("log")));
    }

    #[track_caller]
    fn start(&self, program: &str) {
        self.write("shot.beans", program);
        self.tell("run", "shot.beans");
    }

    /// Waits until the node's text starts with `expected`.
    #[track_caller]
    fn await_node(&self, name: &str, expected: &str) {
        let holds_it = || self.node(name).starts_with(expected).then_some(());
        eventually(&format!("`{name}` holds {expected}"), holds_it);
    }
}
