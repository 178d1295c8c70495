//! Statements and calls.

use esofs_beans_executor::{Ending, Op, Slot};
use esofs_grammar::Span;
use esofs_grammar::beans::{Call, Expression, Statement};

use super::{Compiler, may_go_on, note_first_use};
use crate::Function;
use crate::program::Home;

impl Compiler<'_> {
    pub(super) fn block(&mut self, statements: &[Statement]) {
        let host = self.host;
        statements.iter().take_while(|_| may_go_on(host)).for_each(|it| self.statement(it));
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Label(name) => self.label(*name),
            Statement::Assign { name, value } => self.assign(*name, value),
            Statement::Call(call) => self.call(call),
            Statement::Broken(body) => self.block(body),
            Statement::If { condition, body } => {
                let skip = self.skip_unless(condition);
                self.block(body);
                self.aim(skip, self.here());
            }
            Statement::Goto(label) => {
                self.leave_call(Ending::Goto, *label);
                let jump = self.emit(Op::Goto { target: 0 }, *label);
                self.gotos.push((jump, *label));
            }
            Statement::Return(keyword) => {
                self.leave_call(Ending::Return, *keyword);
                let jump = self.emit_quiet(Op::Skip { target: 0 });
                self.returns.push(jump);
            }
        }
    }

    fn leave_call(&mut self, why: Ending, span: Span) {
        if self.is_inside_with {
            self.emit(Op::End { why }, span);
        }
    }

    pub(super) fn land_returns(&mut self) {
        for jump in std::mem::take(&mut self.returns) {
            self.aim(jump, self.here());
        }
    }

    fn assign(&mut self, name: Span, value: &Expression) {
        let index = match self.home_of(name) {
            Home::Slot(slot) => return self.compute(value, slot, 0),
            Home::Channel(index) => index,
        };
        let channel = &self.vocabulary.channels[index];
        match &channel.accepts {
            Some(range) => self.check_range(value, channel.name, range),
            None => self.report.add(|| self.hints.writes_sensor(name)),
        }
        let from = self.operand(value, 0);
        self.emit(Op::Write { channel: index as u32, from }, name);
    }

    fn call(&mut self, call: &Call) {
        let (name, functions) = (call.function, &self.vocabulary.functions);
        let body = call.with.as_ref().map_or(&[][..], |with| &with.body);
        let text = self.source.slice(name);
        let Some(index) = functions.iter().position(|function| function.name == text) else {
            self.report.add(|| self.hints.unknown_function(name));
            self.arguments(call, None);
            return self.block(body);
        };
        note_first_use(&mut self.program.functions, index, name);
        let callee = &functions[index];
        let first = self.arguments(call, Some(callee));
        let (function, count) = (index as u32, callee.parameters.len() as u32);
        if !callee.loops {
            if let Some(with) = &call.with {
                self.report.add(|| self.hints.does_not_loop(with.keyword, callee));
            }
            self.emit(Op::Call { function, first, count }, name);
            return self.block(body);
        }
        if self.is_inside_with && self.blocks_are_closed {
            self.report.add(|| self.hints.loops_inside_with(name));
        }
        let begin = self.emit(Op::Begin { function, first, count }, name);
        self.program.stage_labels.extend(self.fresh_labels.drain(..).map(|label| (begin, label)));
        let tick = self.emit(Op::Tick, name);
        let outer_returns = std::mem::take(&mut self.returns);
        let was_inside_with = std::mem::replace(&mut self.is_inside_with, true);
        self.block(body);
        self.emit_quiet(Op::Repeat { target: tick });
        self.emit(Op::End { why: Ending::Finished }, name);
        self.land_returns();
        (self.returns, self.is_inside_with) = (outer_returns, was_inside_with);
    }

    /// Puts the arguments, then the defaults of those left out, in a row of slots of their own.
    fn arguments(&mut self, call: &Call, callee: Option<&Function>) -> Slot {
        let parameters = callee.map_or(&[][..], |callee| &callee.parameters);
        let given = call.arguments.len();
        if let Some(callee) = callee
            && !(callee.required_count()..=parameters.len()).contains(&given)
        {
            self.report.add(|| self.hints.argument_count(call.function, callee, given));
        }
        let first = self.program.slots.len() as Slot;
        self.program.slots.extend(parameters.iter().map(|it| it.default.unwrap_or_default()));
        for (argument, parameter) in call.arguments.iter().zip(parameters) {
            self.check_range(argument, parameter.name, &parameter.accepts);
        }
        for (argument, slot) in call.arguments.iter().zip(first..) {
            self.compute(argument, slot, 0);
        }
        first
    }
}
