//! Loops. The body is translated on the assumption that each round starts as the first does; if
//! the jump back shows otherwise, that code is dropped and the body is translated again.

use std::ops::Range;

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir;

use super::lesson::Lesson;
use super::translator::{Edge, Step, Stop, Translator};
use crate::jit::flow;
use crate::jit::operand::Form;
use crate::jit::state::{Place, State};

/// A longer loop, or one in longer code, does not get its first round compiled apart.
const MAX_PEELED: usize = 150;
const MAX_SIZE_TO_PEEL: usize = 800;

impl Translator<'_> {
    /// Translates the loop that the current path has just reached.
    pub fn translate_loop(&mut self, span: Range<usize>) -> Step {
        let is_innermost = self.frame.plan.loops.range(span.clone()).count() == 1;
        if is_innermost && span.len() <= MAX_PEELED && self.size <= MAX_SIZE_TO_PEEL {
            self.translate_round(span.clone())?;
            if !self.arrive_at(span.start) {
                return Ok(());
            }
        }
        let entry = Edge {
            block: self.cursor.current_block().ok_or(Stop::Refused)?,
            state: std::mem::take(&mut self.state),
        };
        let name = (self.frame.plan.routine.number, span.start, self.frame.base);
        let mut lesson = self.lessons.remove(&name).unwrap_or_default();
        loop {
            let (size, exits, header) = (self.size, self.exits.len(), self.new_block());
            let carried = self.assume(&entry.state, &lesson, header, span.clone());
            let assumed = self.state.clone();
            self.start(header);
            self.translate_round(span.clone())?;

            let returning = self.frame.edges.remove(&span.start).unwrap_or_default();
            let misfits = returning
                .iter()
                .filter(|edge| !lesson.absorb(&assumed, &carried, &edge.state))
                .count();
            if misfits == 0 {
                returning
                    .iter()
                    .chain([&entry])
                    .for_each(|edge| self.connect(edge, header, &carried));
                self.lessons.insert(name, lesson);
                return Ok(());
            }
            self.drop_blocks_from(header);
            self.exits.truncate(exits);
            self.size = size;
        }
    }

    /// Afterwards, the paths that jump back wait at the loop's start.
    fn translate_round(&mut self, span: Range<usize>) -> Step {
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
            if is_carried(place) {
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
    fn drop_blocks_from(&mut self, first: ir::Block) {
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
