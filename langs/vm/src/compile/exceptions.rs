//! `Try`, and the jumps that may have to pass through a `finally`.
//!
//! A `finally` is compiled once. Each way into it leaves a number in a register, and after it a row
//! of tests on that number carries on with what was interrupted.

use foldhash::HashSet;

use super::compiler::{Compiler, malformed};
use super::draft::{Departure, Finally};
use crate::bytecode::{Comparison, Op};
use crate::routine::Handler;
use crate::tree::{Binary, Expression, Label, Statement, Variable};
use crate::{Outcome, Value};

impl Compiler<'_> {
    pub(super) fn depart(&mut self, mut departure: Departure) -> Outcome<()> {
        let loops = self.draft.breaks.len();
        if let Some(mut finally) = self.draft.finallies.pop_if(|it| it.is_left_by(departure, loops))
        {
            if let Departure::Return(from) = &mut departure {
                self.copy(finally.value, std::mem::replace(from, finally.value));
            }
            self.constant(finally.pending, finally.number_of(departure));
            finally.jumps.push(self.emit(Op::Jump { by: 0 }));
            self.draft.finallies.push(finally);
            return Ok(());
        }
        match departure {
            Departure::Break => {
                let jump = self.emit(Op::Jump { by: 0 });
                let exits = self.draft.breaks.last_mut();
                exits.ok_or_else(|| malformed("a break outside a loop"))?.push(jump);
            }
            Departure::Goto(label, _) if self.draft.sealed_labels.contains(&label) => {
                return Err(malformed("a jump into a try"));
            }
            Departure::Goto(label, site) => match self.draft.labels.get(&label) {
                Some(&target) => self.jump_back(target, site),
                None => {
                    let jump = self.emit(Op::Jump { by: 0 });
                    self.draft.forward_gotos.push((jump, label));
                }
            },
            Departure::Return(from) => _ = self.emit(Op::Return { from }),
            Departure::Rethrow(from) => _ = self.emit(Op::Rethrow { from }),
        }
        Ok(())
    }

    pub(super) fn attempt(
        &mut self,
        body: &[Statement],
        catch: Option<&(Variable, Vec<Statement>)>,
        last: &[Statement],
    ) -> Outcome<()> {
        if last.is_empty() {
            return self.try_and_catch(body, catch);
        }
        let mut labels = HashSet::default();
        find_labels(body, &mut labels);
        catch.into_iter().for_each(|(_, statements)| find_labels(statements, &mut labels));
        if self.draft.forward_gotos.iter().any(|(_, label)| labels.contains(label)) {
            return Err(malformed("a jump into a try"));
        }
        let (pending, value) = (self.temporary()?, self.temporary()?);
        self.constant(pending, Value::int(-1));
        self.constant(value, Value::UNDEFINED);
        let (departures, jumps, loops) = (Vec::new(), Vec::new(), self.draft.breaks.len());
        self.draft.finallies.push(Finally { pending, value, departures, jumps, loops, labels });
        let to_finally = self.protect(|this| this.try_and_catch(body, catch))?;
        let mut finally = self.draft.finallies.pop().ok_or_else(|| malformed("an unopened try"))?;

        self.emit(Op::Catch { is_finally: true, to: value });
        self.constant(pending, finally.number_of(Departure::Rethrow(value)));
        self.land(finally.jumps.into_iter().chain([to_finally]));
        self.draft.sealed_labels.extend(finally.labels);
        self.statements(last)?;

        let test = Comparison::new(Binary::StrictEqual, false);
        for (number, departure) in finally.departures.into_iter().enumerate() {
            let right = number.try_into().map_err(|_| malformed("too many ways out of a try"))?;
            let skip = self.emit(Op::CompareInt { test, left: pending, right, by: 0 });
            self.depart(departure)?;
            self.land([skip]);
        }
        Ok(())
    }

    fn try_and_catch(
        &mut self,
        body: &[Statement],
        catch: Option<&(Variable, Vec<Statement>)>,
    ) -> Outcome<()> {
        let Some((variable, statements)) = catch else { return self.statements(body) };
        let to_end = self.protect(|this| this.statements(body))?;
        self.scoped(|this| {
            let to = this.temporary()?;
            this.emit(Op::Catch { is_finally: false, to });
            this.store(*variable, to)
        })?;
        self.statements(statements)?;
        self.land([to_end]);
        Ok(())
    }

    /// Compiles code whose failures go to the instruction after it, and gives its closing jump.
    fn protect(&mut self, compile: impl FnOnce(&mut Self) -> Outcome<()>) -> Outcome<usize> {
        let start = self.draft.code.len();
        compile(self)?;
        let jump = self.emit(Op::Jump { by: 0 });
        self.draft.handlers.push(Handler { span: start..jump, target: jump + 1 });
        Ok(jump)
    }
}

fn find_labels(statements: &[Statement], labels: &mut HashSet<Label>) {
    fn within(expression: &Expression, labels: &mut HashSet<Label>) {
        if let Expression::Block(statements, _) = expression {
            find_labels(statements, labels);
        }
        expression.operands().for_each(|operand| within(operand, labels));
    }

    for statement in statements {
        match statement {
            Statement::Label(label) => _ = labels.insert(*label),
            Statement::Evaluate(value) | Statement::Return(value) | Statement::Throw(value, _) => {
                within(value, labels)
            }
            Statement::If { condition, then, otherwise } => {
                within(condition, labels);
                find_labels(then, labels);
                find_labels(otherwise, labels);
            }
            Statement::While { condition, body, .. } => {
                within(condition, labels);
                find_labels(body, labels);
            }
            Statement::Try { body, catch, finally } => {
                find_labels(body, labels);
                catch.iter().for_each(|(_, statements)| find_labels(statements, labels));
                find_labels(finally, labels);
            }
            Statement::Renew(_) | Statement::Break | Statement::Goto(..) => {}
        }
    }
}
