//! The machine through its public interface, on the simulator, one tick at a time.

mod charts;
mod dry_runs;
mod exports;
mod faults;
mod imports;
mod loops;
mod machine_files;
mod nodes;
mod random;
mod real_sensors;
mod rig;
mod stages;
