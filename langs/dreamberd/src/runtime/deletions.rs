//! `delete`, of keywords and of values.

use esofs_vm::{Failure, Loan, Native, Object, Outcome, Root, Value, Vm, describe};
use foldhash::HashSet;

use super::{Runtime, text};

pub struct Deleted {
    /// Only those that the source names.
    keywords: HashSet<String>,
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

    fn insert(&mut self, vm: &mut Vm, value: Value) -> Outcome<()> {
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

    fn contains(&self, vm: &Vm, value: Value) -> bool {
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

pub static DELETE_KEYWORD: Native = Native::new("delete", 1, |vm, call| {
    let keyword = text(vm, call, 0)?.to_string();
    Runtime::of(vm)?.deleted.borrow_mut().keywords.insert(keyword);
    Ok(Value::UNDEFINED)
});

pub static USE_KEYWORD: Native = Native::new("delete", 1, |vm, call| {
    let keyword = &*text(vm, call, 0)?;
    if Runtime::of(vm)?.deleted.borrow().keywords.contains(keyword) {
        return Err(Failure::new(format!("{keyword} was deleted"))
            .help(format!("use it before `delete {keyword}`, or do without it")));
    }
    Ok(Value::UNDEFINED)
});

pub static DELETE_VALUE: Native = Native::new("delete", 1, |vm, call| {
    let (runtime, value) = (Runtime::of(vm)?, call.argument(0));
    if !value.is_primitive() {
        let message = format!("`delete` only works on primitive values, not {}", describe(value));
        return Err(
            Failure::new(message).help("give it a number, a string, a boolean or a keyword")
        );
    }
    runtime.deleted.borrow_mut().insert(vm, value)?;
    vm.set_global(runtime.signs.has_deleted, Value::TRUE);
    Ok(Value::UNDEFINED)
});

/// Gives its argument, unless that was deleted.
pub static USE_VALUE: Native = Native::new("delete", 1, |vm, call| {
    let value = call.argument(0);
    if !Runtime::of(vm)?.deleted.borrow().contains(vm, value) {
        return Ok(value);
    }
    let shown = super::print::brief(vm, value)?;
    Err(Failure::new(format!("{shown} has been deleted"))
        .help("no expression may have a value after `delete` has removed it"))
});
