//! The worker's own side: it takes one request after another, until the mount hangs up.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::os::fd::AsFd;
use std::rc::Rc;
use std::sync::Arc;

use esofs_dirlang::Folder;
use esofs_grammar::Diagnostic;
use esofs_host::{Host, Reason, Settings, Store, on_deep_stack};
use serde::de::DeserializeOwned;

use super::confine::{self, Timer};
use super::output::OutputWriter;
use super::protocol::{self, Message, Report, Request, WORKER_NAME, Zone};
use crate::world::Unattended;

const MOST_WARNINGS: usize = 100;

crate::child::helper!(WORKER_NAME, || on_deep_stack(serve));

/// The socket to the mount. Clones share it.
#[derive(Clone)]
struct Connection(Rc<RefCell<BufReader<File>>>);

impl Connection {
    fn receive(&self) -> io::Result<Vec<u8>> {
        protocol::receive(&mut *self.0.borrow_mut(), u64::MAX)
    }

    fn send(&self, ask: &Message) -> io::Result<()> {
        protocol::send(self.0.borrow().get_ref(), ask)
    }

    fn ask<T: DeserializeOwned>(&self, ask: &Message) -> Result<T, Diagnostic> {
        let answer = self.send(ask).and_then(|()| protocol::parse(&self.receive()?));
        answer.map_err(|error| Diagnostic::error(format!("the mount does not answer: {error}")))
    }
}

fn serve() -> io::Result<()> {
    let socket = File::from(io::stdin().as_fd().try_clone_to_owned()?);
    let connection = Connection(Rc::new(RefCell::new(BufReader::new(socket))));
    let settings: Settings = protocol::parse(&connection.receive()?)?;
    let output = Rc::new(RefCell::new(OutputWriter::map(io::stdout(), &settings.limits)?));
    let timer = Timer::new()?;
    confine::limit_memory(settings.limits.memory)?;
    let not_confined = confine::limit_system_calls().err();
    let mut tree: Option<Arc<Folder>> = None;
    while !connection.0.borrow_mut().fill_buf()?.is_empty() {
        output.borrow_mut().begin_run();
        timer.set(settings.limits.time);
        let bytes = connection.receive()?;
        let request: Request = protocol::parse(&bytes)?;
        let (task, path) = (request.task.clone(), request.store_path.clone());
        let program = request.into_program(tree.as_deref()).ok_or(io::ErrorKind::InvalidData)?;
        drop(bytes);

        let warnings = Rc::<RefCell<Vec<Diagnostic>>>::default();
        let (printed, warned, asked) =
            (Rc::clone(&output), Rc::clone(&warnings), connection.clone());
        let mut world = Unattended::new(program.input(), timer.interrupt().clone());
        world.write = Box::new(move |text| printed.borrow_mut().write(text));
        world.warn = Box::new(move |warning| {
            let mut warnings = warned.borrow_mut();
            if warnings.len() < MOST_WARNINGS {
                warnings.push(warning);
            }
        });
        world.set_time_zone(move || {
            asked.ask::<Zone>(&Message::Zone).unwrap_or_default().into_time_zone()
        });
        world.store = Box::new(RemoteStore { connection: connection.clone(), path });
        let host = Host::new(world, settings, timer.interrupt().clone());
        let verdict = program.perform(&task, &host);
        timer.set(None);

        let (view, errors) =
            verdict.map_or_else(|errors| (String::new(), errors), |view| (view, Vec::new()));
        connection.send(&Message::Done(Report {
            view,
            errors,
            warnings: warnings.take(),
            is_repeatable: host.is_repeatable(),
            is_out_of_time: host.interrupt().reason() == Some(Reason::OutOfTime),
            not_confined: not_confined.clone(),
        }))?;
        tree = program.tree().cloned().or(tree);
    }
    Ok(())
}

struct RemoteStore {
    connection: Connection,
    path: String,
}

impl Store for RemoteStore {
    fn path(&self) -> String {
        self.path.clone()
    }

    fn load(&mut self) -> Result<Option<String>, Diagnostic> {
        self.connection.ask(&Message::Load)?
    }

    fn update(
        &mut self,
        change: &mut dyn FnMut(Option<&str>) -> Result<String, Diagnostic>,
    ) -> Result<(), Diagnostic> {
        loop {
            let old = self.load()?;
            let new = change(old.as_deref())?;
            if self.connection.ask::<Result<bool, Diagnostic>>(&Message::Swap { old, new })?? {
                return Ok(());
            }
        }
    }
}
