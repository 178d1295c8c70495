//! Sorting by keys, for a comparison function that is seen to compare one key of each element.
//!
//! The function's bytecode is followed for each order that two keys can be in. If the order alone
//! decides what it returns, each key is read once, and the function is called only to settle ties.

use std::cmp::Ordering;

use crate::bytecode::{Op, Register};
use crate::routine::Routine;
use crate::tree::Binary;
use crate::{Callable, Outcome, Units, Value, Vm};

/// How many instructions are followed.
const MAX_STEPS: usize = 48;

/// One step from an element towards its key.
#[derive(Clone, Copy, PartialEq)]
enum Step {
    /// A name, and one of the function's caches for it.
    Field(Value, Cache),
    Member(Value),
    /// The value so far is a key of this.
    KeyOf(Value),
}

/// Any cache for a name will do.
#[derive(Clone, Copy)]
struct Cache(u32);

impl PartialEq for Cache {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

#[derive(Clone)]
enum Symbol {
    Known(Value),
    /// Something that is read from the first argument, or else from the second.
    Part {
        is_first: bool,
        path: Vec<Step>,
    },
    /// A number that is in this order to zero.
    Difference(Ordering),
}

/// What a comparison function orders its arguments by, before anything else.
#[derive(Default)]
pub struct Ranking {
    path: Option<Vec<Step>>,
    is_numeric: bool,
    is_falling: bool,
    /// Whether it leaves elements with equal keys as they are.
    keeps_ties: bool,
}

impl Ranking {
    pub fn of(vm: &Vm, compare: Callable) -> Option<Self> {
        let mut ranking = Self::default();
        let [less, equal, greater] = [Ordering::Less, Ordering::Equal, Ordering::Greater]
            .map(|order| ranking.follow(vm, compare, order));
        let (less, greater) = (less?, greater?);
        let keeps_ties = equal.is_some_and(Ordering::is_ge);
        (less.is_ne() && greater == less.reverse()).then_some(Self {
            is_falling: less.is_gt(),
            keeps_ties,
            ..ranking
        })
    }

    /// The sign of what the function returns when its arguments' keys are in this order.
    fn follow(&mut self, vm: &Vm, compare: Callable, order: Ordering) -> Option<Ordering> {
        let routine: &Routine = compare.routine().filter(|it| it.parameters == 2)?;
        (!routine.has_rest && !routine.is_coroutine).then_some(())?;
        let argument = |register, is_first| (register, Symbol::Part { is_first, path: Vec::new() });
        let (mut written, mut next) = (vec![argument(0, true), argument(1, false)], 0_usize);
        for _ in 0..MAX_STEPS {
            let op = routine.code.get(next)?.op;
            let read = |register: Register| {
                written.iter().rfind(|(it, _)| *it == register).map(|(_, symbol)| symbol.clone())
            };
            let mut order_of = |left, right| self.order_of(read(left)?, read(right)?, order);
            let mut jump_if = |jumps: bool, by: i32| next += if jumps { by as usize } else { 0 };
            let result = match op {
                Op::Move { from, .. } => read(from),
                Op::Constant { value, .. } => Some(Symbol::Known(value.0)),
                Op::GetGlobal { global, .. } => { global.0 }.unboxed().map(Symbol::Known),
                Op::GetCapture { index, .. } => compare.capture(index as usize).map(Symbol::Known),
                Op::GetBox { shared, .. } if let Some(Symbol::Known(shared)) = read(shared) => {
                    shared.unboxed().map(Symbol::Known)
                }
                Op::GetField { target, field, .. } => {
                    let name = vm.fields[field as usize].key.raw();
                    read(target)?.then(Step::Field(name, Cache(field)))
                }
                Op::GetIndex { target, key, .. } => match (read(target)?, read(key)?) {
                    (part, Symbol::Known(key)) => part.then(Step::Member(key)),
                    (Symbol::Known(table), part) => part.then(Step::KeyOf(table)),
                    _ => None,
                },
                Op::Subtract { left, right, .. } => {
                    let difference = order_of(left, right).map(Symbol::Difference);
                    self.is_numeric |= difference.is_some();
                    difference
                }
                Op::Jump { by } => {
                    jump_if(true, by);
                    None
                }
                Op::Test { when, from, by } if let Some(Symbol::Difference(sign)) = read(from) => {
                    jump_if(sign.is_ne() == when, by);
                    None
                }
                Op::CompareInt { test, left, right: 0, by }
                    if let Some(Symbol::Difference(sign)) = read(left) =>
                {
                    jump_if(holds(test.operator, sign)? == test.when, by);
                    None
                }
                Op::Compare { test, left, right, by } => {
                    jump_if(holds(test.operator, order_of(left, right)?)? == test.when, by);
                    None
                }
                Op::Return { from } => {
                    // Reading anything else might fail, and that failure must not be lost.
                    let key = self.path.as_deref()?;
                    let is_on_the_way = |(_, symbol): &(_, Symbol)| !matches!(symbol, Symbol::Part { path, .. } if !key.starts_with(path));
                    return read(from)?.sign().filter(|_| written.iter().all(is_on_the_way));
                }
                _ => return None,
            };
            if let Some(register) = op.result() {
                written.push((register, result?));
            }
            next += 1;
        }
        None
    }

    /// The first two parts that are compared decide what the key is.
    fn order_of(&mut self, left: Symbol, right: Symbol, order: Ordering) -> Option<Ordering> {
        let (Symbol::Part { is_first, path }, Symbol::Part { is_first: also, path: other }) =
            (left, right)
        else {
            return None;
        };
        let is_key = is_first != also && path == other && *self.path.get_or_insert(other) == path;
        is_key.then_some(if is_first { order } else { order.reverse() })
    }

    /// A number for each element, such that a lower one comes first, and whether that is all there
    /// is to their order. `None` unless the keys are all finite numbers or all narrow strings.
    pub fn ranks(&self, vm: &mut Vm, elements: &[Value]) -> Outcome<Option<(Vec<u64>, bool)>> {
        let (mut ranks, mut numbers) = (Vec::with_capacity(elements.len()), 0);
        for &element in elements {
            vm.poll()?;
            let Some(key) = self.key_of(vm, element) else { return Ok(None) };
            numbers += usize::from(key.is_number());
            let Some(rank) = rank_of(key) else { return Ok(None) };
            ranks.push(if self.is_falling { !rank } else { rank });
        }
        let are_numbers = numbers == elements.len();
        let are_alike = are_numbers || (numbers == 0 && !self.is_numeric);
        Ok(are_alike.then_some((ranks, are_numbers && self.keeps_ties)))
    }

    /// It runs no program code. The function itself will meet any failure again.
    fn key_of(&self, vm: &mut Vm, element: Value) -> Option<Value> {
        self.path.iter().flatten().try_fold(element, |value, step| match *step {
            Step::Field(_, Cache(field)) => vm.get_field(field, value).ok(),
            Step::Member(key) => key.is_primitive().then(|| vm.get(value, key).ok())?,
            Step::KeyOf(table) => value.is_primitive().then(|| vm.get(table, value).ok())?,
        })
    }
}

impl Symbol {
    fn then(self, step: Step) -> Option<Self> {
        let Self::Part { is_first, mut path } = self else { return None };
        path.push(step);
        Some(Self::Part { is_first, path })
    }

    fn sign(self) -> Option<Ordering> {
        match self {
            Self::Known(value) => value.as_number()?.partial_cmp(&0.0),
            Self::Difference(sign) => Some(sign),
            Self::Part { .. } => None,
        }
    }
}

fn holds(operator: Binary, order: Ordering) -> Option<bool> {
    operator.holds_for(order).filter(|_| operator != Binary::RoughEqual)
}

/// Of two numbers or two strings, the lesser never has the higher rank.
pub fn rank_of(key: Value) -> Option<u64> {
    if let Some(number) = key.as_number() {
        let bits = (number + 0.0).to_bits();
        return number.is_finite().then_some(if number < 0.0 { !bits } else { bits | 1 << 63 });
    }
    let string = key.as_string()?;
    let Units::Narrow(units) = string.units().slice(0..8) else { return None };
    Some(units.iter().zip((0..8).rev()).map(|(&unit, place)| u64::from(unit) << (8 * place)).sum())
}
