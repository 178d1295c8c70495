//! `Object.assign` of literals, which is how folders spell an object whose keys are not sorted.
//! The object is made at once, after a check that the callee is still that function.

use super::compiler::Compiler;
use crate::Outcome;
use crate::bytecode::{Comparison, Op, Register};
use crate::library::ASSIGN;
use crate::tree::{Binary, Expression, Site};

impl Compiler<'_> {
    /// Compiles the rest of a call whose callee is in its register, if it is such a call.
    pub(super) fn joined_literals(
        &mut self,
        function: &Expression,
        arguments: &[Expression],
        [to, callee]: [Register; 2],
        site: Site,
    ) -> Outcome<bool> {
        let is_assign = matches!(function, Expression::Member(pair, _)
            if matches!(&pair[1], Expression::String(name) if **name == *ASSIGN.name));
        let literals = arguments.iter().map(|argument| match argument {
            Expression::Object(fields, _) => Some(fields),
            _ => None,
        });
        let Some(parts) = literals.collect::<Option<Vec<_>>>().filter(|_| is_assign) else {
            return Ok(false);
        };
        let fields = || parts.iter().copied().flatten();
        let shapes = parts.iter().map(|&part| self.shape_of(part));
        let shapes = shapes.collect::<Outcome<Option<Vec<_>>>>()?;
        let (Some(shapes), Some(shape), [_, ..]) = (shapes, self.shape_of(fields())?, arguments)
        else {
            return Ok(false);
        };

        parts.iter().try_for_each(|_| self.temporary().map(drop))?;
        let mut first = self.in_a_row(fields().map(|(_, value)| value))?;
        let (right, assign) = (self.temporary()?, self.vm.native(ASSIGN)?);
        self.constant(right, assign);
        let test = Comparison::new(Binary::StrictEqual, false);
        let is_replaced = self.emit(Op::Compare { test, left: callee, right, by: 0 });
        self.emit_at(site, Op::NewObject { to, first, shape, label: 0 });
        let done = self.emit(Op::Jump { by: 0 });

        self.land([is_replaced]);
        for ((to, part), shape) in (callee + 1..).zip(&parts).zip(shapes) {
            self.emit_at(site, Op::NewObject { to, first, shape, label: 0 });
            first += part.len() as u16;
        }
        self.emit_at(site, Op::Call { has_receiver: true, to, callee, count: parts.len() as u16 });
        self.land([done]);
        Ok(true)
    }
}
