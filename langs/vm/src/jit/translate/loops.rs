//! Loops. The body is translated on the assumption that each round starts as the first does; if
//! the jump back shows otherwise, that code is dropped and the body is translated again.

use std::ops::Range;

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir;

use super::lesson::Lesson;
use super::translator::{Edge, Step, Stop, Tally, Translator};
use crate::jit::flow;
use crate::jit::operand::{Form, Operand};
use crate::jit::state::{Place, State};

/// A longer loop does not get its first round compiled apart.
const MAX_PEELED: usize = 150;
/// A short loop's round is copied, up to this many times and instructions.
const MAX_COPIES: usize = 4;
const MAX_COPIED_SIZE: usize = 64;

/// How far the translation had come.
#[derive(Clone, Copy)]
struct Mark {
    tally: Tally,
    exits: usize,
}

impl Translator<'_> {
    /// Translates the loop that the current path has just reached.
    pub fn translate_loop(&mut self, span: Range<usize>) -> Step {
        let name = (self.frame.plan.routine.number, span.start, self.frame.base);
        let mut lesson = self.lessons.remove(&name).unwrap_or_default();
        self.tally.loops += 1;
        // A check that only some rounds make would otherwise stay in the loop.
        self.expect_plain_arrays()?;
        let is_innermost = self.frame.plan.loops.range(span.clone()).count() == 1;
        let mut copies = 1;
        if is_innermost && !lesson.holds_loop && span.len() <= MAX_PEELED {
            match self.peel(span.clone())? {
                Some(size) => copies = (MAX_COPIED_SIZE / size).clamp(1, MAX_COPIES),
                None => lesson.holds_loop = true,
            }
            if !self.arrive_at(span.start) {
                return Ok(());
            }
        }
        let mut entry = self.pause()?;
        loop {
            for &place in &lesson.allocated {
                if let Some(cell) = entry.state.get(place).and_then(Operand::as_virtual) {
                    self.escape_on(&mut entry, cell);
                }
            }
            let (mark, header) = (self.mark(), self.new_block());
            let hoisted = self.start_hoisting(span.clone());
            let outer = std::mem::replace(&mut self.hoisted, hoisted);
            let carried = self.assume(&entry.state, &lesson, header, span.clone());
            let assumed = self.state.clone();
            self.start(header);
            self.translate_rounds(span.clone(), copies)?;
            let hoisted = std::mem::replace(&mut self.hoisted, outer);

            let mut returning = self.frame.edges.remove(&span.start).unwrap_or_default();
            returning.iter_mut().for_each(|edge| self.reconcile_with_header(edge, &assumed));
            let misfits = returning
                .iter()
                .filter(|edge| !lesson.absorb(&assumed, &carried, &edge.state))
                .count();
            if misfits == 0 {
                if let Some(hoisted) = hoisted {
                    entry = self.make_checks(hoisted, entry, span)?;
                }
                returning
                    .iter()
                    .chain([&entry])
                    .for_each(|edge| self.connect(edge, header, &carried));
                self.lessons.insert(name, lesson);
                return Ok(());
            }
            self.drop_code_from(header, mark);
        }
    }

    /// Compiles the first round apart, unless that would copy a loop, and gives its size. Either
    /// way, what is left to do waits at the loop's start.
    fn peel(&mut self, span: Range<usize>) -> Step<Option<usize>> {
        let (entry, mark, first) = (self.pause()?, self.mark(), self.new_block());
        self.state = entry.state.clone();
        self.start(first);
        self.translate_round(span.clone(), true)?;
        if self.tally.loops != mark.tally.loops {
            self.drop_code_from(first, mark);
            self.frame.edges.insert(span.start, vec![entry]);
            return Ok(None);
        }
        self.connect(&entry, first, &[]);
        // The rounds that matter must not be left with less room to inline in.
        let after = std::mem::replace(&mut self.tally.instructions, mark.tally.instructions);
        Ok(Some(after - mark.tally.instructions))
    }

    /// Copies share one poll and one jump back, which are much of a short loop's cost.
    fn translate_rounds(&mut self, span: Range<usize>, copies: usize) -> Step {
        let before = self.tally.instructions;
        for _ in 1..copies {
            self.translate_round(span.clone(), true)?;
            if !self.arrive_at(span.start) {
                return Ok(());
            }
            self.tally.instructions = before;
        }
        self.translate_round(span, false)
    }

    pub fn pause(&mut self) -> Step<Edge> {
        let block = self.cursor.current_block().ok_or(Stop::Refused)?;
        Ok(Edge { block, state: std::mem::take(&mut self.state) })
    }

    fn mark(&self) -> Mark {
        Mark { tally: self.tally, exits: self.exits.len() }
    }

    /// Afterwards, the paths that jump back wait at the loop's start.
    fn translate_round(&mut self, span: Range<usize>, is_copied: bool) -> Step {
        self.frame.copied = is_copied.then_some(span.start);
        self.wait_at(span.start);
        self.translate_span(span.clone(), Some(span.start))
    }

    /// Sets the state for the start of any round, and lists what the header's parameters carry.
    fn assume(
        &mut self,
        entry: &State,
        lesson: &Lesson,
        header: ir::Block,
        span: Range<usize>,
    ) -> Vec<(Place, Form)> {
        let (base, written) = (self.frame.base, flow::written_in(&self.frame.plan.routine, span));
        self.state = entry.clone();
        self.state.forget(|part| lesson.stale.contains(&part));
        let is_carried = |place| {
            lesson.forms.contains_key(&place)
                || matches!(place, Place::Register(index) if written.contains(index.wrapping_sub(base)))
        };
        self.state.forget_unreachable(is_carried);
        let mut carried = Vec::new();
        for (place, content) in self.state.0.clone() {
            if is_carried(place) && content.operand.as_virtual().is_none() {
                let learnt = lesson.forms.get(&place).copied();
                let first = content.operand.form();
                let form = learnt.map_or(first, |learnt| learnt.join(first)).widened();
                let parameter =
                    self.cursor.func.dfg.append_block_param(header, form.machine_type());
                self.set(place, form.in_register(parameter));
                carried.push((place, form));
            }
        }
        carried
    }

    /// Drops this block, all that were made after it, and the paths that wait in them.
    fn drop_code_from(&mut self, first: ir::Block, mark: Mark) {
        self.tally = mark.tally;
        self.exits.truncate(mark.exits);
        let layout = &mut self.cursor.func.layout;
        while let Some(block) = layout.last_block().filter(|&last| last >= first) {
            while let Some(instruction) = layout.first_inst(block) {
                layout.remove_inst(instruction);
            }
            layout.remove_block(block);
        }
        self.frame.edges.retain(|_, edges| {
            edges.retain(|edge| edge.block < first);
            !edges.is_empty()
        });
    }
}
