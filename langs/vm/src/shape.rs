//! Shapes: objects that were given the same field names in the same order share a layout.
//!
//! Only interned names make shapes, and only a few when they come as computed keys. An object that
//! gets any other key, loses a field or grows large becomes a dictionary, so shapes stay few and
//! are never freed.

use crate::cells::Tag;
use crate::{Brand, Key};

const MAX_SHAPES: usize = 1 << 14;
pub(crate) const MAX_FIELDS: usize = 64;
/// Room for the fields that are added to an object that starts empty.
const EMPTY_CAPACITY: usize = 4;

pub(crate) struct Shape {
    /// In slot order. They are interned, which keeps them alive.
    pub keys: Vec<Key>,
    /// How many slots lie in the object's own cell. The rest are in a buffer.
    pub inline_capacity: usize,
    successors: Vec<(Key, Tag)>,
}

impl Shape {
    #[inline]
    pub fn slot_of(&self, key: Key) -> Option<usize> {
        match key.as_string() {
            Some(name) if !name.is_interned() => {
                self.keys.iter().position(|known| known.as_string() == Some(name))
            }
            _ => self.keys.iter().position(|known| known.raw() == key.raw()),
        }
    }
}

pub(crate) struct Shapes {
    all: Vec<Shape>,
    /// What each brand's objects start as, once one has been made.
    pub branded: [Option<Tag>; Brand::ALL.len()],
}

impl Shapes {
    /// Starts with an empty shape for each even capacity: an odd one would waste its last word.
    pub fn new() -> Self {
        let empty = |pairs: usize| Shape {
            keys: Vec::new(),
            inline_capacity: 2 * pairs,
            successors: Vec::new(),
        };
        Self { all: (0..=MAX_FIELDS / 2).map(empty).collect(), branded: Default::default() }
    }

    /// `None` for a tag that is not a shape.
    pub fn get(&self, tag: Tag) -> Option<&Shape> {
        self.all.get(tag.0.checked_sub(Tag::FIRST_SHAPE.0)? as usize)
    }

    pub fn empty_with_room_for(fields: usize) -> Tag {
        let capacity = if fields == 0 { EMPTY_CAPACITY } else { fields.min(MAX_FIELDS) };
        Tag(Tag::FIRST_SHAPE.0 + capacity.div_ceil(2) as u32)
    }

    /// The shape with exactly these interned names, unless one repeats or there are too many.
    pub fn of(&mut self, keys: &[Key]) -> Option<Tag> {
        keys.iter().try_fold(Self::empty_with_room_for(keys.len()), |tag, &key| {
            if self[tag].slot_of(key).is_some() { None } else { self.successor(tag, key) }
        })
    }

    /// As [`successor`](Self::successor), for a key that may be one of many in any order.
    #[inline]
    pub fn computed_successor(&mut self, tag: Tag, key: Key) -> Option<Tag> {
        const FEW_FIELDS: usize = 12;
        const FEW_SUCCESSORS: usize = 16;
        const FEW_SHAPES: usize = 512;
        let shape = &self[tag];
        key.as_string().filter(|name| name.is_interned() && shape.keys.len() < FEW_FIELDS)?;
        let has_room = shape.successors.len() < FEW_SUCCESSORS && self.all.len() < FEW_SHAPES;
        let known =
            shape.successors.iter().take(4 * FEW_SUCCESSORS).find(|it| it.0.raw() == key.raw());
        known.map(|known| known.1).or_else(|| has_room.then(|| self.successor(tag, key))?)
    }

    /// The shape after a new interned name is added, or `None` if only a dictionary will do.
    pub fn successor(&mut self, tag: Tag, key: Key) -> Option<Tag> {
        let shape = &self[tag];
        if let Some(&(_, known)) =
            shape.successors.iter().find(|(added, _)| added.raw() == key.raw())
        {
            return Some(known);
        }
        if key.as_int().is_some() || shape.keys.len() == MAX_FIELDS || self.all.len() == MAX_SHAPES
        {
            return None;
        }
        let keys = shape.keys.iter().copied().chain([key]).collect();
        let successor = Tag(Tag::FIRST_SHAPE.0 + self.all.len() as u32);
        self.all.push(Shape {
            keys,
            inline_capacity: shape.inline_capacity,
            successors: Vec::new(),
        });
        self.all[(tag.0 - Tag::FIRST_SHAPE.0) as usize].successors.push((key, successor));
        Some(successor)
    }
}

impl std::ops::Index<Tag> for Shapes {
    type Output = Shape;

    #[inline]
    fn index(&self, tag: Tag) -> &Shape {
        &self.all[(tag.0 - Tag::FIRST_SHAPE.0) as usize]
    }
}
