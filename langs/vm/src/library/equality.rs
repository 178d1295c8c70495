//! The equalities that are not operators.

use foldhash::HashSet;

use super::object::listed_entries;
use crate::{Object, Outcome, Value, Vm};

/// `===`, except that `NaN` is itself.
#[inline]
pub fn same_value_zero(left: Value, right: Value) -> bool {
    let is_nan = |value: Value| value.as_number().is_some_and(f64::is_nan);
    left.strictly_equals(right) || is_nan(left) && is_nan(right)
}

/// `Object.is`: 0 and -0 differ too.
pub fn same_value(left: Value, right: Value) -> bool {
    let is_negative_zero =
        |value: Value| value.as_number().map(f64::to_bits) == Some((-0.0_f64).to_bits());
    same_value_zero(left, right) && is_negative_zero(left) == is_negative_zero(right)
}

/// Node's `util.isDeepStrictEqual`. It keeps its own list, so no depth overflows it, and compares
/// each pair once, so cycles end.
pub fn deeply_equal(vm: &mut Vm, left: Value, right: Value) -> Outcome<bool> {
    let mut walk = Walk::default();
    let mut is_equal = walk.meet(vm, left, right);
    while is_equal && let Some((left, right)) = walk.pending.pop() {
        vm.poll()?;
        vm.ensure_room((walk.met.capacity() + walk.pending.capacity()) * size_of::<[Value; 2]>())?;
        is_equal = walk.contents_match(vm, left, right);
    }
    // The lists keep nothing alive.
    std::hint::black_box((left, right));
    vm.poll().map(|()| is_equal)
}

#[derive(Default)]
struct Walk {
    met: HashSet<(Value, Value)>,
    pending: Vec<(Value, Value)>,
}

impl Walk {
    /// Whether they may be equal. If that depends on their contents, it notes them for later.
    /// An interrupt ends the walk, as each meeting may compare two long strings.
    fn meet(&mut self, vm: &Vm, left: Value, right: Value) -> bool {
        let has_contents = |value: Value| value.as_array().is_some() || value.as_object().is_some();
        if left == right || !has_contents(left) || !has_contents(right) {
            return same_value(left, right) && vm.poll().is_ok();
        }
        if self.met.insert((left, right)) {
            self.pending.push((left, right));
        }
        true
    }

    fn contents_match(&mut self, vm: &Vm, left: Value, right: Value) -> bool {
        if let (Some(left), Some(right)) = (left.as_object(), right.as_object()) {
            return left.label(vm) == right.label(vm)
                && self.fields_match(vm, Some(left), Some(right));
        }
        let (Some(first), Some(second)) = (left.as_array(), right.as_array()) else { return false };
        first.len() == second.len()
            && (0..first.len()).all(|position| match (first.get(position), second.get(position)) {
                (Some(left), Some(right)) => self.meet(vm, left, right),
                (left, right) => left == right,
            })
            && self.fields_match(vm, left.properties(), right.properties())
    }

    fn fields_match(&mut self, vm: &Vm, left: Option<Object>, right: Option<Object>) -> bool {
        let count = |object: Option<Object>| object.map_or(0, |object| object.len(vm));
        count(left) == count(right)
            && left.map(|left| listed_entries(vm, left)).into_iter().flatten().all(
                |(key, value)| {
                    right
                        .and_then(|right| right.get(vm, key))
                        .is_some_and(|other| self.meet(vm, value, other))
                },
            )
    }
}
