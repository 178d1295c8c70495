//! JavaScript's regular expressions, on UTF-16.
//!
//! Look-around and back-references need backtracking, and no kept engine that has them can be
//! stopped or told how much memory it may use. This one looks at the interrupt as it goes, and
//! keeps its choices in a list that counts against the memory limit. Unicode's tables come from
//! `regex-syntax`.

mod class;
mod flags;
mod parse;
mod program;
mod search;

use std::rc::Rc;

pub(crate) use flags::Flags;
use foldhash::HashMap;
use program::Pattern;
pub(crate) use search::Search;

use crate::convert::excerpt;
use crate::{ErrorKind, Failure, Outcome, Root, Str, Units, Vm};

/// Past this, the cache starts again.
const MAX_CACHED_BYTES: usize = 1 << 20;

/// Says what is wrong with a pattern or its flags, if anything is.
pub fn check(source: &str, flags: &str) -> Result<(), String> {
    let units: Vec<u16> = source.encode_utf16().collect();
    compile(Units::Wide(&units), Flags::read(flags)?).map(drop)
}

fn compile(source: Units<'_>, flags: Flags) -> Result<Pattern, String> {
    Pattern::new(parse::parse(source, flags)?, flags)
}

pub(crate) fn refusal(source: Str, reason: &str) -> Failure {
    Failure::new(format!("`{}` cannot be used as a pattern: {reason}", excerpt(source)))
        .help("to look for plain text, use `includes` or `indexOf`")
        .of_kind(ErrorKind::Syntax)
}

/// Compiled patterns, by their flags and the hash of their source.
#[derive(Default)]
pub(crate) struct Patterns {
    known: HashMap<(u32, Flags), (Root, Rc<Pattern>)>,
    bytes: usize,
}

impl Vm {
    pub(crate) fn search_for(&mut self, source: Str, flags: Flags) -> Outcome<Search> {
        let name = (source.hash(), flags);
        let known =
            self.patterns.known.get(&name).filter(|(it, _)| it.get().as_string() == Some(source));
        if let Some((_, compiled)) = known {
            let compiled = compiled.clone();
            return Search::new(self, compiled);
        }
        if self.patterns.bytes > MAX_CACHED_BYTES {
            self.patterns = Patterns::default();
        }
        let mut pattern =
            compile(source.units(), flags).map_err(|reason| refusal(source, &reason))?;
        pattern.loan = Some(self.borrow_room(pattern.bytes)?);
        self.patterns.bytes += pattern.bytes + source.len();
        let (root, compiled) = (self.root(source), Rc::new(pattern));
        self.patterns.known.insert(name, (root, compiled.clone()));
        Search::new(self, compiled)
    }

    /// Whether the pattern matches anywhere in the text.
    pub fn matches(&mut self, source: Str, flags: &str, text: Str) -> Outcome<bool> {
        let flags = Flags::read(flags).map_err(|reason| refusal(source, &reason))?;
        Ok(self.search_for(source, flags)?.find(self, text, 0)?.is_some())
    }
}
