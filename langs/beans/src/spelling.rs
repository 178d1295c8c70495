//! How a value is written.

use std::fmt;

/// The shortest spelling that reads back as the same float.
pub fn spell(value: f32) -> impl fmt::Display {
    fmt::from_fn(move |formatter| match value {
        f32::INFINITY => formatter.write_str("Infinity"),
        f32::NEG_INFINITY => formatter.write_str("-Infinity"),
        // Adding zero turns a negative zero into zero.
        _ => write!(formatter, "{}", value + 0.0),
    })
}
