//! The async calls and handlers that are ready.

use std::collections::BTreeMap;

use super::held::Held;

#[derive(Default)]
pub struct Tasks {
    /// Those that can take a turn, by their numbers. One that is running is not here.
    pub ready: BTreeMap<u64, Held>,
    pub count: u64,
    /// Tasks from this number on began during the caller's last statement, which was their turn.
    pub first_new: u64,
}
