//! Each machine's way of writing a profile. A new format is a file here, and a case in `import.rs`.

pub mod decent;
pub mod gaggimate;
pub mod gaggiuino;
