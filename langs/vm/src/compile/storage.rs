//! Decides where each variable lives, from one walk over the tree in source order.
//!
//! A variable that no closure captures is a register. One that can no longer change once it is
//! captured is a register too, and closures copy it. Only the rest need a box, and those of the
//! top level, which exist once, are globals.

use crate::tree::{Expression, Function, Statement, Variable};

/// The top level keeps this many variables in registers, and any more in globals.
const MAX_TOP_LEVEL_REGISTERS: usize = 20_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Storage {
    Register,
    Box,
    Global { is_fixed: bool },
}

#[derive(Clone, Copy, Default)]
struct Usage {
    /// How deep its owner is nested; the top level is 1.
    owner: usize,
    /// The loops that were open around its `Renew`. They give it no second round.
    renewed_within: Option<usize>,
    /// The moment from which a closure may hold it, on a clock that ticks at each use.
    captured_from: Option<u32>,
    last_write: u32,
    writes: u32,
    /// Whether a write can come at any time: in a loop, or in another function.
    is_written_freely: bool,
    is_written_by_closure: bool,
}

#[derive(Default)]
struct Scope {
    /// When each open loop began.
    loops: Vec<u32>,
    has_labels: bool,
}

#[derive(Default)]
struct Walk {
    usages: Vec<Usage>,
    storages: Vec<Storage>,
    scopes: Vec<Scope>,
    clock: u32,
}

/// Indexed by variable.
pub(super) fn decide(program: &Function) -> Vec<Storage> {
    let mut walk = Walk::default();
    walk.function(program);
    walk.storages
}

impl Walk {
    fn usage(&mut self, Variable(number): Variable) -> &mut Usage {
        let index = number as usize;
        if index >= self.usages.len() {
            self.usages.resize(index + 1, Usage::default());
            self.storages.resize(index + 1, Storage::Register);
        }
        &mut self.usages[index]
    }

    fn function(&mut self, function: &Function) {
        self.scopes.push(Scope::default());
        let depth = self.scopes.len();
        let owned = || function.parameters.iter().chain(&function.locals).copied();
        owned().for_each(|variable| {
            *self.usage(variable) = Usage { owner: depth, ..Usage::default() }
        });
        self.statements(&function.body);
        let has_labels = self.scopes.pop().is_some_and(|scope| scope.has_labels);

        for (position, variable) in owned().enumerate() {
            let usage = *self.usage(variable);
            let is_single = depth == 1 && usage.renewed_within.is_none();
            let may_change = |from| {
                usage.is_written_by_closure
                    || usage.last_write > from
                    || (has_labels && usage.writes > 0)
            };
            let is_fixed = usage.writes <= 1 && !usage.is_written_freely && !has_labels;
            self.storages[variable.0 as usize] = match usage.captured_from {
                Some(_) if is_single => Storage::Global { is_fixed },
                None if is_single && position >= MAX_TOP_LEVEL_REGISTERS => {
                    Storage::Global { is_fixed }
                }
                Some(from) if may_change(from) => Storage::Box,
                _ => Storage::Register,
            };
        }
    }

    fn touch(&mut self, variable: Variable, is_write: bool) {
        self.clock += 1;
        let (now, depth) = (self.clock, self.scopes.len());
        let mut usage = *self.usage(variable);
        let loops =
            self.scopes.get(usage.owner.wrapping_sub(1)).map_or(&[][..], |scope| &scope.loops);
        let repeating_since = loops.get(usage.renewed_within.unwrap_or(0)).copied();
        if usage.owner != depth {
            usage.captured_from.get_or_insert(repeating_since.unwrap_or(now));
        }
        if is_write {
            usage.last_write = now;
            usage.writes += 1;
            usage.is_written_by_closure |= usage.owner != depth;
            usage.is_written_freely |= usage.owner != depth || repeating_since.is_some();
        }
        *self.usage(variable) = usage;
    }

    fn scope(&mut self) -> &mut Scope {
        let innermost = self.scopes.len() - 1;
        &mut self.scopes[innermost]
    }

    fn statements(&mut self, statements: &[Statement]) {
        for statement in statements {
            match statement {
                Statement::Evaluate(value)
                | Statement::Return(value)
                | Statement::Throw(value, _) => self.expression(value),
                Statement::Renew(variable) => {
                    let open = self.scope().loops.len();
                    let renewed = &mut self.usage(*variable).renewed_within;
                    *renewed = Some(renewed.map_or(open, |before| before.min(open)));
                }
                Statement::If { condition, then, otherwise } => {
                    self.expression(condition);
                    self.statements(then);
                    self.statements(otherwise);
                }
                Statement::While { condition, body, .. } => {
                    let now = self.clock;
                    self.scope().loops.push(now);
                    self.expression(condition);
                    self.statements(body);
                    self.scope().loops.pop();
                }
                Statement::Try { body, catch, finally } => {
                    self.statements(body);
                    if let Some((variable, statements)) = catch {
                        self.touch(*variable, true);
                        self.statements(statements);
                    }
                    self.statements(finally);
                }
                Statement::Label(_) => self.scope().has_labels = true,
                Statement::Break | Statement::Goto(..) => {}
            }
        }
    }

    fn expression(&mut self, expression: &Expression) {
        match expression {
            Expression::Function(function) => self.function(function),
            Expression::Block(statements, _) => self.statements(statements),
            _ => {}
        }
        expression.operands().for_each(|operand| self.expression(operand));
        match expression {
            Expression::Get(variable) => self.touch(*variable, false),
            Expression::Set(variable, _) => self.touch(*variable, true),
            _ => {}
        }
    }
}
