//! A program in memory, and what can be done with it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use esofs_dirlang::Folder;
use esofs_grammar::{Diagnostic, Source};
use esofs_host::{Host, Interrupt, Settings, Verdict, World};
use serde::{Deserialize, Serialize};

use super::finished::status_json;
use crate::code::Code;
use crate::disk::Guards;
use crate::language::{Language, STATUS_VIEW};
use crate::world::{Unattended, Watchdog};

/// What can be done with a program.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Task {
    Run,
    View(String),
    /// Only to learn whether that can be done within the limits.
    Compile,
}

/// A program as it was on disk at one moment. One that could not be read fails when it is used.
#[derive(Debug, PartialEq)]
pub struct Program {
    pub language: &'static Language,
    pub(super) code: Result<Code, Diagnostic>,
    /// The contents of its `input` file.
    pub(super) input: Option<Arc<str>>,
    /// What it took to read all this.
    pub(crate) guards: Guards,
}

impl Program {
    pub fn from_source(language: &'static Language, source: Result<Source, Diagnostic>) -> Self {
        Self::new(language, source.map(|source| Code::Files(Arc::new([source]))), None)
    }

    pub(crate) fn new(
        language: &'static Language,
        code: Result<Code, Diagnostic>,
        input: Option<Arc<str>>,
    ) -> Self {
        Self { language, code, input, guards: Guards::default() }
    }

    pub(crate) fn code(&self) -> Result<&Code, &Diagnostic> {
        self.code.as_ref()
    }

    pub(crate) fn tree(&self) -> Option<&Arc<Folder>> {
        match &self.code {
            Ok(Code::Tree { tree, .. }) => Some(&tree.root),
            _ => None,
        }
    }

    /// About how many bytes it takes.
    pub(crate) fn weight(&self) -> usize {
        let code = match &self.code {
            Ok(Code::Tree { tree, .. }) => tree.weight(),
            Ok(Code::Files(files)) => files.iter().map(|file| file.text().len()).sum(),
            Err(_) => 0,
        };
        code + self.input_text().map_or(0, str::len)
    }

    pub(crate) fn input_text(&self) -> Option<&str> {
        self.input.as_deref()
    }

    pub fn input(&self) -> Option<Arc<str>> {
        self.input.clone()
    }

    /// The main file of a text program.
    pub fn source(&self) -> Result<&Source, Diagnostic> {
        let code = self.code.as_ref().map_err(Clone::clone)?;
        code.files().last().ok_or_else(|| Diagnostic::error("this program is not a file"))
    }

    /// Every static error and warning.
    pub fn check(&self) -> Vec<Diagnostic> {
        let checked =
            self.with_code(|code| Ok(code.warnings().chain((self.language.check)(code)).collect()));
        checked.unwrap_or_else(|errors| errors)
    }

    /// Runs it to its end, its time limit or its interruption.
    pub fn run(
        &self,
        world: impl World + 'static,
        settings: Settings,
        interrupt: &Interrupt,
    ) -> Verdict {
        let _watchdog = Watchdog::start(settings.limits.time, interrupt);
        self.perform(&Task::Run, &Host::new(world, settings, interrupt.clone())).map(drop)
    }

    /// A view of a program that has never run, or `None` if it has no such view or it is a stream.
    pub fn view(&self, name: &str, settings: Settings) -> Option<Verdict<String>> {
        if name == STATUS_VIEW {
            return Some(Ok(status_json(self.language, 0, None, None)));
        }
        self.language.view(name)?;
        let interrupt = Interrupt::default();
        let _watchdog = Watchdog::start(settings.limits.time, &interrupt);
        let world = Unattended::new(self.input(), interrupt.clone());
        Some(self.perform(&Task::View(name.to_owned()), &Host::new(world, settings, interrupt)))
    }

    /// Gives the text of a view, and nothing for the other tasks. The caller keeps the time.
    pub(crate) fn perform(&self, task: &Task, host: &Host) -> Verdict<String> {
        let language = self.language;
        self.with_code(|code| match task {
            Task::Run => {
                code.warnings().for_each(|warning| host.warn(warning));
                (language.run)(code, host).map(|()| String::new())
            }
            Task::View(name) => {
                language.view(name).map_or(Err(Vec::new()), |it| (it.render)(code, host))
            }
            Task::Compile => {
                (language.check)(code);
                Ok(String::new())
            }
        })
    }

    /// A fault in a language ends that one run, and not the process.
    fn with_code<T>(&self, work: impl FnOnce(&Code) -> Verdict<T>) -> Verdict<T> {
        let code = self.code.as_ref().map_err(|error| vec![error.clone()])?;
        catch_unwind(AssertUnwindSafe(|| work(code))).unwrap_or_else(|_| {
            Err(vec![
                Diagnostic::error(format!("esofs's {} failed", self.language.name))
                    .help("this is a bug in esofs: please report it, with the program"),
            ])
        })
    }
}
