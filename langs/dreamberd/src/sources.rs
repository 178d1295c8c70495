//! The texts of a run, and the places in them that compiled code refers to.

use esofs_grammar::{Diagnostic, MAX_SOURCE_BYTES, Source, Span};
use esofs_vm::tree::Site;
use esofs_vm::{Cause, Failure};

/// An offset into all the sources laid end to end. It orders code, and names what is declared at it.
/// Its last bits are an offset into a function that has been written out at that place.
pub type Position = u64;

/// How far apart the positions of two neighbouring bytes are.
pub const BYTE: Position = 1 << 10;

#[derive(Default)]
pub struct Sources {
    sources: Vec<Source>,
    sites: Vec<(usize, Span)>,
}

impl Sources {
    /// Gives the source's number.
    pub fn add(&mut self, source: Source) -> usize {
        self.sources.push(source);
        self.sources.len() - 1
    }

    pub fn site(&mut self, source: usize, span: Span) -> Site {
        self.sites.push((source, span));
        self.sites.len() as Site - 1
    }

    pub fn site_count(&self) -> usize {
        self.sites.len()
    }

    pub fn keep_sites(&mut self, count: usize) {
        self.sites.truncate(count);
    }

    pub fn text_at(&self, site: Site) -> &str {
        self.sites.get(site as usize).map_or("", |&(source, span)| self.sources[source].slice(span))
    }

    /// Places a failure, and hints at its cause in DreamBerd's terms.
    pub fn explain(&self, failure: Failure) -> Diagnostic {
        let (cause, site) = (failure.cause(), failure.site());
        let mut diagnostic = failure.into_diagnostic();
        if let Some(&(source, span)) = site.and_then(|site| self.sites.get(site as usize)) {
            diagnostic.place.get_or_insert_with(|| Box::new(self.sources[source].place(span)));
        }
        let hint = match cause {
            Cause::NotAFunction => Some(
                "check its spelling and its declaration; a value straight after another is a call, \
                 so an operator or a comma may be missing",
            ),
            Cause::NoTarget => Some(
                "look at what comes before the `.` or `[`: indexes run from -1 to `length - 2`, \
                 and dividing by zero gives `undefined`",
            ),
            Cause::Other => None,
        };
        diagnostic.help = diagnostic.help.or(hint.map(str::to_owned));
        diagnostic
    }
}

// Decoding a code page makes up to three bytes of one.
const _: () = assert!(3 * MAX_SOURCE_BYTES < 1 << 28);

pub fn position(source: usize, offset: u32) -> Position {
    ((source as Position) << 28 | Position::from(offset)) * BYTE
}
