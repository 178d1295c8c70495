//! The functions that native code calls.
//!
//! There are three sorts. A *generic* helper does a whole instruction, may run program code, and
//! fails by storing the failure and giving a hole. A *quiet* one runs no program code, so what the
//! compiler knows of memory stays true; it gives a hole for anything that it will not or cannot do,
//! and the interpreter then does the instruction. A *cold* one is called through the trampoline.
//!
//! No panic may unwind into native code, so each does its work in [`attempt`] or [`quietly`].

#![allow(unsafe_code)]

use super::convention::{DIRECT_ARGUMENTS, MAX_PARAMETERS, depth_from_native};
use super::slots::MANY_SHAPES;
use crate::bytecode::{Instruction, Op};
use crate::failure::{containing_panics, quietly};
use crate::tree::{Binary, Unary};
use crate::{Call, Failure, Key, Native, Outcome, Receiver, Value, Vm};

impl Vm {
    #[cold]
    fn fail(&mut self, at: Option<&Instruction>, failure: Failure) -> Value {
        let owner = at.filter(|_| failure.site().is_none()).and_then(|at| self.owner_of(at));
        let site = owner.map(|(routine, position)| routine.sites[position]);
        self.jit.failure = Some(site.into_iter().fold(failure, Failure::at));
        Value::HOLE
    }
}

#[inline(always)]
fn attempt(vm: &mut Vm, at: Option<&Instruction>, work: impl FnOnce(&mut Vm) -> Outcome) -> Value {
    containing_panics(|| work(vm)).unwrap_or_else(|failure| vm.fail(at, failure))
}

#[inline(always)]
fn only_if(is_quiet: bool, work: impl FnOnce() -> Outcome) -> Outcome {
    if is_quiet { work() } else { Ok(Value::HOLE) }
}

pub(super) extern "C" fn exit(
    vm: &mut Vm,
    number: usize,
    depth: i64,
    loop_frame: *mut Value,
) -> u64 {
    attempt(vm, None, |vm| vm.take_exit(number, depth, loop_frame).map(Value::from_bits)).bits()
}

/// What native code calls in place of a routine that is not compiled.
pub(super) extern "C" fn interpret(
    depth: i64,
    closure: Value,
    a: Value,
    b: Value,
    c: Value,
    d: Value,
) -> Value {
    let function = closure.as_function();
    let Some(routine) = function.as_ref().and_then(|function| function.routine()) else {
        return Value::HOLE;
    };
    // SAFETY: a routine's code runs only while its VM does, and has borrowed that VM.
    let vm = unsafe { &mut *routine.vm };
    vm.stack.depth_left = depth_from_native(depth);
    let mut arguments = [Value::UNDEFINED; MAX_PARAMETERS];
    let (direct, further) = arguments.split_at_mut(DIRECT_ARGUMENTS);
    direct.copy_from_slice(&[a, b, c, d]);
    further.copy_from_slice(&vm.jit.further_arguments);
    let arguments = &arguments[..usize::from(routine.parameters).min(MAX_PARAMETERS)];
    attempt(vm, None, |vm| vm.call(closure, arguments))
}

/// Generic: the operands are the registers that the instruction reads, in order.
pub(super) extern "C" fn perform(
    vm: &mut Vm,
    at: &Instruction,
    depth: i64,
    a: Value,
    b: Value,
    c: Value,
) -> Value {
    vm.stack.depth_left = depth_from_native(depth);
    let done = |()| Value::UNDEFINED;
    attempt(vm, Some(at), |vm| match at.op {
        Op::Unary { operator, .. } => vm.unary(operator, a),
        Op::Binary { operator, .. } => vm.binary(operator, a, b),
        Op::Add { .. } | Op::AddInt { .. } => vm.binary(Binary::Add, a, b),
        Op::Subtract { .. } | Op::SubtractInt { .. } => vm.binary(Binary::Subtract, a, b),
        Op::Compare { test, .. } | Op::CompareInt { test, .. } => vm.binary(test.operator, a, b),
        Op::GetField { field, .. } => vm.get_field(field, a),
        Op::SetField { field, .. } => vm.set_field(field, a, b).map(done),
        Op::GetIndex { .. } => vm.get(a, b),
        Op::SetIndex { .. } => vm.set(a, b, c).map(done),
        _ => {
            Err(Failure::new("compiled code asked for an instruction that has no generic form")
                .fatal())
        }
    })
}

/// Generic.
///
/// # Safety
/// `arguments` points at as many values as the call has.
pub(super) unsafe extern "C" fn call(
    vm: &mut Vm,
    at: &Instruction,
    depth: i64,
    callee: Value,
    this: Value,
    arguments: *const Value,
) -> Value {
    vm.stack.depth_left = depth_from_native(depth);
    let count = if let Op::Call { count, .. } = at.op { count.into() } else { 0 };
    // SAFETY: the caller's promise.
    let arguments = unsafe { std::slice::from_raw_parts(arguments, count) };
    attempt(vm, Some(at), |vm| vm.call_noting(at, callee, this, arguments))
}

/// Generic: a call of a native that is known, and has no data.
///
/// # Safety
/// As for [`call`].
pub(super) unsafe extern "C" fn call_native(
    vm: &mut Vm,
    at: &Instruction,
    depth: i64,
    native: &Native,
    this: Value,
    arguments: *const Value,
) -> Value {
    vm.stack.depth_left = depth_from_native(depth);
    let count = if let Op::Call { count, .. } = at.op { count.into() } else { 0 };
    // SAFETY: the caller's promise.
    let arguments = unsafe { std::slice::from_raw_parts(arguments, count) };
    let call = Call { this, arguments, data: Value::UNDEFINED };
    attempt(vm, Some(at), |vm| vm.poll().and_then(|()| (native.function)(vm, call)))
}

/// Generic, though it runs no program code and fails only at a limit.
///
/// # Safety
/// `parts` points at `count` primitive values.
pub(super) unsafe extern "C" fn concatenate_all(
    vm: &mut Vm,
    at: &Instruction,
    parts: *const Value,
    count: usize,
) -> Value {
    // SAFETY: the caller's promise.
    let parts = unsafe { std::slice::from_raw_parts(parts, count) };
    attempt(vm, Some(at), |vm| vm.concatenate_all(parts))
}

/// Quiet.
pub(super) extern "C" fn binary(
    vm: &mut Vm,
    operator: &Binary,
    left: Value,
    right: Value,
) -> Value {
    let converts = |value: Value| !value.is_primitive();
    let is_quiet = match operator {
        Binary::Delete => !converts(right),
        Binary::LooseEqual | Binary::RoughEqual => {
            converts(left) == converts(right) || left.is_nullish() || right.is_nullish()
        }
        _ => !converts(left) && !converts(right),
    };
    quietly(|| only_if(is_quiet, || vm.binary(*operator, left, right)))
}

/// Quiet: the order of two strings, as -1, 0 or 1.
pub(super) extern "C" fn compare_strings(vm: &mut Vm, left: Value, right: Value) -> Value {
    let Some((left, right)) = left.as_string().zip(right.as_string()) else { return Value::HOLE };
    quietly(|| vm.poll().map(|()| Value::int(left.cmp(&right) as i32)))
}

/// Quiet.
pub(super) extern "C" fn unary(vm: &mut Vm, operator: &Unary, operand: Value) -> Value {
    quietly(|| only_if(operand.is_primitive(), || vm.unary(*operator, operand)))
}

/// Quiet.
pub(super) extern "C" fn concatenate(vm: &mut Vm, left: Value, right: Value) -> Value {
    quietly(|| match vm.concatenate_narrow(&[left, right])? {
        Some(joined) => Ok(joined.into()),
        None => {
            only_if(left.is_primitive() && right.is_primitive(), || vm.concatenate(left, right))
        }
    })
}

#[inline(always)]
fn simple_key(key: Value) -> Option<Key> {
    key.as_int().map(Key::from).or_else(|| key.as_string().map(Key::from))
}

/// Its address stands for a member that is not there, and reading it gives what that should.
pub(super) static ABSENT: Value = Value::UNDEFINED;

/// Gives the address of an ordinary object's field, or of [`ABSENT`], or null for anything else.
/// A method is something else only if `METHODS`.
pub(super) extern "C" fn find_entry<const METHODS: bool>(
    vm: &mut Vm,
    target: Value,
    key: Value,
) -> usize {
    let object = target.as_object().filter(|it| !it.has_hidden());
    match object.and_then(|object| object.address_at_once(key)) {
        Some(address) => address as usize,
        None => search::<METHODS>(vm, target, key),
    }
}

/// It is apart so that [`find_entry`] needs no frame.
#[inline(never)]
extern "C" fn search<const METHODS: bool>(vm: &mut Vm, target: Value, key: Value) -> usize {
    let mut find = || {
        let (object, key) = (target.as_object().filter(|it| !it.has_hidden())?, simple_key(key)?);
        let address = match object.address_of(&vm.shapes, key) {
            Some(address) => address.cast_const(),
            None if METHODS && vm.method(Receiver::Object, key).is_none() => &raw const ABSENT,
            None => return (!METHODS).then_some(&raw const ABSENT as usize),
        };
        vm.jit.slots.note_computed(&vm.shapes, object, key);
        Some(address as usize)
    };
    containing_panics(|| Ok(find())).ok().flatten().unwrap_or(0)
}

/// Quiet.
pub(super) extern "C" fn get_entry(vm: &mut Vm, target: Value, key: Value) -> Value {
    quietly(|| only_if(key.is_primitive(), || vm.get(target, key)))
}

/// Quiet.
pub(super) extern "C" fn has_entry(vm: &mut Vm, target: Value, key: Value) -> Value {
    quietly(|| only_if(key.is_primitive(), || vm.has(target, key).map(Value::from)))
}

/// Quiet.
pub(super) extern "C" fn has_own_entry(vm: &mut Vm, target: Value, key: Value) -> Value {
    quietly(|| {
        only_if(key.is_primitive() && !target.is_nullish(), || {
            let key = vm.to_key(key)?;
            Ok(vm.get_own(target, key)?.is_some().into())
        })
    })
}

/// Quiet, though it changes an object.
pub(super) extern "C" fn set_entry(vm: &mut Vm, target: Value, key: Value, value: Value) -> Value {
    let Some(object) = target.as_object().filter(|_| key.is_primitive()) else {
        return Value::HOLE;
    };
    quietly(|| {
        let key = simple_key(key).map_or_else(|| vm.to_key(key), Ok)?;
        object.set(vm, key, value).map(|()| Value::UNDEFINED)
    })
}

/// Quiet.
pub(super) extern "C" fn get_field(vm: &mut Vm, field: usize, target: Value) -> Value {
    quietly(|| {
        if let Some(tag) = target.tag().filter(|_| vm.fields[field].cases.len() >= MANY_SHAPES) {
            vm.jit.slots.note_named(&vm.shapes, tag, vm.fields[field].key);
        }
        vm.get_field(field as u32, target)
    })
}

/// Quiet.
pub(super) extern "C" fn is_truthy(vm: &mut Vm, value: Value) -> Value {
    quietly(|| Ok(vm.is_truthy(value).into()))
}

/// It has no way to fail or to panic.
pub(super) extern "C" fn strictly_equal(left: Value, right: Value) -> Value {
    left.strictly_equals(right).into()
}

/// Cold: finds more free cells of a size class.
pub(super) extern "C" fn refill(vm: &mut Vm, at: &Instruction, class: usize, _: usize, _: usize) {
    attempt(vm, Some(at), |vm| vm.refill(class).map(|()| Value::UNDEFINED));
}

/// Cold: writes at or past an array's end, where it has no room or would have holes.
pub(super) extern "C" fn extend(
    vm: &mut Vm,
    at: &Instruction,
    array: Value,
    position: usize,
    value: Value,
) {
    if let Some(array) = array.as_array() {
        attempt(vm, Some(at), |vm| array.set(vm, position, value).map(|()| Value::UNDEFINED));
    }
}
