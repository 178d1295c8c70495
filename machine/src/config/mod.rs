//! The machine file: which back end, how it is wired, and its limits.

mod schema;
mod wiring;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use esofs_grammar::{Diagnostic, Place, Source, Span, closest, stray};
use esofs_host::Verdict;
use schema::{Document, Header, Kind};
use serde::de::DeserializeOwned;
use wiring::Checker;

use crate::backend::Backend;
use crate::backend::files::{Files, SensorFile};
use crate::backend::firmata::{Board, Firmata};
use crate::backend::gaggimate::{GaggiMate, Link};
use crate::backend::simulator::{Setup, Simulator};
use crate::backend::wire::{Output, Wiring};
use crate::{Boiler, Profile};

const VERSION: i64 = 1;

type Connected = (Box<dyn Backend>, Profile, Option<Arc<Link>>);

/// A machine file in which nothing wrong could be found without touching its hardware.
/// The default is the simulator.
#[derive(Debug, Clone, Default)]
pub struct MachineFile {
    profile: Profile,
    hardware: Hardware,
}

#[derive(Debug, Clone)]
enum Hardware {
    Simulator(Setup),
    Files(Wiring<SensorFile, PathBuf>),
    Firmata(Board),
    /// A host and a port, and where the machine file gives them.
    GaggiMate(String, Place),
}

impl Default for Hardware {
    fn default() -> Self {
        Self::Simulator(Setup::default())
    }
}

impl MachineFile {
    pub fn parse(source: Source) -> Verdict<Self> {
        check_version(&source).map_err(|error| vec![error])?;
        let document: Document = read(&source).map_err(|error| vec![error])?;
        let mut checker = Checker { source: &source, errors: Vec::new() };
        let hardware = hardware(&document, &mut checker);
        let profile = Profile {
            limits: document.limits,
            tuning: document.tuning,
            pump: document.pump.curve,
            estimate_flow: document.pump.estimate_flow,
            ranges: checker.ranges(&document.channels),
            boiler: document.boiler,
            has_exact_sensors: false,
            drives_itself: false,
            switch_programs: checker.switch_programs(&document.channels),
        };
        let mut errors = checker.errors;
        errors.sort_by_key(|error| error.place.as_ref().and_then(|it| it.line_and_column()));
        hardware
            .filter(|_| errors.is_empty())
            .map(|hardware| Self { profile, hardware })
            .ok_or(errors)
    }

    pub(crate) fn is_simulator(&self) -> bool {
        matches!(self.hardware, Hardware::Simulator(_))
    }

    /// The file or the port that drives a real heater.
    pub(crate) fn heater(&self) -> Option<&Path> {
        match &self.hardware {
            Hardware::Simulator(_) | Hardware::GaggiMate(..) => None,
            Hardware::Files(wiring) => {
                wiring.outputs.iter().find(|it| it.role == Output::Heater).map(|it| &*it.address)
            }
            Hardware::Firmata(board) => Some(&board.port),
        }
    }

    /// Behind its own mount, the controller would wait for a `stop` that waits for the controller,
    /// and after `kill -9` the guard could not reach the outputs.
    pub(crate) fn keep_clear_of(&self, mount_point: &Path) -> Verdict {
        let paths: Vec<(&PathBuf, &Place)> = match &self.hardware {
            Hardware::Simulator(_) | Hardware::GaggiMate(..) => Vec::new(),
            Hardware::Files(Wiring { inputs, outputs }) => {
                let inputs = inputs.iter().map(|wire| (&wire.address.path, &wire.place));
                inputs.chain(outputs.iter().map(|wire| (&wire.address, &wire.place))).collect()
            }
            Hardware::Firmata(board) => vec![(&board.port, &board.place)],
        };
        let is_covered =
            |path: &Path| path.canonicalize().is_ok_and(|it| it.starts_with(mount_point));
        let refuse = |(path, place): (&PathBuf, &Place)| {
            Diagnostic::error(format!("the mount would cover the way to {}", path.display()))
                .at(place.clone())
                .help(format!("give a full path that stays outside {}", mount_point.display()))
        };
        let covered = paths.into_iter().filter(|(path, _)| path.ancestors().any(is_covered));
        let errors: Vec<_> = covered.map(refuse).collect();
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }

    /// Only [`Machine::open`](crate::Machine::open) can run programs on a GaggiMate.
    pub fn connect(self) -> Result<(Box<dyn Backend>, Profile), Diagnostic> {
        self.connect_all().map(|(backend, profile, _)| (backend, profile))
    }

    pub(crate) fn connect_all(mut self) -> Result<Connected, Diagnostic> {
        let silence = Duration::from_secs_f32(self.profile.limits.silence_seconds);
        let mut link = None;
        let backend: Box<dyn Backend> = match self.hardware {
            Hardware::Simulator(setup) => {
                let own = Boiler {
                    ml: setup.boiler_ml,
                    watts: setup.heater_watts,
                    holding_watts: Simulator::HOLDING_WATTS,
                };
                self.profile.boiler.get_or_insert(own);
                self.profile.has_exact_sensors = setup.has_exact_sensors();
                Box::new(Simulator::new(setup, self.profile.pump.clone()))
            }
            Hardware::Files(wiring) => Box::new(Files::open(wiring, silence)?),
            Hardware::GaggiMate(address, place) => {
                // It filters its own sensors, and guards its own boiler.
                (self.profile.has_exact_sensors, self.profile.drives_itself) = (true, true);
                let machine = GaggiMate::open(&address, &place, silence)?;
                link = Some(machine.link());
                Box::new(machine)
            }
            Hardware::Firmata(board) => Box::new(Firmata::open(board)?),
        };
        Ok((backend, self.profile, link))
    }
}

/// `None` only after an error.
fn hardware(document: &Document, checker: &mut Checker<'_>) -> Option<Hardware> {
    let Document { backend, channels, simulator, firmata, gaggimate, .. } = document;
    let kind = *backend.get_ref();
    if kind != Kind::Simulator {
        checker.forbid(simulator, "[simulator]", r#"it goes with `backend = "simulator"`"#);
    }
    if kind != Kind::Gaggimate {
        checker.forbid(gaggimate, "[gaggimate]", r#"it goes with `backend = "gaggimate"`"#);
    }
    if matches!(kind, Kind::Files | Kind::Firmata) {
        if channels.pump.is_none() {
            checker.refuse(backend.span(), "this machine has no pump", "add `[channels.pump]`");
        }
        if let (Some(heater), None) = (&channels.heater, &channels.temperature) {
            let why = "a heater needs a temperature probe";
            checker.refuse(heater.span(), why, "add `[channels.temperature]`");
        }
    }
    if kind != Kind::Firmata {
        checker.forbid(firmata, "[firmata]", r#"it goes with `backend = "firmata"`"#);
    }
    match (kind, firmata) {
        (Kind::Simulator, _) => {
            if let Some(table) = channels.tables().next() {
                let help = r#"choose `backend = "files"` or `"firmata"`"#;
                checker.refuse(table.span(), "the simulator has no wiring", help);
            }
            Some(Hardware::Simulator(
                simulator.as_ref().map_or_else(Setup::default, |it| it.get_ref().clone()),
            ))
        }
        (Kind::Files, _) => {
            Some(Hardware::Files(checker.files(channels, document.limits.silence_seconds)))
        }
        (Kind::Gaggimate, _) => {
            if let Some(table) = channels.tables().next() {
                checker.refuse(
                    table.span(),
                    "a GaggiMate has its own wiring",
                    "remove `[channels]`",
                );
            }
            let given = gaggimate.as_ref().map(|it| &it.get_ref().address);
            let (at, address) = (
                given.map_or(backend.span(), |it| it.span()),
                given.and_then(|it| host_and_port(it.get_ref())),
            );
            if address.is_none() {
                let help = r#"give `[gaggimate]` a line such as `address = "gaggimate.local"`"#;
                checker.refuse(
                    at.clone(),
                    "expected the GaggiMate's name or IP address, with no TLS",
                    help,
                );
            }
            Some(Hardware::GaggiMate(address?, checker.source.place(Span::new(at.start, at.end))))
        }
        (Kind::Firmata, None) => {
            let help = r#"add `[firmata]` with a line such as `port = "/dev/ttyACM0"`"#;
            checker.refuse(backend.span(), "the board's serial port is not named", help);
            None
        }
        (Kind::Firmata, Some(serial)) => {
            let schema::Serial { port, baud, boot_seconds } = serial.get_ref();
            Some(Hardware::Firmata(Board {
                port: checker.resolve(port.get_ref()),
                place: checker.source.place(Span::new(port.span().start, port.span().end)),
                baud: *baud,
                boot_time: Duration::from_secs_f32(*boot_seconds),
                silence: Duration::from_secs_f32(document.limits.silence_seconds),
                wiring: checker.firmata(channels),
            }))
        }
    }
}

/// From an address as it is typed, or as it is copied from a browser.
fn host_and_port(address: &str) -> Option<String> {
    let address = address.trim().to_ascii_lowercase();
    let (scheme, rest) = address.split_once("://").unwrap_or(("ws", &address));
    let host = rest.split('/').next()?;
    let is_sound = |it: char| it.is_ascii_alphanumeric() || "-_.:[]".contains(it);
    let (name, port) =
        host.rsplit_once(':').filter(|_| !host.ends_with(']')).unwrap_or((host, "80"));
    let port: u16 = port.parse().ok()?;
    (matches!(scheme, "ws" | "http") && !name.is_empty() && name.chars().all(is_sound))
        .then(|| format!("{name}:{port}"))
}

fn check_version(source: &Source) -> Result<(), Diagnostic> {
    let Some(version) = read::<Header>(source)?.version else {
        return Err(Diagnostic::error("this machine file has no `version`")
            .at(Place::Path(source.path().to_owned()))
            .help(format!("make its first line `version = {VERSION}`")));
    };
    let at = Span::new(version.span().start, version.span().end);
    match version.get_ref().as_integer() {
        Some(VERSION) => Ok(()),
        Some(other) if other > VERSION => Err(source
            .error(
                at,
                format!("this machine file is version {other}, and esofs reads version {VERSION}"),
            )
            .help("update esofs")),
        _ => Err(source.error(at, format!("expected `version = {VERSION}`"))),
    }
}

fn read<T: DeserializeOwned>(source: &Source) -> Result<T, Diagnostic> {
    toml::from_str(source.text()).map_err(|error| {
        let span = error.span().unwrap_or_default();
        let marked = source.text().get(span.start..).unwrap_or_default();
        let line = marked.split(['\n', '#', '"']).next().unwrap_or_default();
        // A curly quote or a dash from a word processor looks right, so it is named.
        match line.find(|letter: char| !letter.is_ascii()) {
            Some(offset) => stray(source, span.start + offset),
            None => reworded(source.error(Span::new(span.start, span.end), error.message())),
        }
    })
}

/// Puts serde's words for Rust's types in TOML's, and suggests the nearest key or choice.
fn reworded(mut error: Diagnostic) -> Diagnostic {
    const WORDS: [(&str, &str); 6] = [
        ("unknown field", "unknown key"),
        ("missing field", "missing key"),
        ("unknown variant", "unknown choice"),
        ("expected f32", "expected a number"),
        ("expected f64", "expected a number"),
        ("expected a sequence", "expected a list"),
    ];
    for (theirs, ours) in WORDS {
        error.message = error.message.replace(theirs, ours);
    }
    if let Some((found, _)) = error.message.split_once("expected struct ") {
        error.message = format!("{found}expected a table");
    }
    let mut names = error.message.split('`').skip(1).step_by(2);
    match names
        .next()
        .filter(|_| error.message.starts_with("unknown"))
        .and_then(|it| closest(it, names))
    {
        Some(meant) => {
            let help = format!("did you mean `{meant}`?");
            error.help(help)
        }
        None => error,
    }
}
