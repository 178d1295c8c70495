//! The start of a unit: how a function takes its arguments, and a loop its running frame.

use std::ops::Range;
use std::rc::Rc;

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, StackSlotData, StackSlotKind, types};
use foldhash::HashMap;

use super::translator::{Frame, Plan, Step, Stop, Tally, Translator};
use crate::cells::Tag;
use crate::jit::backend::{Backend, signature};
use crate::jit::convention::{DIRECT_ARGUMENTS, MAX_PARAMETERS};
use crate::jit::exits::{Exit, Reason, Unit};
use crate::jit::flow::{self, Liveness, MAX_INSTRUCTIONS};
use crate::jit::operand::{Bounds, Kind, Operand};
use crate::jit::runtime;
use crate::jit::state::{Place, State};
use crate::routine::Routine;
use crate::{Value, Vm};

impl Plan {
    pub fn new(vm: &Vm, routine: Rc<Routine>, span: Range<usize>) -> Option<Rc<Self>> {
        if span.len() > MAX_INSTRUCTIONS {
            return None;
        }
        let examined = if routine.code.len() <= MAX_INSTRUCTIONS {
            0..routine.code.len()
        } else {
            span.clone()
        };
        let (loops, liveness) =
            (flow::loops(&routine, span.clone())?, Liveness::new(vm, &routine, examined));
        let opening = flow::opening(&routine, &loops);
        Some(Rc::new(Self { routine, span, loops, liveness, opening }))
    }
}

/// `variables` are a loop's frame as it is now. The exits are numbered on from the VM's last.
pub(in crate::jit) fn translate(
    vm: &Vm,
    backend: &Backend,
    routine: Rc<Routine>,
    unit: Unit,
    variables: &[Value],
    inlines: bool,
) -> Option<(ir::Function, Vec<Exit>)> {
    let (span, parameter_count) = match unit.loop_end {
        Some(end) => (flow::target(&routine, end)?..end + 1, 2),
        None if usize::from(routine.parameters) > MAX_PARAMETERS => return None,
        None => (0..routine.code.len(), 2 + DIRECT_ARGUMENTS.min(routine.parameters.into())),
    };
    let plan = Plan::new(vm, routine, span.clone())?;

    let mut function = ir::Function::new();
    function.signature = signature(backend.convention(), parameter_count, 1);
    let arguments =
        function.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, 0, 3));
    let [entry, leave, fail] = [(); 3].map(|()| function.dfg.make_block());
    [entry, leave, fail].into_iter().for_each(|block| function.layout.append_block(block));
    let parameters: Vec<_> =
        (0..parameter_count).map(|_| function.dfg.append_block_param(entry, types::I64)).collect();

    let mut translator = Translator {
        vm,
        backend,
        unit,
        inlines,
        cursor: FuncCursor::new(&mut function),
        state: State::default(),
        frame: Frame::new(plan, 1),
        callers: Vec::new(),
        plans: HashMap::default(),
        lessons: HashMap::default(),
        hoisted: None,
        exits: Vec::new(),
        wrong_guess: None,
        leave,
        fail,
        depth: parameters[0],
        arguments,
        tally: Tally::default(),
        effort: 0,
        versions: 0,
    };
    translator.write_endings(unit.loop_end.map(|_| parameters[1]));
    translator.cursor.goto_bottom(entry);
    let entered = match unit.loop_end {
        Some(_) => translator.enter_loop(parameters[1], variables),
        None => translator.enter_function(&parameters[1..]),
    };
    entered.ok()?;
    translator.wait_at(span.start);
    translator.translate_span(span, None).ok()?;
    translator.leave_loop().ok()?;
    let exits = translator.exits;
    Some((function, exits))
}

impl Translator<'_> {
    fn write_endings(&mut self, loop_frame: Option<ir::Value>) {
        self.start_cold(self.fail);
        let hole = self.constant(0);
        self.ins().return_(&[hole]);

        self.start_cold(self.leave);
        let number = self.cursor.func.dfg.append_block_param(self.leave, types::I64);
        let (vm, frame) = (self.vm_address(), loop_frame.unwrap_or_else(|| self.constant(0)));
        let result = self.call_helper(runtime::exit as _, &[vm, number, self.depth, frame]);
        self.ins().return_(&[result]);
    }

    fn enter_function(&mut self, closure_and_arguments: &[ir::Value]) -> Step {
        let plan = self.frame.plan.clone();
        if !plan.routine.captures.is_empty() {
            self.set(
                Place::Register(0),
                Operand::Word(closure_and_arguments[0], Kind::Closure(plan.routine.number)),
            );
        }
        for register in plan.liveness.before(0).ones() {
            let operand = match closure_and_arguments.get(1 + register) {
                Some(&argument) => Operand::Word(argument, Kind::Any),
                None if register < plan.routine.parameters.into() => {
                    let further = self
                        .address_of(&self.vm.jit.further_arguments[register - DIRECT_ARGUMENTS]);
                    Operand::Word(self.load(further, 0), Kind::Any)
                }
                None => Operand::UNDEFINED,
            };
            self.write(register as u16, operand);
        }
        // An interrupt is larger than any depth, so this one comparison checks both.
        let interrupt = self.interrupt();
        let (interrupt, depth) = (self.ins().uextend(types::I64, interrupt), self.depth);
        let may_call = self.ins().icmp(IntCC::SignedGreaterThan, depth, interrupt);
        self.exit_unless(may_call, Reason::Planned)
    }

    fn enter_loop(&mut self, frame: ir::Value, variables: &[Value]) -> Step {
        let plan = self.frame.plan.clone();
        if !plan.routine.captures.is_empty() {
            let before_frame = self.ins().iadd_imm_s(frame, -(size_of::<Value>() as i64));
            let closure = self.load(before_frame, 0);
            self.set(
                Place::Register(0),
                Operand::Word(closure, Kind::Closure(plan.routine.number)),
            );
        }
        let written = flow::written_in(&plan.routine, plan.span.clone());
        let mut used = written.clone();
        used.extend(
            plan.routine.code[plan.span.clone()]
                .iter()
                .flat_map(|at| flow::reads(self.vm, at.op))
                .map(usize::from),
        );
        used.intersect_with(plan.liveness.before(plan.span.start));
        for register in used.ones() {
            let word = self.load(frame, register * size_of::<Value>());
            self.write(register as u16, Operand::Word(word, Kind::Any));
        }
        // A variable will probably be of the same type next time. This is blamed on the closing jump,
        // which makes no guess of its own.
        self.frame.position = plan.span.end - 1;
        if self.may_guess() && self.unit.attempt < 4 {
            for (register, value) in used
                .ones()
                .filter_map(|register| Some((register as u16, *variables.get(register)?)))
            {
                if value.is_number() {
                    let number = match value.as_safe_integer() {
                        Some(_) => {
                            let bounds = match value.as_int() {
                                Some(0..) if self.may_be_bold() => Bounds::NATURAL32,
                                Some(_) => Bounds::INT32,
                                None => Bounds::SAFE,
                            };
                            Operand::Int(self.int_within(self.read(register), bounds)?)
                        }
                        None => Operand::Double(self.double(self.read(register))?),
                    };
                    self.write(register, number);
                } else if let Some(tag @ (Tag::ARRAY | Tag::STRING)) =
                    value.tag().filter(|_| !written.contains(register.into()))
                {
                    self.expect_tag(self.read(register), tag)?;
                }
            }
        }
        Ok(())
    }

    /// Hands every path that has left a loop's code back to the interpreter.
    fn leave_loop(&mut self) -> Step {
        while let Some(&position) = self.frame.edges.keys().next() {
            self.arrive_at(position);
            self.make_cold();
            if self.exit(Reason::Planned) == Stop::Refused {
                return Err(Stop::Refused);
            }
        }
        Ok(())
    }
}
