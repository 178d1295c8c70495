//! Checks a syntax tree and turns it into the executor's instructions, in one walk.
//!
//! After an error the walk goes on, to find the others; the code it then makes is never run.

mod expressions;
mod names;
mod statements;

use std::collections::HashMap;

use esofs_beans_executor::{Address, Op, Slot};
use esofs_grammar::{Report, Source, Span, beans};
use esofs_host::Verdict;

use crate::hints::Hints;
use crate::{Program, Vocabulary};
use names::{Binding, Label};

struct Compiler<'a> {
    source: &'a Source,
    vocabulary: &'a Vocabulary,
    hints: Hints<'a>,
    report: Report,
    blocks_are_closed: bool,
    program: Program,
    names: HashMap<&'a str, Binding>,
    /// By their names in lower case.
    labels: HashMap<String, Label>,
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

pub fn compile(earlier: &Program, source: &Source, vocabulary: &Vocabulary) -> Verdict<Program> {
    let beans::Parsed { program: tree, report, blocks_are_closed } = beans::parse(source);
    let mut compiler = Compiler {
        source,
        vocabulary,
        hints: Hints { source, vocabulary },
        report,
        blocks_are_closed,
        program: Program::default(),
        names: HashMap::new(),
        labels: HashMap::new(),
        gotos: Vec::new(),
        returns: Vec::new(),
        is_inside_with: false,
        constants: HashMap::new(),
        temporaries: Vec::new(),
    };
    compiler.inherit(earlier);
    for declaration in &tree.declarations {
        compiler.declare(declaration, &tree.body);
    }
    compiler.block(&tree.body);
    compiler.land_returns();
    compiler.resolve_gotos();
    Ok(Program { warnings: compiler.report.finish()?, ..compiler.program })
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
