//! What one run keeps beside the VM.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use esofs_host::Host;
use esofs_vm::tree::Global;
use esofs_vm::{Dialect, Failure, Key, Outcome, Root, Vm};

use super::tables::{Deleted, Events, Held, Stored, Tasks};
use crate::when::Watchers;

const DIALECT: Dialect = Dialect {
    first_index: -1,
    fractions_insert: true,
    integers_have_digits: true,
    method: esofs_vm::library::method,
};

/// The globals through which natives and compiled code speak.
#[derive(Debug, Clone, Copy)]
pub struct Globals {
    pub watchers: Watchers,
    /// Whether an async call is waiting for its turn.
    pub has_turns: Global,
    /// Whether any value has been deleted.
    pub has_deleted: Global,
    /// What the last edit of a string gave, apart from the new string.
    pub edit_result: Global,
    /// The site of a `new` whose class has not started yet.
    pub latest_new: Global,
    /// The function that makes a promise, once one has been needed.
    pub new_promise: Global,
    /// The site of the latest call of `Promise` or of one of its functions.
    pub latest_promise: Global,
    /// The lineage of an instance whose class is calling its parent.
    pub heir: Global,
}

/// One run's state. No borrow of it is held while the program's code runs.
pub struct Runtime {
    pub globals: Globals,
    /// An object of the library's objects that have been made so far.
    pub(super) library: Root,
    pub(super) tasks: RefCell<Tasks>,
    pub(super) events: RefCell<Events>,
    pub(super) deleted: RefCell<Deleted>,
    pub(super) stored: RefCell<Stored>,
    /// `state` and `value`, which are read at every turn.
    pub(super) promise_keys: [Key; 2],
    /// The promises that nothing had awaited when they were rejected.
    pub(super) rejections: RefCell<Vec<Held>>,
    /// Whether the program has any way to catch a failure.
    pub may_catch: Cell<bool>,
    pub(super) ending: Cell<Ending>,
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
            let globals = Globals {
                watchers: Watchers::start(vm)?,
                has_turns: vm.new_global()?,
                has_deleted: vm.new_global()?,
                edit_result: vm.new_global()?,
                latest_new: vm.new_global()?,
                new_promise: vm.new_global()?,
                latest_promise: vm.new_global()?,
                heir: vm.new_global()?,
            };
            let library = vm.new_object()?;
            Ok(Rc::new(Self {
                globals,
                library: vm.root(library),
                tasks: RefCell::default(),
                events: RefCell::default(),
                deleted: RefCell::new(Deleted::new(vm)?),
                stored: RefCell::default(),
                promise_keys: [vm.intern("state")?.into(), vm.intern("value")?.into()],
                rejections: RefCell::default(),
                may_catch: Cell::new(false),
                ending: Cell::default(),
            }))
        })?;
        vm.set_extension(runtime.clone());
        Ok((vm, runtime))
    }

    pub(super) fn of(vm: &Vm) -> Outcome<Rc<Self>> {
        vm.extension().ok_or_else(|| Failure::new("this function only works in DreamBerd"))
    }
}
