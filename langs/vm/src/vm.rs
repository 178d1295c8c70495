//! One run's machine: its heap, its code and its roots.

use std::any::Any;
use std::rc::Rc;

use esofs_host::Host;
use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::{IndexMap, IndexSet};

use crate::array_sites::ArraySites;
use crate::cells::Shared;
use crate::fields::Field;
use crate::heap::Heap;
use crate::interpreter::Stack;
use crate::jit::Jit;
use crate::pattern::Patterns;
use crate::routine::Routine;
use crate::shape::Shapes;
use crate::tree::{Function, Global, Site};
use crate::value::TYPE_NAMES;
use crate::{Dialect, Failure, Native, Outcome, Str, Value};

pub struct Vm {
    pub(crate) stack: Stack,
    pub(crate) heap: Heap,
    pub(crate) shapes: Shapes,
    pub(crate) routines: Vec<Rc<Routine>>,
    pub(crate) fields: Vec<Field>,
    pub(crate) array_sites: ArraySites,
    /// Each native that has been used, with its one value once that is made.
    pub(crate) natives: IndexMap<*const Native, (&'static Native, Value), RandomState>,
    pub(crate) patterns: Patterns,
    pub(crate) labels: IndexSet<Box<str>, RandomState>,
    /// The strings of one narrow unit, each made when it is first needed.
    pub(crate) letters: [Value; 256],
    /// What `typeof` gives, each interned when it is first needed.
    pub(crate) type_names: [Value; TYPE_NAMES.len()],
    /// Until some array is given a property, none can hide a method, or be frozen or sealed.
    pub(crate) arrays_are_plain: bool,
    interned: HashMap<Box<str>, Str>,
    globals: Vec<Shared>,
    /// The address below which the native stack is too short to call on.
    stack_floor: usize,
    /// The address below which the native stack is long enough to count against the memory limit.
    stack_mark: usize,
    pub(crate) function_text: Option<Box<dyn Fn(Site) -> String>>,
    extension: Option<Rc<dyn Any>>,
    /// How far the program has moved its clock, in milliseconds.
    clock_shift: f64,
    dialect: Dialect,
    host: Host,
    pub(crate) jit: Jit,
}

#[inline(always)]
fn stack_address() -> usize {
    let marker = 0_usize;
    std::hint::black_box(&raw const marker) as usize
}

impl Vm {
    /// Boxed, because compiled code holds its address.
    pub fn new(host: Host, dialect: Dialect) -> Outcome<Box<Self>> {
        let limits = host.limits();
        Ok(Box::new(Self {
            stack: Stack::new(limits.call_depth, limits.memory)
                .ok_or_else(|| limits.out_of_memory())?,
            heap: Heap::new(limits.memory, host.settings().collect_always),
            shapes: Shapes::new(),
            routines: Vec::new(),
            fields: Vec::new(),
            array_sites: ArraySites::default(),
            natives: IndexMap::default(),
            patterns: Patterns::default(),
            labels: IndexSet::default(),
            letters: [Value::HOLE; 256],
            type_names: [Value::HOLE; TYPE_NAMES.len()],
            arrays_are_plain: true,
            interned: HashMap::default(),
            globals: Vec::new(),
            stack_floor: 0,
            stack_mark: 0,
            function_text: None,
            extension: None,
            clock_shift: 0.0,
            jit: Jit::new(host.settings().tier),
            dialect,
            host,
        }))
    }

    /// All work with values goes inside this: it gives the VM a deep stack, and tells the
    /// collector where that stack begins. Only values in globals are still alive afterwards.
    pub fn enter<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        /// Not inlined, so that all of `work`'s variables lie beyond the base.
        #[inline(never)]
        fn beyond_base<T>(vm: &mut Vm, work: impl FnOnce(&mut Vm) -> T) -> T {
            work(vm)
        }

        if self.heap.stack_base.is_some() {
            return work(self);
        }
        esofs_host::on_deep_stack(|| {
            let base = stack_address();
            self.heap.stack_base = Some(base);
            let room = stacker::remaining_stack().unwrap_or(0).min(base);
            // An eighth is left for what a native does between one check and the next.
            self.stack_floor = base - room + room / 8;
            self.stack_mark = base.saturating_sub(256 << 10);
            self.jit.fit_stack(room / 2, self.stack.depth_left);
            let result = beyond_base(self, work);
            self.heap.stack_base = None;
            result
        })
    }

    /// Compiles a program, and gives the function that runs its top level once.
    pub fn load(&mut self, program: &Function) -> Outcome {
        self.enter(|vm| {
            let number = crate::compile::compile(vm, program)?;
            let routine = vm.routines[number as usize].clone();
            vm.new_closure(&routine, |_| Value::UNDEFINED)
        })
    }

    /// Compiles and runs a program, and gives what its top level returns.
    pub fn run(&mut self, program: &Function) -> Outcome {
        self.enter(|vm| vm.load(program).and_then(|top_level| vm.call(top_level, &[])))
    }

    #[inline]
    pub fn host(&self) -> &Host {
        &self.host
    }

    #[inline]
    pub fn dialect(&self) -> &Dialect {
        &self.dialect
    }

    /// Fails once the run is cancelled or out of time. A native calls it in any long loop.
    #[inline(always)]
    pub fn poll(&self) -> Outcome<()> {
        #[cold]
        fn ask_why(host: &Host) -> Outcome<()> {
            Ok(host.poll()?)
        }
        if self.host.interrupt().reason().is_none() { Ok(()) } else { ask_why(&self.host) }
    }

    /// Fails if the native stack is running out, or takes the run past its memory limit. A native
    /// calls it at each level of nested data.
    #[inline]
    pub fn check_native_stack(&self) -> Outcome<()> {
        if !self.has_native_stack() {
            return Err(self.host.limits().too_deep().into());
        }
        if stack_address() < self.stack_mark { self.charge_stacks() } else { Ok(()) }
    }

    /// It leaves room for compiled code to use all the call depth that is left.
    #[inline]
    pub(crate) fn has_native_stack(&self) -> bool {
        let reserved = (self.stack.depth_left as usize).saturating_mul(self.jit.frame_size());
        stack_address().saturating_sub(reserved) > self.stack_floor
    }

    #[cold]
    fn charge_stacks(&self) -> Outcome<()> {
        /// Only a recursion with no end takes this much, and more memory would not help it.
        const ENDLESS: usize = 256 << 20;
        let native = self.heap.stack_base.map_or(0, |base| base - stack_address());
        match self.heap.has_room_beside_live(native + self.stack.bytes_in_use()) {
            true => Ok(()),
            false if native > ENDLESS => Err(self.host.limits().too_deep().into()),
            false => Err(self.out_of_memory()),
        }
    }

    #[cold]
    pub fn out_of_memory(&self) -> Failure {
        self.host.limits().out_of_memory().into()
    }

    /// A string that lasts as long as the VM, so it is only for text that is fixed in number.
    pub fn intern(&mut self, text: &str) -> Outcome<Str> {
        if let Some(&known) = self.interned.get(text) {
            return Ok(known);
        }
        let string = self.new_string(text)?;
        string.mark_interned();
        self.interned.insert(text.into(), string);
        Ok(string)
    }

    /// It starts as `undefined`.
    pub fn new_global(&mut self) -> Outcome<Global> {
        let shared = self.new_box(Value::UNDEFINED)?;
        self.globals.push(shared);
        Ok(Global(self.globals.len() as u32 - 1))
    }

    pub fn global(&self, global: Global) -> Value {
        self.global_box(global).get()
    }

    pub fn set_global(&mut self, global: Global, value: Value) {
        self.global_box(global).set(value);
    }

    pub(crate) fn global_box(&self, Global(number): Global) -> Shared {
        self.globals[number as usize]
    }

    /// Says what the function at a site converts to as a string. Few programs ever ask.
    pub fn set_function_text(&mut self, text_at: impl Fn(Site) -> String + 'static) {
        self.function_text = Some(Box::new(text_at));
    }

    /// Keeps a language's own state for its natives. The collector does not look inside it.
    pub fn set_extension(&mut self, extension: Rc<dyn Any>) {
        self.extension = Some(extension);
    }

    pub fn extension<T: Any>(&self) -> Option<Rc<T>> {
        self.extension.clone()?.downcast().ok()
    }

    /// `Date.now()`
    pub fn now(&self) -> f64 {
        (self.host.now() + self.clock_shift).floor()
    }

    /// Moves this run's clock, and no other.
    pub fn move_clock(&mut self, milliseconds: f64) {
        self.clock_shift += milliseconds;
    }

    pub(crate) fn roots(&self) -> impl Iterator<Item = Value> {
        let globals = self.globals.iter().map(|&shared| shared.into());
        let interned = self.interned.values().map(|&string| string.into());
        globals
            .chain(interned)
            .chain(self.natives.values().map(|&(_, value)| value))
            .chain(self.letters)
    }
}
