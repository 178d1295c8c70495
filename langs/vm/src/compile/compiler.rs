//! Frames, variables and statements.

use super::draft::{Departure, Draft, Home};
use super::storage::{self, Storage};
use crate::bytecode::{Callee, Instruction, Literal, Op, Register};
use crate::routine::{Capture, Routine};
use crate::tree::{Expression, Function, Site, Statement, Variable};
use crate::{Failure, Outcome, Value, Vm};

pub(super) struct Compiler<'vm> {
    pub vm: &'vm mut Vm,
    storages: Vec<Storage>,
    pub homes: Vec<Home>,
    pub draft: Draft,
    pub depth: usize,
}

/// Gives the number of the top level's routine.
pub(crate) fn compile(vm: &mut Vm, program: &Function) -> Outcome<u32> {
    let storages = storage::decide(program);
    let homes = vec![Home::Unowned; storages.len()];
    Compiler { vm, storages, homes, draft: Draft::default(), depth: 0 }.function(program)
}

pub(super) fn malformed(what: &str) -> Failure {
    Failure::new(format!("the compiler was given {what}"))
        .help("this is a fault in esofs, not in the program")
        .fatal()
}

impl Compiler<'_> {
    pub fn function(&mut self, function: &Function) -> Outcome<u32> {
        let fresh =
            Draft { site: function.site, is_coroutine: function.is_coroutine, ..Draft::default() };
        let outer = std::mem::replace(&mut self.draft, fresh);
        self.depth += 1;
        self.declare_variables(function)?;
        self.statements(&function.body)?;
        self.statement(&Statement::Return(Expression::Undefined))?;
        for (jump, label) in std::mem::take(&mut self.draft.forward_gotos) {
            let target =
                *self.draft.labels.get(&label).ok_or_else(|| malformed("a jump to no label"))?;
            self.aim(jump, target);
        }
        self.depth -= 1;
        let draft = std::mem::replace(&mut self.draft, outer);

        let captures = draft
            .captures
            .iter()
            .map(|&variable| self.capture(variable))
            .collect::<Outcome<_>>()?;
        let number = self.vm.routines.len() as u32;
        let patience = self.vm.patience(0);
        let entry = self.vm.jit.first_entry();
        let has_rest = function.has_rest && !function.parameters.is_empty();
        let vm = &raw mut *self.vm;
        let count_for =
            |op| if matches!(op, Op::Loop { .. }) { patience.rounds } else { Callee::NONE.0 };
        self.vm.routines.push(std::rc::Rc::new(Routine {
            code: draft.code.into_iter().map(|op| Instruction::new(op, count_for(op))).collect(),
            heat: (if function.is_coroutine { -1 } else { patience.calls }).into(),
            entry: entry.into(),
            vm,
            number,
            as_callee: if function.is_coroutine { Callee::MANY } else { Callee::routine(number) },
            parameters: function.parameters.len() as u16,
            variables: draft.variables,
            registers: draft.registers,
            is_coroutine: function.is_coroutine,
            has_rest,
            takes_registers: !has_rest && function.parameters.len() <= crate::jit::DIRECT_ARGUMENTS,
            handlers: draft.handlers.into(),
            captures,
            sites: draft.sites.into(),
            site: function.site,
            name: function.name.clone(),
        }));
        Ok(number)
    }

    fn declare_variables(&mut self, function: &Function) -> Outcome<()> {
        for &Variable(number) in function.parameters.iter().chain(&function.locals) {
            self.homes[number as usize] = match self.storages[number as usize] {
                Storage::Global { is_fixed } => {
                    let global = self.vm.new_global()?;
                    Home::Global { global: self.vm.global_box(global).into(), is_fixed }
                }
                storage => {
                    let (register, is_boxed) = (self.next_register()?, storage == Storage::Box);
                    if is_boxed {
                        self.emit(Op::NewBox { to: register, from: register });
                    }
                    Home::Register { owner: self.depth, register, is_boxed }
                }
            };
        }
        self.draft.variables = self.draft.next_register;
        Ok(())
    }

    /// Where this function finds a variable that it, or a closure in it, uses.
    pub fn capture(&mut self, variable: Variable) -> Outcome<Capture> {
        match self.homes[variable.0 as usize] {
            Home::Register { owner, register, .. } if owner == self.depth => {
                Ok(Capture::Register(register))
            }
            Home::Register { owner, .. } if owner < self.depth => {
                Ok(Capture::Outer(self.draft.captures.insert_full(variable).0 as u32))
            }
            _ => Err(malformed("a variable that no enclosing function owns")),
        }
    }

    fn next_register(&mut self) -> Outcome<Register> {
        let register = self.draft.next_register;
        self.draft.next_register = register.checked_add(1).ok_or_else(|| {
            Failure::new(format!(
                "this function has more variables and arguments than the limit of {}",
                Register::MAX
            ))
            .help("keep the values in an array, or split the function")
            .at(self.draft.site)
        })?;
        self.draft.registers = self.draft.registers.max(self.draft.next_register);
        Ok(register)
    }

    /// It is free again when the enclosing [`scoped`](Self::scoped) ends.
    pub fn temporary(&mut self) -> Outcome<Register> {
        let register = self.next_register()?;
        // A suspended coroutine's registers are traced exactly, so none may hold a stale pointer.
        if self.draft.is_coroutine {
            self.constant(register, Value::UNDEFINED);
        }
        Ok(register)
    }

    pub fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let first_free = self.draft.next_register;
        let result = work(self);
        self.draft.next_register = first_free;
        result
    }

    pub fn emit(&mut self, op: Op) -> usize {
        self.draft.code.push(op);
        self.draft.sites.push(self.draft.site);
        self.draft.code.len() - 1
    }

    pub fn emit_at(&mut self, site: Site, op: Op) -> usize {
        self.draft.site = site;
        self.emit(op)
    }

    pub fn constant(&mut self, to: Register, value: Value) {
        self.emit(Op::Constant { to, value: Literal(value) });
    }

    fn aim(&mut self, jump: usize, target: usize) {
        if let Some(by) = self.draft.code[jump].distance() {
            *by = target as i32 - jump as i32 - 1;
        }
    }

    /// Aims the jumps at the next instruction.
    pub fn land(&mut self, jumps: impl IntoIterator<Item = usize>) {
        jumps.into_iter().for_each(|jump| self.aim(jump, self.draft.code.len()));
    }

    pub fn jump_back(&mut self, target: usize, site: Site) {
        let jump = self.emit_at(site, Op::Loop { by: 0 });
        self.aim(jump, target);
    }

    pub fn statements(&mut self, statements: &[Statement]) -> Outcome<()> {
        statements.iter().try_for_each(|statement| self.scoped(|this| this.statement(statement)))
    }

    fn statement(&mut self, statement: &Statement) -> Outcome<()> {
        match statement {
            Statement::Evaluate(value) => self.discard(value)?,
            Statement::Renew(variable) => {
                let Home::Register { register, is_boxed, .. } = self.homes[variable.0 as usize]
                else {
                    return Err(malformed(
                        "a renewal of a variable that the function does not own",
                    ));
                };
                self.constant(register, Value::UNDEFINED);
                if is_boxed {
                    self.emit(Op::NewBox { to: register, from: register });
                }
            }
            Statement::If { condition, then, otherwise } => {
                let skips = self.jumps_if(condition, false)?;
                self.statements(then)?;
                let to_end = (!otherwise.is_empty()).then(|| self.emit(Op::Jump { by: 0 }));
                self.land(skips);
                self.statements(otherwise)?;
                self.land(to_end);
            }
            Statement::While { condition, body, site } => {
                let start = self.draft.code.len();
                let exits = self.jumps_if(condition, false)?;
                self.draft.breaks.push(exits);
                self.statements(body)?;
                self.jump_back(start, *site);
                let exits = self.draft.breaks.pop().unwrap_or_default();
                self.land(exits);
            }
            Statement::Break => self.depart(Departure::Break)?,
            Statement::Return(value) => {
                let from = self.operand(value)?;
                self.depart(Departure::Return(from))?;
            }
            Statement::Label(label) => _ = self.draft.labels.insert(*label, self.draft.code.len()),
            Statement::Goto(label, site) => self.depart(Departure::Goto(*label, *site))?,
            Statement::Throw(value, site) => {
                let from = self.operand(value)?;
                self.emit_at(*site, Op::Throw { from });
            }
            Statement::Try { body, catch, finally } => {
                self.attempt(body, catch.as_ref(), finally)?
            }
        }
        Ok(())
    }
}
