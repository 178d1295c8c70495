//! Methods that search an array, or make something new from it.

use foldhash::HashSet;

use crate::library::arguments::{found_index, wrap};
use crate::library::iterator::{Part, new_iterator};
use crate::library::quiet::quiet;
use crate::library::scratch::descend;
use crate::{Array, Call, Native, Outcome, Text, Units, Value, Vm};

pub static METHODS: &[Native] = &[
    quiet!("at", 1, [Array, Number, Anything], |vm, call| {
        let array = call.this_array()?;
        Ok(call
            .element(vm, 0, array.len())?
            .map_or(Value::UNDEFINED, |position| array.at(position)))
    }),
    quiet!("slice", 2, [Array, Number, Number], |vm, call| {
        let array = call.this_array()?;
        let range = call.range(vm, 0, array.len())?;
        let part = vm.array_with_room(range.len())?;
        part.extend_from(vm, array, range).map(|()| part.into())
    }),
    Native::new("concat", 1, concat),
    quiet!("indexOf", 1, [Array, Anything, Number], |vm, call| {
        let array = call.this_array()?;
        let start = call.wrapped(vm, 1, array.len())?.unwrap_or(0);
        match call.argument(0).equal_words() {
            Some(words) => Ok(found_index(vm, array.find_any(start, words))),
            None => search(vm, array, start..array.len(), call.argument(0)),
        }
    }),
    Native::new("lastIndexOf", 1, |vm, call| {
        let array = call.this_array()?;
        let last = call.offset(vm, 1)?.unwrap_or(if call.arguments.len() > 1 { 0 } else { -1 });
        let end = wrap(last, array.len()).saturating_add(1).clamp(0, array.len() as i64);
        search(vm, array, (0..end as usize).rev(), call.argument(0))
    }),
    quiet!("includes", 1, [Array, Anything, Number], |vm, call| {
        let (array, wanted) = (call.this_array()?, call.argument(0));
        let positions = call.wrapped(vm, 1, array.len())?.unwrap_or(0)..array.len();
        let found = match wanted.equal_words().filter(|_| !wanted.is_undefined()) {
            Some(words) => array.find_any(positions.start, words),
            None if let Some(wanted) = wanted.as_string() => {
                first_where(vm, positions, |at| array.at(at).as_string() == Some(wanted))?
            }
            None => first_where(vm, positions, |at| Value::is_same_or_zero(array.at(at), wanted))?,
        };
        Ok(found.is_some().into())
    }),
    Native::new("join", 1, |vm, call| {
        let array = call.this_array()?;
        let separator = call.given(0).map(|separator| vm.to_string(separator)).transpose()?;
        join(vm, array, separator.as_ref().map_or(COMMA, |text| text.units()), Wording::Plain)
    }),
    Native::new("toString", 0, |vm, call| join(vm, call.this_array()?, COMMA, Wording::Plain)),
    Native::new("toLocaleString", 0, |vm, call| {
        join(vm, call.this_array()?, COMMA, Wording::Local([call.argument(0), call.argument(1)]))
    }),
    Native::new("flat", 0, |vm, call| {
        let (array, flat) = (call.this_array()?, vm.new_array(&[])?);
        let levels = call.integer(vm, 0)?.unwrap_or(1);
        flatten_into(vm, flat, array, levels, 0).map(|()| flat.into())
    }),
    Native::new("keys", 0, |vm, call| iterator(vm, call, Part::Key)),
    Native::new("values", 0, |vm, call| iterator(vm, call, Part::Value)),
    Native::new("entries", 0, |vm, call| iterator(vm, call, Part::Entry)),
];

const COMMA: Units = Units::Narrow(b",");

fn concat(vm: &mut Vm, call: Call) -> Outcome {
    let size = |part: &Value| part.as_array().map_or(1, Array::len);
    let joined =
        vm.array_with_room(size(&call.this) + call.arguments.iter().map(size).sum::<usize>())?;
    for &part in [call.this_array()?.into()].iter().chain(call.arguments) {
        match part.as_array() {
            Some(array) => joined.extend_from(vm, array, 0..array.len())?,
            None => joined.push(vm, part)?,
        }
    }
    Ok(joined.into())
}

/// It polls, as each test may compare two long strings.
#[inline]
fn first_where(
    vm: &Vm,
    mut positions: impl Iterator<Item = usize>,
    test: impl Fn(usize) -> bool,
) -> Outcome<Option<usize>> {
    let interrupt = vm.host().interrupt();
    let found = positions.find(|&position| test(position) || interrupt.reason().is_some());
    vm.poll().map(|()| found)
}

fn search(vm: &Vm, array: Array, positions: impl Iterator<Item = usize>, wanted: Value) -> Outcome {
    let is_wanted =
        |position| array.get(position).is_some_and(|value| value.strictly_equals(wanted));
    Ok(found_index(vm, first_where(vm, positions, is_wanted)?))
}

/// Which method turns each element into a string: `toString` or `toLocaleString`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Wording {
    Plain,
    /// With its locales and its options.
    Local([Value; 2]),
}

fn join(vm: &mut Vm, array: Array, separator: Units, wording: Wording) -> Outcome {
    if let (Wording::Plain, Units::Narrow(separator)) = (wording, separator)
        && let Some(joined) = vm.join_narrow(array, separator)?
    {
        return Ok(joined.into());
    }
    let mut joiner = Joiner { text: Text::default(), wording, open: None };
    joiner.add(vm, array, separator)?;
    joiner.text.into_value(vm)
}

struct Joiner {
    text: Text,
    wording: Wording,
    /// The arrays that are being joined, once one holds another. One inside itself is left out.
    open: Option<HashSet<Array>>,
}

impl Joiner {
    fn add(&mut self, vm: &mut Vm, array: Array, separator: Units) -> Outcome<()> {
        for position in 0..array.len() {
            if position > 0 {
                self.text.push(vm, separator)?;
            }
            let value = array.at(position);
            if let Some(inner) = value.as_array() {
                let open = self.open.get_or_insert_with(|| HashSet::from_iter([array]));
                if open.insert(inner) {
                    descend(vm, open.len())?;
                    self.add(vm, inner, COMMA)?;
                    self.open.as_mut().map(|open| open.remove(&inner));
                }
            } else if !value.is_nullish() {
                let value = self.localise(vm, value)?;
                self.text.push_value(vm, value)?;
            }
        }
        Ok(())
    }

    fn localise(&self, vm: &mut Vm, value: Value) -> Outcome {
        let Wording::Local(arguments) = self.wording else { return Ok(value) };
        let name = vm.intern("toLocaleString")?;
        let method = vm.get(value, name.into())?;
        vm.call_method(method, value, &arguments)
    }
}

pub fn flatten_into(
    vm: &mut Vm,
    flat: Array,
    array: Array,
    levels: i64,
    depth: usize,
) -> Outcome<()> {
    descend(vm, depth)?;
    for value in (0..array.len()).filter_map(|position| array.get(position)) {
        match value.as_array() {
            Some(inner) if levels > 0 => flatten_into(vm, flat, inner, levels - 1, depth + 1)?,
            _ => flat.push(vm, value)?,
        }
    }
    Ok(())
}

fn iterator(vm: &mut Vm, call: Call, part: Part) -> Outcome {
    new_iterator(vm, "Object [Array Iterator]", call.this_array()?.into(), part)
}
