//! Methods that look for one string in another.

use memchr::memmem;

use super::patterns;
use crate::convert::to_int32;
use crate::library::arguments::found_index;
use crate::library::quiet::quiet;
use crate::library::regexp::RegExp;
use crate::{Array, Call, Failure, Native, Outcome, Str, Units, Vm};

pub static METHODS: &[Native] = &[
    quiet!("indexOf", 1, [String, String, Number], |vm, call| {
        let found = find_from_argument(vm, call)?;
        Ok(found_index(vm, found))
    }),
    quiet!("includes", 1, [String, String, Number], |vm, call| {
        refuse_pattern(call)?;
        Ok(find_from_argument(vm, call)?.is_some().into())
    }),
    Native::new("lastIndexOf", 1, last_index_of),
    quiet!("startsWith", 1, [String, String, Number], |vm, call| {
        refuse_pattern(call)?;
        let (string, wanted) = (call.this_string(vm)?, call.string(vm, 0)?);
        let start = call.clamped(vm, 1, string.len())?.unwrap_or(0);
        Ok(is_at(string.units(), wanted.units(), start).into())
    }),
    quiet!("endsWith", 1, [String, String, Number], |vm, call| {
        refuse_pattern(call)?;
        let (string, wanted) = (call.this_string(vm)?, call.string(vm, 0)?);
        let end = call.clamped(vm, 1, string.len())?.unwrap_or(string.len());
        let start = end.checked_sub(wanted.len());
        Ok(start.is_some_and(|start| is_at(string.units(), wanted.units(), start)).into())
    }),
    quiet!("split", 2, [String, String, Number], split),
];

/// A string below this length is searched sooner than a clever search is set up.
const SHORT: usize = 64;
/// The pieces of a longer one may be views of it.
const SHORT_LINE: usize = 128;

#[inline]
fn refuse_pattern(call: Call) -> Outcome<()> {
    let refusal = || {
        Failure::new("this method looks for a string, not a RegExp")
            .help("use the pattern's `test`")
    };
    RegExp::of(call.argument(0)).map_or(Ok(()), |_| Err(refusal()))
}

fn is_at(units: Units, wanted: Units, start: usize) -> bool {
    match (units.slice(start..start + wanted.len()), wanted) {
        (Units::Narrow(there), Units::Narrow(wanted)) => there == wanted,
        (there, _) => there.iter().eq(wanted.iter()),
    }
}

/// The slow way, for wide strings. It can take the product of the two lengths, so it polls.
fn try_each(
    vm: &Vm,
    units: Units,
    wanted: Units,
    starts: impl Iterator<Item = usize>,
) -> Outcome<Option<usize>> {
    let first = wanted.get(0);
    for start in starts.filter(|&start| first.is_none() || units.get(start) == first) {
        vm.poll()?;
        if is_at(units, wanted, start) {
            return Ok(Some(start));
        }
    }
    Ok(None)
}

#[inline(always)]
pub fn find(vm: &Vm, string: Str, wanted: Str, from: usize) -> Outcome<Option<usize>> {
    let found = match (string.units().slice(from..usize::MAX), wanted.units()) {
        _ if from > string.len() => None,
        (Units::Narrow(rest), Units::Narrow(&[unit])) => find_unit(rest, unit),
        (Units::Narrow(rest), Units::Narrow(wanted @ [first, ..])) if rest.len() < SHORT => {
            rest.windows(wanted.len()).position(|there| there[0] == *first && there == wanted)
        }
        (Units::Narrow(rest), Units::Narrow(wanted)) => memmem::find(rest, wanted),
        (rest, wanted) => {
            try_each(vm, rest, wanted, 0..(rest.len() + 1).saturating_sub(wanted.len()))?
        }
    };
    Ok(found.map(|position| from + position))
}

/// It is mostly near, and then eight at a time is quicker than setting up `memchr`.
#[inline(always)]
fn find_unit(units: &[u8], wanted: u8) -> Option<usize> {
    const ONES: u64 = u64::MAX / 0xff;
    let (near, _) = units[..units.len().min(32)].as_chunks::<8>();
    for (number, chunk) in near.iter().enumerate() {
        let differences = u64::from_le_bytes(*chunk) ^ (ONES * u64::from(wanted));
        let zeros = differences.wrapping_sub(ONES) & !differences & ONES << 7;
        if zeros != 0 {
            return Some(8 * number + zeros.trailing_zeros() as usize / 8);
        }
    }
    let found = match &units[8 * near.len()..] {
        few if few.len() < 8 => few.iter().position(|&unit| unit == wanted),
        many => memchr::memchr(wanted, many),
    };
    found.map(|position| 8 * near.len() + position)
}

#[inline(always)]
fn find_from_argument(vm: &mut Vm, call: Call) -> Outcome<Option<usize>> {
    let (string, wanted) = (call.this_string(vm)?, call.string(vm, 0)?);
    let from = call.clamped(vm, 1, string.len())?.unwrap_or(0);
    find(vm, string, wanted, from)
}

fn last_index_of(vm: &mut Vm, call: Call) -> Outcome {
    let (string, wanted, last) = (call.this_string(vm)?, call.string(vm, 0)?, call.number(vm, 1)?);
    let last = if last.is_nan() {
        usize::MAX
    } else {
        (last.trunc() - f64::from(vm.dialect().first_index)) as usize
    };
    let found = match (string.units().slice(0..last.saturating_add(wanted.len())), wanted.units()) {
        (Units::Narrow(units), Units::Narrow(wanted)) => memmem::rfind(units, wanted),
        (units, wanted) => {
            try_each(vm, units, wanted, (0..(units.len() + 1).saturating_sub(wanted.len())).rev())?
        }
    };
    Ok(found_index(vm, found))
}

/// The first split of a short literal interns its pieces. It is usually a list of names, such as
/// `"red green blue"`, and interned names compare by their addresses.
fn split(vm: &mut Vm, call: Call) -> Outcome {
    const LONGEST_LIST: usize = 2048;
    let string = call.this_string(vm)?;
    let pieces = pieces_of(vm, string, call)?;
    if string.is_interned()
        && string.len() <= LONGEST_LIST
        && string.note_split()
        && let Some(pieces) = pieces.as_array()
    {
        intern_all(vm, pieces)?;
    }
    Ok(pieces)
}

#[cold]
fn intern_all(vm: &mut Vm, pieces: Array) -> Outcome<()> {
    for position in 0..pieces.len() {
        if let Some(name) = pieces.at(position).as_string().as_ref().and_then(Str::as_ascii) {
            pieces.replace(position, Some(vm.intern(name)?.into()));
        }
    }
    Ok(())
}

fn pieces_of(vm: &mut Vm, string: Str, call: Call) -> Outcome {
    let most = call.given(1).map(|most| vm.to_number(most)).transpose()?;
    let most = most.map_or(usize::MAX, |most| to_int32(most) as u32 as usize);
    if let Some(separator) = RegExp::of(call.argument(0)) {
        return patterns::split(vm, string, separator, most);
    }
    let separator = call.given(0).map(|separator| vm.to_string(separator)).transpose()?;
    if let (Units::Narrow(units), Some(unit)) = (string.units(), separator.and_then(Str::letter))
        && most == usize::MAX
        && units.len() <= SHORT_LINE
    {
        return vm.poll().and_then(|()| split_line(vm, units, unit));
    }
    let is_by_unit = separator.is_some_and(Str::is_empty);
    let room = if is_by_unit { string.len().min(most) } else { 8 };
    let (pieces, mut next) = (vm.array_with_room(room)?, Some(0));
    while let Some(start) = next.filter(|_| pieces.len() < most) {
        vm.poll()?;
        let (end, width) = match separator {
            Some(separator) if !separator.is_empty() => {
                (find(vm, string, separator, start)?, separator.len())
            }
            Some(_) if start == string.len() => break,
            Some(_) => (Some(start + 1), 0),
            None => (None, 0),
        };
        let piece = string.slice(vm, start..end.unwrap_or(string.len()))?;
        pieces.push(vm, piece.into())?;
        next = end.map(|end| end + width);
    }
    Ok(pieces.into())
}

/// Finds all the separators first, with no branch for the processor to guess.
fn split_line(vm: &mut Vm, units: &[u8], separator: u8) -> Outcome {
    let (mut ends, mut count) = ([0; SHORT_LINE + 1], 0);
    for (position, &unit) in units.iter().enumerate() {
        ends[count] = position as u8;
        count += usize::from(unit == separator);
    }
    ends[count] = units.len() as u8;
    let (pieces, mut start) = (vm.array_with_room(count + 1)?, 0);
    for &end in &ends[..=count] {
        let piece = vm.narrow_string(&units[start..end.into()])?;
        pieces.push(vm, piece.into())?;
        start = usize::from(end) + 1;
    }
    Ok(pieces.into())
}
