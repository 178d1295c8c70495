//! Objects: fields in slots that a shape describes, or in a hash table.

use super::header::{Header, Tag, buffer_of, handle, tail, trace_values};
use super::table::TableRef;
use crate::heap::Marker;
use crate::key::Hidden;
use crate::shape::Shapes;
use crate::{Brand, Key, Outcome, Str, Value, Vm};

/// `header.detail` holds the flags below, the brand and the label's number. The tail holds the
/// inline slots.
#[repr(C)]
pub(crate) struct ObjectCell {
    pub header: Header,
    /// The slots beyond the inline ones, or a dictionary's table.
    pub overflow: *mut Value,
}

impl ObjectCell {
    pub const WATCHED: u32 = 1 << 31;
    /// It has hidden fields, one of which may forbid a write.
    const HAS_HIDDEN: u32 = 1 << 30;
    const BRAND_SHIFT: u32 = 26;
    const LABEL: u32 = (1 << Self::BRAND_SHIFT) - 1;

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

impl Value {
    #[inline]
    pub fn as_branded(self, brand: Brand) -> Option<Object> {
        self.as_object().filter(|object| object.brand() == Some(brand))
    }
}

impl Object {
    #[inline]
    pub(crate) fn tag(self) -> Tag {
        // SAFETY: a handle points at a live object.
        unsafe { (*self.0).header.tag }
    }

    #[inline]
    fn detail(self) -> u32 {
        // SAFETY: a handle points at a live object.
        unsafe { (*self.0).header.detail }
    }

    fn set_detail(self, detail: u32) {
        // SAFETY: a handle points at a live object.
        unsafe { (*self.0).header.detail = detail };
    }

    /// Which of the library's classes made it.
    #[inline]
    pub fn brand(self) -> Option<Brand> {
        let number = (self.detail() >> ObjectCell::BRAND_SHIFT & 0xf) as usize;
        Brand::ALL.get(number.checked_sub(1)?).copied()
    }

    #[inline]
    pub(crate) fn has_hidden(self) -> bool {
        self.detail() & ObjectCell::HAS_HIDDEN != 0
    }

    pub(crate) fn hidden(self, vm: &Vm, field: Hidden) -> Option<Value> {
        self.has_hidden().then(|| self.get(vm, field.into()))?
    }

    pub(crate) fn set_hidden(self, vm: &mut Vm, field: Hidden, value: Value) -> Outcome<()> {
        self.set_detail(self.detail() | ObjectCell::HAS_HIDDEN);
        vm.put_named(self, field.into(), value)
    }

    /// One of a branded object's first fields, which are never deleted and so never move.
    #[inline]
    pub(crate) fn fixed(self, vm: &Vm, position: usize) -> Value {
        match self.table() {
            Some(table) => table.entries()[position].value,
            None => self.read_slot(&vm.shapes, position),
        }
    }

    #[inline]
    pub(crate) fn set_fixed(self, vm: &Vm, position: usize, value: Value) {
        match self.table() {
            Some(table) => table.entries()[position].value = value,
            None => self.write_slot(&vm.shapes, position, value),
        }
    }

    #[inline]
    pub(super) fn table(self) -> Option<TableRef> {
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

    #[inline(always)]
    pub fn get(self, vm: &Vm, key: Key) -> Option<Value> {
        match self.table() {
            Some(table) => table.get(key),
            None => vm.shapes[self.tag()].slot_of(key).map(|slot| self.read_slot(&vm.shapes, slot)),
        }
    }

    /// Where a field's value is, until the object next gains or loses one.
    #[inline(always)]
    pub(crate) fn address_of(self, shapes: &Shapes, key: Key) -> Option<*mut Value> {
        match self.table() {
            Some(table) => table.address_of(key),
            None => shapes[self.tag()].slot_of(key).map(|slot| self.slot(shapes, slot)),
        }
    }

    /// As `address_of`, if this is a dictionary and that takes no hashing, comparing or searching.
    #[inline(always)]
    pub(crate) fn address_at_once(self, key: Value) -> Option<*mut Value> {
        let hash = key.as_string().map_or(key.bits() as u32, Str::hash_so_far);
        self.table()?.address_at_once(key, hash)
    }

    /// A new key makes the object a dictionary, unless it is interned and there are few others.
    #[inline]
    pub fn set(self, vm: &mut Vm, key: Key, value: Value) -> Outcome<()> {
        if self.has_hidden() {
            vm.check_write(self, key)?;
        }
        self.put(vm, key, value)
    }

    /// Writes a field, even one that a program may not.
    #[inline]
    fn put(self, vm: &mut Vm, key: Key, value: Value) -> Outcome<()> {
        match self.table() {
            Some(table) if table.try_set(key, value) => return Ok(()),
            None if let Some(slot) = vm.shapes[self.tag()].slot_of(key) => {
                self.write_slot(&vm.shapes, slot, value)
            }
            None if let Some(successor) = vm.shapes.computed_successor(self.tag(), key) => {
                self.add_slot(vm, successor, value)?
            }
            _ => _ = self.move_to_new_table(vm)?.try_set(key, value),
        }
        Ok(())
    }

    pub fn remove(self, vm: &mut Vm, key: Key) -> Outcome<()> {
        if self.has_hidden() {
            vm.check_removal(self, key)?;
        }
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
        let length = self.stored_len(vm);
        let table = TableRef::with_room_for(vm, length + length / 2 + 1)?;
        self.for_each(vm, |key, value| _ = table.try_set(key, value));
        self.adopt(table);
        Ok(table)
    }

    pub(super) fn adopt(self, table: TableRef) {
        // SAFETY: a handle points at a live object, and the tag now says what `overflow` is.
        unsafe {
            (*self.0).overflow = table.0.cast();
            (*self.0).header.tag = Tag::DICTIONARY;
        }
    }

    /// How many fields [`entries`](Self::entries) lists.
    pub fn len(self, vm: &Vm) -> usize {
        if !self.has_hidden() {
            return self.stored_len(vm);
        }
        let mut count = 0;
        self.for_each(vm, |key, _| count += usize::from(self.lists(key)));
        count
    }

    #[inline]
    pub(crate) fn lists(self, key: Key) -> bool {
        !self.has_hidden()
            || !(key.is_hidden()
                || self.brand().is_some_and(|it| key.is_one_of(it.unlisted_fields())))
    }

    fn stored_len(self, vm: &Vm) -> usize {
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
        let mut entries = Vec::with_capacity(self.stored_len(vm));
        self.for_each(vm, |key, value| entries.extend(self.lists(key).then_some((key, value))));
        if entries.iter().any(|(key, _)| key.as_array_index().is_some()) {
            entries.sort_by_key(|(key, _)| key.as_array_index().unwrap_or(u32::MAX));
        }
        entries
    }

    /// The most that [`entries`](Self::entries) takes from Rust's heap.
    pub fn entries_size(self, vm: &Vm) -> usize {
        2 * self.stored_len(vm) * size_of::<(Key, Value)>()
    }

    /// The name given by [`set_label`](Self::set_label).
    pub fn label(self, vm: &Vm) -> Option<&str> {
        let number = (self.detail() & ObjectCell::LABEL).checked_sub(1)?;
        vm.labels.get_index(number as usize).map(|label| &**label)
    }

    /// Names the object's class, for printing. Labels are never freed.
    pub fn set_label(self, vm: &mut Vm, label: &str) {
        self.set_label_number(vm.label_number(label));
    }

    pub(crate) fn set_label_number(self, number: u32) {
        self.set_detail(self.detail() & !ObjectCell::LABEL | number);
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
        if object.has_hidden() {
            self.check_write(object, key)?;
        }
        self.put_named(object, key, value)
    }

    fn put_named(&mut self, object: Object, key: Key, value: Value) -> Outcome<()> {
        let is_new_slot = object.table().is_none() && object.get(self, key).is_none();
        match is_new_slot.then(|| self.shapes.successor(object.tag(), key)).flatten() {
            Some(successor) => object.add_slot(self, successor, value),
            None => object.put(self, key, value),
        }
    }

    /// `values` are the hidden data, then the brand's [fields](Brand::fields).
    pub(crate) fn new_branded(&mut self, brand: Brand, values: &[Value]) -> Outcome<Object> {
        let object = match self.shapes.branded[brand as usize] {
            Some(tag) => self.new_shaped(tag, values)?,
            None => {
                let object = self.new_shaped(Shapes::empty_with_room_for(values.len()), &[])?;
                self.put_named(object, Hidden::Data(brand).into(), values[0])?;
                for (name, &value) in brand.fields().iter().zip(&values[1..]) {
                    let key = self.intern(name)?.into();
                    self.put_named(object, key, value)?;
                }
                self.shapes.branded[brand as usize] =
                    object.table().is_none().then(|| object.tag());
                object
            }
        };
        object.set_detail(ObjectCell::HAS_HIDDEN | (brand as u32 + 1) << ObjectCell::BRAND_SHIFT);
        Ok(object)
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
