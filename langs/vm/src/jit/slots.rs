//! Where native code finds a field when the shape or the name is not known beforehand.
//!
//! Both tables give the offset of a slot in an object's own cell. A shape never changes, so what
//! they say stays true.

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
pub(super) const CACHE_LENGTH: usize = 512;

/// What a computed key led to.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Cached {
    pub key: Value,
    pub tag: Tag,
    /// Zero if there is neither a field nor a method of that name.
    pub offset: u32,
}

#[derive(Default)]
pub(super) struct Slots {
    /// For a name, its offset under each tag, or zero.
    tables: HashMap<Value, Box<[u16]>>,
    /// By [`cache_index`].
    pub cache: Box<[Cached]>,
}

/// Native code works this out too.
fn cache_index(tag: Tag, key: Value) -> usize {
    ((key.bits() >> 4) as usize + tag.0 as usize) % CACHE_LENGTH
}

fn offset(shapes: &Shapes, tag: Tag, key: Key) -> Option<usize> {
    let shape = shapes.get(tag)?;
    shape.slot_of(key).filter(|&slot| slot < shape.inline_capacity).map(ObjectCell::size_for)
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
        if let Some(offset) = offset(shapes, tag, key)
            && let Some(entry) =
                self.tables.get_mut(&key.raw()).and_then(|it| it.get_mut(tag.0 as usize))
        {
            *entry = offset as u16;
        }
    }

    /// Writes use the cache too, so it leaves out any object that might refuse one.
    #[inline(always)]
    pub fn note_computed(&mut self, shapes: &Shapes, object: Object, key: Key, is_absent: bool) {
        let tag = object.tag();
        if tag != Tag::DICTIONARY
            && !object.has_hidden()
            && key.as_string().is_some_and(|name| name.is_interned())
            && let Some(offset) = if is_absent { Some(0) } else { offset(shapes, tag, key) }
        {
            self.cache[cache_index(tag, key.raw())] =
                Cached { key: key.raw(), tag, offset: offset as u32 };
        }
    }
}
