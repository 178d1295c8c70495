//! The VM functions that are being written, and the variables that each owns.

use esofs_vm::tree::{Expression, Variable};

use crate::facts::BodyId;
use crate::tree::*;
use crate::when::{Check, MemberRead};

/// A function of the VM's. A watcher is one too, though to the program it is part of its block.
#[derive(Default)]
pub struct Frame {
    pub locals: Vec<Variable>,
    pub temporaries: Vec<Variable>,
    /// How many of the temporaries hold something.
    pub busy: usize,
    pub spares: Option<[Variable; 2]>,
    pub is_coroutine: bool,
    /// How many watchers its open blocks have, and the variable that holds the newest.
    pub watchers: usize,
    pub newest_watcher: Option<Variable>,
    pub copied: Vec<Copied>,
    /// Set if it is a watcher's function.
    pub check: Option<Check>,
    /// How a watcher makes this function return: whether it has, and the value.
    pub early_return: Option<(Variable, Variable)>,
}

/// A `when` whose steps are repeated after later changes.
pub struct Copied {
    pub id: BodyId,
    pub steps: Steps,
    pub members: Vec<MemberRead>,
}

pub struct Frames {
    /// Innermost last. The first is the top level.
    pub open: Vec<Frame>,
    /// Variables and labels are numbered from this.
    numbers: u32,
}

impl Frames {
    pub fn at_top_level() -> Self {
        Self { open: vec![Frame::default()], numbers: 0 }
    }

    pub fn innermost(&mut self) -> &mut Frame {
        let innermost = self.open.len() - 1;
        &mut self.open[innermost]
    }

    pub fn number(&mut self) -> u32 {
        self.numbers += 1;
        self.numbers - 1
    }

    pub fn local_in(&mut self, frame: usize) -> Variable {
        let variable = Variable(self.number());
        self.open[frame].locals.push(variable);
        variable
    }

    pub fn local(&mut self) -> Variable {
        self.local_in(self.open.len() - 1)
    }

    /// A variable that is free again once the expression or statement in hand is written.
    pub fn temporary(&mut self) -> Variable {
        let busy = self.innermost().busy;
        if busy == self.innermost().temporaries.len() {
            let variable = self.local();
            self.innermost().temporaries.push(variable);
        }
        self.innermost().busy += 1;
        self.innermost().temporaries[busy]
    }

    /// Variables for code that holds nothing in them while it evaluates the program's own.
    pub fn spares(&mut self) -> [Variable; 2] {
        let spares = self.innermost().spares.unwrap_or_else(|| [self.local(), self.local()]);
        *self.innermost().spares.insert(spares)
    }

    /// Evaluates it in `steps`, and gives what may then be used any number of times.
    /// Call it before lowering what is evaluated later, or they may share a temporary.
    pub fn hold(&mut self, value: Expression, steps: &mut Steps) -> Expression {
        let is_held = |variable| {
            let frame = &self.open[self.open.len() - 1];
            frame.temporaries[..frame.busy].iter().rev().take(8).any(|it| it == variable)
        };
        match &value {
            Expression::Number(_) | Expression::String(_) | Expression::Undefined => value,
            Expression::Get(variable) if is_held(variable) => value,
            _ => {
                let temporary = self.temporary();
                steps.push(run(set(temporary, value)));
                Expression::Get(temporary)
            }
        }
    }
}
