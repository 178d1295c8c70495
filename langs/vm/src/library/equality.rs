//! Deep equality.

use foldhash::HashSet;

use super::object::listed_entries;
use crate::{Loan, Object, Outcome, Value, Vm};

/// Node's `util.isDeepStrictEqual`. It keeps its own list, so no depth overflows it, and compares
/// each pair once, so cycles end. A branded object equals only itself.
pub fn deeply_equal(vm: &mut Vm, left: Value, right: Value) -> Outcome<bool> {
    let _roots = (vm.root(left), vm.root(right));
    let mut walk = Walk { met: HashSet::default(), pending: Vec::new(), loan: vm.borrow_room(0)? };
    let mut is_equal = walk.meet(vm, left, right)?;
    while is_equal && let Some((left, right)) = walk.pending.pop() {
        is_equal = walk.contents_match(vm, left, right)?;
    }
    Ok(is_equal)
}

struct Walk {
    met: HashSet<(Value, Value)>,
    pending: Vec<(Value, Value)>,
    loan: Loan,
}

impl Walk {
    /// Whether they may be equal. If that depends on their contents, it notes them for later.
    fn meet(&mut self, vm: &mut Vm, left: Value, right: Value) -> Outcome<bool> {
        /// A pair is in both lists, and each may have twice the room that it needs.
        const BYTES_PER_PAIR: usize = 4 * size_of::<(Value, Value)>();
        vm.poll()?;
        let has_contents = |value: Value| value.as_array().is_some() || value.as_object().is_some();
        if left == right || !has_contents(left) || !has_contents(right) {
            return Ok(Value::is_same(left, right));
        }
        self.loan.resize(vm, (self.met.len() + 1) * BYTES_PER_PAIR)?;
        if self.met.insert((left, right)) {
            self.pending.push((left, right));
        }
        Ok(true)
    }

    fn contents_match(&mut self, vm: &mut Vm, left: Value, right: Value) -> Outcome<bool> {
        if let (Some(left), Some(right)) = (left.as_object(), right.as_object()) {
            return Ok(left.label(vm) == right.label(vm)
                && (left.brand().or(right.brand())).is_none()
                && self.fields_match(vm, Some(left), Some(right))?);
        }
        let (Some(first), Some(second)) = (left.as_array(), right.as_array()) else {
            return Ok(false);
        };
        if first.len() != second.len() {
            return Ok(false);
        }
        for position in 0..first.len() {
            match (first.get(position), second.get(position)) {
                (Some(left), Some(right)) if self.meet(vm, left, right)? => {}
                (None, None) => {}
                _ => return Ok(false),
            }
        }
        self.fields_match(vm, left.properties(), right.properties())
    }

    fn fields_match(
        &mut self,
        vm: &mut Vm,
        left: Option<Object>,
        right: Option<Object>,
    ) -> Outcome<bool> {
        let [count, other_count] = [left, right].map(|it| it.map_or(0, |object| object.len(vm)));
        let Some((left, right)) = left.zip(right).filter(|_| count == other_count) else {
            return Ok(count == other_count);
        };
        let _loan = vm.borrow_room(left.entries_size(vm))?;
        for (key, value) in listed_entries(vm, left) {
            match right.get(vm, key) {
                Some(other) if self.meet(vm, value, other)? => {}
                _ => return Ok(false),
            }
        }
        Ok(true)
    }
}
