//! Inline caches: each access to a named field remembers where it found the field for each shape.

use crate::cells::Tag;
use crate::{Callable, Key, Outcome, Value, Vm};

const MAX_CASES: usize = 6;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Slot(usize),
    /// A write that adds the field, and gives the object this shape.
    Add(Tag),
    /// A method, or `undefined`. For an array it holds only while the array has no properties.
    Inherited(Value),
    Length,
    /// A dictionary's field. If it has none, a read gives this method, or `undefined`.
    Entry(Value),
}

/// What stands for every number as the owner of a method.
pub(crate) const ANY_NUMBER: Value = Value::int(0);

pub(crate) struct Field {
    /// Interned.
    pub key: Key,
    pub cases: Vec<(Tag, Access)>,
    /// Whether it has met a target that no case covers.
    pub has_missed: bool,
    /// The latest number, or built-in such as `Object` or `max`, that it was read from, and the function
    /// that it gave.
    pub member: Option<(Value, Value)>,
}

impl Field {
    pub fn new(key: Key) -> Self {
        Self { key, cases: Vec::new(), has_missed: false, member: None }
    }

    #[inline]
    pub fn case_for(&self, tag: Tag) -> Option<Access> {
        self.cases.iter().find(|(known, _)| *known == tag).map(|&(_, access)| access)
    }

    fn learn(&mut self, case: Option<(Tag, Access)>) {
        match case {
            Some(case) if self.cases.len() < MAX_CASES => self.cases.push(case),
            _ => self.has_missed = true,
        }
    }
}

impl Vm {
    #[inline]
    pub(crate) fn get_field(&mut self, field: u32, target: Value) -> Outcome {
        match (
            target.tag().and_then(|tag| self.fields[field as usize].case_for(tag)),
            target.as_object(),
        ) {
            (Some(Access::Slot(slot)), Some(object)) => Ok(object.read_slot(&self.shapes, slot)),
            (Some(Access::Inherited(value)), _) if target.properties().is_none() => Ok(value),
            (Some(Access::Length), _) if let Some(array) = target.as_array() => {
                Ok(array.len().into())
            }
            (Some(Access::Length), _) if let Some(string) = target.as_string() => {
                Ok(string.len().into())
            }
            (Some(Access::Entry(otherwise)), Some(object)) if object.brand().is_none() => {
                Ok(object.get(self, self.fields[field as usize].key).unwrap_or(otherwise))
            }
            _ => self.get_uncached(field, target),
        }
    }

    #[inline(never)]
    fn get_uncached(&mut self, field: u32, target: Value) -> Outcome {
        let Field { key, member, .. } = self.fields[field as usize];
        let owner = if target.is_number() { ANY_NUMBER } else { target };
        let is_unchanged = target.properties().is_none();
        if let Some((_, value)) = member.filter(|known| known.0 == owner && is_unchanged) {
            return Ok(value);
        }
        let value = self.get(target, key.raw())?;
        // Only the one value that the VM keeps of a native is sure to keep its address.
        let is_built_in = (target.as_function().and_then(Callable::native))
            .and_then(|(native, _)| self.natives.get(&std::ptr::from_ref(native)))
            .is_some_and(|&(_, kept)| kept == target);
        if (target.is_number() || is_built_in) && is_unchanged && value.as_function().is_some() {
            self.fields[field as usize].member = Some((owner, value));
        }
        let method = match target.as_object() {
            Some(object) if object.tag() == Tag::DICTIONARY && object.brand().is_none() => {
                Some(self.inherited(target, key)?.unwrap_or(Value::UNDEFINED))
            }
            _ => None,
        };
        let case = target.tag().and_then(|tag| match tag {
            Tag::ARRAY | Tag::STRING if key.is("length") => Some((tag, Access::Length)),
            Tag::ARRAY | Tag::STRING if target.properties().is_none() => {
                Some((tag, Access::Inherited(value)))
            }
            _ if tag < Tag::FIRST_SHAPE => method.map(|method| (tag, Access::Entry(method))),
            _ => Some((
                tag,
                self.shapes[tag].slot_of(key).map_or(Access::Inherited(value), Access::Slot),
            )),
        });
        self.fields[field as usize].learn(case);
        Ok(value)
    }

    #[inline]
    pub(crate) fn set_field(&mut self, field: u32, target: Value, value: Value) -> Outcome<()> {
        match (
            target.tag().and_then(|tag| self.fields[field as usize].case_for(tag)),
            target.as_object(),
        ) {
            (Some(Access::Slot(slot)), Some(object)) => {
                object.write_slot(&self.shapes, slot, value)
            }
            (Some(Access::Add(successor)), Some(object)) => {
                object.add_slot(self, successor, value)?
            }
            (Some(Access::Entry(_)), Some(object)) => {
                object.set(self, self.fields[field as usize].key, value)?
            }
            _ => self.set_uncached(field, target, value)?,
        }
        Ok(())
    }

    #[inline(never)]
    fn set_uncached(&mut self, field: u32, target: Value, value: Value) -> Outcome<()> {
        let key = self.fields[field as usize].key;
        let Some(object) = target.as_object() else {
            self.fields[field as usize].learn(None);
            return self.set(target, key.raw(), value);
        };
        let before = object.tag();
        self.define(object, key, value)?;
        let access = match object.tag() {
            Tag::DICTIONARY => {
                (before == Tag::DICTIONARY).then_some(Access::Entry(Value::UNDEFINED))
            }
            after if after == before => self.shapes[before].slot_of(key).map(Access::Slot),
            after => Some(Access::Add(after)),
        };
        self.fields[field as usize].learn(access.map(|access| (before, access)));
        Ok(())
    }
}
