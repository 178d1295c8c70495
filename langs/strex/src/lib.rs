//! Strex: a decimal calculator language.
