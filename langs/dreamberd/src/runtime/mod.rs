//! What compiled programs call: the library, and the machinery behind the language's features.

pub mod checks;
pub mod clock;
pub mod deletions;
pub mod events;
pub mod forever;
pub mod history;
pub mod inheritance;
pub mod library;
pub mod markup;
mod number_names;
pub mod print;
pub mod promise_class;
pub mod promises;
pub mod signals;
pub mod spread;
pub mod strings;
pub mod tasks;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use esofs_host::Host;
use esofs_vm::tree::Global;
use esofs_vm::{Call, Dialect, Failure, Loan, Object, Outcome, Root, Utf8, Value, Vm};

use crate::when::Watchers;

const DIALECT: Dialect = Dialect {
    first_index: -1,
    fractions_insert: true,
    integers_have_digits: true,
    method: esofs_vm::library::method,
};

/// The globals through which natives and compiled code speak.
#[derive(Debug, Clone, Copy)]
pub struct Signs {
    pub watchers: Watchers,
    /// Whether an async call is waiting for its turn.
    pub has_turns: Global,
    /// Whether any value has been deleted.
    pub has_deleted: Global,
    /// What the last edit of a string gave, apart from the new string.
    pub edit_result: Global,
    /// The site of a `new` whose class has not started yet.
    pub latest_new: Global,
    /// The site of the latest call of `Promise` or of one of its functions.
    pub latest_promise: Global,
    /// The lineage of an instance whose class is calling its parent.
    pub heir: Global,
}

/// One run's state. No borrow of it is held while the program's code runs.
pub struct Runtime {
    pub signs: Signs,
    /// An object of the library's objects that have been made so far.
    library: Root,
    tasks: RefCell<tasks::Tasks>,
    events: RefCell<events::Events>,
    deleted: RefCell<deletions::Deleted>,
    stored: RefCell<forever::Stored>,
    rejections: RefCell<promises::Rejections>,
    /// Whether the program has any way to catch a failure.
    pub may_catch: Cell<bool>,
    ending: Cell<Ending>,
}

/// What it means that a run has stopped early.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Ending {
    #[default]
    Failed,
    /// An `await` can never end, which is worth a warning.
    Stranded,
    Exited,
}

impl Runtime {
    pub fn start(host: Host) -> Outcome<(Box<Vm>, Rc<Self>)> {
        let mut vm = Vm::new(host, DIALECT)?;
        let runtime = vm.enter(|vm| -> Outcome<_> {
            esofs_vm::library::install(vm)?;
            let signs = Signs {
                watchers: Watchers::start(vm)?,
                has_turns: vm.new_global()?,
                has_deleted: vm.new_global()?,
                edit_result: vm.new_global()?,
                latest_new: vm.new_global()?,
                latest_promise: vm.new_global()?,
                heir: vm.new_global()?,
            };
            let library = vm.new_object()?;
            Ok(Rc::new(Self {
                signs,
                library: vm.root(library),
                tasks: RefCell::default(),
                events: RefCell::default(),
                deleted: RefCell::new(deletions::Deleted::new(vm)?),
                stored: RefCell::default(),
                rejections: RefCell::default(),
                may_catch: Cell::new(false),
                ending: Cell::default(),
            }))
        })?;
        vm.set_extension(runtime.clone());
        Ok((vm, runtime))
    }

    fn of(vm: &Vm) -> Outcome<Rc<Self>> {
        vm.extension().ok_or_else(|| Failure::new("this function only works in DreamBerd"))
    }

    /// Runs until no async call, timer or input is left.
    pub fn finish(&self, vm: &mut Vm) -> Outcome<()> {
        while self.advance(vm)? {}
        Ok(())
    }

    /// Runs the next thing that can run, and says whether there was one.
    fn advance(&self, vm: &mut Vm) -> Outcome<bool> {
        vm.poll()?;
        if self.take_turns(vm)? {
            return Ok(true);
        }
        // No `try` of the code that is waiting is around these.
        self.check_rejections(vm).and_then(|()| self.deliver(vm)).map_err(Failure::fatal)
    }

    /// Clears up after a run that stopped early.
    pub fn recover(&self, vm: &mut Vm) -> Ending {
        // It fails only for want of memory, which the next entry will report.
        _ = vm.enter(|vm| self.signs.watchers.recover(vm));
        self.drop_timers();
        self.rejections.take();
        if self.ending.get() == Ending::Exited {
            self.tasks.take();
        }
        self.ending.take()
    }
}

/// A value in one of the runtime's tables. Its entry there counts against the memory limit.
struct Held {
    root: Root,
    _entry: Loan,
}

impl Held {
    fn new(vm: &mut Vm, value: impl Into<Value>) -> Outcome<Self> {
        /// More than any entry takes, with its root and its table's spare room.
        const ENTRY_BYTES: usize = 256;
        Ok(Self { root: vm.root(value), _entry: vm.borrow_room(ENTRY_BYTES)? })
    }

    fn get(&self) -> Value {
        self.root.get()
    }
}

/// An argument as text. Compiled code passes names and messages this way.
fn text(vm: &mut Vm, call: Call, index: usize) -> Outcome<Utf8> {
    let string = vm.to_string(call.argument(index))?;
    vm.utf8(string)
}

fn string(vm: &mut Vm, text: &str) -> Outcome {
    Ok(vm.new_string(text)?.into())
}

fn field(vm: &mut Vm, target: Value, name: &'static str) -> Outcome {
    let key = vm.intern(name)?;
    vm.get(target, key.into())
}

fn set_field(vm: &mut Vm, target: Value, name: &'static str, value: Value) -> Outcome<()> {
    let key = vm.intern(name)?;
    vm.set(target, key.into(), value)
}

/// The runtime's own kinds of object have labels that no class can have.
fn labelled(vm: &mut Vm, label: &str, fields: &[(&'static str, Value)]) -> Outcome<Object> {
    let object = vm.new_record(fields)?;
    object.set_label(vm, label);
    Ok(object)
}

fn has_label(vm: &Vm, value: Value, label: &str) -> bool {
    value.as_object().is_some_and(|object| object.label(vm) == Some(label))
}

fn expect_function(value: Value, caller: &str) -> Outcome {
    if value.as_function().is_some() {
        return Ok(value);
    }
    let message = format!("`{caller}` needs a function, not {}", esofs_vm::describe(value));
    Err(Failure::new(message).help("pass one without calling it, such as `() => print(1)`"))
}
