//! Checks a syntax tree and turns it into the executor's instructions, in one walk.
//!
//! After an error the walk goes on, to find the others; the code it then makes is never run.

mod expressions;
mod names;
mod statements;

use std::collections::HashMap;

use esofs_beans_executor::{Address, Op, Slot};
use esofs_grammar::{Diagnostic, Report, Source, Span, beans};
use esofs_host::{Host, Verdict};

use crate::hints::Hints;
use crate::program::Home;
use crate::{Program, Vocabulary};

/// What the tree and the code take together, on average over the kinds of statement.
const BYTES_FOR_A_TOKEN: u64 = 16;
const BYTES_FOR_A_STATEMENT: u64 = 80;

struct Binding {
    home: Home,
    /// Absent for a name from an earlier entry of a REPL.
    declared_at: Option<Span>,
}

struct Label {
    name: Span,
    address: Address,
    is_used: bool,
}

struct Compiler<'a> {
    host: Option<&'a Host>,
    source: &'a Source,
    vocabulary: &'a Vocabulary,
    hints: Hints<'a>,
    report: Report,
    blocks_are_closed: bool,
    program: Program,
    names: HashMap<&'a str, Binding>,
    /// By their names in lower case.
    labels: HashMap<String, Label>,
    /// Those since the last looping call.
    fresh_labels: Vec<Span>,
    /// Each `Goto` instruction, and the name of its label.
    gotos: Vec<(Address, Span)>,
    /// The jumps of the `RETURN`s that leave the innermost `WITH`, or else the program.
    returns: Vec<Address>,
    is_inside_with: bool,
    /// By their bits.
    constants: HashMap<u32, Slot>,
    /// One for each depth of an expression.
    temporaries: Vec<Slot>,
}

impl Program {
    /// Compiles a REPL's next entry, which has this program's variables and their values.
    pub fn followed_by(&self, source: &Source, vocabulary: &Vocabulary) -> Verdict<Self> {
        esofs_host::on_deep_stack(|| compile(self, source, vocabulary, None))
    }

    /// As [`followed_by`](Self::followed_by), but as part of a run: under its limits on time and
    /// memory, and until it is cancelled.
    pub fn followed_within(
        &self,
        source: &Source,
        vocabulary: &Vocabulary,
        host: &Host,
    ) -> Verdict<Self> {
        esofs_host::on_deep_stack(|| compile(self, source, vocabulary, Some(host)))
    }
}

/// With a `host`, it keeps to that run's limits on time and memory, and can be cancelled.
fn compile(
    earlier: &Program,
    source: &Source,
    vocabulary: &Vocabulary,
    host: Option<&Host>,
) -> Verdict<Program> {
    let permit = |extent| host.map_or(Ok(()), |host| afford(host, source, extent));
    let beans::Parsed { program: tree, report, blocks_are_closed } =
        beans::parse_while(source, &permit).map_err(|limit| vec![limit])?;
    let mut compiler = Compiler {
        host,
        source,
        vocabulary,
        hints: Hints { source, vocabulary },
        report,
        blocks_are_closed,
        program: Program::default(),
        names: HashMap::new(),
        labels: HashMap::new(),
        fresh_labels: Vec::new(),
        gotos: Vec::new(),
        returns: Vec::new(),
        is_inside_with: false,
        constants: HashMap::new(),
        temporaries: Vec::new(),
    };
    compiler.inherit(earlier);
    for declaration in tree.declarations.iter().take_while(|_| may_go_on(host)) {
        compiler.declare(declaration, &tree.body);
    }
    compiler.block(&tree.body);
    compiler.land_returns();
    compiler.resolve_gotos();
    host.map_or(Ok(()), Host::poll).map_err(|limit| vec![limit])?;
    Ok(Program { warnings: compiler.report.finish()?, ..compiler.program })
}

fn afford(host: &Host, source: &Source, extent: beans::Extent) -> Result<(), Diagnostic> {
    let compiled = extent.tokens * BYTES_FOR_A_TOKEN + extent.statements * BYTES_FOR_A_STATEMENT;
    if source.text().len() as u64 + compiled > host.limits().memory {
        return Err(host.limits().out_of_memory());
    }
    host.poll()
}

fn may_go_on(host: Option<&Host>) -> bool {
    host.is_none_or(|host| host.interrupt().reason().is_none())
}

impl Compiler<'_> {
    fn here(&self) -> Address {
        self.program.code.len() as Address
    }

    fn emit(&mut self, op: Op, span: Span) -> Address {
        self.program.code.push(op);
        self.program.spans.push(span);
        self.here() - 1
    }

    /// For an instruction that never calls the machine, and so is never where a run halts.
    fn emit_quiet(&mut self, op: Op) -> Address {
        self.emit(op, Span::default())
    }

    fn aim(&mut self, jump: Address, at: Address) {
        match &mut self.program.code[jump as usize] {
            Op::Skip { target }
            | Op::SkipIfZero { target, .. }
            | Op::SkipUnlessLess { target, .. }
            | Op::SkipUnlessLessOrEqual { target, .. }
            | Op::SkipUnlessEqual { target, .. }
            | Op::Goto { target } => *target = at,
            other => unreachable!("{other:?} is not a forward jump"),
        }
    }
}

fn note_first_use(uses: &mut Vec<(usize, Span)>, index: usize, span: Span) {
    if uses.iter().all(|&(used, _)| used != index) {
        uses.push((index, span));
    }
}
