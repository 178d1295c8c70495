//! Where native code finds a field when the shape or the name is not known beforehand.
//!
//! Both tables give the offset of a slot. A shape never changes, so what they say stays true.

use foldhash::HashMap;

use crate::cells::{ObjectCell, Tag};
use crate::fields::Field;
use crate::shape::Shapes;
use crate::{Key, Object, Value};

/// A field that has met this many shapes is read through a table, with no branch on the shape.
pub(super) const MANY_SHAPES: usize = 3;
/// How many tags each such table covers.
pub(super) const TABLE_LENGTH: usize = 1024;
const MAX_TABLES: usize = 256;
/// A power of two.
pub(super) const CACHE_LENGTH: usize = 2048;
/// Tags are neighbours and so are names, so their plain sum would often be the same.
pub(super) const TAG_SHIFT: i64 = 6;

/// What a computed key led to.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Cached {
    pub key: Value,
    pub tag: Tag,
    /// If it is negative, its complement is an offset in the object's buffer. Zero means that there
    /// is neither a field nor a method of that name.
    pub offset: i32,
}

#[derive(Default)]
pub(super) struct Slots {
    /// For a name, its offset in the object's own cell under each tag, or zero.
    tables: HashMap<Value, Box<[u16]>>,
    /// By [`cache_index`].
    pub cache: Box<[Cached]>,
}

/// Native code works this out too.
fn cache_index(tag: Tag, key: Value) -> usize {
    ((key.bits() >> 4) as usize + ((tag.0 as usize) << TAG_SHIFT)) % CACHE_LENGTH
}

/// As in [`Cached`].
fn offset(shapes: &Shapes, tag: Tag, key: Key) -> Option<i32> {
    let shape = shapes.get(tag)?;
    let slot = shape.slot_of(key)?;
    Some(match slot.checked_sub(shape.inline_capacity) {
        None => ObjectCell::size_for(slot) as i32,
        Some(beyond) => !((beyond * size_of::<Value>()) as i32),
    })
}

impl Slots {
    /// Brings the tables up to date, before anything is compiled.
    pub fn prepare(&mut self, shapes: &Shapes, fields: &[Field]) {
        if self.cache.is_empty() {
            self.cache =
                [Cached { key: Value::HOLE, tag: Tag::BUFFER, offset: 0 }; CACHE_LENGTH].into();
        }
        for field in fields.iter().filter(|field| field.cases.len() >= MANY_SHAPES) {
            if self.tables.len() < MAX_TABLES {
                self.tables.entry(field.key.raw()).or_insert_with(|| [0; TABLE_LENGTH].into());
            }
            for &(tag, _) in &field.cases {
                self.note_named(shapes, tag, field.key);
            }
        }
    }

    pub fn table(&self, key: Key) -> Option<&[u16]> {
        self.tables.get(&key.raw()).map(|table| &**table)
    }

    pub fn note_named(&mut self, shapes: &Shapes, tag: Tag, key: Key) {
        if let Some(offset @ 1..) = offset(shapes, tag, key)
            && let Some(entry) =
                self.tables.get_mut(&key.raw()).and_then(|it| it.get_mut(tag.0 as usize))
        {
            *entry = offset as u16;
        }
    }

    /// The object must be one that refuses no write, as writes use the cache too.
    #[inline(always)]
    pub fn note_computed(&mut self, shapes: &Shapes, object: Object, key: Key) {
        let tag = object.tag();
        if tag != Tag::DICTIONARY && key.as_string().is_some_and(|name| name.is_interned()) {
            let offset = offset(shapes, tag, key).unwrap_or(0);
            self.cache[cache_index(tag, key.raw())] = Cached { key: key.raw(), tag, offset };
        }
    }
}
