//! The runtime's tables. All that grows in them counts against the memory limit.

mod deleted;
mod events;
mod held;
mod stored;
mod tasks;

pub use deleted::Deleted;
pub use events::{Events, Timer, hold_pair, pair_in};
pub use held::Held;
pub use stored::Stored;
pub use tasks::Tasks;
