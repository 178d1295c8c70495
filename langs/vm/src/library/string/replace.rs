//! `replace` and `replaceAll`, of a string or of a pattern.

use std::ops::Range;

use super::patterns::expect_global;
use super::search::find;
use crate::convert::shortened;
use crate::library::arguments::index_of;
use crate::library::quiet::quiet;
use crate::library::regexp::{RegExp, by_name, captures};
use crate::library::scratch::with_elements;
use crate::pattern::{Flags, Search};
use crate::{Call, Native, Outcome, Str, Text, Units, Value, Vm};

pub static METHODS: &[Native] = &[
    quiet!("replace", 2, [String, String, String], |vm, call| replace(vm, call, false)),
    quiet!("replaceAll", 2, [String, String, String], |vm, call| replace(vm, call, true)),
];

fn replace(vm: &mut Vm, call: Call, is_all: bool) -> Outcome {
    let (whole, regexp) = (call.this_string(vm)?, RegExp::of(call.argument(0)));
    let wanted = if regexp.is_some() { whole } else { call.string(vm, 0)? };
    let replacement = match call.argument(1) {
        function if function.as_function().is_some() => function,
        _ => call.string(vm, 1)?.into(),
    };
    let (mut result, mut from) =
        (Rewrite { text: Text::default(), whole, copied: 0, replacement }, 0);
    match regexp {
        None => {
            while (is_all || from == 0)
                && let Some(start) = find(vm, whole, wanted, from)?
            {
                result.replace(vm, start..start + wanted.len(), None)?;
                from = start + wanted.len().max(1);
            }
        }
        Some(regexp) if is_all || regexp.flags(vm).contains(Flags::GLOBAL) => {
            expect_global(vm, regexp, "replaceAll")?;
            regexp.set_position(vm, 0);
            let mut search = regexp.search(vm, regexp.flags(vm))?;
            while let Some(found) = search.find(vm, whole, from)? {
                from = search.after(whole, &found);
                result.replace(vm, found, Some(&search))?;
            }
        }
        Some(regexp) => {
            if let Some(search) = regexp.advance(vm, whole)? {
                result.replace(vm, search.group(0).unwrap_or_default(), Some(&search))?;
            }
        }
    }
    if result.copied == 0 && result.text.is_empty() {
        return Ok(whole.into());
    }
    result.text.push(vm, whole.units().slice(result.copied..usize::MAX))?;
    result.text.into_value(vm)
}

struct Rewrite {
    text: Text,
    whole: Str,
    /// How much of the whole has been dealt with.
    copied: usize,
    /// A template or a function.
    replacement: Value,
}

impl Rewrite {
    fn replace(
        &mut self,
        vm: &mut Vm,
        found: Range<usize>,
        search: Option<&Search>,
    ) -> Outcome<()> {
        self.text.push(vm, self.whole.units().slice(self.copied..found.start))?;
        self.copied = found.end;
        if let Some(template) = self.replacement.as_string() {
            return self.expand(vm, template, found, search);
        }
        let place = [index_of(vm, found.start), self.whole.into()];
        let result = match search.filter(|search| search.pattern.groups > 1) {
            None => {
                let part = self.whole.slice(vm, found)?;
                vm.call(self.replacement, &[part.into(), place[0], place[1]])?
            }
            Some(search) => {
                let arguments = captures(vm, search, self.whole)?;
                let named = Some(by_name(vm, search, arguments)?).filter(|it| !it.is_undefined());
                place.into_iter().chain(named).try_for_each(|more| arguments.push(vm, more))?;
                with_elements(vm, arguments, |vm, arguments| vm.call(self.replacement, arguments))?
            }
        };
        self.text.push_value(vm, result)
    }

    /// Adds the template, with `$&` for the match, `` $` `` and `$'` for what is around it, `$1`
    /// and `$<name>` for groups, and `$$`.
    fn expand(
        &mut self,
        vm: &mut Vm,
        template: Str,
        found: Range<usize>,
        search: Option<&Search>,
    ) -> Outcome<()> {
        let (units, whole, mut copied) = (template.units(), self.whole.units(), 0);
        let byte = |position| units.get(position).and_then(|unit| u8::try_from(unit).ok());
        let digit = |position| char::from(byte(position)?).to_digit(10).map(|digit| digit as usize);
        let group =
            |number| whole.slice(search.and_then(|it| it.group(number)).unwrap_or_default());
        let is_group =
            |number: &usize| search.is_some_and(|it| (1..it.pattern.groups).contains(number));
        let names = search.map(|it| &it.pattern.names).filter(|names| !names.is_empty());
        for at in (0..units.len()).filter(|&position| byte(position) == Some(b'$')) {
            vm.poll()?;
            let two_digits = || Some(10 * digit(at + 1)? + digit(at + 2)?);
            let (meant, end) = match byte(at + 1) {
                _ if at < copied => continue,
                Some(b'$') => (Units::Narrow(b"$"), at + 2),
                Some(b'&') => (whole.slice(found.clone()), at + 2),
                Some(b'`') => (whole.slice(0..found.start), at + 2),
                Some(b'\'') => (whole.slice(found.end..usize::MAX), at + 2),
                Some(b'<')
                    if let Some(names) = names
                        && let Some(close) =
                            (at..units.len()).find(|&it| byte(it) == Some(b'>')) =>
                {
                    let name = shortened(template.slice(vm, at + 2..close)?, 1 << 16);
                    (
                        names.get(&name).map_or(Units::Narrow(b""), |&it| group(it as usize)),
                        close + 1,
                    )
                }
                _ if let Some(number) = two_digits().filter(is_group) => (group(number), at + 3),
                _ if let Some(number) = digit(at + 1).filter(is_group) => (group(number), at + 2),
                _ => continue,
            };
            self.text.push(vm, units.slice(copied..at))?;
            self.text.push(vm, meant)?;
            copied = end;
        }
        self.text.push(vm, units.slice(copied..usize::MAX))
    }
}
