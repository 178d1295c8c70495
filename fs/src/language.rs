//! The table of languages. A new one is one more row.

use std::ffi::OsStr;
use std::path::Path;

use esofs_grammar::{Diagnostic, Source};
use esofs_host::{Host, Verdict};

use crate::code::Code;

pub const STATUS_VIEW: &str = "status.json";
pub const WATCH_VIEW: &str = "watch";

pub struct Language {
    pub name: &'static str,
    /// As its authors write it.
    pub title: &'static str,
    /// Of its source files, in lower case. A language with none is written in folders.
    pub extensions: &'static [&'static str],
    /// Whether the other files beside a `main` file are part of its program.
    pub(crate) joins_files: bool,
    pub(crate) check: fn(&Code) -> Vec<Diagnostic>,
    pub(crate) run: fn(&Code, &Host) -> Verdict,
    pub repl: Option<fn(Host) -> Repl>,
    /// Those that are made from the source. Every language also has `status.json` and `watch`.
    pub(crate) views: &'static [View],
}

/// A REPL's state, kept from entry to entry.
pub struct Repl {
    /// Whether a text has nothing left open.
    pub is_complete: fn(&str) -> bool,
    pub enter: Box<dyn FnMut(Source) -> Verdict>,
}

/// From a crate's `Session`.
macro_rules! repl {
    ($Session:ty) => {
        Some(|host| {
            let mut session = <$Session>::new(host);
            let enter = Box::new(move |source| session.enter(source));
            Repl { is_complete: <$Session>::is_complete, enter }
        })
    };
}

pub(crate) struct View {
    pub name: &'static str,
    pub render: fn(&Code, &Host) -> Verdict<String>,
}

pub static LANGUAGES: [&Language; 4] = [&DIRLANG, &DREAMBERD, &STREX, &BEANS];

pub static DIRLANG: Language = Language {
    name: "dirlang",
    title: "Dirlang",
    extensions: &[],
    joins_files: false,
    check: |code| code.with_tree(esofs_dirlang::check),
    run: |code, host| code.with_tree(|tree, path| esofs_dirlang::run(tree, path, host)),
    repl: None,
    views: &[
        View { name: "ast.json", render: |code, _| code.with_tree(esofs_dirlang::ast_json) },
        View { name: "code", render: |code, _| code.with_tree(esofs_dirlang::code) },
        View { name: "outline", render: |code, _| code.with_tree(esofs_dirlang::outline) },
        View { name: "compiled.js", render: |code, _| code.with_tree(esofs_dirlang::compiled_js) },
    ],
};

pub static DREAMBERD: Language = Language {
    name: "dreamberd",
    title: "DreamBerd",
    extensions: &["db", "db3", "gom"],
    joins_files: true,
    check: |code| esofs_dreamberd::check(code.files()),
    run: |code, host| esofs_dreamberd::run(code.files(), host),
    repl: repl!(esofs_dreamberd::Session),
    views: &[
        View { name: "ast.json", render: |code, _| esofs_dreamberd::ast_json(code.files()) },
        View { name: "grouping", render: |code, _| esofs_dreamberd::grouping(code.files()) },
    ],
};

pub static STREX: Language = Language {
    name: "strex",
    title: "Strex",
    extensions: &["strex"],
    joins_files: false,
    check: |code| esofs_strex::check(code.main()),
    run: |code, host| esofs_strex::run(code.main(), host),
    repl: repl!(esofs_strex::Session),
    views: &[View { name: "ast.json", render: |code, _| esofs_strex::ast_json(code.main()) }],
};

pub static BEANS: Language = Language {
    name: "beans",
    title: "BEANS",
    extensions: &["beans", "bean"],
    joins_files: false,
    check: |code| esofs_machine::check(code.main()),
    run: |code, host| esofs_machine::dry_run(code.main(), host),
    repl: repl!(esofs_machine::Session),
    views: &[
        View { name: "ast.json", render: |code, _| esofs_beans::ast_json(code.main()) },
        View { name: "shot.csv", render: |code, host| esofs_machine::shot_csv(code.main(), host) },
        View { name: "shot.svg", render: |code, host| esofs_machine::shot_svg(code.main(), host) },
        View {
            name: "gaggimate.json",
            render: |code, host| esofs_machine::gaggimate_json(code.main(), host),
        },
    ],
};

impl Language {
    /// By its name or one of its extensions, in any letter case.
    pub fn named(name: &str) -> Option<&'static Self> {
        let is_called = |spelling: &&str| spelling.eq_ignore_ascii_case(name);
        let mut languages = LANGUAGES.into_iter();
        languages.find(|row| is_called(&row.name) || row.extensions.iter().any(is_called))
    }

    pub(crate) fn of_file(name: &OsStr) -> Option<&'static Self> {
        let extension = Path::new(name).extension()?;
        let mut languages = LANGUAGES.into_iter();
        languages.find(|row| row.extensions.iter().any(|own| extension.eq_ignore_ascii_case(own)))
    }

    /// The names of its views, `status.json` and `watch` included.
    pub fn view_names(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.views.iter().map(|view| view.name).chain([STATUS_VIEW, WATCH_VIEW])
    }

    pub(crate) fn view(&self, name: &str) -> Option<&'static View> {
        self.views.iter().find(|view| view.name == name)
    }

    pub fn is_text(&self) -> bool {
        !self.extensions.is_empty()
    }
}

impl PartialEq for Language {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Language {}

impl std::hash::Hash for Language {
    fn hash<H: std::hash::Hasher>(&self, hasher: &mut H) {
        self.name.hash(hasher);
    }
}

impl std::fmt::Debug for Language {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(self.name)
    }
}
