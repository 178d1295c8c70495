//! Programs that are started by their path: from the `run` node, and by a switch.

use std::sync::Weak;

use esofs_grammar::{Diagnostic, Source};

use super::Refusal;
use crate::controller::Controller;
use crate::live::Checked;
use crate::{Channel, Machine};

/// How the machine reaches the caller's files. Paths are relative to the mount's root.
pub trait Programs {
    fn load(&self, path: &str) -> Result<Source, Diagnostic>;

    /// Whether the path of some file or folder starts with this text.
    fn begins_a_path(&self, start: &str) -> bool;
}

impl Machine {
    /// Lets the machine file's switches start their programs, which are loaded afresh each time.
    pub fn bind_switches(&self, programs: Weak<dyn Programs + Send + Sync>) {
        let bound = self.shared().look(Controller::bound_switches).unwrap_or_default();
        if bound.is_empty() {
            return;
        }
        let (requests, machine) = (self.shared().listen_to_switches(), self.downgrade());
        let serve = move || {
            let load = |path: &str| {
                let programs = programs.upgrade().ok_or_else(Refusal::closed)?;
                programs.load(path).map_err(Refusal::invalid)
            };
            // A wrong path is better found now than on the first morning.
            for (switch, path) in bound {
                let machine = machine()?;
                let checked = load(&path).and_then(|source| machine.vet(source));
                machine.note_refusal(switch, checked.err());
            }
            for (switch, path, stops) in requests {
                let machine = machine()?;
                let started =
                    load(&path).and_then(|it| machine.launch(it, &path, Some(switch), stops));
                machine.note_refusal(switch, started.err());
            }
            Some(())
        };
        if let Err(error) = std::thread::Builder::new().name("switches".to_owned()).spawn(serve) {
            self.shared().note(format!("the switches will start nothing: {error}"));
        }
    }

    fn note_refusal(&self, switch: Channel, refusal: Option<Refusal>) {
        if let Some(refusal) = refusal {
            let entry = format!("the {} cannot start its program: {refusal}", switch.device());
            tracing::warn!("{entry}");
            self.shared().note(entry);
        }
    }

    fn vet(&self, source: Source) -> Result<Checked, Refusal> {
        self.check(source).map_err(|errors| {
            Refusal::invalid(
                errors.iter().map(Diagnostic::to_string).collect::<Vec<_>>().join("\n"),
            )
        })
    }

    /// Compiles under no lock, and starts unless it has been called off since there were `stops`.
    pub(super) fn launch(
        &self,
        source: Source,
        path: &str,
        switch: Option<Channel>,
        stops: u64,
    ) -> Result<(), Refusal> {
        let checked = self.vet(source)?;
        checked.warnings().iter().for_each(|warning| self.shared().note(warning.to_string()));
        let is_still_wanted = |controller: &Controller| {
            let is_off = switch.is_some_and(|switch| controller.read(switch) == 0.0);
            if is_off || controller.stops() != stops { Err(Refusal::called_off()) } else { Ok(()) }
        };
        self.start_if(checked, path, switch, is_still_wanted).map(drop)
    }
}
