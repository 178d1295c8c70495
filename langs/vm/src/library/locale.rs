//! The locales and options that `toLocaleString` and its kin are given. What is not understood is
//! refused, as ignoring it would give a wrong answer in silence.

use std::ops::RangeInclusive;

use super::arguments::out_of_range;
use super::object::own_keys;
use crate::convert::{describe, excerpt};
use crate::{ErrorKind, Failure, Outcome, Value, Vm};

/// The first locale that is named, in lower case. With none it is `en-us`.
fn tag(vm: &mut Vm, locales: Value) -> Outcome<String> {
    let first = locales.as_array().map_or(locales, |list| list.at(0));
    if first.is_undefined() {
        return Ok("en-us".to_owned());
    }
    let tag = excerpt(vm.to_string(first)?).to_ascii_lowercase();
    Ok(if tag == "en" || tag == "default" { "en-us".to_owned() } else { tag })
}

pub fn language(tag: &str) -> &str {
    tag.split('-').next().unwrap_or_default()
}

pub fn unsupported(what: &str, help: &str) -> Failure {
    Failure::new(format!("{what} is not supported")).help(help).of_kind(ErrorKind::Range)
}

/// Fails unless the locale is `en-US`, or `is_alike` says that it gives the same result.
pub fn expect(vm: &mut Vm, locales: Value, is_alike: impl Fn(&str) -> bool) -> Outcome<()> {
    match tag(vm, locales)? {
        tag if tag == "en-us" || is_alike(&tag) => Ok(()),
        tag => Err(unsupported(&format!("the locale `{tag}`"), "leave it out, or use \"en-US\"")),
    }
}

#[derive(Clone, Copy)]
pub struct Options(Value);

impl Options {
    pub fn new(vm: &mut Vm, options: Value, known: &[&str]) -> Outcome<Self> {
        if options.is_undefined() {
            return Ok(Self(options));
        }
        if options.as_object().is_none() {
            return Err(Failure::new(format!(
                "the options must be an object, not {}",
                describe(options)
            )));
        }
        for key in own_keys(vm, options)?.values() {
            let name = excerpt(vm.to_string(key)?);
            if !known.contains(&&*name) && !vm.get(options, key)?.is_undefined() {
                return Err(unsupported(
                    &format!("the option `{name}`"),
                    &format!("these work here: {}", known.join(", ")),
                ));
            }
        }
        Ok(Self(options))
    }

    fn get(self, vm: &mut Vm, name: &'static str) -> Outcome<Option<Value>> {
        let Some(object) = self.0.as_object() else { return Ok(None) };
        let key = vm.intern(name)?.into();
        Ok(object.get(vm, key).filter(|value| !value.is_undefined()))
    }

    pub fn truth(self, vm: &mut Vm, name: &'static str) -> Outcome<Option<bool>> {
        match self.get(vm, name)? {
            Some(value) if value.as_boolean().is_none() => {
                Err(out_of_range(&format!("`{name}`"), value, "true or false"))
            }
            value => Ok(value.and_then(Value::as_boolean)),
        }
    }

    pub fn count(
        self,
        vm: &mut Vm,
        name: &'static str,
        range: RangeInclusive<u8>,
    ) -> Outcome<Option<usize>> {
        let Some(value) = self.get(vm, name)? else { return Ok(None) };
        let (least, most, number) = (*range.start(), *range.end(), vm.to_number(value)?);
        if (least.into()..=most.into()).contains(&number) {
            return Ok(Some(number as usize));
        }
        Err(out_of_range(&format!("`{name}`"), value, &format!("from {least} to {most}")))
    }

    pub fn word(
        self,
        vm: &mut Vm,
        name: &'static str,
        words: &[&'static str],
    ) -> Outcome<Option<&'static str>> {
        let Some(value) = self.get(vm, name)? else { return Ok(None) };
        let given = excerpt(vm.to_string(value)?);
        let wrong =
            || out_of_range(&format!("`{name}`"), value, &format!("one of: {}", words.join(", ")));
        words.iter().copied().find(|&word| word == given).map(Some).ok_or_else(wrong)
    }
}
