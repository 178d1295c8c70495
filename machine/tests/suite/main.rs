//! The machine through its public interface, on the simulator, one tick at a time.

mod dry_runs;
mod faults;
mod loops;
mod machine_files;
mod nodes;
mod random;
mod real_sensors;
mod rig;
