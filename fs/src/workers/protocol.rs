//! The messages between a mount and a worker. Both are the same binary, so they need no version.
//!
//! The mount sends its `Settings` once, and then a [`Request`] for each run. The worker replies with
//! any number of [`Message`]s, each of which is answered, and last `Message::Done`.

use std::borrow::Cow;
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::Arc;

use esofs_dirlang::Folder;
use esofs_grammar::{Diagnostic, Source};
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use super::tree_patch::{self, Step};
use crate::code::Code;
use crate::folders::Tree;
use crate::language::Language;
use crate::program::{Program, Task};

pub(super) const WORKER_NAME: &str = "esofs-worker";
const HEADER: usize = size_of::<u64>();

#[derive(Serialize, Deserialize)]
pub(super) struct Request<'a> {
    language: &'a str,
    #[serde(borrow)]
    code: Result<SentCode<'a>, Diagnostic>,
    input: Option<Cow<'a, str>>,
    pub task: Task,
    pub store_path: String,
}

#[derive(Serialize, Deserialize)]
enum SentCode<'a> {
    Tree { patch: Vec<Step<'a>>, path: &'a str },
    Files(Cow<'a, [Source]>),
}

impl<'a> Request<'a> {
    /// `known` is the last tree that this worker was sent.
    pub fn new(
        program: &'a Program,
        task: &Task,
        store_path: String,
        known: Option<&Folder>,
    ) -> Self {
        let code = program.code().map_err(Clone::clone).map(|code| match code {
            Code::Tree { tree, path } => {
                SentCode::Tree { patch: tree_patch::between(known, &tree.root), path }
            }
            Code::Files(files) => SentCode::Files(Cow::Borrowed(files)),
        });
        let (language, input) = (program.language.name, program.input_text().map(Cow::Borrowed));
        Self { language, code, input, task: task.clone(), store_path }
    }

    pub fn into_program(self, known: Option<&Folder>) -> Option<Program> {
        let code = match self.code {
            Ok(SentCode::Tree { patch, path }) => {
                let tree = Tree::uncounted(tree_patch::apply(known, &patch)?);
                Ok(Code::Tree { tree, path: path.to_owned() })
            }
            Ok(SentCode::Files(files)) => Ok(Code::Files(files.into_owned().into())),
            Err(error) => Err(error),
        };
        Some(Program::new(Language::named(self.language)?, code, self.input.map(Arc::from)))
    }
}

#[derive(Serialize, Deserialize)]
pub(super) enum Message {
    /// Answered by a [`Zone`].
    Zone,
    /// Answered by `Result<Option<String>, Diagnostic>`.
    Load,
    /// Answered by `Result<bool, Diagnostic>`: whether the store still held `old`. So no lock is
    /// held while a worker thinks.
    Swap {
        old: Option<String>,
        new: String,
    },
    Done(Report),
}

/// How a run ended. What it printed is in the shared output.
#[derive(Serialize, Deserialize)]
pub(super) struct Report {
    pub view: String,
    pub errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
    pub is_repeatable: bool,
    pub is_out_of_time: bool,
    /// Why the kernel does not hold this worker to its system calls.
    pub not_confined: Option<String>,
}

/// The system's time zone, which a worker cannot read for itself.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Zone {
    /// Its name, its file's path, or a POSIX rule.
    name: String,
    file: Vec<u8>,
}

impl Zone {
    pub fn of_system() -> Self {
        let chosen = std::env::var("TZ").ok().map(|name| name.trim_start_matches(':').to_owned());
        let name = TimeZone::system().iana_name().map(str::to_owned).or(chosen);
        let name = name.unwrap_or_else(|| "/etc/localtime".to_owned());
        let folders = std::env::var("TZDIR").into_iter();
        let mut folders = folders.chain(["/usr/share/zoneinfo", "/etc/zoneinfo"].map(Into::into));
        let file = folders.find_map(|folder| std::fs::read(Path::new(&folder).join(&name)).ok());
        Self { name, file: file.unwrap_or_default() }
    }

    pub fn into_time_zone(self) -> TimeZone {
        let zone = TimeZone::tzif(&self.name, &self.file).or_else(|_| TimeZone::posix(&self.name));
        zone.unwrap_or(TimeZone::UTC)
    }
}

pub(super) fn send(mut socket: impl Write, message: &impl Serialize) -> io::Result<()> {
    let mut bytes = postcard::to_extend(message, vec![0; HEADER]).map_err(io::Error::other)?;
    let length = (bytes.len() - HEADER) as u64;
    bytes[..HEADER].copy_from_slice(&length.to_le_bytes());
    socket.write_all(&bytes)
}

pub(super) fn receive(mut socket: impl Read, largest: u64) -> io::Result<Vec<u8>> {
    let mut header = [0; HEADER];
    socket.read_exact(&mut header)?;
    let (length, mut bytes) = (u64::from_le_bytes(header), Vec::new());
    socket.take(length.min(largest)).read_to_end(&mut bytes)?;
    if bytes.len() as u64 == length { Ok(bytes) } else { Err(io::ErrorKind::InvalidData.into()) }
}

pub(super) fn parse<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> io::Result<T> {
    postcard::from_bytes(bytes).map_err(io::Error::other)
}
