//! The table of languages. A new one is one more row.

use std::ffi::OsStr;
use std::path::Path;

use esofs_grammar::Diagnostic;
use esofs_host::{Host, Verdict};

use crate::program::{Code, STATUS_VIEW, WATCH_VIEW};

pub struct Language {
    pub name: &'static str,
    /// Of its source files, in lower case. A language with none is written in folders.
    pub extensions: &'static [&'static str],
    /// Whether the other files beside a `main` file are part of its program.
    pub(crate) joins_files: bool,
    pub(crate) check: fn(&Code) -> Vec<Diagnostic>,
    pub(crate) run: fn(&Code, &Host) -> Verdict,
    /// Those that are made from the source. Every language also has `status.json` and `watch`.
    pub(crate) views: &'static [View],
}

pub(crate) struct View {
    pub name: &'static str,
    pub render: fn(&Code, &Host) -> Verdict<String>,
}

pub static LANGUAGES: [&Language; 4] = [&DIRLANG, &DREAMBERD, &STREX, &BEANS];

pub static DIRLANG: Language = Language {
    name: "dirlang",
    extensions: &[],
    joins_files: false,
    check: |code| code.with_tree(esofs_dirlang::check),
    run: |code, host| code.with_tree(|tree, path| esofs_dirlang::run(tree, path, host)),
    views: &[
        View { name: "ast.json", render: |code, _| code.with_tree(esofs_dirlang::ast_json) },
        View { name: "code", render: |code, _| code.with_tree(esofs_dirlang::code) },
        View { name: "outline", render: |code, _| code.with_tree(esofs_dirlang::outline) },
        View { name: "compiled.js", render: |code, _| code.with_tree(esofs_dirlang::compiled_js) },
    ],
};

pub static DREAMBERD: Language = Language {
    name: "dreamberd",
    extensions: &["db", "db3", "gom"],
    joins_files: true,
    check: |code| esofs_dreamberd::check(code.files()),
    run: |code, host| esofs_dreamberd::run(code.files(), host),
    views: &[
        View { name: "ast.json", render: |code, _| esofs_dreamberd::ast_json(code.files()) },
        View { name: "grouping", render: |code, _| esofs_dreamberd::grouping(code.files()) },
    ],
};

pub static STREX: Language = Language {
    name: "strex",
    extensions: &["strex"],
    joins_files: false,
    check: |code| esofs_strex::check(code.main()),
    run: |code, host| esofs_strex::run(code.main(), host),
    views: &[View { name: "ast.json", render: |code, _| esofs_strex::ast_json(code.main()) }],
};

pub static BEANS: Language = Language {
    name: "beans",
    extensions: &["beans", "bean"],
    joins_files: false,
    check: |code| esofs_machine::check(code.main()),
    run: |code, host| esofs_machine::dry_run(code.main(), host),
    views: &[
        View { name: "ast.json", render: |code, _| esofs_beans::ast_json(code.main()) },
        View { name: "shot.csv", render: |code, host| esofs_machine::shot_csv(code.main(), host) },
        View { name: "shot.svg", render: |code, host| esofs_machine::shot_svg(code.main(), host) },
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

impl std::fmt::Debug for Language {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(self.name)
    }
}
