//! Reading, writing, testing and deleting a member of any value.

use crate::convert::{describe, key_excerpt};
use crate::integrity::Integrity;
use crate::{
    Array, Cause, ErrorKind, Failure, Key, Native, Outcome, Receiver, Unpacked, Value, Vm,
};

impl Value {
    /// `None` for `undefined` and `null`, which have no members.
    pub(crate) fn receiver(self) -> Option<Receiver> {
        match self.unpack() {
            Unpacked::Undefined | Unpacked::Null => None,
            Unpacked::Maybe | Unpacked::Boolean(_) => Some(Receiver::Boolean),
            Unpacked::Number(_) => Some(Receiver::Number),
            Unpacked::String(_) => Some(Receiver::String),
            Unpacked::Array(_) => Some(Receiver::Array),
            Unpacked::Function(_) => Some(Receiver::Function),
            Unpacked::Object(object) => {
                Some(object.brand().map_or(Receiver::Object, Receiver::Branded))
            }
            Unpacked::Coroutine => Some(Receiver::Object),
        }
    }
}

fn cannot(verb: &str, target: Value, key: Key) -> Failure {
    let name = key_excerpt(key);
    let cause = if target.is_nullish() { Cause::NoTarget } else { Cause::Other };
    Failure::new(format!("cannot {verb} `{name}` of {}", describe(target))).because(cause)
}

/// A whole number's digit at this position, or the count of them if the key is `length`.
fn digit(number: f64, key: Key, position: Option<usize>) -> Option<Value> {
    if number.fract() != 0.0 || (position.is_none() && !key.is("length")) {
        return None;
    }
    let digits = number.abs().to_string();
    position.map_or(Some(digits.len().into()), |position| {
        Some(Value::int((digits.as_bytes().get(position)? - b'0').into()))
    })
}

impl Vm {
    /// The position, from 0, that a key names in an array or a string.
    #[inline]
    pub(crate) fn position(&self, key: Key) -> Option<usize> {
        (i64::from(key.as_int()?) - i64::from(self.dialect().first_index)).try_into().ok()
    }

    /// `target[key]`
    pub fn get(&mut self, target: Value, mut key: Value) -> Outcome {
        if let Some(index) = key.as_number()
            && self.dialect().fractions_insert
            && index.is_finite()
            && index.fract() != 0.0
            && (target.as_array().is_some() || target.is_primitive())
        {
            key = index.ceil().max(self.dialect().first_index.into()).into();
        }
        let key = self.to_key(key)?;
        if target.is_nullish() {
            return Err(cannot("read", target, key));
        }
        Ok(self.find(target, key)?.unwrap_or(Value::UNDEFINED))
    }

    fn find(&mut self, target: Value, key: Key) -> Outcome<Option<Value>> {
        self.get_own(target, key)?.map_or_else(|| self.inherited(target, key), |own| Ok(Some(own)))
    }

    /// One of the dialect's methods.
    #[inline]
    pub(crate) fn inherited(&mut self, target: Value, key: Key) -> Outcome<Option<Value>> {
        let method = target.receiver().and_then(|receiver| self.method(receiver, key));
        method.map(|method| self.native(method)).transpose()
    }

    #[inline]
    pub(crate) fn method(&self, receiver: Receiver, key: Key) -> Option<&'static Native> {
        (self.dialect().method)(receiver, key.as_string()?.as_ascii()?)
    }

    /// A member that is not one of the dialect's methods.
    pub fn get_own(&mut self, target: Value, key: Key) -> Outcome<Option<Value>> {
        if let Some(object) = target.as_object() {
            return Ok(object.get(self, key));
        }
        Ok(match (target.unpack(), self.position(key)) {
            (Unpacked::Array(array), Some(position)) => array.get(position),
            (Unpacked::String(string), Some(position)) if position < string.len() => {
                Some(string.slice(self, position..position + 1)?.into())
            }
            (Unpacked::Array(array), _) if key.is("length") => Some(array.len().into()),
            (Unpacked::String(string), _) if key.is("length") => Some(string.len().into()),
            (Unpacked::Function(function), _) if key.is("length") => Some(function.arity().into()),
            (Unpacked::Function(function), _) if key.is("name") => {
                Some(self.new_string(function.name())?.into())
            }
            (Unpacked::Number(number), position) if self.dialect().integers_have_digits => {
                digit(number, key, position)
            }
            _ if let Some(own) = target.properties().and_then(|it| it.get(self, key)) => Some(own),
            (Unpacked::Function(function), _) if let Some((native, _)) = function.native() => {
                let member = native.members.iter().find(|member| key.is(member.name));
                member.map(|member| self.native(member)).transpose()?
            }
            _ => None,
        })
    }

    /// `target[key] = value`. What cannot be written fails, as in JavaScript's strict mode.
    pub fn set(&mut self, target: Value, key: Value, value: Value) -> Outcome<()> {
        if target.as_array().is_some_and(Array::is_guarded) {
            let key = self.to_key(key)?;
            let exists = !key.is("length") && self.get_own(target, key)?.is_some();
            self.check_below(target, if exists { Integrity::Frozen } else { Integrity::Closed })?;
        }
        if let (Some(array), Some(index)) = (target.as_array(), key.as_number())
            && self.dialect().fractions_insert
            && self.insert_at_fraction(array, index, value)?
        {
            return Ok(());
        }
        let key = self.to_key(key)?;
        match (target.unpack(), self.position(key)) {
            (Unpacked::Array(array), Some(position)) => array.set(self, position, value),
            (Unpacked::Array(array), _) if key.is("length") => self.set_length(array, value),
            (Unpacked::Function(_), _) if key.is("length") || key.is("name") => {
                Err(cannot("set", target, key))
            }
            _ => self
                .member_holder(target)?
                .ok_or_else(|| cannot("set", target, key))?
                .set(self, key, value),
        }
    }

    /// Says whether the index was a fraction, and refuses one that can name no place.
    fn insert_at_fraction(&mut self, array: Array, index: f64, value: Value) -> Outcome<bool> {
        let first = self.dialect().first_index;
        let position = index - f64::from(first);
        let is_fraction = position.is_finite() && position.fract() != 0.0;
        if is_fraction {
            let position = position.ceil() as usize;
            array.splice(self, position..position, &[value])?;
        } else if position < 0.0 || !position.is_finite() {
            return Err(Failure::new(format!(
                "an array has no index {}",
                crate::number_text(index)
            ))
            .help(format!(
                "its first index is {first}; write at {} to insert before that",
                f64::from(first) - 0.5
            ))
            .of_kind(ErrorKind::Range));
        }
        Ok(is_fraction)
    }

    fn set_length(&mut self, array: Array, value: Value) -> Outcome<()> {
        let length = self.to_number(value)?;
        if f64::from(length as u32) != length {
            return Err(Failure::new(format!("{} is an invalid array length", describe(value)))
                .help("a length is a whole number from 0")
                .of_kind(ErrorKind::Range));
        }
        array.resize(self, length as usize)
    }

    /// `key in target`
    pub fn has(&mut self, target: Value, key: Value) -> Outcome<bool> {
        if target.is_primitive() {
            return Err(Failure::new(format!("cannot look for a key in {}", describe(target)))
                .help("only objects, arrays and functions have keys"));
        }
        let key = self.to_key(key)?;
        Ok(self.find(target, key)?.is_some())
    }

    /// `delete target[key]`
    pub fn delete(&mut self, target: Value, key: Value) -> Outcome<bool> {
        let key = self.to_key(key)?;
        match (target.unpack(), self.position(key)) {
            (Unpacked::Undefined | Unpacked::Null, _) => return Err(cannot("delete", target, key)),
            (Unpacked::Array(array), Some(position)) => {
                if array.get(position).is_some() {
                    self.check_below(target, Integrity::Sealed)?;
                    array.replace(position, None);
                }
            }
            (Unpacked::String(string), Some(position)) if position < string.len() => {
                return Err(cannot("delete", target, key));
            }
            (Unpacked::Array(_) | Unpacked::String(_), _) if key.is("length") => {
                return Err(cannot("delete", target, key));
            }
            _ => {
                if let Some(holder) = target.as_object().or_else(|| target.properties()) {
                    holder.remove(self, key)?;
                }
            }
        }
        Ok(true)
    }
}
