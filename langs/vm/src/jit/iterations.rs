//! `map` and its like as bytecode, so that native code can inline them and their callbacks.
//!
//! The interpreter calls the natives, until one call has visited enough elements to have its loop
//! compiled by itself. It runs one of these loops only to finish it after a guess has failed. Each call has its own copy, so that what is learnt at one does not slow another.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use crate::bytecode::{Callee, Instruction, Loaded, Op, Seen};
use crate::library::quiet::quiet;
use crate::routine::Routine;
use crate::tree::Expression::{self, Boolean, Get, Number};
use crate::tree::{Binary, Function, Site, Statement, Unary, Variable};
use crate::{Call, Iteration, Native, Outcome, Value, Vm};

const ARRAY: Variable = Variable(0);
const CALLBACK: Variable = Variable(1);
/// A parameter only for a `reduce` that is given a start.
const RESULT: Variable = Variable(2);
const INDEX: Variable = Variable(3);
const END: Variable = Variable(4);
const ELEMENT: Variable = Variable(5);

static HOLES: Native = quiet!("map", 1, [Anything, Number, Anything], |vm, call| {
    vm.array_of_holes(call.argument(0).as_number().unwrap_or(0.0) as usize).map(Value::from)
});

/// What a call of such a method was first given.
struct Waiting {
    call: *const Instruction,
    method: Iteration,
    callback: Callee,
    elements: Loaded,
}

struct Loop {
    method: Iteration,
    routine: Rc<Routine>,
    /// How many elements the native has been given in its place.
    visited: usize,
}

#[derive(Default)]
pub(super) struct Iterations {
    /// The calls that have run and have no loop yet.
    waiting: Vec<Waiting>,
    loops: HashMap<*const Instruction, Loop>,
    numbers: HashSet<u32>,
}

impl Iterations {
    pub fn note(&mut self, call: &Instruction, method: Iteration, given: Call) {
        let arguments = given.arguments;
        if (arguments.len() == 1 || (method, arguments.len()) == (Iteration::Reduce, 2))
            && let Some(callback) = arguments[0].as_function()
            && let Some(routine) = callback.routine()
        {
            let array = given.this.as_array().into_iter();
            let elements =
                array.flat_map(|array| array.values().take(32)).map(Loaded::of).collect();
            self.waiting.push(Waiting { call, method, callback: routine.as_callee, elements });
        }
    }

    /// It takes the array, then the call's arguments.
    pub fn at(&self, call: &Instruction, method: Iteration) -> Option<&Rc<Routine>> {
        self.loops
            .get(&std::ptr::from_ref(call))
            .filter(|known| known.method == method)
            .map(|known| &known.routine)
    }

    pub fn includes(&self, routine: &Routine) -> bool {
        self.numbers.contains(&routine.number)
    }
}

impl Vm {
    /// Does a call by its loop, if that is compiled or is now worth compiling.
    pub(crate) fn iterate_natively(
        &mut self,
        call: &Instruction,
        method: Iteration,
        given: Call,
    ) -> Option<Outcome> {
        let patience = self.patience(0).calls as usize;
        let array = given.this.as_array().filter(|array| array.len() > patience / 128)?;
        let known = self.jit.iterations.loops.get_mut(&std::ptr::from_ref(call))?;
        given.argument(0).as_function()?.routine()?;
        array.get(0).filter(|_| known.method == method)?;
        let routine = known.routine.clone();
        if !routine.is_compiled() {
            known.visited += array.len();
            if known.visited < 50 * patience {
                return None;
            }
            known.visited = 0;
            self.compile_function(&routine).then_some(())?;
        }
        let arguments = [given.this, given.argument(0), given.argument(1)];
        // The native would take no level of depth.
        self.stack.depth_left += 1;
        let closure = self.new_closure(&routine, |_| Value::UNDEFINED);
        let result = closure.and_then(|closure| self.call(closure, &arguments));
        self.stack.depth_left -= 1;
        Some(result)
    }

    /// Makes the loops that are waiting. A call with none stays a call.
    pub(super) fn prepare_iterations(&mut self) {
        for waiting in std::mem::take(&mut self.jit.iterations.waiting) {
            let Waiting { call, method, .. } = waiting;
            let site = self.owner_of(call).map_or(0, |(routine, position)| routine.sites[position]);
            let has_start = self
                .owner_of(call)
                .is_some_and(|(it, at)| matches!(it.code[at].op, Op::Call { count: 2, .. }));
            let function = Writer { site, first: self.dialect().first_index.into() }
                .function(method, has_start);
            let Ok(number) = crate::compile::compile(self, &function) else { continue };
            let routine = self.routines[number as usize].clone();
            self.assume_the_usual(&routine, &waiting);
            self.jit.iterations.numbers.insert(number);
            self.jit.iterations.loops.insert(call, Loop { method, routine, visited: 0 });
        }
    }

    /// Records what the interpreter would have, had it run the loop over an array with no holes.
    fn assume_the_usual(&mut self, routine: &Routine, waiting: &Waiting) {
        let Waiting { method, callback, elements, .. } = *waiting;
        let Ok(empty) = self.new_array(&[]) else { return };
        for at in &routine.code {
            match at.op {
                Op::GetField { field, .. } => _ = self.get_field(field, empty.into()),
                Op::SetIndex { .. } if method == Iteration::Filter => {
                    at.note(Seen::ARRAY | Seen::OUTSIDE)
                }
                Op::GetIndex { .. } => {
                    at.note(Seen::ARRAY);
                    at.count.set(elements.bits());
                }
                Op::SetIndex { .. } => at.note(Seen::ARRAY),
                Op::Call { count: 1, .. } => _ = at.note_callee(Callee::MANY),
                Op::Call { .. } => _ = at.note_callee(callback),
                Op::Compare { test, .. } if test.operator == Binary::StrictEqual => {
                    at.note(Seen::OTHER)
                }
                _ => {}
            }
        }
    }
}

fn set(variable: Variable, value: Expression) -> Statement {
    Statement::Evaluate(Expression::Set(variable, Box::new(value)))
}

fn branch(condition: Expression, then: Vec<Statement>, otherwise: Vec<Statement>) -> Statement {
    Statement::If { condition, then, otherwise }
}

struct Writer {
    site: Site,
    /// The first index.
    first: f64,
}

impl Writer {
    fn binary(&self, operator: Binary, left: Expression, right: Expression) -> Expression {
        Expression::Binary(operator, Box::new([left, right]), self.site)
    }

    fn member(&self, target: Variable, key: Expression) -> Expression {
        Expression::Member(Box::new([Get(target), key]), self.site)
    }

    fn length(&self, array: Variable) -> Expression {
        self.member(array, Expression::String("length".into()))
    }

    /// One past the last index.
    fn end(&self, array: Variable) -> Expression {
        match self.first {
            0.0 => self.length(array),
            first => self.binary(Binary::Add, self.length(array), Number(first)),
        }
    }

    fn store(&self, index: Expression, value: Expression) -> Statement {
        Statement::Evaluate(Expression::SetMember(Box::new([Get(RESULT), index, value]), self.site))
    }

    fn call(&self, callee: Expression, arguments: Vec<Expression>) -> Expression {
        Expression::Call { callee: Box::new(callee), arguments, site: self.site }
    }

    /// `has_start` is for `reduce`. With none, the array must start with an element.
    fn function(&self, method: Iteration, has_start: bool) -> Function {
        let is_reduce = method == Iteration::Reduce;
        let given = [RESULT, ELEMENT, INDEX, ARRAY].into_iter().skip(usize::from(!is_reduce));
        let answer = self.call(Get(CALLBACK), given.map(Get).collect());
        let stop_with = |value| vec![Statement::Return(value)];
        // The result to start with, and what is done with each element.
        let (start, visit) = match method {
            Iteration::ForEach => (Expression::Undefined, Statement::Evaluate(answer)),
            Iteration::Map => {
                let holes = self.call(Expression::Native(&HOLES), vec![self.length(ARRAY)]);
                (holes, self.store(Get(INDEX), answer))
            }
            Iteration::Filter => {
                let keep = self.store(self.end(RESULT), Get(ELEMENT));
                (Expression::Array(Vec::new(), self.site), branch(answer, vec![keep], Vec::new()))
            }
            Iteration::Reduce if has_start => (Get(RESULT), set(RESULT, answer)),
            Iteration::Reduce => (self.member(ARRAY, Number(self.first)), set(RESULT, answer)),
            Iteration::Some => {
                (Boolean(false), branch(answer, stop_with(Boolean(true)), Vec::new()))
            }
            Iteration::Every => {
                (Boolean(true), branch(answer, Vec::new(), stop_with(Boolean(false))))
            }
            Iteration::Find => {
                (Expression::Undefined, branch(answer, stop_with(Get(ELEMENT)), Vec::new()))
            }
            Iteration::FindIndex => {
                (Number(self.first - 1.0), branch(answer, stop_with(Get(INDEX)), Vec::new()))
            }
        };
        let is_undefined = self.binary(Binary::StrictEqual, Get(ELEMENT), Expression::Undefined);
        let is_absent = Expression::Unary(
            Unary::Not,
            Box::new(self.binary(Binary::Has, Get(INDEX), Get(ARRAY))),
            self.site,
        );
        let visit = match method {
            Iteration::Find | Iteration::FindIndex => visit,
            _ => branch(Expression::And(vec![is_undefined, is_absent]), Vec::new(), vec![visit]),
        };
        let round = vec![
            set(ELEMENT, self.member(ARRAY, Get(INDEX))),
            visit,
            set(INDEX, self.binary(Binary::Add, Get(INDEX), Number(1.0))),
        ];
        let condition = self.binary(Binary::Less, Get(INDEX), Get(END));
        let body = vec![
            set(RESULT, start),
            set(END, self.end(ARRAY)),
            set(INDEX, Number(self.first + f64::from(is_reduce && !has_start))),
            Statement::While { condition, body: round, site: self.site },
            Statement::Return(Get(RESULT)),
        ];
        let variables = [ARRAY, CALLBACK, RESULT, INDEX, END, ELEMENT];
        let (parameters, locals) = variables.split_at(2 + usize::from(has_start));
        Function {
            parameters: parameters.into(),
            locals: locals.into(),
            body,
            site: self.site,
            ..Function::default()
        }
    }
}
