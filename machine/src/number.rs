//! Checks on a machine file's numbers. They run while it is parsed, so a refusal has a place.

use serde::de::Error;
use serde::{Deserialize, Deserializer};

pub(crate) fn within<'de, D: Deserializer<'de>>(
    input: D,
    least: f32,
    most: f32,
) -> Result<f32, D::Error> {
    let value = finite(input)?;
    if (least..=most).contains(&value) {
        Ok(value)
    } else {
        Err(D::Error::custom(format!("expected a number from {least} to {most}, found {value}")))
    }
}

pub(crate) fn finite<'de, D: Deserializer<'de>>(input: D) -> Result<f32, D::Error> {
    let value = f32::deserialize(input)?;
    if value.is_finite() { Ok(value) } else { Err(D::Error::custom("expected a finite number")) }
}

pub(crate) fn positive<'de, D: Deserializer<'de>>(input: D) -> Result<f32, D::Error> {
    within(input, 0.001, 100_000.0)
}

pub(crate) fn not_negative<'de, D: Deserializer<'de>>(input: D) -> Result<f32, D::Error> {
    within(input, 0.0, 100_000.0)
}

/// Defines functions for `deserialize_with` that each take one range.
macro_rules! ranges {
    ($($name:ident: $least:literal to $most:literal;)*) => {$(
        fn $name<'de, D: serde::Deserializer<'de>>(input: D) -> Result<f32, D::Error> {
            $crate::number::within(input, $least, $most)
        }
    )*};
}
pub(crate) use ranges;
