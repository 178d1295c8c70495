//! All that a lowering has in hand, and the few steps that every part of it takes.

use esofs_grammar::{Source, Span};
use esofs_vm::Vm;
use esofs_vm::tree::{Expression, Site, Variable};
use foldhash::HashMap;

use super::lint::Lint;
use super::state::{Context, Frames, Names, Remarks, Whens};
use crate::facts::{Change, Event, Facts, Reads};
use crate::plan::Plan;
use crate::runtime::{Globals, checks, deletions};
use crate::sources::{Position, Sources, position};
use crate::tree::*;

pub struct Lowerer<'a> {
    pub vm: &'a mut Vm,
    pub globals: Globals,
    pub sources: &'a mut Sources,
    /// The source in hand, and its number.
    pub source: &'a Source,
    pub source_number: usize,
    pub plan: &'a Plan,
    pub facts: Facts,
    pub names: &'a mut Names,
    pub frames: Frames,
    pub remarks: Remarks<'a>,
    pub context: Context,
    pub whens: Whens<'a>,
    /// The name that a `previous` looks back at, and how far.
    pub rewound: Option<(Span, usize)>,
    /// The name that stands where only a function makes sense.
    pub function_at: Option<Span>,
    /// How many fields have been inherited, which gives each an id.
    pub inherited: Position,
    /// What the top level does before any file.
    pub prologue: Steps,
    pub library_objects: HashMap<&'static str, Variable>,
    /// How many times a name has had one more candidate than a single meaning.
    pub choices: usize,
}

impl<'a> Lowerer<'a> {
    pub fn lint(&mut self) -> Lint<'_, 'a> {
        let Self { source, plan, names, remarks, context, .. } = self;
        Lint { source, plan, names, remarks, deferral: context.deferral }
    }

    pub fn site(&mut self, span: Span) -> Site {
        self.sources.site(self.source_number, span)
    }

    pub fn position(&self, offset: u32) -> Position {
        match self.whens.written_out {
            Some((place, start)) => place + Position::from(offset - start),
            None => position(self.source_number, offset),
        }
    }

    pub fn within<T>(&mut self, context: Context, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.context, context);
        let result = work(self);
        self.context = outer;
        result
    }

    pub fn with_temporaries<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let busy = self.frames.innermost().busy;
        let result = work(self);
        self.frames.innermost().busy = busy;
        result
    }

    pub fn reads(&mut self) -> &mut Reads {
        self.facts.bodies.entry(self.context.reader).or_default()
    }

    pub fn note(&mut self, change: Change, span: Span) {
        let (position, function) = (self.position(span.start), self.context.function);
        self.facts.events.push(Event { position, change, function });
    }

    pub fn is_in_condition(&self) -> bool {
        self.context.reader != self.context.function
    }

    /// Code that fails when it is reached. If `is_certain`, `check` reports it too.
    pub fn refuse(
        &mut self,
        span: Span,
        is_certain: bool,
        message: String,
        help: String,
    ) -> Expression {
        if is_certain {
            self.remarks.foresee(span, &message, &help);
        }
        native(&checks::FAIL, [text(message), text(help)], self.site(span))
    }

    /// The check that a keyword has not been deleted, if the program ever deletes it.
    pub fn use_keyword(&mut self, keyword: &str, span: Span) -> Steps {
        if !self.plan.facts.deleted_keywords.contains(keyword) {
            return Steps::new();
        }
        vec![run(native(&deletions::USE_KEYWORD, [text(keyword)], self.site(span)))]
    }
}
