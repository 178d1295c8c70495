//! What the compiler needs to know about bytecode before it starts: loops, live registers, and base cases.

use std::collections::BTreeMap;
use std::ops::Range;

use fixedbitset::FixedBitSet;

use crate::Vm;
use crate::bytecode::{Op, Register, Seen};
use crate::cells::Tag;
use crate::routine::{Capture, Routine};
use crate::tree::Binary;

/// Longer code takes too long to compile, and stays interpreted.
pub(super) const MAX_INSTRUCTIONS: usize = 4000;

/// Where a jump goes.
pub(super) fn target(routine: &Routine, position: usize) -> Option<usize> {
    let mut op = routine.code[position].op;
    op.distance().and_then(|by| (position + 1).checked_add_signed(*by as isize))
}

/// The registers that an instruction reads.
pub(super) fn reads(vm: &Vm, op: Op) -> Vec<Register> {
    match op {
        Op::Constant { .. }
        | Op::GetGlobal { .. }
        | Op::GetCapture { .. }
        | Op::Catch { .. }
        | Op::Jump { .. }
        | Op::Loop { .. } => vec![],
        Op::Move { from, .. }
        | Op::SetGlobal { from, .. }
        | Op::NewBox { from, .. }
        | Op::GetBox { shared: from, .. }
        | Op::Unary { from, .. }
        | Op::AddInt { left: from, .. }
        | Op::SubtractInt { left: from, .. }
        | Op::Test { from, .. }
        | Op::CompareInt { left: from, .. }
        | Op::GetField { target: from, .. }
        | Op::Throw { from }
        | Op::Rethrow { from }
        | Op::Return { from } => vec![from],
        Op::SetBox { shared: left, from: right }
        | Op::Binary { left, right, .. }
        | Op::Add { left, right, .. }
        | Op::Subtract { left, right, .. }
        | Op::Compare { left, right, .. }
        | Op::Append { array: left, from: right }
        | Op::SetField { target: left, from: right, .. }
        | Op::GetIndex { target: left, key: right, .. } => vec![left, right],
        Op::SetIndex { target, key, from } => vec![target, key, from],
        Op::NewArray { first, count, .. } => (first..first + count).collect(),
        Op::NewObject { first, shape, .. } => {
            (first..).take(vm.shapes[Tag(shape.into())].keys.len()).collect()
        }
        Op::NewClosure { routine, .. } => {
            let captures = vm.routines[routine as usize].captures.iter();
            captures
                .filter_map(
                    |capture| {
                        if let Capture::Register(from) = capture { Some(*from) } else { None }
                    },
                )
                .collect()
        }
        Op::Call { has_receiver, callee, count, .. } => {
            (callee - u16::from(has_receiver)..=callee + count).collect()
        }
        Op::Yield { live, .. } => (0..live).collect(),
    }
}

pub(super) fn written_in(routine: &Routine, span: Range<usize>) -> FixedBitSet {
    routine.code[span]
        .iter()
        .filter_map(|instruction| instruction.op.result())
        .map(usize::from)
        .collect()
}

/// The loops in a stretch of code, from each first instruction to just after the last jump back.
/// `None` unless they nest, are entered only at the top, and hold no yield.
pub(super) fn loops(routine: &Routine, span: Range<usize>) -> Option<BTreeMap<usize, usize>> {
    let jumps = || {
        span.clone()
            .filter_map(|from| Some((from, target(routine, from)?)))
            .filter(|(_, to)| span.contains(to))
    };
    let mut loops: BTreeMap<usize, usize> =
        jumps().filter(|(from, to)| to <= from).map(|(from, to)| (to, from + 1)).collect();
    for start in loops.keys().rev().copied().collect::<Vec<_>>() {
        let end = loops.range(start..loops[&start]).map(|(_, &end)| end).max()?;
        loops.insert(start, end);
    }
    let enters_sideways = |(from, to): (usize, usize)| {
        from < to && loops.range(from + 1..to).any(|(_, &end)| to < end)
    };
    let yields = routine.code[span.clone()]
        .iter()
        .any(|instruction| matches!(instruction.op, Op::Yield { .. }));
    (!yields && !jumps().any(enters_sideways)).then_some(loops)
}

/// The first few instructions from which a return can be reached with nothing changed on the way,
/// such as a recursion's base cases. They can be tried before a call, and done again within it.
pub(super) fn opening(routine: &Routine, loops: &BTreeMap<usize, usize>) -> FixedBitSet {
    const MAX_OPENING: usize = 16;
    let mut opening = FixedBitSet::with_capacity(MAX_OPENING);
    for (position, at) in routine.code.iter().enumerate().take(MAX_OPENING).rev() {
        let goes_on = opening.contains(position + 1);
        let jumps_in = target(routine, position).is_some_and(|to| opening.contains(to));
        let is_in = match at.op {
            _ if loops.contains_key(&position) || routine.handler_of(position).is_some() => false,
            // Doing these twice costs more than the calls that it saves.
            _ if at.seen.get().intersects(Seen::STRING | Seen::NAMED | Seen::KEYED) => false,
            Op::Return { .. } => true,
            Op::Jump { .. } => jumps_in,
            Op::Test { .. } | Op::Compare { .. } | Op::CompareInt { .. } => goes_on || jumps_in,
            Op::Call { .. } | Op::Binary { operator: Binary::Delete, .. } => false,
            op => goes_on && op.result().is_some(),
        };
        opening.set(position, is_in);
    }
    opening
}

/// The registers whose values may still be read, before each instruction.
pub(super) struct Liveness {
    span: Range<usize>,
    within: Vec<FixedBitSet>,
    /// Code outside the span is not examined, and may read anything written within it.
    outside: FixedBitSet,
}

impl Liveness {
    pub fn new(vm: &Vm, routine: &Routine, span: Range<usize>) -> Self {
        let within = vec![FixedBitSet::new(); span.len()];
        let mut liveness =
            Self { outside: written_in(routine, span.clone()), span: span.clone(), within };
        let reads: Vec<FixedBitSet> = span
            .clone()
            .map(|position| {
                reads(vm, routine.code[position].op).into_iter().map(usize::from).collect()
            })
            .collect();
        let handlers: Vec<_> = span.clone().map(|position| routine.handler_of(position)).collect();
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for position in span.clone().rev() {
                let op = routine.code[position].op;
                let falls_through = !matches!(
                    op,
                    Op::Jump { .. }
                        | Op::Loop { .. }
                        | Op::Return { .. }
                        | Op::Throw { .. }
                        | Op::Rethrow { .. }
                );
                let mut live = FixedBitSet::new();
                for successor in target(routine, position)
                    .into_iter()
                    .chain(falls_through.then_some(position + 1))
                {
                    live.union_with(liveness.before(successor));
                }
                if let Some(result) =
                    op.result().map(usize::from).filter(|&result| result < live.len())
                {
                    live.remove(result);
                }
                live.union_with(&reads[position - span.start]);
                if let Some(handler) = handlers[position - span.start] {
                    live.union_with(liveness.before(handler));
                }
                has_changed |= !live.is_subset(liveness.before(position));
                liveness.within[position - span.start] = live;
            }
        }
        liveness
    }

    pub fn before(&self, position: usize) -> &FixedBitSet {
        if self.span.contains(&position) {
            &self.within[position - self.span.start]
        } else {
            &self.outside
        }
    }
}
