//! POSIX access lists, in the form that Linux keeps in an extended attribute.

use std::os::fd::AsFd;

use rustix::buffer::spare_capacity;
use rustix::io::Errno;

use super::paths::descriptor_path;

pub(crate) const ACCESS_LIST: &str = "system.posix_acl_access";
pub(crate) const DEFAULT_LIST: &str = "system.posix_acl_default";
const VERSION: [u8; 4] = 2_u32.to_le_bytes();
const LARGEST: usize = 1 << 16;

const OWNER: u16 = 0x01;
const USER: u16 = 0x02;
const OWNING_GROUP: u16 = 0x04;
const GROUP: u16 = 0x08;
const MASK: u16 = 0x10;
const OTHERS: u16 = 0x20;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rule {
    tag: u16,
    rights: u16,
    id: u32,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Acl(Vec<Rule>);

impl Acl {
    /// The list that says the same as a mode.
    pub fn of_mode(mode: u32) -> Self {
        let rule = |(tag, shift)| Rule { tag, rights: (mode >> shift & 7_u32) as u16, id: !0 };
        Self([(OWNER, 6), (OWNING_GROUP, 3), (OTHERS, 0)].map(rule).into())
    }

    /// `None` if the file has only its mode. A list that cannot be read admits nobody.
    pub fn read(file: impl AsFd) -> Option<Self> {
        let mut bytes = Vec::with_capacity(LARGEST);
        let read = match rustix::fs::fgetxattr(&file, ACCESS_LIST, spare_capacity(&mut bytes)) {
            Err(Errno::BADF) => rustix::fs::getxattr(
                descriptor_path(&file),
                ACCESS_LIST,
                spare_capacity(&mut bytes),
            ),
            read => read,
        };
        if matches!(read, Err(Errno::NODATA | Errno::NOTSUP)) {
            return None;
        }
        let rules = bytes.strip_prefix(&VERSION).unwrap_or_default().as_chunks().0.iter();
        let rule = |&[t, u, r, s, a, b, c, d]: &[u8; 8]| Rule {
            tag: u16::from_le_bytes([t, u]),
            rights: u16::from_le_bytes([r, s]),
            id: u32::from_le_bytes([a, b, c, d]),
        };
        Some(Self(rules.map(rule).collect()))
    }

    /// The attribute of a file whose mode is `derive` of this one's.
    pub fn derived(&self, derive: impl Fn(u32) -> u32) -> Vec<u8> {
        let mut bytes = VERSION.to_vec();
        for rule in &self.0 {
            let shift = if rule.tag == OWNER { 6 } else { 0 };
            let rights = (derive(u32::from(rule.rights) << shift) >> shift & 7) as u16;
            bytes.extend([rule.tag.to_le_bytes(), rights.to_le_bytes()].as_flattened());
            bytes.extend(rule.id.to_le_bytes());
        }
        bytes
    }

    /// Decides as the kernel does, for a file with this owner and group. A user whose groups are
    /// not all known must pass whichever they are.
    pub fn admits(&self, (owner, group): (u32, u32), user: &User, wanted: u16) -> bool {
        let find = |tag| self.0.iter().filter(move |rule| rule.tag == tag);
        let grants = |rule: &Rule| rule.rights & wanted == wanted;
        let masked = |rule: &Rule| grants(rule) && find(MASK).all(grants);
        if user.uid == owner {
            return find(OWNER).any(grants);
        }
        if let Some(own) = find(USER).find(|rule| rule.id == user.uid) {
            return masked(own);
        }
        let groups = || find(OWNING_GROUP).chain(find(GROUP));
        let is_in =
            |rule: &&Rule| user.groups.contains(if rule.tag == GROUP { &rule.id } else { &group });
        match groups().any(|rule| is_in(&rule)) {
            true => groups().filter(is_in).any(masked),
            false => find(OTHERS).any(grants) && (user.has_all_groups || groups().all(masked)),
        }
    }
}

pub(crate) struct User {
    pub uid: u32,
    pub groups: Vec<u32>,
    pub has_all_groups: bool,
}

/// Whether what is made in this folder takes its rights from a list, and not from a umask.
pub(crate) fn has_default_list(folder: impl AsFd) -> bool {
    rustix::fs::getxattr(descriptor_path(folder), DEFAULT_LIST, &mut [0_u8; 0]).is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn admits(list: &Acl, uid: u32, groups: &[u32]) -> bool {
        list.admits((5, 7), &User { uid, groups: groups.into(), has_all_groups: true }, 0o5)
    }

    #[test]
    fn only_the_closest_class_counts() {
        let list = Acl::of_mode(0o145);
        assert!(!admits(&list, 5, &[1]));
        assert!(!admits(&list, 6, &[1, 7]));
        assert!(admits(&list, 6, &[1]));
        assert!(!list.admits((5, 7), &User { uid: 6, groups: vec![1], has_all_groups: false }, 5));
    }

    #[test]
    fn named_users_and_groups_count_within_the_mask() {
        let with = |mask| {
            let mut list = Acl::of_mode(0o705);
            let rules = [(USER, 0, 8), (USER, 7, 9), (GROUP, 5, 2), (MASK, mask, !0)];
            list.0.extend(rules.map(|(tag, rights, id)| Rule { tag, rights, id }));
            list
        };
        assert!(!admits(&with(7), 8, &[2]));
        assert!(admits(&with(5), 9, &[7]) && admits(&with(5), 6, &[7, 2]));
        assert!(!admits(&with(4), 9, &[]) && !admits(&with(4), 6, &[2]));
    }
}
