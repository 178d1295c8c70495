//! Expressions to bytecode.

use super::compiler::{Compiler, malformed};
use super::draft::Home;
use crate::bytecode::{Comparison, Literal, Op, Register};
use crate::cells::ArrayCell;
use crate::fields::Field;
use crate::routine::Capture;
use crate::shape::Shapes;
use crate::tree::{Binary, Expression, Site, Unary, Variable};
use crate::{Key, Outcome, Value};

/// An object literal with more fields than this is filled in one field at a time.
const MAX_FIELDS_AT_ONCE: usize = 32;

fn small_integer<T: TryFrom<i32>>(expression: &Expression) -> Option<T> {
    let Expression::Number(number) = expression else { return None };
    Value::number(*number).as_int()?.try_into().ok()
}

/// Whether evaluating this may write a variable. It looks only so far, and then assumes so.
fn may_assign(expression: &Expression, budget: &mut u32) -> bool {
    *budget = budget.saturating_sub(1);
    *budget == 0
        || matches!(expression, Expression::Set(..) | Expression::Block(..))
        || expression.operands().any(|operand| may_assign(operand, budget))
}

impl Compiler<'_> {
    /// The variable's own register, if its value is there.
    fn register_of(&self, variable: Variable) -> Option<Register> {
        match self.homes[variable.0 as usize] {
            Home::Register { owner, register, is_boxed: false } if owner == self.depth => {
                Some(register)
            }
            _ => None,
        }
    }

    /// A register that holds the value, which may be a variable's own.
    pub(super) fn operand(&mut self, expression: &Expression) -> Outcome<Register> {
        match expression {
            Expression::Get(variable) if let Some(register) = self.register_of(*variable) => {
                Ok(register)
            }
            Expression::Set(variable, value) => self.assign(*variable, value),
            Expression::SetGlobal(global, value) => {
                let from = self.operand(value)?;
                self.emit(Op::SetGlobal {
                    from,
                    global: Literal(self.vm.global_box(*global).into()),
                });
                Ok(from)
            }
            Expression::SetMember(parts, site) => self.set_member(parts, *site),
            _ => self.in_temporary(expression),
        }
    }

    fn in_temporary(&mut self, expression: &Expression) -> Outcome<Register> {
        let to = self.temporary()?;
        self.evaluate(expression, to)?;
        Ok(to)
    }

    /// Registers for several values. One is copied if a later one may change its variable.
    fn operands<const N: usize>(
        &mut self,
        expressions: [&Expression; N],
    ) -> Outcome<[Register; N]> {
        let mut registers = [0; N];
        for (position, expression) in expressions.iter().enumerate() {
            let is_at_risk =
                expressions[position + 1..].iter().any(|later| may_assign(later, &mut 64));
            registers[position] =
                if is_at_risk { self.in_temporary(expression)? } else { self.operand(expression)? };
        }
        Ok(registers)
    }

    /// Puts the values in consecutive registers, and gives the first.
    pub(super) fn in_a_row<'a>(
        &mut self,
        expressions: impl IntoIterator<Item = &'a Expression>,
    ) -> Outcome<Register> {
        let first = self.draft.next_register;
        expressions
            .into_iter()
            .try_for_each(|expression| self.in_temporary(expression).map(drop))?;
        Ok(first)
    }

    pub(super) fn discard(&mut self, expression: &Expression) -> Outcome<()> {
        match expression {
            Expression::Block(statements, last) => {
                self.statements(statements)?;
                self.discard(last)
            }
            Expression::Undefined | Expression::Get(_) => Ok(()),
            _ => self.operand(expression).map(drop),
        }
    }

    /// Leaves the value in `to`, and writes `to` only after all its operands have been read.
    fn evaluate(&mut self, expression: &Expression, to: Register) -> Outcome<()> {
        self.scoped(|this| this.evaluate_unscoped(expression, to))
    }

    fn evaluate_unscoped(&mut self, expression: &Expression, to: Register) -> Outcome<()> {
        match expression {
            Expression::Undefined => self.constant(to, Value::UNDEFINED),
            Expression::Null => self.constant(to, Value::NULL),
            Expression::Maybe => self.constant(to, Value::MAYBE),
            Expression::Boolean(truth) => self.constant(to, (*truth).into()),
            Expression::Number(number) => self.constant(to, (*number).into()),
            Expression::String(text) => {
                let string = self.vm.intern(text)?;
                self.constant(to, string.into());
            }
            Expression::Native(native) => {
                let function = self.vm.native(native)?;
                self.constant(to, function);
            }
            Expression::Get(variable) => self.read(*variable, to)?,
            Expression::GetGlobal(global) => {
                self.emit(Op::GetGlobal {
                    is_fixed: false,
                    to,
                    global: Literal(self.vm.global_box(*global).into()),
                });
            }
            Expression::Set(..) | Expression::SetGlobal(..) | Expression::SetMember(..) => {
                let from = self.operand(expression)?;
                self.copy(to, from);
            }
            Expression::Unary(operator, operand, site) => {
                let from = self.operand(operand)?;
                self.emit_at(*site, Op::Unary { operator: *operator, to, from });
            }
            Expression::Binary(operator, pair, site) => self.binary(*operator, pair, to, *site)?,
            Expression::And(operands) => self.first_that_is(false, operands, to)?,
            Expression::Or(operands) => self.first_that_is(true, operands, to)?,
            Expression::Choose(parts) => {
                let [condition, then, otherwise] = &**parts;
                let skips = self.jumps_if(condition, false)?;
                self.evaluate(then, to)?;
                let to_end = self.emit(Op::Jump { by: 0 });
                self.land(skips);
                self.evaluate(otherwise, to)?;
                self.land([to_end]);
            }
            Expression::Block(statements, last) => {
                self.statements(statements)?;
                self.evaluate(last, to)?;
            }
            Expression::Array(items, site) => self.array(items, to, *site)?,
            Expression::Object(fields, site) => self.object(0, fields, to, *site)?,
            Expression::Instance(label, fields, site) => {
                let label = self.vm.label_number(label);
                self.object(label, fields, to, *site)?;
            }
            Expression::Function(function) => {
                let routine = self.function(function)?;
                self.emit_at(function.site, Op::NewClosure { to, routine });
            }
            Expression::Member(pair, site) => {
                let [target, key] = &**pair;
                let target = if may_assign(key, &mut 64) {
                    self.in_temporary(target)?
                } else {
                    self.operand(target)?
                };
                self.member(target, key, to, *site)?;
            }
            Expression::Call { callee, arguments, site } => {
                self.call(callee, arguments, to, *site)?
            }
            Expression::Yield(value) if self.draft.is_coroutine => {
                let from = self.operand(value)?;
                self.emit(Op::Yield { to, from, live: self.draft.next_register });
            }
            Expression::Yield(_) => return Err(malformed("a yield outside a coroutine")),
        }
        Ok(())
    }

    pub(super) fn copy(&mut self, to: Register, from: Register) {
        if to != from {
            self.emit(Op::Move { to, from });
        }
    }

    fn read(&mut self, variable: Variable, to: Register) -> Outcome<()> {
        match self.homes[variable.0 as usize] {
            Home::Global { global, is_fixed } => {
                _ = self.emit(Op::GetGlobal { is_fixed, to, global: Literal(global) })
            }
            Home::Register { is_boxed: true, .. } => {
                let shared = self.box_of(variable)?;
                self.emit(Op::GetBox { to, shared });
            }
            _ => match self.capture(variable)? {
                Capture::Register(from) => self.copy(to, from),
                Capture::Outer(index) => _ = self.emit(Op::GetCapture { to, index }),
            },
        }
        Ok(())
    }

    fn box_of(&mut self, variable: Variable) -> Outcome<Register> {
        match self.capture(variable)? {
            Capture::Register(register) => Ok(register),
            Capture::Outer(index) => {
                let to = self.temporary()?;
                self.emit(Op::GetCapture { to, index });
                Ok(to)
            }
        }
    }

    fn assign(&mut self, variable: Variable, value: &Expression) -> Outcome<Register> {
        if let Some(register) = self.register_of(variable) {
            self.evaluate(value, register)?;
            return Ok(register);
        }
        let from = self.operand(value)?;
        self.store(variable, from).map(|()| from)
    }

    pub(super) fn store(&mut self, variable: Variable, from: Register) -> Outcome<()> {
        let op = match self.homes[variable.0 as usize] {
            _ if let Some(to) = self.register_of(variable) => Op::Move { to, from },
            Home::Global { global, .. } => Op::SetGlobal { from, global: Literal(global) },
            _ => Op::SetBox { shared: self.box_of(variable)?, from },
        };
        self.emit(op);
        Ok(())
    }

    fn binary(
        &mut self,
        operator: Binary,
        [left, right]: &[Expression; 2],
        to: Register,
        site: Site,
    ) -> Outcome<()> {
        let op = match (operator, small_integer(right)) {
            (Binary::Add, Some(right)) => Op::AddInt { to, left: self.operand(left)?, right },
            (Binary::Subtract, Some(right)) => {
                Op::SubtractInt { to, left: self.operand(left)?, right }
            }
            _ => match (operator, self.operands([left, right])?) {
                (Binary::Add, [left, right]) => Op::Add { to, left, right },
                (Binary::Subtract, [left, right]) => Op::Subtract { to, left, right },
                (_, [left, right]) => Op::Binary { operator, to, left, right },
            },
        };
        self.emit_at(site, op);
        Ok(())
    }

    /// A register to build a value in over several steps: `to`, unless a step might read it.
    fn workspace(&mut self, to: Register) -> Outcome<Register> {
        if to < self.draft.variables { self.temporary() } else { Ok(to) }
    }

    /// The first operand whose truth is `wanted`, or else the last.
    fn first_that_is(
        &mut self,
        wanted: bool,
        operands: &[Expression],
        to: Register,
    ) -> Outcome<()> {
        let from = self.workspace(to)?;
        let mut jumps = Vec::new();
        for (position, operand) in operands.iter().enumerate() {
            if position > 0 {
                jumps.push(self.emit(Op::Test { when: wanted, from, by: 0 }));
            }
            self.evaluate(operand, from)?;
        }
        self.land(jumps);
        self.copy(to, from);
        Ok(())
    }

    /// Gives the jumps that are taken if the condition's truth is `when`.
    pub(super) fn jumps_if(&mut self, condition: &Expression, when: bool) -> Outcome<Vec<usize>> {
        self.scoped(|this| match condition {
            Expression::Boolean(truth) => {
                Ok((*truth == when).then(|| this.emit(Op::Jump { by: 0 })).into_iter().collect())
            }
            Expression::Unary(Unary::Not, operand, _) => this.jumps_if(operand, !when),
            Expression::And(operands) => this.jumps_if_chain(false, operands, when),
            Expression::Or(operands) => this.jumps_if_chain(true, operands, when),
            Expression::Block(statements, last) => {
                this.statements(statements)?;
                this.jumps_if(last, when)
            }
            Expression::Binary(operator, pair, site) if operator.is_comparison() => {
                let ([left, right], test) = (&**pair, Comparison::new(*operator, when));
                let op = match small_integer(right) {
                    Some(right) => Op::CompareInt { test, left: this.operand(left)?, right, by: 0 },
                    None => this.operands([left, right]).map(|[left, right]| Op::Compare {
                        test,
                        left,
                        right,
                        by: 0,
                    })?,
                };
                Ok(vec![this.emit_at(*site, op)])
            }
            _ => {
                let from = this.operand(condition)?;
                Ok(vec![this.emit(Op::Test { when, from, by: 0 })])
            }
        })
    }

    /// An `And` is decided by a false operand, and an `Or` by a true one.
    fn jumps_if_chain(
        &mut self,
        deciding: bool,
        operands: &[Expression],
        when: bool,
    ) -> Outcome<Vec<usize>> {
        let Some((last, others)) = operands.split_last() else { return Ok(Vec::new()) };
        let mut decided = Vec::new();
        for operand in others {
            decided.extend(self.jumps_if(operand, deciding)?);
        }
        let mut jumps = self.jumps_if(last, when)?;
        if deciding == when {
            jumps.extend(decided)
        } else {
            self.land(decided)
        }
        Ok(jumps)
    }

    fn array(&mut self, items: &[Expression], to: Register, site: Site) -> Outcome<()> {
        let (at_once, rest) = items.split_at(items.len().min(ArrayCell::MAX_INLINE));
        let array = if rest.is_empty() { to } else { self.workspace(to)? };
        self.scoped(|this| {
            let first = this.in_a_row(at_once)?;
            Ok(this.emit_at(site, Op::NewArray { to: array, first, count: at_once.len() as u16 }))
        })?;
        for item in rest {
            let from = self.scoped(|this| this.operand(item))?;
            self.emit_at(site, Op::Append { array, from });
        }
        self.copy(to, array);
        Ok(())
    }

    /// The shape of an object that can be made at once with these fields.
    pub(super) fn shape_of<'a>(
        &mut self,
        fields: impl IntoIterator<Item = &'a (Box<str>, Expression)>,
    ) -> Outcome<Option<u16>> {
        let names = fields.into_iter().take(MAX_FIELDS_AT_ONCE + 1);
        let keys = names.map(|(name, _)| self.vm.intern(name).map(Key::from));
        let keys = keys.collect::<Outcome<Vec<_>>>()?;
        let shape = (keys.len() <= MAX_FIELDS_AT_ONCE).then(|| self.vm.shapes.of(&keys));
        Ok(shape.flatten().map(|shape| shape.0 as u16))
    }

    fn object(
        &mut self,
        label: u32,
        fields: &[(Box<str>, Expression)],
        to: Register,
        site: Site,
    ) -> Outcome<()> {
        if let Some(shape) = self.shape_of(fields)? {
            let first = self.in_a_row(fields.iter().map(|(_, value)| value))?;
            self.emit_at(site, Op::NewObject { to, first, shape, label });
            return Ok(());
        }
        let target = self.workspace(to)?;
        let shape = Shapes::empty_with_room_for(fields.len()).0 as u16;
        self.emit_at(site, Op::NewObject { to: target, first: 0, shape, label });
        for (name, value) in fields {
            self.scoped(|this| {
                let key = Expression::String(name.clone());
                let from = this.operand(value)?;
                let op = match this.field(&key)? {
                    Some(field) => Op::SetField { target, from, field },
                    None => Op::SetIndex { target, key: this.operand(&key)?, from },
                };
                Ok(this.emit_at(site, op))
            })?;
        }
        self.copy(to, target);
        Ok(())
    }

    /// A new inline cache, if the key is a literal name.
    fn field(&mut self, key: &Expression) -> Outcome<Option<u32>> {
        let Expression::String(name) = key else { return Ok(None) };
        let key = Key::from(self.vm.intern(name)?);
        Ok(key.as_string().map(|_| {
            self.vm.fields.push(Field::new(key));
            self.vm.fields.len() as u32 - 1
        }))
    }

    fn member(
        &mut self,
        target: Register,
        key: &Expression,
        to: Register,
        site: Site,
    ) -> Outcome<()> {
        let op = match self.field(key)? {
            Some(field) => Op::GetField { to, target, field },
            None => Op::GetIndex { to, target, key: self.scoped(|this| this.operand(key))? },
        };
        self.emit_at(site, op);
        Ok(())
    }

    fn set_member(
        &mut self,
        [target, key, value]: &[Expression; 3],
        site: Site,
    ) -> Outcome<Register> {
        let (op, from) = match self.field(key)? {
            Some(field) => self
                .operands([target, value])
                .map(|[target, from]| (Op::SetField { target, from, field }, from))?,
            None => self
                .operands([target, key, value])
                .map(|[target, key, from]| (Op::SetIndex { target, key, from }, from))?,
        };
        self.emit_at(site, op);
        Ok(from)
    }

    fn call(
        &mut self,
        function: &Expression,
        arguments: &[Expression],
        to: Register,
        site: Site,
    ) -> Outcome<()> {
        let callee = if let Expression::Member(pair, site) = function {
            let receiver = self.in_temporary(&pair[0])?;
            let callee = self.temporary()?;
            self.member(receiver, &pair[1], callee, *site)?;
            callee
        } else {
            self.in_temporary(function)?
        };
        self.draft.site = site;
        if self.joined_literals(function, arguments, [to, callee], site)? {
            return Ok(());
        }
        self.in_a_row(arguments)?;
        let has_receiver = matches!(function, Expression::Member(..));
        self.emit_at(site, Op::Call { has_receiver, to, callee, count: arguments.len() as u16 });
        Ok(())
    }
}
