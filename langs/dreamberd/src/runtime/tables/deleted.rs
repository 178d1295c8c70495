//! The keywords and values that have been deleted.

use esofs_vm::{Loan, Object, Outcome, Root, Value, Vm};
use foldhash::HashSet;

pub struct Deleted {
    /// Only those that the source names.
    pub keywords: HashSet<String>,
    /// An object with each deleted string as a key.
    strings: Root,
    /// So that longer strings are not hashed only to be looked up.
    longest_string: usize,
    others: HashSet<Value>,
    others_room: Loan,
}

impl Deleted {
    pub fn new(vm: &mut Vm) -> Outcome<Self> {
        let strings = vm.new_object()?;
        Ok(Self {
            keywords: HashSet::default(),
            strings: vm.root(strings),
            longest_string: 0,
            others: HashSet::default(),
            others_room: vm.borrow_room(0)?,
        })
    }

    fn strings(&self) -> Option<Object> {
        self.strings.get().as_object()
    }

    pub fn insert(&mut self, vm: &mut Vm, value: Value) -> Outcome<()> {
        if let (Some(string), Some(strings)) = (value.as_string(), self.strings()) {
            self.longest_string = self.longest_string.max(string.len());
            return strings.set(vm, string.into(), Value::TRUE);
        }
        if self.others.len() == self.others.capacity() {
            // While it doubles, it has both its old table and its new one.
            self.others_room.resize(vm, 4 * self.others.len() * size_of::<Value>())?;
        }
        self.others.insert(in_one_form(value));
        Ok(())
    }

    pub fn contains(&self, vm: &Vm, value: Value) -> bool {
        match value.as_string() {
            Some(string) if string.len() > self.longest_string => false,
            Some(string) => self.strings().is_some_and(|it| it.get(vm, string.into()).is_some()),
            None => self.others.contains(&in_one_form(value)),
        }
    }
}

/// Equal numbers become the same word, and so do the two zeros.
fn in_one_form(value: Value) -> Value {
    value.as_number().map_or(value, |number| (number + 0.0).into())
}
