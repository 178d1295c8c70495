//! Reading a native's receiver and arguments as JavaScript does.

use std::ops::Range;

use crate::convert::describe;
use crate::integrity::Integrity;
use crate::{Array, Brand, Call, ErrorKind, Failure, Object, Outcome, Str, Value, Vm};

#[cold]
pub fn wrong_receiver(this: Value, wanted: &str) -> Failure {
    let failure = Failure::new(format!("this method works on {wanted}, not on {}", describe(this)));
    failure.help("call a method straight from its owner, or tie the two together with `bind`")
}

#[cold]
pub fn out_of_range(what: &str, value: Value, range: &str) -> Failure {
    Failure::new(format!("{what} cannot be {}", describe(value)))
        .help(format!("it must be {range}"))
        .of_kind(ErrorKind::Range)
}

impl Call<'_> {
    #[inline]
    pub(super) fn this_array(&self) -> Outcome<Array> {
        self.this.as_array().ok_or_else(|| wrong_receiver(self.this, "an array"))
    }

    /// The receiver of a method that arrays at this level and above refuse.
    #[inline]
    pub(super) fn this_array_below(&self, vm: &Vm, level: Integrity) -> Outcome<Array> {
        self.this_array().and_then(|array| vm.check_below(self.this, level).map(|()| array))
    }

    #[inline]
    pub(super) fn this_branded(&self, brand: Brand) -> Outcome<Object> {
        self.this
            .as_branded(brand)
            .ok_or_else(|| wrong_receiver(self.this, &format!("`{}` objects", brand.name())))
    }

    #[inline]
    pub(super) fn this_string(&self, vm: &mut Vm) -> Outcome<Str> {
        if self.this.is_nullish() {
            return Err(wrong_receiver(self.this, "a string"));
        }
        vm.to_string(self.this)
    }

    /// The argument, unless it is missing or `undefined`.
    #[inline]
    pub(super) fn given(&self, index: usize) -> Option<Value> {
        Some(self.argument(index)).filter(|value| !value.is_undefined())
    }

    /// The arguments from this one on.
    pub(super) fn rest(&self, index: usize) -> &[Value] {
        self.arguments.get(index..).unwrap_or_default()
    }

    pub(super) fn function(&self, index: usize) -> Outcome {
        let value = self.argument(index);
        value.as_function().map(Value::from).ok_or_else(|| {
            Failure::new(format!("this method needs a function, and is given {}", describe(value)))
        })
    }

    #[inline]
    pub(super) fn string(&self, vm: &mut Vm, index: usize) -> Outcome<Str> {
        vm.to_string(self.argument(index))
    }

    #[inline]
    pub(super) fn number(&self, vm: &mut Vm, index: usize) -> Outcome<f64> {
        vm.to_number(self.argument(index))
    }

    /// The argument without its fraction, or `None` if it is not given. `NaN` is 0.
    #[inline]
    pub(super) fn integer(&self, vm: &mut Vm, index: usize) -> Outcome<Option<i64>> {
        let whole = |value: Value| match value.as_int() {
            Some(whole) => Ok(whole.into()),
            None => vm.to_number(value).map(|number| number as i64),
        };
        self.given(index).map(whole).transpose()
    }

    /// An index as a distance from the first element, which may be negative.
    #[inline]
    pub(super) fn offset(&self, vm: &mut Vm, index: usize) -> Outcome<Option<i64>> {
        let first = vm.dialect().first_index.into();
        Ok(self.integer(vm, index)?.map(|index| index.saturating_sub(first)))
    }

    /// An index cut to `0..=length`.
    #[inline]
    pub(super) fn clamped(
        &self,
        vm: &mut Vm,
        index: usize,
        length: usize,
    ) -> Outcome<Option<usize>> {
        Ok(self.offset(vm, index)?.map(|offset| offset.clamp(0, length as i64) as usize))
    }

    /// An index cut to `0..=length`, where one before the first counts back from the end.
    #[inline]
    pub(super) fn wrapped(
        &self,
        vm: &mut Vm,
        index: usize,
        length: usize,
    ) -> Outcome<Option<usize>> {
        Ok(self
            .offset(vm, index)?
            .map(|offset| wrap(offset, length).clamp(0, length as i64) as usize))
    }

    /// The element that an index names, counting back from the end as `at` does.
    pub(super) fn element(
        &self,
        vm: &mut Vm,
        index: usize,
        length: usize,
    ) -> Outcome<Option<usize>> {
        let position = wrap(self.offset(vm, index)?.unwrap_or(0), length);
        Ok(usize::try_from(position).ok().filter(|&position| position < length))
    }

    /// A start and an end, as `slice` takes them.
    #[inline]
    pub(super) fn range(&self, vm: &mut Vm, index: usize, length: usize) -> Outcome<Range<usize>> {
        let start = self.wrapped(vm, index, length)?.unwrap_or(0);
        Ok(start..self.wrapped(vm, index + 1, length)?.unwrap_or(length).max(start))
    }
}

pub fn wrap(offset: i64, length: usize) -> i64 {
    if offset < 0 { offset + length as i64 } else { offset }
}

/// The index that a program knows a position by.
#[inline]
pub fn index_of(vm: &Vm, position: usize) -> Value {
    Value::int(position as i32 + vm.dialect().first_index)
}

/// What a search gives: one before the first index if it found nothing.
pub fn found_index(vm: &Vm, position: Option<usize>) -> Value {
    position.map_or(Value::int(vm.dialect().first_index - 1), |position| index_of(vm, position))
}
