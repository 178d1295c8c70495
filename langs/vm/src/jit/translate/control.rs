//! Jumps and branches, and joining what is known where paths meet.

use std::ops::Range;

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::{self, InstBuilder};

use super::translator::{Edge, Step, Stop, Translator};
use crate::bytecode::{Op, Register};
use crate::jit::exits::Reason;
use crate::jit::flow;
use crate::jit::operand::{Form, Int, Operand};
use crate::jit::state::{Content, Place, State};
use crate::tree::Unary;

/// Past this much IR, dropped code included, Cranelift would hold up a cancel for too long.
const MAX_IR_INSTRUCTIONS: usize = 60_000;
/// Instructions that make no IR cost time too.
const MAX_EFFORT: usize = 60_000;
/// More paths than this are joined, whatever each one knows.
const MAX_PATHS_APART: usize = 6;

/// Narrows a state to what is known when a condition has this truth.
pub(super) type Refinement<'r> = &'r dyn Fn(&mut State, bool);

/// The one operand that several paths' operands all are, if no register has to carry it.
fn common(operands: &[Operand], form: Form) -> Option<Operand> {
    let first = operands[0];
    let shared = |register_of: fn(Operand) -> Option<ir::Value>| {
        register_of(first)
            .filter(|&register| operands.iter().all(|&other| register_of(other) == Some(register)))
    };
    match (form, shared(Operand::register), shared(Operand::word)) {
        _ if operands.iter().all(|&other| other == first) => Some(first),
        (Form::Int(bounds), Some(value), origin) => {
            Some(Operand::Int(Int { value, bounds, origin }))
        }
        (Form::Word(kind), _, Some(word)) => Some(Operand::Word(word, kind)),
        _ => None,
    }
}

impl Translator<'_> {
    /// Translates every path that waits in the span. `open_loop` starts one that is already begun.
    pub fn translate_span(&mut self, span: Range<usize>, open_loop: Option<usize>) -> Step {
        let mut from = span.start;
        while let Some((&position, _)) = self.frame.edges.range(from..span.end).next() {
            from = position + 1;
            match self.frame.plan.loops.get(&position).copied() {
                Some(end) if open_loop != Some(position) && self.frame.fallback.is_none() => {
                    self.arrive_at(position);
                    self.translate_loop(position..end)?;
                    from = end;
                }
                None if self.is_better_apart(position) => {
                    for Edge { block, state } in
                        self.frame.edges.remove(&position).unwrap_or_default()
                    {
                        (self.state, self.frame.position) = (state, position);
                        self.start(block);
                        self.translate_run(position + 1)?;
                    }
                }
                _ => {
                    self.arrive_at(position);
                    self.translate_run(span.end)?;
                }
            }
        }
        Ok(())
    }

    /// Whether each waiting path is to have its own copy of an instruction: one that costs nothing,
    /// or a test that some path knows the answer to, as after `return false` or `return null`.
    fn is_better_apart(&self, position: usize) -> bool {
        let edges = &self.frame.edges[&position];
        let is_telling = |register: Register| {
            let place = Place::Register(self.frame.base + usize::from(register));
            let mut operands = edges.iter().filter_map(|edge| edge.state.get(place));
            operands.clone().any(|it| Some(it) != edges[0].state.get(place))
                && operands.any(|it| {
                    matches!(it, Operand::Constant(_) | Operand::Boolean(_) | Operand::Virtual(_))
                })
        };
        (2..=MAX_PATHS_APART).contains(&edges.len())
            && match self.frame.plan.routine.code[position].op {
                Op::Constant { .. } | Op::Move { .. } | Op::Jump { .. } => true,
                Op::Return { .. } => !self.callers.is_empty(),
                Op::Test { from, .. }
                | Op::Unary { operator: Unary::Not, from, .. }
                | Op::CompareInt { left: from, .. } => is_telling(from),
                Op::Compare { left, right, .. } => is_telling(left) || is_telling(right),
                _ => false,
            }
    }

    /// Translates straight-line code, up to where another path or a loop begins.
    fn translate_run(&mut self, end: usize) -> Step {
        loop {
            self.tally.instructions += 1;
            (self.effort, self.wrong_guess) = (self.effort + 1, None);
            if self.effort > MAX_EFFORT || self.cursor.func.dfg.num_insts() > MAX_IR_INSTRUCTIONS {
                return Err(Stop::Refused);
            }
            if let Some(fallback) = self.frame.fallback
                && !self.frame.plan.opening.contains(self.frame.position)
            {
                self.go_to(fallback, &[]);
                return Ok(());
            }
            match self.translate_instruction() {
                Err(Stop::Ended) => return Ok(()),
                Ok(()) => self.frame.position += 1,
                refused => return refused,
            }
            let next = self.frame.position;
            if next == end
                || self.frame.edges.contains_key(&next)
                || self.frame.plan.loops.contains_key(&next)
            {
                self.wait_at(next);
                return Ok(());
            }
        }
    }

    /// Leaves the current path to be taken up at this position.
    pub fn wait_at(&mut self, position: usize) {
        if let Some(block) = self.cursor.current_block() {
            let state = std::mem::take(&mut self.state);
            self.add_edge(position, Edge { block, state });
        }
    }

    pub fn add_edge(&mut self, position: usize, mut edge: Edge) {
        let (base, live) = (self.frame.base, self.frame.plan.liveness.before(position));
        let has_returned = position == self.frame.plan.routine.code.len();
        edge.state
            .keep_registers(|index| index < base || (!has_returned && live.contains(index - base)));
        edge.state.drop_unreachable_fields();
        self.frame.edges.entry(position).or_default().push(edge);
    }

    /// Joins the paths that wait at this position, and says whether there were any.
    pub fn arrive_at(&mut self, position: usize) -> bool {
        self.frame.position = position;
        let Some(mut edges) = self.frame.edges.remove(&position) else { return false };
        let Edge { block, state } =
            if edges.len() == 1 { edges.swap_remove(0) } else { self.join(edges) };
        self.state = state;
        self.start(block);
        true
    }

    pub fn join(&mut self, mut edges: Vec<Edge>) -> Edge {
        self.reconcile(&mut edges);
        let block = self.new_block();
        let (mut state, mut carried) = (State::default(), Vec::new());
        for (&place, first) in &edges[0].state.0 {
            let Some(contents) =
                edges.iter().map(|edge| edge.state.0.get(&place)).collect::<Option<Vec<_>>>()
            else {
                continue;
            };
            let is_unchanged = contents.iter().all(|content| content.version == first.version);
            let operands: Vec<_> = contents.iter().map(|content| content.operand).collect();
            let form = operands
                .iter()
                .fold(first.operand.form(), |form, operand| form.join(operand.form()));
            let operand = match common(&operands, form) {
                Some(operand) => operand,
                None if matches!(place, Place::Memory(part, _) if !is_unchanged && !part.is_followed(form)) =>
                {
                    continue;
                }
                None => {
                    let forms = edges
                        .iter()
                        .zip(&operands)
                        .map(|(edge, &operand)| edge.state.unpacked(operand).form());
                    let has_number = operands.iter().any(|operand| operand.is_number());
                    let form = forms
                        .reduce(Form::join)
                        .filter(|&joined| has_number && joined == Form::Double)
                        .unwrap_or(form);
                    carried.push((place, form));
                    form.in_register(
                        self.cursor.func.dfg.append_block_param(block, form.machine_type()),
                    )
                }
            };
            state.0.insert(
                place,
                if is_unchanged { Content { operand, ..*first } } else { self.content(operand) },
            );
        }
        edges.iter().for_each(|edge| self.connect(edge, block, &carried));
        Edge { block, state }
    }

    /// Finishes an edge's block with a jump that carries these places in these forms.
    pub fn connect(&mut self, edge: &Edge, target: ir::Block, carried: &[(Place, Form)]) {
        self.start(edge.block);
        let convert = |&(place, form): &(Place, Form)| {
            let operand = edge.state.get(place).unwrap_or(Operand::UNDEFINED);
            self.in_form(
                if form == Form::Double { edge.state.unpacked(operand) } else { operand },
                form,
            )
        };
        let values: Vec<_> = carried.iter().map(convert).collect();
        self.go_to(target, &values);
    }

    pub fn jump_target(&self) -> Step<usize> {
        flow::target(&self.frame.plan.routine, self.frame.position).ok_or(Stop::Refused)
    }

    pub fn jump(&mut self) -> Step {
        self.wait_at(self.jump_target()?);
        Err(Stop::Ended)
    }

    /// Takes the current instruction's jump if `truth`, a boolean, is `when`.
    pub fn branch(&mut self, truth: Operand, when: bool, refine: Option<Refinement<'_>>) -> Step {
        let Some(condition) = truth.register() else {
            return if truth == Operand::Constant(when.into()) { self.jump() } else { Ok(()) };
        };
        let (next, taken) = (self.new_block(), self.new_block());
        // Cranelift lays a branch's second target out first, and a loop's body should follow its test.
        let is_taken = if when { condition } else { self.opposite(condition) };
        self.ins().brif(is_taken, taken, &[], next, &[]);
        let mut state = self.state.clone();
        if let Some(refine) = refine {
            refine(&mut state, when);
            refine(&mut self.state, !when);
        }
        self.add_edge(self.jump_target()?, Edge { block: taken, state });
        self.start(next);
        Ok(())
    }

    pub fn return_value(&mut self, result: Operand) -> Step {
        if !self.callers.is_empty() {
            // The closure's register is free now, and the caller finds the result in it.
            self.set(Place::Register(self.frame.base - 1), result);
            self.wait_at(self.frame.plan.routine.code.len());
        } else if self.unit.loop_end.is_some() {
            return Err(self.exit(Reason::Planned));
        } else {
            let word = self.word(result);
            self.ins().return_(&[word]);
        }
        Err(Stop::Ended)
    }
}
