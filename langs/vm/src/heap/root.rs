//! Keeping a value alive from where the collector does not look, such as a `Vec` or a `Box`.

use std::rc::{Rc, Weak};

use crate::{Value, Vm};

/// The value, and all that it holds, is alive until this is dropped.
#[derive(Debug, Clone)]
#[must_use]
pub struct Root(Rc<Value>);

impl Root {
    pub fn get(&self) -> Value {
        *self.0
    }
}

#[derive(Default)]
pub(super) struct Roots(Vec<Weak<Value>>);

impl Roots {
    pub fn values(&self) -> impl Iterator<Item = Value> {
        self.0.iter().filter_map(|root| Some(*root.upgrade()?))
    }
}

impl Vm {
    pub fn root(&mut self, value: impl Into<Value>) -> Root {
        let (roots, root) = (&mut self.heap.roots.0, Rc::new(value.into()));
        if roots.len() == roots.capacity() {
            roots.retain(|root| root.strong_count() > 0);
            roots.reserve(roots.len());
        }
        roots.push(Rc::downgrade(&root));
        Root(root)
    }
}
