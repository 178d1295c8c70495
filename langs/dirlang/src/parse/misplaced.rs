//! Where to move a folder that was made one level off.
//!
//! In a file manager, forgetting to open a new folder puts the next one beside it, and forgetting
//! to go back puts it inside.

use super::role::{Content, EXPRESSION_KEYWORDS, Role};
use crate::{Folder, Kind, STATEMENT_KEYWORDS, name};

/// Pairs of a folder's children are compared, so those of a larger one are not looked at.
const MOST_CHILDREN: usize = 64;

#[derive(Clone, Copy)]
struct Spot<'a> {
    folder: &'a Folder,
    role: Role,
}

impl<'a> Spot<'a> {
    fn child(self, folder: &'a Folder) -> Option<Self> {
        Some(Self { folder, role: self.role.of(folder)? })
    }

    fn children(self) -> Vec<&'a Folder> {
        if self.folder.children.len() > MOST_CHILDREN {
            return Vec::new();
        }
        let mut children = self.folder.sorted_children();
        children.retain(|child| !child.is_hidden() && child.kind == Kind::Folder);
        children
    }

    fn takes_any_name(self) -> bool {
        matches!(self.role, Role::Holds(Content::Name | Content::Text) | Role::Keys)
    }

    /// Whether `newcomer` would belong here, and there is room for it.
    fn wants(self, newcomer: &Folder) -> bool {
        let mut children = self.folder.children.iter().filter(|child| !child.is_hidden());
        let has_room = match self.role {
            Role::Holds(Content::Statements | Content::Expressions | Content::Names)
            | Role::Parts(_) => children.all(|child| child.name != newcomer.name),
            _ => children.next().is_none(),
        };
        let text = name::text(&newcomer.name);
        let is_keyword =
            STATEMENT_KEYWORDS.contains(&&*text) || EXPRESSION_KEYWORDS.contains(&&*text);
        let is_plausible = match self.role {
            Role::Keys => !is_keyword,
            _ if self.takes_any_name() => !is_keyword && newcomer.children.is_empty(),
            _ => true,
        };
        has_room && is_plausible && self.role.of(newcomer).is_some()
    }
}

/// A folder in which something is wrong, and the one above it.
pub struct Surroundings<'a> {
    here: Spot<'a>,
    above: Option<Spot<'a>>,
}

impl<'a> Surroundings<'a> {
    /// `lineage` leads from the program's own folder to that one.
    pub fn new(lineage: &[&'a Folder]) -> Option<Self> {
        let (folder, inner) = lineage.split_first()?;
        let top = Self { here: Spot { folder, role: Role::PROGRAM }, above: None };
        inner.iter().try_fold(top, |outer, folder| outer.inside(folder))
    }

    fn inside(&self, folder: &'a Folder) -> Option<Self> {
        Some(Self { here: self.here.child(folder)?, above: Some(self.here) })
    }

    /// The advice for one of its children.
    pub fn move_of(&self, child: &Folder) -> Option<String> {
        let (shown, siblings) = (name::shown(&child.name), self.here.children());
        let siblings = siblings.iter().filter(|sibling| sibling.name != child.name);
        let mut homes = siblings.filter_map(|it| self.here.child(it)).filter(|it| it.wants(child));
        let down = |home: Spot| format!("move `{shown}` into `{}`", name::shown(&home.folder.name));
        // A `str` or a `var` would take any name, so it is the last guess.
        let sure = homes.clone().find(|home| !home.takes_any_name());
        sure.map(down).or_else(|| self.move_up(child)).or_else(|| homes.next().map(down))
    }

    fn move_up(&self, child: &Folder) -> Option<String> {
        self.above.filter(|above| above.wants(child))?;
        let [child, here] = [child, self.here.folder].map(|folder| name::shown(&folder.name));
        Some(format!("move `{child}` up out of `{here}`, to be beside it"))
    }

    /// The advice for a folder that has more children than it should.
    pub fn move_of_any(&self) -> Option<String> {
        let mut children = self.here.children();
        children.sort_by_key(|child| self.here.role.of(child).is_some());
        children.into_iter().find_map(|child| self.move_of(child))
    }

    /// The advice for a part that is missing here because it is inside another part.
    pub fn move_up_of(&self, part: &str) -> Option<String> {
        self.here.children().into_iter().filter_map(|other| self.inside(other)).find_map(|other| {
            let inner = other.here.children();
            let lost = inner.iter().find(|child| *child.name == *part.as_bytes())?;
            let is_at_home = inner.len() == 1 && other.here.role.of(lost).is_some();
            other.move_up(lost).filter(|_| !is_at_home)
        })
    }
}
