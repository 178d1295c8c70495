//! The stored variables, as this run sees them.

use std::rc::Rc;

use esofs_vm::{Loan, Root};
use foldhash::HashMap;

use crate::store::Variables;

#[derive(Default)]
pub struct Stored {
    /// As they were when the run began.
    pub loaded: Rc<Variables>,
    pub _loaded_room: Option<Loan>,
    /// Those that the run has read or written since.
    pub values: HashMap<String, Root>,
}
