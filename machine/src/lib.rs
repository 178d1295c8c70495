//! The espresso machine: controller, safety, simulator and back ends.
//!
//! The `controller` holds the loops and the safety rules, and is the only thing that talks to a
//! [`backend`]. A BEANS `program` drives one either as a dry run, alone on a virtual clock, or on
//! the `live` [`Machine`], which it shares with the `nodes` under `dev/machine/`.

pub mod backend;
mod channel;
mod clock;
mod config;
mod controller;
mod function;
mod live;
mod nodes;
mod number;
mod priority;
mod program;
mod pump;
mod shot;
mod sync;

pub use backend::guard::serve_as_guard;
pub use channel::{Channel, PerChannel, Role};
pub use clock::TICK;
pub use config::MachineFile;
pub use controller::{Boiler, Fault, Gains, Limits, Profile, Tuning};
pub use function::vocabulary;
pub use live::{Checked, Machine, Options, Pace, Running, State, Status, Telemetry};
pub use nodes::{Node, Programs, Refusal, Writer};
pub use program::dry::{Session, chart, check, dry_run, gaggimate_json, shot_csv, shot_svg};
pub use pump::PumpCurve;
pub use shot::MOST_COMPARED;
