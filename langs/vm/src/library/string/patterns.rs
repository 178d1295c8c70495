//! `match`, `matchAll` and `search`, which read their argument as a pattern, and `split` by one.

use crate::library::arguments::found_index;
use crate::library::iterator::{Part, new_iterator};
use crate::library::regexp::{RegExp, captures, describe_match, source_and_flags};
use crate::pattern::{Flags, Search};
use crate::{Array, Call, Failure, Native, Outcome, Str, Value, Vm};

pub static METHODS: &[Native] = &[
    Native::new("search", 1, |vm, call| {
        let (text, mut search) = text_and_search(vm, call)?;
        let found = search.find(vm, text, 0)?;
        Ok(found_index(vm, found.map(|found| found.start)))
    }),
    Native::new("match", 1, |vm, call| {
        let (text, mut search) = text_and_search(vm, call)?;
        let found = match RegExp::of(call.argument(0)) {
            Some(regexp) if regexp.flags(vm).contains(Flags::GLOBAL) => {
                regexp.set_position(vm, 0);
                let all = every_match(vm, search, text, 0, |vm, search, text| {
                    text.slice(vm, search.group(0).unwrap_or_default()).map(Value::from)
                })?;
                return Ok(if all.is_empty() { Value::NULL } else { all.into() });
            }
            Some(regexp) => regexp.advance(vm, text)?,
            None => search.find(vm, text, 0)?.map(|_| search),
        };
        found.map_or(Ok(Value::NULL), |search| describe_match(vm, &search, text))
    }),
    Native::new("matchAll", 1, |vm, call| {
        let (text, search) = text_and_search(vm, call)?;
        let from = match RegExp::of(call.argument(0)) {
            Some(regexp) => {
                expect_global(vm, regexp, "matchAll").and_then(|()| regexp.position(vm))?
            }
            None => 0,
        };
        let all = every_match(vm, search, text, from, describe_match)?;
        new_iterator(vm, "Object [RegExp String Iterator]", all.into(), Part::Value)
    }),
];

fn text_and_search(vm: &mut Vm, call: Call) -> Outcome<(Str, Search)> {
    let text = call.this_string(vm)?;
    let (source, flags) = source_and_flags(vm, call.argument(0))?;
    Ok((text, vm.search_for(source, flags)?))
}

pub fn expect_global(vm: &Vm, regexp: RegExp, method: &str) -> Outcome<()> {
    if regexp.flags(vm).contains(Flags::GLOBAL) {
        return Ok(());
    }
    Err(Failure::new(format!("`{method}` needs a pattern with the `g` flag"))
        .help("add it, as in `/a/g`"))
}

fn every_match(
    vm: &mut Vm,
    mut search: Search,
    text: Str,
    mut from: usize,
    show: fn(&mut Vm, &Search, Str) -> Outcome,
) -> Outcome<Array> {
    let all = vm.new_array(&[])?;
    while let Some(found) = search.find(vm, text, from)? {
        let shown = show(vm, &search, text)?;
        all.push(vm, shown)?;
        from = search.after(text, &found);
    }
    Ok(all)
}

/// The pieces between matches, with each match's groups.
pub fn split(vm: &mut Vm, text: Str, separator: RegExp, most: usize) -> Outcome {
    let mut search = separator.search(vm, separator.flags(vm) - Flags::STICKY)?;
    let (pieces, mut start, mut from) = (vm.new_array(&[])?, 0, 0);
    if text.is_empty() && search.find(vm, text, 0)?.is_some() {
        return Ok(pieces.into());
    }
    while pieces.len() < most
        && let Some(found) = search.find(vm, text, from)?
        && found.start < text.len()
    {
        from = search.after(text, &found);
        if found.end > start {
            let piece = text.slice(vm, start..found.start)?;
            pieces.push(vm, piece.into())?;
            if search.pattern.groups > 1 {
                let groups = captures(vm, &search, text)?;
                pieces.extend_from(vm, groups, 1..groups.len())?;
            }
            (start, from) = (found.end, found.end);
        }
    }
    let last = text.slice(vm, start..text.len())?;
    pieces.push(vm, last.into())?;
    pieces.truncate(most);
    Ok(pieces.into())
}
