//! A tree of folders as its difference from another, so that an edit to a large program sends little.

use std::sync::Arc;

use esofs_dirlang::{Folder, Kind};
use serde::{Deserialize, Serialize};

/// An index counts the children of the old folder that the open one is based on.
#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Step<'a> {
    Open { name: &'a [u8], is_link: bool, based_on: Option<u32> },
    Share(u32),
    Close,
}

/// Children must be in the order of their names' bytes.
pub(super) fn between<'a>(old: Option<&Folder>, new: &'a Folder) -> Vec<Step<'a>> {
    let open = |folder: &'a Folder, based_on| Step::Open {
        name: &folder.name,
        is_link: folder.kind == Kind::Link,
        based_on,
    };
    let mut steps = vec![open(new, None)];
    let mut stack = vec![(new.children.iter(), children_of(old), 0)];
    while let Some((children, olds, at)) = stack.last_mut() {
        let Some(child) = children.next() else {
            steps.push(Step::Close);
            stack.pop();
            continue;
        };
        while olds.get(*at).is_some_and(|old| !Arc::ptr_eq(old, child) && old.name < child.name) {
            *at += 1;
        }
        if olds.get(*at).is_some_and(|old| Arc::ptr_eq(old, child)) {
            steps.push(Step::Share(*at as u32));
            *at += 1;
            continue;
        }
        let base = olds.get(*at).filter(|old| old.name == child.name);
        steps.push(open(child, base.map(|_| *at as u32)));
        stack.push((child.children.iter(), children_of(base.map(Arc::as_ref)), 0));
    }
    steps
}

pub(super) fn apply(old: Option<&Folder>, steps: &[Step]) -> Option<Arc<Folder>> {
    let mut stack: Vec<(Folder, &[Arc<Folder>])> = Vec::new();
    for step in steps {
        match *step {
            Step::Open { name, is_link, based_on } => {
                let base = match stack.last() {
                    Some((_, olds)) => based_on.and_then(|at| Some(&**olds.get(at as usize)?)),
                    None => old,
                };
                let kind = if is_link { Kind::Link } else { Kind::Folder };
                stack.push((
                    Folder { name: name.into(), kind, children: Vec::new() },
                    children_of(base),
                ));
            }
            Step::Share(at) => {
                let (folder, olds) = stack.last_mut()?;
                folder.children.push(Arc::clone(olds.get(at as usize)?));
            }
            Step::Close => {
                let folder = Arc::new(stack.pop()?.0);
                match stack.last_mut() {
                    Some((parent, _)) => parent.children.push(folder),
                    None => return Some(folder),
                }
            }
        }
    }
    None
}

fn children_of(folder: Option<&Folder>) -> &[Arc<Folder>] {
    folder.map_or(&[], |folder| &folder.children)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Keeps, drops, adds or changes each child.
    fn vary(random: &mut fastrand::Rng, old: &Folder, depth: u32) -> Folder {
        let mut new = Folder::new(&old.name, []);
        for name in ["a", "b", "c", "d"].into_iter().filter(|_| depth > 0) {
            let known = old.children.iter().find(|child| *child.name == *name.as_bytes());
            let base = known.cloned().unwrap_or_else(|| Arc::new(Folder::new(name, [])));
            match random.u8(..4) {
                0 => {}
                1 => new.children.push(Arc::new(vary(random, &base, depth - 1))),
                _ => new.children.push(base),
            }
        }
        new.kind = if random.u8(..9) == 0 { Kind::Link } else { Kind::Folder };
        new
    }

    #[test]
    fn a_patch_gives_the_new_tree_and_leaves_out_what_is_shared() {
        let (mut random, mut old) = (fastrand::Rng::with_seed(1), Folder::new("", []));
        let mut copy = apply(None, &between(None, &old)).unwrap();
        for _ in 0..300 {
            let new = vary(&mut random, &old, 4);
            copy = apply(Some(&copy), &between(Some(&old), &new)).unwrap();
            assert_eq!(*copy, new);
            assert_eq!(between(Some(&new), &new).len(), 2 + new.children.len());
            old = new;
        }
    }
}
