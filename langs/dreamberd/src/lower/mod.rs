//! From the syntax tree to the VM's tree. It runs twice: see [`plan`](crate::plan).

mod blocks;
mod calls;
mod classes;
mod copies;
mod declarations;
mod edit_effects;
mod edits;
mod exceptions;
mod expressions;
mod files;
mod functions;
mod inheritance;
mod markup;
mod operators;
mod scopes;
mod slips;
mod spread;
mod statements;
mod variables;
mod watching;
mod whens;

use esofs_grammar::{Diagnostic, Report, Source, Span};
use esofs_vm::Vm;
use esofs_vm::tree::{Expression, Site, Variable};
use foldhash::HashMap;

pub use self::files::{Lowered, Unit, lower};
pub use self::scopes::Names;
use crate::facts::{BodyId, Change, Event, Facts, Reads, TOP};
use crate::plan::Plan;
use crate::runtime::{Signs, checks, deletions};
use crate::sources::{Position, Sources, position};
use crate::tree::{Steps, native, run, set, text};
use crate::when::{Check, Tracking};

/// Finding a diagnostic's line and hint is slow, so a file of nothing but mistakes gets only these.
const MOST_REMARKS: usize = 100;

struct Lowerer<'a> {
    vm: &'a mut Vm,
    signs: Signs,
    sources: &'a mut Sources,
    /// The source in hand, and its number.
    source: &'a Source,
    source_number: usize,
    plan: &'a Plan,
    facts: Facts,
    names: &'a mut Names,
    /// The VM functions that are being written, innermost last. The first is the top level.
    frames: Vec<Frame>,
    context: Context,
    whens: whens::Whens<'a>,
    /// The name that a `previous` looks back at, and how far.
    rewound: Option<(Span, usize)>,
    /// The name that stands where only a function makes sense.
    function_at: Option<Span>,
    /// How many fields have been inherited, which gives each an id.
    inherited: Position,
    /// Whether the source in hand has been told that a declaration takes two words.
    knows_two_words: bool,
    /// What the top level does before any file.
    prologue: Steps,
    library_objects: HashMap<&'static str, Variable>,
    /// Variables and labels are numbered from this.
    numbers: u32,
    /// Errors that stop the program from running, and warnings.
    report: Report,
    /// Errors that the program will meet if it gets to them.
    foreseen: Vec<Diagnostic>,
    remarks: usize,
    /// How many times a name has had one more candidate than a single meaning.
    choices: usize,
}

/// A function of the VM's. A watcher is one too, though to the program it is part of its block.
#[derive(Default)]
struct Frame {
    locals: Vec<Variable>,
    temporaries: Vec<Variable>,
    /// How many of the temporaries hold something.
    busy: usize,
    spares: Option<[Variable; 2]>,
    is_coroutine: bool,
    /// How many watchers its open blocks have, and the variable that holds the newest.
    watchers: usize,
    newest_watcher: Option<Variable>,
    copied: Vec<copies::Copied>,
    /// Set if it is a watcher's function.
    check: Option<Check>,
    /// How a watcher makes this function return: whether it has, and the value.
    early_return: Option<(Variable, Variable)>,
}

/// Where the code in hand stands.
#[derive(Clone, Copy)]
struct Context {
    function: BodyId,
    /// That function's place in `frames`.
    frame: usize,
    /// Whose reads are being noted: that function's, or a condition's.
    reader: BodyId,
    /// How many functions and `when`s it is inside. Their code may run at any later time.
    deferral: usize,
    /// Whether it can run twice in one call of the innermost frame.
    repeats: bool,
    tracking: Tracking,
    takes_turns: bool,
    /// Whether it is running backwards, if a `reverse` can make it.
    backwards: Option<Variable>,
}

impl Context {
    const TOP: Self = Self {
        function: TOP,
        frame: 0,
        reader: TOP,
        deferral: 0,
        repeats: false,
        tracking: Tracking::Nobody,
        takes_turns: false,
        backwards: None,
    };
}

impl Lowerer<'_> {
    fn site(&mut self, span: Span) -> Site {
        self.sources.site(self.source_number, span)
    }

    fn position(&self, offset: u32) -> Position {
        match self.whens.written_out {
            Some((place, start)) => place + Position::from(offset - start),
            None => position(self.source_number, offset),
        }
    }

    fn frame(&mut self) -> &mut Frame {
        let innermost = self.frames.len() - 1;
        &mut self.frames[innermost]
    }

    fn within<T>(&mut self, context: Context, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.context, context);
        let result = work(self);
        self.context = outer;
        result
    }

    fn number(&mut self) -> u32 {
        self.numbers += 1;
        self.numbers - 1
    }

    fn local_in(&mut self, frame: usize) -> Variable {
        let variable = Variable(self.number());
        self.frames[frame].locals.push(variable);
        variable
    }

    fn local(&mut self) -> Variable {
        self.local_in(self.frames.len() - 1)
    }

    /// A variable that is free again once the expression or statement in hand is written.
    fn temporary(&mut self) -> Variable {
        let busy = self.frame().busy;
        if busy == self.frame().temporaries.len() {
            let variable = self.local();
            self.frame().temporaries.push(variable);
        }
        self.frame().busy += 1;
        self.frame().temporaries[busy]
    }

    /// Variables for code that holds nothing in them while it evaluates the program's own.
    fn spares(&mut self) -> [Variable; 2] {
        let spares = self.frame().spares.unwrap_or_else(|| [self.local(), self.local()]);
        *self.frame().spares.insert(spares)
    }

    fn with_temporaries<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let busy = self.frame().busy;
        let result = work(self);
        self.frame().busy = busy;
        result
    }

    /// Evaluates it in `steps`, and gives what may then be used any number of times.
    /// Call it before lowering what is evaluated later, or they may share a temporary.
    fn hold(&mut self, value: Expression, steps: &mut Steps) -> Expression {
        let is_held = |variable| {
            let frame = &self.frames[self.frames.len() - 1];
            frame.temporaries[..frame.busy].iter().rev().take(8).any(|it| it == variable)
        };
        match &value {
            Expression::Number(_) | Expression::String(_) | Expression::Undefined => value,
            Expression::Get(variable) if is_held(variable) => value,
            _ => {
                let temporary = self.temporary();
                steps.push(run(set(temporary, value)));
                Expression::Get(temporary)
            }
        }
    }

    fn reads(&mut self) -> &mut Reads {
        self.facts.bodies.entry(self.context.reader).or_default()
    }

    fn note(&mut self, change: Change, span: Span) {
        let (position, function) = (self.position(span.start), self.context.function);
        self.facts.events.push(Event { position, change, function });
    }

    fn is_in_condition(&self) -> bool {
        self.context.reader != self.context.function
    }

    fn may_remark(&mut self) -> bool {
        self.remarks += 1;
        self.remarks <= MOST_REMARKS
    }

    /// An error that keeps the program from running at all.
    fn error(&mut self, span: Span, message: impl Into<String>, help: impl Into<String>) {
        self.report.add(|| self.source.error(span, message).help(help));
    }

    fn warn(&mut self, span: Span, message: impl Into<String>, help: impl Into<String>) {
        if self.may_remark() {
            self.report.add(|| Diagnostic::warning(message).at(self.source.place(span)).help(help));
        }
    }

    /// Code that fails when it is reached. If `is_certain`, `check` reports it too.
    fn refuse(
        &mut self,
        span: Span,
        is_certain: bool,
        message: String,
        help: String,
    ) -> Expression {
        if is_certain && self.may_remark() {
            self.foreseen.push(self.source.error(span, &message).help(&help));
        }
        native(&checks::FAIL, [text(message), text(help)], self.site(span))
    }

    /// The check that a keyword has not been deleted, if the program ever deletes it.
    fn use_keyword(&mut self, keyword: &str, span: Span) -> Steps {
        if !self.plan.facts.deleted_keywords.contains(keyword) {
            return Steps::new();
        }
        vec![run(native(&deletions::USE_KEYWORD, [text(keyword)], self.site(span)))]
    }
}
