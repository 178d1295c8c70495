//! Frozen and sealed values, and the fields that only the library may change.
//!
//! Each level is a hidden field, so raising it changes an object's shape, and no cache that allowed
//! a write applies to it any more. An array's or a function's level is in its properties.

use crate::convert::{describe, key_excerpt};
use crate::key::Hidden;
use crate::{Failure, Key, Object, Outcome, Value, Vm};

/// Each level forbids what those before it do.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Integrity {
    /// Nothing may be added.
    Closed,
    /// Nothing may be removed.
    Sealed,
    /// Nothing may be written.
    Frozen,
}

impl Integrity {
    fn field(self) -> Hidden {
        [Hidden::Closed, Hidden::Sealed, Hidden::Frozen][self as usize]
    }

    fn refusal(self, action: &str, what: &str) -> Failure {
        let (state, cause) = match self {
            Self::Closed => ("closed to new keys", "preventExtensions"),
            Self::Sealed => ("sealed", "seal"),
            Self::Frozen => ("frozen", "freeze"),
        };
        Failure::new(format!("cannot {action} {what} that is {state}"))
            .help(format!("`Object.{cause}` cannot be undone, so change a copy"))
    }
}

impl Vm {
    pub(crate) fn integrity(&self, value: Value) -> Option<Integrity> {
        let holder = value.as_object().or_else(|| value.properties())?;
        [Integrity::Frozen, Integrity::Sealed, Integrity::Closed]
            .into_iter()
            .find(|level| holder.hidden(self, level.field()).is_some())
    }

    pub(crate) fn restrict(&mut self, value: Value, level: Integrity) -> Outcome<()> {
        let Some(holder) = self.member_holder(value)? else { return Ok(()) };
        holder.set_hidden(self, level.field(), Value::TRUE)?;
        value.as_array().into_iter().for_each(|array| array.guard());
        Ok(())
    }

    /// Fails if the value is at this level or above.
    #[inline]
    pub(crate) fn check_below(&self, value: Value, level: Integrity) -> Outcome<()> {
        if value.as_array().is_some_and(|array| !array.is_guarded()) {
            return Ok(());
        }
        match self.integrity(value).filter(|&found| found >= level) {
            Some(found) => Err(found.refusal("change", &describe(value))),
            None => Ok(()),
        }
    }

    /// Fails unless members may be added to the value and removed from it.
    #[inline]
    pub fn check_editable(&self, value: Value) -> Outcome<()> {
        self.check_below(value, Integrity::Closed)
    }

    #[cold]
    pub(crate) fn check_write(&self, object: Object, key: Key) -> Outcome<()> {
        let forbids =
            |level: &Integrity| *level == Integrity::Frozen || object.get(self, key).is_none();
        match (self.integrity(object.into()).filter(forbids), object.brand()) {
            (Some(level), _) => {
                Err(level.refusal(&format!("set `{}` of", key_excerpt(key)), "a value"))
            }
            (_, Some(brand)) if key.is_one_of(brand.read_only_fields()) => Err(Failure::new(
                format!("`{key}` of {} can only be read", describe(object.into())),
            )),
            _ => Ok(()),
        }
    }

    #[cold]
    pub(crate) fn check_removal(&self, object: Object, key: Key) -> Outcome<()> {
        let forbids =
            |level: &Integrity| *level >= Integrity::Sealed && object.get(self, key).is_some();
        match (self.integrity(object.into()).filter(forbids), object.brand()) {
            (Some(level), _) => {
                Err(level.refusal(&format!("delete `{}` of", key_excerpt(key)), "a value"))
            }
            (_, Some(brand)) if key.is_one_of(brand.fields()) => {
                Err(Failure::new(format!("cannot delete `{key}` of {}", describe(object.into()))))
            }
            _ => Ok(()),
        }
    }
}
