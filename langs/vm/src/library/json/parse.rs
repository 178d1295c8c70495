//! `JSON.parse`: serde reads the text, and each part goes straight into the VM's heap.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::de::{IoRead, Read, StrRead};

use crate::library::object::own_keys;
use crate::library::scratch::descend;
use crate::{Call, ErrorKind, Failure, Outcome, Str, Value, Vm};

pub fn parse(vm: &mut Vm, call: Call) -> Outcome {
    let string = call.string(vm, 0)?;
    let value = read(vm, string)?;
    if call.argument(1).as_function().is_none() {
        return Ok(value);
    }
    let key = vm.intern("")?.into();
    revive(vm, call.argument(1), key, value, 0)
}

/// A failure has serde work out its line at every level that is open, which from a slice means
/// reading the text again. So deep text goes through a reader that counts lines as it goes.
fn read(vm: &mut Vm, string: Str) -> Outcome {
    const SHALLOW: usize = 32;
    let text = vm.utf8(string)?;
    // serde undoes a string's escapes in a buffer of its own, and a stream's strings all go there.
    let mut loan = vm.borrow_room(if text.contains('\\') { text.len() } else { 0 })?;
    if let Some(value) = build(vm, StrRead::new(&text), SHALLOW)? {
        return Ok(value);
    }
    loan.resize(vm, text.len())?;
    Ok(build(vm, IoRead::new(text.as_bytes()), usize::MAX)?.unwrap_or(Value::UNDEFINED))
}

/// `None` if the text is nested deeper than `max_depth`.
fn build<'de>(vm: &mut Vm, source: impl Read<'de>, max_depth: usize) -> Outcome<Option<Value>> {
    let mut reader = serde_json::Deserializer::new(source);
    reader.disable_recursion_limit();
    let mut builder = Builder { vm, depth: 0, max_depth, failure: None };
    match builder.deserialize(&mut reader).and_then(|value| reader.end().map(|()| value)) {
        Ok(value) => Ok(Some(value)),
        Err(_) if builder.depth > max_depth => Ok(None),
        Err(error) => Err(builder.failure.unwrap_or_else(|| {
            Failure::new(format!("the text is not JSON: {error}")).of_kind(ErrorKind::Syntax)
        })),
    }
}

/// Lets the program replace each value, innermost first.
fn revive(vm: &mut Vm, reviver: Value, key: Value, value: Value, depth: usize) -> Outcome {
    descend(vm, depth)?;
    if !value.is_primitive() {
        for key in own_keys(vm, value)?.values() {
            let member = vm.get(value, key)?;
            match revive(vm, reviver, key, member, depth + 1)? {
                Value::UNDEFINED => _ = vm.delete(value, key)?,
                member => vm.set(value, key, member)?,
            }
        }
    }
    vm.call(reviver, &[key, value])
}

struct Builder<'a> {
    vm: &'a mut Vm,
    /// After a failure, the depth that it was at.
    depth: usize,
    max_depth: usize,
    /// What stopped the reading, if it was not the text's fault.
    failure: Option<Failure>,
}

impl Builder<'_> {
    fn attempt<T, E: Error>(&mut self, work: impl FnOnce(&mut Vm) -> Outcome<T>) -> Result<T, E> {
        work(self.vm).map_err(|failure| {
            self.failure = Some(failure);
            E::custom("stopped")
        })
    }
}

impl<'de> DeserializeSeed<'de> for &mut Builder<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> Result<Value, D::Error> {
        let depth = self.depth;
        self.attempt(|vm| descend(vm, depth))?;
        self.depth += 1;
        if self.depth > self.max_depth {
            return Err(Error::custom("too deep"));
        }
        reader.deserialize_any(&mut *self).inspect(|_| self.depth = depth)
    }
}

impl<'de> Visitor<'de> for &mut Builder<'_> {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::NULL)
    }

    fn visit_bool<E>(self, truth: bool) -> Result<Value, E> {
        Ok(truth.into())
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value, E> {
        Ok((number as f64).into())
    }

    fn visit_u64<E>(self, number: u64) -> Result<Value, E> {
        Ok((number as f64).into())
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        Ok(number.into())
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Value, E> {
        self.attempt(|vm| vm.new_string(text).map(Value::from))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let array = self.attempt(|vm| vm.new_array(&[]))?;
        while let Some(item) = items.next_element_seed(&mut *self)? {
            self.attempt(|vm| array.push(vm, item))?;
        }
        Ok(array.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let object = self.attempt(|vm| vm.new_object())?.into();
        while let Some(key) = entries.next_key_seed(&mut *self)? {
            let value = entries.next_value_seed(&mut *self)?;
            self.attempt(|vm| vm.set(object, key, value))?;
        }
        Ok(object)
    }
}
