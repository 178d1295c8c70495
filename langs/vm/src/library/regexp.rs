//! `RegExp` objects, and what a match is given to a program as.

use std::ops::Range;

use super::arguments::index_of;
use crate::pattern::{Flags, Search, refusal};
use crate::{Array, Brand, Call, Key, Native, Object, Outcome, Str, Text, Units, Value, Vm};

/// Positions of [fixed fields](Object::fixed). The data is the flags' bits.
const LAST_INDEX: usize = 1;
const SOURCE: usize = 2;
const FLAGS: usize = 3;

pub static REGEXP: Native = Native::new("RegExp", 2, |vm, call| {
    let (source, mut flags) = source_and_flags(vm, call.argument(0))?;
    if call.given(1).is_some() {
        let letters = call.string(vm, 1)?;
        flags = Flags::read(&vm.utf8(letters)?).map_err(|reason| refusal(source, &reason))?;
    }
    vm.search_for(source, flags)?;
    let mut fields =
        [Value::int(flags.bits().into()); FLAGS + 1 + Flags::all().bits().count_ones() as usize];
    fields[LAST_INDEX] = index_of(vm, 0);
    fields[SOURCE] = as_literal(vm, source)?.into();
    fields[FLAGS] = vm.intern(&flags.letters())?.into();
    for (field, flag) in fields[FLAGS + 1..].iter_mut().zip(Flags::all()) {
        *field = flags.contains(flag).into();
    }
    vm.new_branded(Brand::RegExp, &fields).map(Value::from)
});

pub static METHODS: &[Native] = &[
    Native::new("test", 1, |vm, call| {
        let (regexp, text) = (this(call)?, call.string(vm, 0)?);
        Ok(regexp.advance(vm, text)?.is_some().into())
    }),
    Native::new("exec", 1, |vm, call| {
        let (regexp, text) = (this(call)?, call.string(vm, 0)?);
        regexp
            .advance(vm, text)?
            .map_or(Ok(Value::NULL), |search| describe_match(vm, &search, text))
    }),
    Native::new("toString", 0, |vm, call| this(call)?.text(vm).map(Value::from)),
];

fn this(call: Call) -> Outcome<RegExp> {
    call.this_branded(Brand::RegExp).map(RegExp)
}

#[derive(Clone, Copy)]
pub struct RegExp(Object);

impl RegExp {
    pub fn of(value: Value) -> Option<Self> {
        value.as_branded(Brand::RegExp).map(Self)
    }

    pub fn flags(self, vm: &Vm) -> Flags {
        Flags::from_bits_truncate(self.0.fixed(vm, 0).as_int().unwrap_or_default() as u8)
    }

    pub fn search(self, vm: &mut Vm, flags: Flags) -> Outcome<Search> {
        let source = vm.to_string(self.0.fixed(vm, SOURCE))?;
        vm.search_for(source, flags)
    }

    /// `lastIndex`, from 0.
    pub fn position(self, vm: &mut Vm) -> Outcome<usize> {
        let index = vm.to_number(self.0.fixed(vm, LAST_INDEX))?;
        Ok((index.trunc() - f64::from(vm.dialect().first_index)) as usize)
    }

    pub fn set_position(self, vm: &Vm, position: usize) {
        self.0.set_fixed(vm, LAST_INDEX, index_of(vm, position));
    }

    /// Finds one match. A global or sticky pattern starts at its `lastIndex`, and moves it.
    pub fn advance(self, vm: &mut Vm, text: Str) -> Outcome<Option<Search>> {
        let flags = self.flags(vm);
        let moves = flags.intersects(Flags::GLOBAL | Flags::STICKY);
        let from = if moves { self.position(vm)? } else { 0 };
        let mut search = self.search(vm, flags)?;
        let found = search.find(vm, text, from)?;
        if moves {
            self.set_position(vm, found.as_ref().map_or(0, |found| found.end));
        }
        Ok(found.map(|_| search))
    }

    pub fn text(self, vm: &mut Vm) -> Outcome<Str> {
        let mut text = Text::default();
        for position in [SOURCE, FLAGS] {
            text.push_str(vm, "/")?;
            text.push_value(vm, self.0.fixed(vm, position))?;
        }
        text.finish(vm)
    }
}

/// A `RegExp`'s own, or any other value's text with no flags.
pub fn source_and_flags(vm: &mut Vm, value: Value) -> Outcome<(Str, Flags)> {
    Ok(match RegExp::of(value) {
        Some(regexp) => (vm.to_string(regexp.0.fixed(vm, SOURCE))?, regexp.flags(vm)),
        None if value.is_undefined() => (vm.intern("")?, Flags::empty()),
        None => (vm.to_string(value)?, Flags::empty()),
    })
}

/// The same pattern, spelt so that it could stand between slashes.
fn as_literal(vm: &mut Vm, source: Str) -> Outcome<Str> {
    if source.is_empty() {
        return vm.intern("(?:)");
    }
    if !source.units().iter().any(|unit| matches!(unit, 0x2f | 0x0a | 0x0d | 0x2028 | 0x2029)) {
        return Ok(source);
    }
    let (mut text, mut is_escaped, mut is_in_class) = (Text::default(), false, false);
    for unit in source.units().iter() {
        let character = char::from_u32(unit.into());
        let escape = match character {
            Some('/') if !is_in_class => Some("/"),
            Some('\n') => Some("n"),
            Some('\r') => Some("r"),
            Some('\u{2028}') => Some("u2028"),
            Some('\u{2029}') => Some("u2029"),
            _ => None,
        };
        text.push_str(vm, if escape.is_some() && !is_escaped { "\\" } else { "" })?;
        match escape {
            Some(escape) => text.push_str(vm, escape)?,
            None => text.push(vm, Units::Wide(&[unit]))?,
        }
        if !is_escaped && matches!(character, Some('[' | ']')) {
            is_in_class = character == Some('[');
        }
        is_escaped = !is_escaped && character == Some('\\');
    }
    text.finish(vm)
}

/// What `show` makes of each group of the latest match, with `undefined` for one that took no part.
fn listed(
    vm: &mut Vm,
    search: &Search,
    show: impl Fn(&mut Vm, Range<usize>) -> Outcome,
) -> Outcome<Array> {
    let groups = vm.new_array(&[])?;
    for number in 0..search.pattern.groups {
        let group = search.group(number).map_or(Ok(Value::UNDEFINED), |range| show(vm, range))?;
        groups.push(vm, group)?;
    }
    Ok(groups)
}

pub fn captures(vm: &mut Vm, search: &Search, text: Str) -> Outcome<Array> {
    listed(vm, search, |vm, range| text.slice(vm, range).map(Value::from))
}

/// An object of the groups that have names, or `undefined` if none has.
pub fn by_name(vm: &mut Vm, search: &Search, groups: Array) -> Outcome {
    if search.pattern.names.is_empty() {
        return Ok(Value::UNDEFINED);
    }
    let object = vm.new_object()?;
    for (name, &number) in &search.pattern.names {
        let key = Key::from(vm.new_string(name)?);
        object.set(vm, key, groups.at(number as usize))?;
    }
    Ok(object.into())
}

/// What `exec` gives.
pub fn describe_match(vm: &mut Vm, search: &Search, text: Str) -> Outcome {
    let groups = captures(vm, search, text)?;
    let index = index_of(vm, search.group(0).unwrap_or_default().start);
    let named = by_name(vm, search, groups)?;
    add_fields(vm, groups, &[("index", index), ("input", text.into()), ("groups", named)])?;
    if search.pattern.flags.contains(Flags::INDICES) {
        let indices = listed(vm, search, |vm, range| {
            vm.new_array(&[index_of(vm, range.start), index_of(vm, range.end)]).map(Value::from)
        })?;
        let named = by_name(vm, search, indices)?;
        add_fields(vm, indices, &[("groups", named)])?;
        add_fields(vm, groups, &[("indices", indices.into())])?;
    }
    Ok(groups.into())
}

fn add_fields(vm: &mut Vm, array: Array, fields: &[(&str, Value)]) -> Outcome<()> {
    let Some(holder) = vm.member_holder(array.into())? else { return Ok(()) };
    fields.iter().try_for_each(|&(name, value)| {
        let key = vm.intern(name)?.into();
        vm.define(holder, key, value)
    })
}
