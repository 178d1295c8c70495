//! What is known of the `when`s that are being lowered.

use std::collections::BTreeMap;

use esofs_grammar::Span;
use esofs_vm::tree::Variable;
use foldhash::{HashMap, HashSet};

use crate::facts::{BodyId, SlotId};
use crate::sources::Position;
use crate::when::{Helper, MemberRead};

#[derive(Default)]
pub struct Whens<'a> {
    pub helpers: HashMap<&'a str, Helper<'a>>,
    /// How many calls of helpers have been written out.
    pub helper_calls: usize,
    /// The position of the one in hand, and the offset at which its function starts.
    pub written_out: Option<(Position, u32)>,
    /// The call that is the whole of the statement in hand.
    pub lone_call: Option<Span>,
    /// The `when`s that are being written, each with its function.
    pub open: Vec<(BodyId, BodyId)>,
    /// The names that their conditions read, each with a count.
    pub pinned: HashMap<String, usize>,
    /// The slots that each condition reads, and whether it reads them whole.
    pub variables: HashMap<BodyId, BTreeMap<usize, bool>>,
    /// The members that the condition in hand has reported before its start.
    pub reported: HashSet<Span>,
    /// The members that each copied `when`'s condition reads.
    pub members_read: HashMap<BodyId, Vec<MemberRead>>,
    /// The count of changes of each variable that has one, with edits or without.
    pub counts: HashMap<(SlotId, bool), Variable>,
}

impl<'a> Whens<'a> {
    pub fn new(helpers: HashMap<&'a str, Helper<'a>>) -> Self {
        Self { helpers, ..Self::default() }
    }

    pub fn pins(&self, name: &str) -> bool {
        self.pinned.get(name).is_some_and(|count| *count > 0)
    }
}
