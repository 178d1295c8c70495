//! The names that a machine gives to programs.

use std::ops::RangeInclusive;

/// A [`Machine`](crate::Machine) is told of a channel or a function by its position here.
#[derive(Debug, Clone, Default)]
pub struct Vocabulary {
    pub channels: Vec<Channel>,
    pub functions: Vec<Function>,
}

/// What `EXTERN` can name.
#[derive(Debug, Clone)]
pub struct Channel {
    pub name: &'static str,
    /// The values that a program may write, or `None` for a sensor.
    pub accepts: Option<RangeInclusive<f32>>,
}

/// What `CALL` can name.
#[derive(Debug, Clone)]
pub struct Function {
    pub name: &'static str,
    pub loops: bool,
    /// Those with a default come last.
    pub parameters: Vec<Parameter>,
}

impl Function {
    pub(crate) fn required_count(&self) -> usize {
        self.parameters.iter().filter(|parameter| parameter.default.is_none()).count()
    }
}

#[derive(Debug, Clone)]
pub struct Parameter {
    pub name: &'static str,
    pub default: Option<f32>,
    /// The compiler checks constants against this; computed values are the machine's to check.
    pub accepts: RangeInclusive<f32>,
}
