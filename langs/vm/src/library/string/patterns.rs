//! `match` and `search`, which read their argument as a regular expression.
//!
//! A backtracking engine could not be stopped at the time limit, so this one runs in linear time,
//! and has no back-references or look-around.

use regex_lite::{Captures, Regex, RegexBuilder};

use crate::convert::describe;
use crate::library::arguments::{found_index, index_of};
use crate::library::scratch::to_utf8;
use crate::{Call, Failure, Native, Outcome, Value, Vm};

/// The most that the text's length times the pattern's states may be: a few seconds' work.
const MAX_WORK: usize = 1 << 28;
const MAX_COMPILED_BYTES: usize = 1 << 16;
/// What the engine counts for one state.
const STATE_BYTES: usize = 32;
/// Copying the places of this many groups costs about as much as visiting a state.
const GROUPS_PER_STEP: usize = 8;

pub static METHODS: &[Native] = &[
    Native::new("search", 1, |vm, call| {
        let (text, pattern) = text_and_pattern(vm, call)?;
        Ok(found_index(vm, pattern.find(&text).map(|found| position(&text, found.start()))))
    }),
    Native::new("match", 1, |vm, call| {
        let (text, pattern) = text_and_pattern(vm, call)?;
        pattern.captures(&text).map_or(Ok(Value::NULL), |found| describe_match(vm, &text, &found))
    }),
];

fn position(text: &str, offset: usize) -> usize {
    text[..offset].encode_utf16().count()
}

fn text_and_pattern(vm: &mut Vm, call: Call) -> Outcome<(String, Regex)> {
    let string = call.this_string(vm)?;
    let source = call.given(0).map_or(vm.intern(""), |source| vm.to_string(source))?;
    let mut builder = RegexBuilder::new(&to_utf8(vm, source)?);
    let pattern = builder.size_limit(MAX_COMPILED_BYTES).build().map_err(|error| {
        Failure::new(format!("{} cannot be used as a pattern: {error}", describe(source.into())))
            .help("to look for plain text, use `includes` or `indexOf`")
    })?;
    // A short pattern such as `a{1000}` has many states, and only the size limit tells how many.
    let work_per_state = string.len().max(1) * pattern.captures_len().div_ceil(GROUPS_PER_STEP);
    let affordable = (MAX_WORK / work_per_state).saturating_mul(STATE_BYTES);
    if affordable < MAX_COMPILED_BYTES && builder.size_limit(affordable).build().is_err() {
        return Err(Failure::new("this string is past the length limit for that pattern")
            .help("split it, and match each piece"));
    }
    Ok((to_utf8(vm, string)?, pattern))
}

fn describe_match(vm: &mut Vm, text: &str, found: &Captures) -> Outcome {
    let groups = vm.new_array(&[])?;
    for group in found.iter() {
        let group = group.map(|group| vm.new_string(group.as_str())).transpose()?;
        groups.push(vm, group.map_or(Value::UNDEFINED, Value::from))?;
    }
    let index = index_of(vm, position(text, found.get(0).map_or(0, |whole| whole.start())));
    let input = vm.new_string(text)?.into();
    for (name, value) in [("index", index), ("input", input), ("groups", Value::UNDEFINED)] {
        let name = vm.intern(name)?;
        vm.set(groups.into(), name.into(), value)?;
    }
    Ok(groups.into())
}
