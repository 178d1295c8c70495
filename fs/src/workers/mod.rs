//! The processes in which a mount's programs are parsed, compiled, run and rendered.
//!
//! Whatever a program does, the worst that can come of it is the death of one worker.
//!
//! | File | Its part |
//! | --- | --- |
//! | `pool.rs`, `order.rs` | The way in, and the threads that look after workers |
//! | `scheduler.rs` | Who runs, who waits and who is ended. It only decides. |
//! | `process.rs` | Starting, measuring and end_reason a worker, and one exchange with it |
//! | `protocol.rs`, `tree_patch.rs`, `output.rs` | What passes between the two sides |
//! | `serve.rs`, `confine.rs` | The worker's own side, and what the kernel holds it to |

mod confine;
mod order;
mod output;
mod pool;
mod process;
mod protocol;
mod scheduler;
mod serve;
mod tree_patch;

pub(crate) use order::Order;
pub use order::Totals;
pub(crate) use pool::Workers;
