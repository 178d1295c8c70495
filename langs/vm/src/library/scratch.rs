//! Working space outside the VM's heap, kept within the run's limits.

use std::hint::black_box;

use crate::heap::Loan;
use crate::{Array, Failure, Outcome, Str, Units, Value, Vm};

/// Called at each level of a walk that recurses through a program's data.
pub fn descend(vm: &Vm, depth: usize) -> Outcome<()> {
    let limit = vm.host().limits().call_depth;
    if depth > limit as usize || vm.check_native_stack().is_err() {
        return Err(Failure::new(format!("the data is nested past the depth limit of {limit}")));
    }
    vm.poll()
}

/// Lends out a copy of an array's elements as a slice. The array is what keeps them alive, so it
/// must be one that the program cannot reach.
pub fn with_elements<T>(
    vm: &mut Vm,
    keeper: Array,
    work: impl FnOnce(&mut Vm, &mut [Value]) -> Outcome<T>,
) -> Outcome<T> {
    vm.ensure_room(keeper.len() * size_of::<Value>())?;
    let mut elements: Vec<Value> = (0..keeper.len()).map(|position| keeper.at(position)).collect();
    let result = work(vm, &mut elements);
    black_box(keeper);
    result
}

/// A string that is being put together. It stays a byte to a unit for as long as it can.
#[derive(Default)]
pub struct Text {
    narrow: Vec<u8>,
    /// Holds everything, once there is a wide unit.
    wide: Vec<u16>,
    loan: Option<Loan>,
}

impl Text {
    pub fn len(&self) -> usize {
        self.narrow.len() + self.wide.len()
    }

    #[inline]
    pub fn push(&mut self, vm: &mut Vm, units: Units<'_>) -> Outcome<()> {
        match units {
            Units::Narrow(units) if self.wide.is_empty() => {
                make_room(vm, &mut self.loan, &mut self.narrow, units.len())?;
                self.narrow.extend_from_slice(units);
            }
            _ => {
                make_room(vm, &mut self.loan, &mut self.wide, self.narrow.len() + units.len())?;
                self.wide.extend(std::mem::take(&mut self.narrow).into_iter().map(u16::from));
                self.wide.extend(units.iter());
            }
        }
        Ok(())
    }

    pub fn push_ascii(&mut self, vm: &mut Vm, text: &str) -> Outcome<()> {
        self.push(vm, Units::Narrow(text.as_bytes()))
    }

    pub fn push_char(&mut self, vm: &mut Vm, character: char) -> Outcome<()> {
        match u8::try_from(character) {
            Ok(byte) => self.push(vm, Units::Narrow(&[byte])),
            Err(_) => self.push(vm, Units::Wide(character.encode_utf16(&mut [0; 2]))),
        }
    }

    /// Adds `String(value)`.
    #[inline]
    pub fn push_value(&mut self, vm: &mut Vm, value: Value) -> Outcome<()> {
        if value.is_number() {
            return crate::convert::with_digits(value, |digits| {
                self.push(vm, Units::Narrow(digits))
            });
        }
        let string = vm.to_string(value)?;
        self.push(vm, string.units())
    }

    /// Adds copies of `units` until they come to `length`, cutting the last one short.
    pub fn push_repeated(&mut self, vm: &mut Vm, units: Units<'_>, length: usize) -> Outcome<()> {
        let start = self.len();
        self.push(vm, units.slice(0..length))?;
        match self.wide.is_empty() {
            _ if units.is_empty() => Ok(()),
            true => repeat_tail(vm, &mut self.loan, &mut self.narrow, start, length),
            false => repeat_tail(vm, &mut self.loan, &mut self.wide, start, length),
        }
    }

    pub fn finish(self, vm: &mut Vm) -> Outcome<Str> {
        // The string takes the place of the scratch space, so the two are not both counted.
        drop(self.loan);
        let is_narrow = self.wide.is_empty();
        vm.string_from_units(if is_narrow {
            Units::Narrow(&self.narrow)
        } else {
            Units::Wide(&self.wide)
        })
    }

    pub fn into_value(self, vm: &mut Vm) -> Outcome {
        self.finish(vm).map(Value::from)
    }
}

#[inline]
fn make_room<T>(
    vm: &mut Vm,
    loan: &mut Option<Loan>,
    units: &mut Vec<T>,
    more: usize,
) -> Outcome<()> {
    if more > units.capacity() - units.len() {
        let needed = units.len().saturating_add(more);
        let capacity = needed.max(units.len() + units.len() / 2).max(64);
        *loan = None;
        *loan = Some(vm.borrow_room(capacity.saturating_mul(size_of::<T>()))?);
        if needed > Str::MAX_LENGTH {
            return Err(vm.out_of_memory());
        }
        units.reserve_exact(capacity - units.len());
    }
    Ok(())
}

fn repeat_tail<T: Copy>(
    vm: &mut Vm,
    loan: &mut Option<Loan>,
    units: &mut Vec<T>,
    start: usize,
    length: usize,
) -> Outcome<()> {
    make_room(vm, loan, units, length - (units.len() - start))?;
    while let done = units.len() - start
        && done < length
    {
        units.extend_from_within(start..start + done.min(length - done));
    }
    Ok(())
}

/// The string as UTF-8, with U+FFFD for a lone surrogate.
pub fn to_utf8(vm: &mut Vm, string: Str) -> Outcome<String> {
    vm.ensure_room(string.len())?;
    Ok(string.to_string())
}
