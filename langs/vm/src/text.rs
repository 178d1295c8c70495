//! Text in Rust's heap. It counts against the memory limit, and making it can be interrupted.

use std::ops::Deref;

use crate::{Loan, Outcome, Str, Units, Value, Vm};

/// How many units are converted between two looks at the interrupt.
const PIECE: usize = 1 << 16;

/// A copy of a string, with U+FFFD for each lone surrogate.
#[derive(Debug)]
pub struct Utf8 {
    text: String,
    _loan: Loan,
}

impl Deref for Utf8 {
    type Target = str;

    fn deref(&self) -> &str {
        &self.text
    }
}

impl Vm {
    pub fn utf8(&mut self, string: Str) -> Outcome<Utf8> {
        let width = |unit: u16| 1 + usize::from(unit >= 0x80) + usize::from(unit >= 0x800);
        let size =
            string.as_ascii().map_or_else(|| string.units().iter().map(width).sum(), str::len);
        let (_loan, mut text) = (self.borrow_room(size)?, String::with_capacity(size));
        self.in_pieces(string.units(), |piece| {
            text.push_str(piece);
            Ok(())
        })?;
        Ok(Utf8 { text, _loan })
    }

    /// Writes output, with no copy of the whole.
    pub fn print(&self, units: Units<'_>) -> Outcome<()> {
        self.in_pieces(units, |piece| Ok(self.host().print(piece)?))
    }

    fn in_pieces(
        &self,
        mut rest: Units<'_>,
        mut take: impl FnMut(&str) -> Outcome<()>,
    ) -> Outcome<()> {
        loop {
            let splits_pair = matches!(rest.get(PIECE - 1), Some(0xd800..0xdc00));
            let piece = rest.slice(0..PIECE - usize::from(splits_pair));
            match piece {
                Units::Narrow(bytes) if bytes.is_ascii() => take(&String::from_utf8_lossy(bytes))?,
                Units::Narrow(bytes) => {
                    take(&bytes.iter().map(|&byte| char::from(byte)).collect::<String>())?
                }
                Units::Wide(units) => take(&String::from_utf16_lossy(units))?,
            }
            rest = rest.slice(piece.len()..usize::MAX);
            if rest.is_empty() {
                return Ok(());
            }
            self.poll()?;
        }
    }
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

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn units(&self) -> Units<'_> {
        if self.wide.is_empty() { Units::Narrow(&self.narrow) } else { Units::Wide(&self.wide) }
    }

    #[inline]
    pub fn push(&mut self, vm: &mut Vm, units: Units<'_>) -> Outcome<()> {
        vm.poll()?;
        match units {
            Units::Narrow(units) if self.wide.is_empty() => {
                make_room(vm, &mut self.loan, &mut self.narrow, units.len())?;
                match *units {
                    [unit] => self.narrow.push(unit),
                    _ => self.narrow.extend_from_slice(units),
                }
            }
            _ => {
                make_room(vm, &mut self.loan, &mut self.wide, self.narrow.len() + units.len())?;
                self.wide.extend(std::mem::take(&mut self.narrow).into_iter().map(u16::from));
                self.wide.extend(units.iter());
            }
        }
        Ok(())
    }

    #[inline]
    pub fn push_str(&mut self, vm: &mut Vm, text: &str) -> Outcome<()> {
        if text.is_ascii() {
            return self.push(vm, Units::Narrow(text.as_bytes()));
        }
        text.chars().try_for_each(|character| self.push_char(vm, character))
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

    pub fn print(&self, vm: &Vm) -> Outcome<()> {
        vm.print(self.units())
    }

    pub fn finish(self, vm: &mut Vm) -> Outcome<Str> {
        vm.string_from_units(self.units())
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
