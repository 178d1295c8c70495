//! What compiled programs call: the library, and the machinery behind the language's features.

pub mod checks;
pub mod clock;
pub mod deletions;
mod event_loop;
pub mod events;
pub mod history;
pub mod inheritance;
pub mod library;
pub mod markup;
mod number_names;
pub mod print;
pub mod promise_class;
pub mod promises;
pub mod signals;
pub mod spread;
mod state;
pub mod stored;
pub mod strings;
mod tables;
pub mod tasks;
mod values;

pub use state::{Ending, Globals, Runtime};
