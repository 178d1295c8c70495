//! Closures, the variables they share, natives as values, and suspended coroutines.

use super::header::{Header, Tag, handle, tail, trace_values};
use crate::heap::Marker;
use crate::routine::Routine;
use crate::{Native, Outcome, Value, Vm};

#[repr(C)]
pub(crate) struct BoxCell {
    pub header: Header,
    pub value: Value,
}

/// `header.detail` is the routine's number. The tail holds the captures.
#[repr(C)]
pub(crate) struct ClosureCell {
    pub header: Header,
    pub routine: *const Routine,
    pub properties: Value,
}

/// `header.detail` is the native's number in [`Vm::natives`].
#[repr(C)]
pub(crate) struct NativeCell {
    pub header: Header,
    pub native: &'static Native,
    pub properties: Value,
    pub data: Value,
}

/// `header.detail` counts the saved registers, which are in the tail.
#[repr(C)]
pub(crate) struct CoroutineCell {
    pub header: Header,
    pub closure: Value,
    /// The next instruction, or `None` while it runs and once it has ended.
    pub resume_at: Option<u32>,
}

/// A handle on a [`BoxCell`].
#[derive(Clone, Copy)]
pub(crate) struct Shared(*mut BoxCell);

impl Shared {
    /// # Safety
    /// `value` is a live box.
    #[inline]
    pub unsafe fn from_value(value: Value) -> Self {
        Self(value.cell())
    }

    #[inline]
    pub fn get(self) -> Value {
        // SAFETY: a handle points at a live box.
        unsafe { (*self.0).value }
    }

    #[inline]
    pub fn set(self, value: Value) {
        // SAFETY: a handle points at a live box.
        unsafe { (*self.0).value = value };
    }
}

impl From<Shared> for Value {
    fn from(shared: Shared) -> Self {
        Self::from_cell(shared.0)
    }
}

impl ClosureCell {
    pub fn size_for(captures: usize) -> usize {
        size_of::<Self>() + captures * size_of::<Value>()
    }

    /// # Safety
    /// `cell` is a closure.
    pub(super) unsafe fn trace(cell: *mut Self, marker: &mut Marker) {
        // SAFETY: a closure has as many captures as its routine lists.
        unsafe {
            marker.value((*cell).properties);
            let routine = &*(*cell).routine;
            trace_values(tail(cell), routine.captures.len(), marker);
        }
    }
}

impl NativeCell {
    /// # Safety
    /// `cell` is a native.
    pub(super) unsafe fn trace(cell: *mut Self, marker: &mut Marker) {
        // SAFETY: the caller's promise.
        let cell = unsafe { &*cell };
        marker.value(cell.properties);
        marker.value(cell.data);
    }
}

impl CoroutineCell {
    /// # Safety
    /// `cell` is a coroutine.
    pub(super) unsafe fn trace(cell: *mut Self, marker: &mut Marker) {
        // SAFETY: the counted registers are set.
        unsafe {
            marker.value((*cell).closure);
            trace_values(tail(cell), (*cell).header.detail as usize, marker);
        }
    }
}

/// A closure or a native.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Callable(*mut Header);

handle!(Callable, as_function, Tag::CLOSURE | Tag::NATIVE);

impl Callable {
    #[inline]
    pub(crate) fn routine(&self) -> Option<&Routine> {
        // SAFETY: routines last as long as their VM.
        Value::from(*self)
            .cell_of::<ClosureCell>(Tag::CLOSURE)
            .map(|cell| unsafe { &*(*cell).routine })
    }

    /// The native behind it and its data, if it is not a closure.
    #[inline]
    pub fn native(self) -> Option<(&'static Native, Value)> {
        // SAFETY: the tag gives the layout.
        Value::from(self)
            .cell_of::<NativeCell>(Tag::NATIVE)
            .map(|cell| unsafe { ((*cell).native, (*cell).data) })
    }

    /// The number of its routine, or of its native.
    #[inline]
    pub(crate) fn number(self) -> u32 {
        // SAFETY: a handle points at a live cell.
        unsafe { (*self.0).detail }
    }

    pub(crate) fn capture(self, index: usize) -> Option<Value> {
        // SAFETY: a closure has as many captures as its routine lists.
        (index < self.routine()?.captures.len())
            .then(|| unsafe { tail::<_, Value>(self.0.cast::<ClosureCell>()).add(index).read() })
    }

    /// Empty if it has none.
    pub fn name(&self) -> &str {
        self.routine().map_or_else(
            || self.native().map_or("", |(native, _)| native.name),
            |routine| &routine.name,
        )
    }

    /// Its `length`.
    pub fn arity(self) -> usize {
        let of_native = || self.native().map_or(0, |(native, _)| native.arity.into());
        self.routine().map_or_else(of_native, |routine| {
            usize::from(routine.parameters) - usize::from(routine.has_rest)
        })
    }

    /// What it converts to as a string.
    pub fn text(self, vm: &Vm) -> String {
        match self.routine().zip(vm.function_text.as_ref()) {
            Some((routine, text_at)) => text_at(routine.site),
            None => format!("function {}() {{ [native code] }}", self.name()),
        }
    }
}

impl Value {
    /// What a box holds.
    pub(crate) fn unboxed(self) -> Option<Self> {
        self.cell_of(Tag::BOX).map(|cell| Shared(cell).get())
    }
}

impl Vm {
    #[inline]
    pub(crate) fn new_box(&mut self, value: Value) -> Outcome<Shared> {
        let cell = self.allocate::<BoxCell>(size_of::<BoxCell>())?;
        // SAFETY: the cell is new.
        unsafe { cell.write(BoxCell { header: Header { tag: Tag::BOX, detail: 0 }, value }) };
        Ok(Shared(cell))
    }

    /// `capture` gives each captured value, and must not allocate.
    #[inline]
    pub(crate) fn new_closure(
        &mut self,
        routine: &Routine,
        capture: impl Fn(usize) -> Value,
    ) -> Outcome {
        let cell = self.allocate::<ClosureCell>(ClosureCell::size_for(routine.captures.len()))?;
        let header = Header { tag: Tag::CLOSURE, detail: routine.number };
        // SAFETY: the cell is new, and has room for the captures.
        unsafe {
            cell.write(ClosureCell { header, routine, properties: Value::HOLE });
            (0..routine.captures.len())
                .for_each(|index| tail::<_, Value>(cell).add(index).write(capture(index)));
        }
        Ok(Value::from_cell(cell))
    }

    /// A new function that runs `native` with this data.
    pub fn new_native(&mut self, native: &'static Native, data: Value) -> Outcome {
        let entry = self.natives.entry(native);
        let header = Header { tag: Tag::NATIVE, detail: entry.index() as u32 };
        entry.or_insert((native, Value::HOLE));
        let cell = self.allocate::<NativeCell>(size_of::<NativeCell>())?;
        // SAFETY: the cell is new.
        unsafe { cell.write(NativeCell { header, native, properties: Value::HOLE, data }) };
        Ok(Value::from_cell(cell))
    }

    /// The one value that stands for `native`.
    pub fn native(&mut self, native: &'static Native) -> Outcome {
        match self.natives.get(&std::ptr::from_ref(native)) {
            Some(&(_, known)) if known != Value::HOLE => Ok(known),
            _ => {
                let value = self.new_native(native, Value::UNDEFINED)?;
                self.natives.insert(native, (native, value));
                Ok(value)
            }
        }
    }

    /// A coroutine that will start `closure`, whose routine this is, with these arguments.
    pub(crate) fn new_coroutine(
        &mut self,
        closure: Value,
        routine: &Routine,
        arguments: &[Value],
    ) -> Outcome {
        let size = size_of::<CoroutineCell>() + usize::from(routine.registers) * size_of::<Value>();
        let cell = self.allocate::<CoroutineCell>(size)?;
        let header = Header { tag: Tag::COROUTINE, detail: routine.variables.into() };
        // SAFETY: the cell is new, and has room for all the routine's registers.
        unsafe {
            cell.write(CoroutineCell { header, closure, resume_at: Some(0) });
            routine.fill_variables(tail(cell), arguments);
        }
        Ok(Value::from_cell(cell))
    }
}
