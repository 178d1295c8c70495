//! Objects: fields in slots that a shape describes, or in a hash table.

use super::table::TableRef;
use super::{Header, Tag, buffer_of, handle, tail, trace_values};
use crate::heap::Marker;
use crate::shape::Shapes;
use crate::{Key, Outcome, Value, Vm};

/// `header.detail` is the label's number, or zero, and the watched bit. The tail holds the inline slots.
#[repr(C)]
pub(crate) struct ObjectCell {
    pub header: Header,
    /// The slots beyond the inline ones, or a dictionary's table.
    pub overflow: *mut Value,
}

impl ObjectCell {
    pub const WATCHED: u32 = 1 << 31;

    pub fn size_for(inline_capacity: usize) -> usize {
        size_of::<Self>() + inline_capacity * size_of::<Value>()
    }

    /// Whether adding this overflow slot needs a larger buffer. Buffers hold 4, 8, 16 and so on.
    pub fn overflow_is_full(position: usize) -> bool {
        position == 0 || (position >= 4 && position.is_power_of_two())
    }

    /// # Safety
    /// `cell` is an object.
    #[inline]
    pub(super) unsafe fn trace(cell: *mut Self, shapes: &Shapes, marker: &mut Marker) {
        if let Some(table) = Object(cell).table() {
            return table.trace(marker);
        }
        let shape = &shapes[Object(cell).tag()];
        // SAFETY: every slot that the shape names is set.
        unsafe {
            trace_values(tail(cell), shape.keys.len().min(shape.inline_capacity), marker);
            if shape.keys.len() > shape.inline_capacity {
                marker.leaf(buffer_of((*cell).overflow));
                trace_values((*cell).overflow, shape.keys.len() - shape.inline_capacity, marker);
            }
        }
    }
}

/// Its methods see only its own fields: [`Vm::get`] also finds the dialect's methods.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Object(*mut ObjectCell);

handle!(Object, as_object, Tag(7..));
const _: () = assert!(Tag::DICTIONARY.0 == 7);

impl Object {
    #[inline]
    pub(crate) fn tag(self) -> Tag {
        // SAFETY: a handle points at a live object.
        unsafe { (*self.0).header.tag }
    }

    #[inline]
    fn table(self) -> Option<TableRef> {
        // SAFETY: a handle points at a live object.
        (self.tag() == Tag::DICTIONARY).then(|| TableRef(unsafe { (*self.0).overflow }.cast()))
    }

    #[inline]
    fn slot(self, shapes: &Shapes, slot: usize) -> *mut Value {
        match slot.checked_sub(shapes[self.tag()].inline_capacity) {
            None => tail::<_, Value>(self.0).wrapping_add(slot),
            // SAFETY: a handle points at a live object.
            Some(beyond) => unsafe { (*self.0).overflow }.wrapping_add(beyond),
        }
    }

    /// Reads a slot that a cache found for this shape.
    #[inline]
    pub(crate) fn read_slot(self, shapes: &Shapes, slot: usize) -> Value {
        assert!(slot < shapes[self.tag()].keys.len());
        // SAFETY: every slot that the shape names is set.
        unsafe { self.slot(shapes, slot).read() }
    }

    #[inline]
    pub(crate) fn write_slot(self, shapes: &Shapes, slot: usize, value: Value) {
        assert!(slot < shapes[self.tag()].keys.len());
        // SAFETY: every slot that the shape names exists.
        unsafe { self.slot(shapes, slot).write(value) }
    }

    /// Adds the field that `successor` has beyond this object's shape.
    pub(crate) fn add_slot(self, vm: &mut Vm, successor: Tag, value: Value) -> Outcome<()> {
        let shape = &vm.shapes[self.tag()];
        let slot = shape.keys.len();
        // SAFETY: the slot is written once there is room for it, and only then does the shape name it.
        unsafe {
            if let Some(beyond) =
                slot.checked_sub(shape.inline_capacity).filter(|&n| ObjectCell::overflow_is_full(n))
            {
                let larger = vm.new_buffer::<Value>((2 * beyond).max(4) * size_of::<Value>())?;
                if beyond > 0 {
                    larger.copy_from_nonoverlapping((*self.0).overflow, beyond);
                }
                (*self.0).overflow = larger;
            }
            self.slot(&vm.shapes, slot).write(value);
            (*self.0).header.tag = successor;
        }
        Ok(())
    }

    #[inline]
    pub fn get(self, vm: &Vm, key: Key) -> Option<Value> {
        match self.table() {
            Some(table) => table.get(key),
            None => vm.shapes[self.tag()].slot_of(key).map(|slot| self.read_slot(&vm.shapes, slot)),
        }
    }

    /// A new key makes the object a dictionary.
    #[inline]
    pub fn set(self, vm: &mut Vm, key: Key, value: Value) -> Outcome<()> {
        match self.table() {
            Some(table) if table.try_set(key, value) => return Ok(()),
            None if let Some(slot) = vm.shapes[self.tag()].slot_of(key) => {
                self.write_slot(&vm.shapes, slot, value)
            }
            _ => _ = self.move_to_new_table(vm)?.try_set(key, value),
        }
        Ok(())
    }

    pub fn remove(self, vm: &mut Vm, key: Key) -> Outcome<()> {
        match self.table() {
            Some(table) => table.remove(key),
            None if self.get(vm, key).is_some() => self.move_to_new_table(vm)?.remove(key),
            None => {}
        }
        Ok(())
    }

    /// The new table has room for at least one more entry.
    #[inline(never)]
    fn move_to_new_table(self, vm: &mut Vm) -> Outcome<TableRef> {
        let length = self.len(vm);
        let table = TableRef::with_room_for(vm, length + length / 2 + 1)?;
        self.for_each(vm, |key, value| _ = table.try_set(key, value));
        // SAFETY: a handle points at a live object, and the tag now says what `overflow` is.
        unsafe {
            (*self.0).overflow = table.0.cast();
            (*self.0).header.tag = Tag::DICTIONARY;
        }
        Ok(table)
    }

    pub fn len(self, vm: &Vm) -> usize {
        self.table().map_or_else(|| vm.shapes[self.tag()].keys.len(), TableRef::len)
    }

    fn for_each(self, vm: &Vm, mut visit: impl FnMut(Key, Value)) {
        match self.table() {
            Some(table) => table.iter().for_each(|entry| visit(entry.key, entry.value)),
            None => {
                let keys = vm.shapes[self.tag()].keys.iter().enumerate();
                keys.for_each(|(slot, &key)| visit(key, self.read_slot(&vm.shapes, slot)));
            }
        }
    }

    /// The fields in JavaScript's order: indexes rising, then the rest as they were added.
    /// The list keeps nothing alive, so it holds only while no program code runs.
    pub fn entries(self, vm: &Vm) -> Vec<(Key, Value)> {
        let mut entries = Vec::with_capacity(self.len(vm));
        self.for_each(vm, |key, value| entries.push((key, value)));
        entries.sort_by_key(|(key, _)| key.as_array_index().unwrap_or(u32::MAX));
        entries
    }

    /// The name given by [`set_label`](Self::set_label).
    pub fn label(self, vm: &Vm) -> Option<&str> {
        // SAFETY: a handle points at a live object.
        let number = (unsafe { (*self.0).header.detail } & !ObjectCell::WATCHED).checked_sub(1)?;
        vm.labels.get_index(number as usize).map(|label| &**label)
    }

    /// Names the object's class, for printing. Labels are never freed.
    pub fn set_label(self, vm: &mut Vm, label: &str) {
        self.set_label_number(vm.label_number(label));
    }

    pub(crate) fn set_label_number(self, number: u32) {
        // SAFETY: a handle points at a live object.
        unsafe { (*self.0).header.detail = (*self.0).header.detail & ObjectCell::WATCHED | number };
    }
}

impl Vm {
    pub(crate) fn label_number(&mut self, label: &str) -> u32 {
        self.labels.get_index_of(label).unwrap_or_else(|| self.labels.insert_full(label.into()).0)
            as u32
            + 1
    }

    pub fn new_object(&mut self) -> Outcome<Object> {
        self.new_shaped(Shapes::empty_with_room_for(0), &[])
    }

    /// An object with fields whose names are fixed in Rust, which programs then read at full speed.
    pub fn new_record(&mut self, fields: &[(&'static str, Value)]) -> Outcome<Object> {
        let object = self.new_shaped(Shapes::empty_with_room_for(fields.len()), &[])?;
        for &(name, value) in fields {
            let key = self.intern(name)?.into();
            self.define(object, key, value)?;
        }
        Ok(object)
    }

    /// As [`Object::set`], but a name that is written in the program keeps the object shaped.
    pub fn add_field(&mut self, object: Object, key: Key, value: Value) -> Outcome<()> {
        match key.as_string() {
            Some(name) if name.is_interned() => self.define(object, key, value),
            _ => object.set(self, key, value),
        }
    }

    /// Writes a field with an interned name, keeping the object shaped if it can be.
    pub(crate) fn define(&mut self, object: Object, key: Key, value: Value) -> Outcome<()> {
        let is_new_slot = object.table().is_none() && object.get(self, key).is_none();
        match is_new_slot.then(|| self.shapes.successor(object.tag(), key)).flatten() {
            Some(successor) => object.add_slot(self, successor, value),
            None => object.set(self, key, value),
        }
    }

    /// `values` fill the shape's slots, which all lie inline.
    #[inline]
    pub(crate) fn new_shaped(&mut self, tag: Tag, values: &[Value]) -> Outcome<Object> {
        let shape = &self.shapes[tag];
        assert!(values.len() == shape.keys.len() && values.len() <= shape.inline_capacity);
        let cell = self.allocate::<ObjectCell>(ObjectCell::size_for(shape.inline_capacity))?;
        // SAFETY: the cell is new, and has room for the inline slots.
        unsafe {
            cell.write(ObjectCell {
                header: Header { tag, detail: 0 },
                overflow: std::ptr::null_mut(),
            });
            tail::<_, Value>(cell).copy_from_nonoverlapping(values.as_ptr(), values.len());
        }
        Ok(Object(cell))
    }
}
