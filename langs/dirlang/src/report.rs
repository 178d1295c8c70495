//! The folders that a pass has entered, and what is wrong with them.
//!
//! A site is an index into a table of folders and their parents, so a path is only spelt out when
//! a diagnostic needs it. A site in a line folder or a file of code also has a span.

use esofs_grammar::dirlang::Mistake;
use esofs_grammar::{Diagnostic, MAX_NESTING, Place, Source, Span};
use esofs_host::Verdict;
use esofs_vm::tree::Site;

use crate::{Folder, Kind, MAX_FOLDERS, line, name};

/// More than anyone reads, and few enough that a tree of nothing but mistakes is checked quickly.
const MAX_DIAGNOSTICS: usize = 100;
/// How deep any folder may be. A level of nesting takes at most three, so no program is cut short.
pub const MAX_DEPTH: usize = 4 * MAX_NESTING;

/// A folder that has been entered.
#[derive(Clone, Copy)]
pub struct At<'a> {
    pub folder: &'a Folder,
    pub site: Site,
    /// In folders.
    depth: u16,
    /// In statements and expressions.
    level: u16,
}

impl At<'_> {
    pub fn shown(&self) -> String {
        name::shown(&self.folder.name)
    }

    /// The same place, inside statements or expressions that a line implies.
    pub fn deeper(self, levels: usize) -> Self {
        Self { level: self.level + levels as u16, ..self }
    }
}

pub struct Report<'a> {
    root_path: &'a str,
    /// Each site's folder and parent.
    sites: Vec<(&'a Folder, Site)>,
    /// The sites that are a part of a line, in order.
    spans: Vec<(Site, Span)>,
    /// What the spans are in, if that is not the folders' names.
    code: Option<&'a Source>,
    diagnostics: Vec<(Site, Diagnostic)>,
    errors: usize,
    /// How many of the errors matter only if the program reaches them.
    latent: usize,
    is_too_deep: bool,
    is_too_large: bool,
}

impl<'a> Report<'a> {
    pub fn new(root: &'a Folder, root_path: &'a str) -> Self {
        Self {
            root_path,
            sites: vec![(root, 0)],
            spans: Vec::new(),
            code: None,
            diagnostics: Vec::new(),
            errors: 0,
            latent: 0,
            is_too_deep: false,
            is_too_large: false,
        }
    }

    /// For a file of code, which has no folders: `root` stands in for them.
    pub fn for_code(root: &'a Folder, code: &'a Source) -> Self {
        Self { code: Some(code), ..Self::new(root, code.path()) }
    }

    pub fn root(&self) -> At<'a> {
        At { folder: self.sites[0].0, site: 0, depth: 0, level: 0 }
    }

    /// How many folders have been entered.
    pub fn entered(&self) -> usize {
        self.sites.len()
    }

    /// Steps into a child, unless it is a link or too deep, which are reported.
    #[inline]
    pub fn enter(&mut self, parent: At<'a>, folder: &'a Folder) -> Option<At<'a>> {
        let at = At { folder, site: self.sites.len() as Site, depth: parent.depth + 1, ..parent };
        self.sites.push((folder, parent.site));
        if folder.kind == Kind::Link {
            self.error(at.site, || {
                Diagnostic::error(format!("`{}` is a symbolic link", at.shown()))
                    .help("links are not followed: copy the folder here instead")
            });
            return None;
        }
        self.unless_too_deep(at)
    }

    /// Steps to a part of the line that `at` is in.
    pub fn mark(&mut self, at: At<'a>, span: Span) -> At<'a> {
        let site = self.sites.len() as Site;
        self.sites.push(self.sites[at.site as usize]);
        self.spans.push((site, span));
        At { site, ..at }
    }

    /// Steps to a statement or an expression in a line. Each stands for folders, and has their limits.
    pub fn nest_in_line(&mut self, at: At<'a>, span: Span) -> Option<At<'a>> {
        if self.spans.len() > MAX_FOLDERS {
            if !std::mem::replace(&mut self.is_too_large, true) {
                self.error(at.site, too_many_folders);
            }
            return None;
        }
        let at = self.mark(at, span);
        self.nest(at)
    }

    /// Counts the folder as a statement or an expression, one level inside the last.
    #[inline]
    pub fn nest(&mut self, at: At<'a>) -> Option<At<'a>> {
        self.unless_too_deep(At { level: at.level + 1, ..at })
    }

    #[inline]
    fn unless_too_deep(&mut self, at: At<'a>) -> Option<At<'a>> {
        if usize::from(at.depth) <= MAX_DEPTH && usize::from(at.level) <= MAX_NESTING {
            return Some(at);
        }
        self.too_deep(at.site);
        None
    }

    #[cold]
    fn too_deep(&mut self, site: Site) {
        if !std::mem::replace(&mut self.is_too_deep, true) {
            let statement = self.ancestors(site).last().unwrap_or_default();
            self.error(statement, nested_too_deeply);
        }
    }

    /// Reports an error about the folder itself.
    pub fn error(&mut self, site: Site, describe: impl FnOnce() -> Diagnostic) {
        self.add_error(site, |report| describe().at(report.place(site)));
    }

    /// Reports a syntax error in the line or the code that `at` is in.
    pub fn mistake(&mut self, at: At<'a>, mistake: Mistake) {
        let site = self.mark(at, mistake.span).site;
        self.error(site, || mistake.diagnostic);
    }

    /// Reports an error that does not stop the program from starting.
    pub fn latent_error(&mut self, site: Site, describe: impl FnOnce() -> Diagnostic) {
        self.latent += 1;
        self.error(site, describe);
    }

    /// Reports an error about what the folder holds, which is listed.
    pub fn error_inside(&mut self, at: At<'a>, describe: impl FnOnce() -> Diagnostic) {
        self.add_error(at.site, |report| {
            let children = at.folder.sorted_children();
            let holds = children.iter().map(|child| name::shown(&child.name)).collect();
            describe().at(Place::Folder { path: report.path(at.site), holds })
        });
    }

    /// Whether any more errors would only be counted.
    pub fn is_full(&self) -> bool {
        self.errors >= MAX_DIAGNOSTICS
    }

    #[cold]
    #[inline(never)]
    fn add_error(&mut self, site: Site, describe: impl FnOnce(&Self) -> Diagnostic) {
        self.errors += 1;
        if self.errors <= MAX_DIAGNOSTICS {
            self.diagnostics.push((site, describe(self)));
        }
    }

    pub fn warn(&mut self, site: Site, warning: Diagnostic) {
        if self.diagnostics.len() < MAX_DIAGNOSTICS {
            self.diagnostics.push((site, warning.at(self.place(site))));
        }
    }

    /// The site and those above it, without the root.
    fn ancestors(&self, site: Site) -> impl Iterator<Item = Site> {
        std::iter::successors(Some(site), |&site| Some(self.sites[site as usize].1))
            .take_while(|&site| site != 0)
    }

    /// The folders from the program's own down to the site's.
    pub fn lineage(&self, site: Site) -> Vec<&'a Folder> {
        let sites = self.ancestors(site).chain([0]);
        let mut folders: Vec<_> = sites.map(|site| self.sites[site as usize].0).collect();
        folders.reverse();
        folders
    }

    fn span(&self, site: Site) -> Option<Span> {
        let index = self.spans.binary_search_by_key(&site, |&(site, _)| site).ok()?;
        Some(self.spans[index].1)
    }

    pub fn is_in_line(&self, site: Site) -> bool {
        self.span(site).is_some()
    }

    pub fn place(&self, site: Site) -> Place {
        match (self.span(site), self.code) {
            (None, _) => Place::Path(self.path(site)),
            (Some(span), Some(code)) => code.place(span),
            (Some(span), None) => {
                let name = &self.sites[site as usize].0.name;
                let (text, start) = line::text(name);
                let (before, rest) = text.split_at(span.start as usize);
                let (marked, after) = rest.split_at(span.end.saturating_sub(span.start) as usize);
                let [marked, after] = [marked, after].map(|part| name::shown(part.as_bytes()));
                let before = name::shown(&name[..start]) + &name::shown(before.as_bytes());
                Place::Name { path: self.path(site), before, marked, after }
            }
        }
    }

    fn path(&self, site: Site) -> String {
        if site == 0 {
            return self.root_path.to_owned();
        }
        let mut names: Vec<String> = (self.ancestors(site))
            .map(|site| name::shown(&self.sites[site as usize].0.name))
            .collect();
        names.push(self.root_path.trim_end_matches('/').to_owned());
        names.reverse();
        names.join("/")
    }

    /// Everything so far in the program's order: as `Ok` if the program can still start.
    pub fn verdict(&mut self) -> Verdict<Vec<Diagnostic>> {
        self.diagnostics.sort_by_key(|(site, _)| *site);
        let mut all: Vec<Diagnostic> = self.diagnostics.drain(..).map(|(_, said)| said).collect();
        if let Some(rest @ 1..) = self.errors.checked_sub(MAX_DIAGNOSTICS) {
            let message = format!("the program has more errors than these: {rest} more");
            all.push(Diagnostic::error(message).at(Place::Path(self.path(0))));
        }
        if self.errors == self.latent { Ok(all) } else { Err(all) }
    }
}

pub fn nested_too_deeply() -> Diagnostic {
    Diagnostic::error(format!("the folders go past the nesting limit of {MAX_NESTING} levels"))
        .help("move an inner part into a variable or a function of its own")
}

pub fn too_many_folders() -> Diagnostic {
    Diagnostic::error(format!("as plain folders, this goes past the limit of {MAX_FOLDERS}"))
        .help("split it into several programs")
}
